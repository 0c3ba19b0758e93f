"""Drawings that only the reports use."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cvaropt.plots.canvas import CVAR, MUTED, VAR, axes, literal
from cvaropt.results import level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = ("#2f5d8a", "#d9822b", "#4c9a76", "#b3261e", "#7d62a8", "#8c6a4f", "#d48bb5", "#c9b93a", "#5bb4cf")
MOST_BARS = 25


def plot_composition(weights: pd.DataFrame, label: str, ax: "Axes") -> None:
    """A stacked bar for each row, short positions below the axis. The smallest assets share a colour."""
    ax = axes(ax)
    sizes = weights.abs().sum().to_numpy()
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > 1e-9 * sizes.max())]
    named, rest = np.split(order, [len(_COLOURS)])
    layers = [(literal(weights.columns[j]), [j], colour) for j, colour in zip(named, _COLOURS, strict=False)]
    layers += [(f"{len(rest)} more", list(rest), MUTED)] * bool(len(rest))
    places, handles = np.arange(len(weights)), []
    for side in (np.maximum(weights.to_numpy(), 0), np.minimum(weights.to_numpy(), 0)):
        base = np.zeros(len(weights))
        for _, members, colour in layers:
            handles.append(ax.bar(places, side[:, members].sum(axis=1), 0.85, bottom=base, color=colour))
            base = base + side[:, members].sum(axis=1)
    ax.set(xlabel=label, ylabel="Weight")
    ax.locator_params(axis="x", integer=True)
    names = [name for name, _, _ in layers]
    ax.legend(handles[: len(names)], names, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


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
