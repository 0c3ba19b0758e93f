"""Weights beside their shares of the risk."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cvaropt.plots.canvas import CVAR, MAIN, axes, literal
from cvaropt.results import level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 20


def plot_holdings(
    weights: pd.Series, contributions: pd.Series, alpha: float, ax: "Axes | None" = None
) -> "Axes":
    """Bars of each position's share of the gross exposure and of CVaR. The smallest positions share a bar."""
    from matplotlib.ticker import PercentFormatter

    ax = axes(ax)
    sizes = weights.abs().to_numpy()
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > 1e-9 * sizes.max())]
    shown, rest = (order, order[:0]) if len(order) <= _MOST_BARS else np.split(order, [_MOST_BARS - 1])
    labels = [literal(label) for label in weights.index[shown]] + [f"{len(rest)} others"] * bool(len(rest))
    cvar = contributions.sum()
    bars = [(weights, sizes.sum(), "Share of gross exposure", MAIN)]
    if cvar > 0:
        bars.append((contributions, cvar, f"Share of CVaR {level_text(alpha)}", CVAR))
    for number, (series, total, label, colour) in enumerate(bars):
        values = np.append(series.iloc[shown], series.iloc[rest].sum())[: len(labels)] / (total or 1.0)
        offset = 0.4 * (number - (len(bars) - 1) / 2)
        ax.barh(np.arange(len(labels)) + offset, values, 0.4, color=colour, label=label)
    ax.set_yticks(np.arange(len(labels)), labels)
    ax.set_ylim(max(len(labels), 1) - 0.4, -0.6)
    ax.xaxis.set_major_formatter(PercentFormatter(1.0))
    ax.grid(False, axis="y")
    ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    return ax
