"""Wealth, drawdowns and weights through time."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cvaropt.plots.canvas import (
    ABOVE,
    CVAR,
    MAIN,
    MUTED,
    SLATE,
    axes,
    legend,
    literal,
    percent_ticks,
    time_axis,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = ("blue", "orange", "green", "red", "purple", "brown", "pink", "olive", "cyan")


def drawdowns(wealth: pd.Series) -> pd.Series:
    """The share of its peak that wealth has lost. It starts from 1."""
    return 1 - wealth / wealth.cummax().clip(lower=1)


def plot_wealth(
    wealth: pd.Series,
    ax: "Axes | None" = None,
    *,
    reference: pd.Series | None = None,
    failed: pd.Series | None = None,
) -> "Axes":
    """A line, on a log scale if it spans a wide range.

    ``reference`` is a named wealth to compare with, and ``failed`` marks the periods to shade.
    """
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    ax = _beside(ax, wealth, reference, failed)
    ax.axhline(1.0, color=MUTED, linewidth=0.8)
    both = pd.concat([wealth, reference])
    if 0 < 5 * both.min() < both.max():
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_minor_formatter(NullFormatter())
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.set_ylabel("Wealth out of sample, from 1")
    return ax


def plot_drawdowns(
    wealth: pd.Series,
    ax: "Axes | None" = None,
    *,
    reference: pd.Series | None = None,
    failed: pd.Series | None = None,
) -> "Axes":
    """The fall from each peak, downwards. The arguments are those of `plot_wealth`."""
    other = None if reference is None else drawdowns(reference)
    ax = _beside(ax, drawdowns(wealth), other, failed)
    ax.set(ylim=(ax.get_ylim()[1], 0), ylabel="Drawdown")
    percent_ticks(ax.yaxis)
    return ax


def plot_weights(weights: pd.DataFrame, end: Hashable, ax: "Axes | None" = None) -> "Axes":
    """Stacked steps up to ``end``, longs above zero and shorts below. The smallest assets share a colour."""
    ax = axes(ax)
    time = time_axis(ax, weights.index.append(pd.Index([end])))
    values = np.vstack([weights.to_numpy(), weights.to_numpy()[-1]])
    sizes = np.abs(values).mean(axis=0)
    order = np.argsort(-sizes, kind="stable")[: max(np.count_nonzero(sizes), 1)]
    named, rest = np.split(order, [len(_COLOURS)])
    labels = [literal(label) for label in weights.columns[named]]
    if len(rest):
        labels.append(literal(weights.columns[rest[0]]) if len(rest) == 1 else f"{len(rest):,} others")
    colours = [*(f"tab:{colour}" for colour in _COLOURS), MUTED]
    for side in (np.minimum(values, 0.0), np.maximum(values, 0.0)):
        layers = [*side[:, named].T, side[:, rest].sum(axis=1)][: len(labels)]
        areas = ax.stackplot(time, layers, colors=colours, step="post", linewidth=0, alpha=0.85)
    percent_ticks(ax.yaxis)
    ax.margins(x=0)
    ax.set_ylabel("Weight at each rebalance")
    legend(ax, areas, labels, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _beside(
    ax: "Axes | None", own: pd.Series, reference: pd.Series | None, failed: pd.Series | None
) -> "Axes":
    ax = axes(ax)
    time = time_axis(ax, own.index)
    ax.plot(time, own.to_numpy(), color=MAIN, linewidth=1.1, label="Portfolio", zorder=3)
    if reference is not None:
        ax.plot(
            time, reference.to_numpy(), color=SLATE, alpha=0.6, linewidth=0.8, label=literal(reference.name)
        )
    if failed is not None and failed.any():
        # A stretch runs up to the period that ends it, so that one of a single period shows too.
        edges = np.flatnonzero(np.diff(failed.to_numpy(), prepend=False, append=False))
        for number, (start, end) in enumerate(edges.reshape(-1, 2).clip(max=len(time) - 1)):
            label = None if number else "Mandate could not be met"
            ax.axvspan(time[start], time[end], color=CVAR, alpha=0.13, linewidth=0, label=label)
    ax.margins(x=0.01)
    if len(ax.get_legend_handles_labels()[0]) > 1:
        legend(ax, ncols=3, **ABOVE)
    return ax
