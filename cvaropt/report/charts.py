"""Drawings that only the reports use, most of them for books with too many assets for the usual ones."""

import math
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from cvaropt.inputs.dates import as_dates
from cvaropt.plots.canvas import ABOVE, MAIN, VAR, axes, legend, name_ticks
from cvaropt.plots.holdings import held
from cvaropt.plots.wealth import plot_weights
from cvaropt.report.document import MOST_ROWS, Chart
from cvaropt.report.units import Units, are_shares

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Rows = TypeVar("_Rows", pd.Series, pd.DataFrame)

# A stack has nine colours, and says little unless they fill this much of it.
_COLOURS_IN_A_STACK, _LEAST_COLOURED = 9, 0.5
_MOST_TICKS, _MOST_YEARS, _SHADES = 6, 16, 41


def dated(rows: _Rows) -> _Rows:
    """The same, with dates that came as text or integers made into dates that an axis can place."""
    dates = as_dates(rows.index)
    return rows if dates is None else rows.set_axis(dates)


def bar_height(rows: int) -> float:
    return 0.9 + 0.17 * min(max(rows, 4), 25)


def plot_pairs(table: pd.DataFrame, colours: Sequence[str], units: Units, across: str, ax: "Axes") -> None:
    """A pair of bars for each row of two columns. An infinite value has none."""
    ax = axes(ax)
    places = np.arange(len(table))
    for shift, (name, values), colour in zip((-0.18, 0.18), table.items(), colours, strict=True):
        ax.barh(places + shift, values.where(np.isfinite(values), 0.0), 0.36, color=colour, label=name)
    name_ticks(ax.yaxis, table.index)
    ax.set_ylim(len(table) - 0.4, -0.6)
    units.mark(ax.xaxis, across)
    ax.grid(False, axis="y")
    legend(ax, ncols=2, **ABOVE)


def plot_by_year(years: pd.DataFrame, units: Units, ax: "Axes") -> None:
    """Each year's ``realised`` CVaR as a bar, with a stroke at the ``promised`` one."""
    ax, places = axes(ax), np.arange(len(years))
    ax.bar(places, years["realised"], 0.6, color=MAIN, label="Realised")
    ax.hlines(years["promised"], places - 0.42, places + 0.42, color=VAR, linewidth=2.2, label="Promised")
    name_ticks(ax.xaxis, years.index, math.ceil(len(years) / _MOST_YEARS))
    units.mark(ax.yaxis, units.named("CVaR"))
    ax.grid(False, axis="x")
    legend(ax, ncols=2, **ABOVE)


def composition_chart(weights: pd.DataFrame, stack: Chart, across: str) -> Chart:
    """The stacked chart or, for a book that is spread too widely for it, a map of some weights."""
    sizes = weights.abs().sum().sort_values(ascending=False, kind="stable")
    if sizes.iloc[:_COLOURS_IN_A_STACK].sum() >= _LEAST_COLOURED * sizes.sum():
        return stack
    # The largest weights of such a book sit at their cap throughout, which would make a blank map.
    swings = held(weights.std(ddof=0))
    if len(weights) < 2 or swings.empty:
        return stack
    shown = weights[swings.index[:MOST_ROWS]]
    earliest_first = shown.mul(np.arange(len(shown)), axis=0).sum() - shown.sum() * (len(shown) - 1) / 2
    shown = shown[earliest_first.sort_values(kind="stable").index]
    caption = f"The {shown.shape[1]} weights that change most, of {len(sizes):,}."
    return Chart(caption, partial(_plot_map, shown, across), bar_height(shown.shape[1]))


def plot_frontier_stack(weights: pd.DataFrame, shares: bool, across: str, ax: "Axes") -> None:
    """The weights of a frontier, stacked in a step for each point."""
    plot_weights(weights.set_axis(weights.index - 0.5), len(weights) - 0.5, ax)
    ax.set(xlabel=across, ylabel="Weight")
    ax.locator_params(axis="x", integer=True)
    if not shares:
        ax.yaxis.set_major_formatter("{x:,.6g}")


def _plot_map(weights: pd.DataFrame, across: str, ax: "Axes") -> None:
    from matplotlib import colormaps

    values = weights.to_numpy().T
    most, shorts = np.abs(values).max(), (values < 0).any()
    colours, least = ("RdBu", -most) if shorts else ("Blues", 0.0)
    shades = colormaps[colours].resampled(_SHADES)
    image = ax.imshow(
        values, shades, origin="upper", aspect="auto", interpolation="nearest", vmin=least, vmax=most
    )
    name_ticks(ax.xaxis, weights.index, math.ceil(len(weights) / _MOST_TICKS))
    name_ticks(ax.yaxis, weights.columns)
    ax.grid(False)
    ax.set_xlabel(across)
    key = ax.figure.colorbar(image, aspect=40)
    key.solids.set(rasterized=False, edgecolor="face")  # type: ignore[union-attr]
    Units(returns=are_shares(weights.iloc[-1])).mark(key.ax.yaxis, "weight")
