"""A histogram of losses with VaR and CVaR marked."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from cvaropt.plots.canvas import CVAR, MAIN, MUTED, VAR, axes, legend, percent_ticks
from cvaropt.results import FloatArray, level_text
from cvaropt.risk import value_at_risk

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def loss_distribution(
    losses: FloatArray,
    var: float,
    cvar: float,
    alpha: float,
    probabilities: FloatArray | None,
    write: Callable[[float], str],
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw the probability of each range of losses, with the tail beyond VaR in a darker colour."""
    ax = axes(ax)
    losses = np.asarray(losses, dtype=np.float64)
    edges = _bin_edges(losses, var, cvar, probabilities)
    weights = np.full(len(losses), 1 / len(losses)) if probabilities is None else probabilities
    heights, _ = np.histogram(losses, edges, weights=weights)
    colours = [MAIN if left >= var else MUTED for left in edges[:-1]]
    ax.bar(edges[:-1], heights, np.diff(edges), align="edge", color=colours, linewidth=0)
    ax.axvline(var, color=VAR, linestyle="--", label=f"VaR {level_text(alpha)} = {write(var)}")
    ax.axvline(cvar, color=CVAR, label=f"CVaR {level_text(alpha)} = {write(cvar)}")
    hidden = int(np.count_nonzero((losses < edges[0]) | (losses > edges[-1])))
    note = f" ({hidden:,} of {len(losses):,} off the scale; worst {write(losses.max())})" if hidden else ""
    ax.set(xlabel=f"Loss{note}", ylabel="Probability")
    percent_ticks(ax.yaxis)
    legend(ax, loc="upper left")
    return ax


def _bin_edges(losses: FloatArray, var: float, cvar: float, probabilities: FloatArray | None) -> FloatArray:
    """Equal bins, one of which starts at VaR, over a range that a few outliers cannot stretch."""
    low, high = (value_at_risk(losses, level, probabilities) for level in (0.005, 0.995))
    marks = [var, cvar] if math.isfinite(cvar) else [var]
    low, high = min(low, *marks), max(high, *marks)
    margin = (high - low) / 2
    low, high = max(low - margin, min(losses.min(), low)), min(high + margin, max(losses.max(), high))
    width = (high - low) / np.clip(2 * math.sqrt(len(losses)), 10, 100) or abs(var) / 100 or 0.01
    return var + width * np.arange(math.floor((low - var) / width) - 1, math.ceil((high - var) / width) + 2)
