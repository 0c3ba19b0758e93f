"""Wealth and weights through time."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cvaropt.plots.canvas import MAIN, MUTED, axes, literal, time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = ("blue", "orange", "green", "red", "purple", "brown", "pink", "olive", "cyan")


def plot_wealth(wealth: pd.Series, ax: "Axes | None" = None) -> "Axes":
    """A line, on a log scale if it spans a wide range."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    ax = axes(ax)
    ax.plot(time_axis(wealth.index), wealth.to_numpy(), color=MAIN, linewidth=1.1)
    ax.axhline(1.0, color=MUTED, linewidth=0.8)
    if 0 < 5 * wealth.min() < wealth.max():
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.yaxis.set_minor_formatter(NullFormatter())
    ax.set_ylabel("Wealth out of sample, from 1")
    return ax


def plot_weights(weights: pd.DataFrame, end: Hashable, ax: "Axes | None" = None) -> "Axes":
    """Stacked steps up to ``end``, longs above zero and shorts below. The smallest assets share a colour."""
    from matplotlib.ticker import PercentFormatter

    ax = axes(ax)
    time = time_axis(weights.index.append(pd.Index([end])))
    values = np.vstack([weights.to_numpy(), weights.to_numpy()[-1]])
    sizes = np.abs(values).mean(axis=0)
    order = np.argsort(-sizes, kind="stable")[: max(np.count_nonzero(sizes), 1)]
    named, rest = np.split(order, [len(_COLOURS)])
    labels = [literal(label) for label in weights.columns[named]] + [f"{len(rest)} others"] * bool(len(rest))
    colours = [*(f"tab:{colour}" for colour in _COLOURS), MUTED]
    for side in (np.minimum(values, 0.0), np.maximum(values, 0.0)):
        layers = [*side[:, named].T, side[:, rest].sum(axis=1)][: len(labels)]
        areas = ax.stackplot(time, layers, colors=colours, step="post", linewidth=0, alpha=0.85)
    ax.yaxis.set_major_formatter(PercentFormatter(1.0))
    ax.margins(x=0)
    ax.set_ylabel("Weight at each rebalance")
    ax.legend(areas, labels, frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax
