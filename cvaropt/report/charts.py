"""Drawings that only the reports use."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cvaropt.plots.canvas import CVAR, VAR, axes, literal
from cvaropt.plots.wealth import plot_weights
from cvaropt.results import level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BARS = 25


def plot_composition(weights: pd.DataFrame, shares: bool, ax: "Axes") -> None:
    """The weights of a frontier, stacked in a step for each point."""
    plot_weights(weights.set_axis(weights.index - 0.5), len(weights) - 0.5, ax)
    ax.set(xlabel="Point, from least CVaR to most return", ylabel="Weight")
    ax.locator_params(axis="x", integer=True)
    if not shares:
        ax.yaxis.set_major_formatter("{x:,.6g}")


def plot_risks(
    names: Sequence[str], var: Sequence[float], cvar: Sequence[float], alpha: float, ax: "Axes"
) -> None:
    """A pair of bars for each name. An infinite CVaR has none."""
    ax = axes(ax)
    places = np.arange(len(names))
    for shift, values, measure, colour in ((-0.2, var, "VaR", VAR), (0.2, cvar, "CVaR", CVAR)):
        lengths = np.where(np.isfinite(values), values, 0.0)
        ax.barh(places + shift, lengths, 0.4, color=colour, label=f"{measure} {level_text(alpha)}")
    ax.set_yticks(places, [literal(name) for name in names])
    ax.set(ylim=(len(names) - 0.4, -0.6), xlabel="Loss in one period")
    ax.grid(False, axis="y")
    ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
