"""Forecasts through time, with their exceedances."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cvaropt.plots.canvas import ABOVE, CVAR, MAIN, MUTED, VAR, axes, legend, literal, text_size, time_axis
from cvaropt.results import BoolArray, FloatArray, level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_forecast(rows: pd.DataFrame, *, alpha: float, title: str, ax: "Axes | None") -> "Axes":
    """Each ``loss``, the ``var`` and ``cvar`` forecast for it, and a dot on each ``hit``."""
    ax = axes(ax)
    time = time_axis(ax, rows.index)
    losses, var, cvar, hits = (rows[key].to_numpy() for key in ("loss", "var", "cvar", "hit"))
    ax.plot(time, losses, color=MUTED, linewidth=0.5, label="Loss")
    ax.plot(time, var, color=VAR, linewidth=1.0, label=f"VaR {level_text(alpha)}")
    if np.isfinite(cvar).any():
        ax.plot(time, cvar, color=CVAR, linewidth=0.8, label=f"CVaR {level_text(alpha)}")
    count = f"{hits.sum():,} exceedances ({len(hits) * (1 - alpha):,.1f} expected)"
    ax.scatter(time[hits], losses[hits], s=9, color=MAIN, zorder=3, label=count)
    ax.set_ylabel("Loss")
    if title:
        ax.set_title(literal(title), pad=2.5 * text_size(ax))
    ax.margins(x=0.01, y=0.04)
    legend(ax, ncols=4, **ABOVE)
    return ax


def plot_exceedances(
    periods: pd.Index,
    hits: BoolArray,
    band: tuple[FloatArray, FloatArray],
    *,
    alpha: float,
    title: str,
    ax: "Axes | None",
) -> "Axes":
    """The running count of exceedances, beside the count and the band that a right VaR would give."""
    ax = axes(ax)
    time = time_axis(ax, periods)
    ax.fill_between(time, *band, color=MUTED, alpha=0.35, linewidth=0, label="95% range of a right VaR")
    ax.plot(time, (1 - alpha) * np.arange(1, len(hits) + 1), color=VAR, linewidth=1.0, label="Expected")
    ax.step(time, np.cumsum(hits), where="post", color=MAIN, label="Observed")
    ax.set(title=literal(title), ylabel=f"Exceedances of VaR {level_text(alpha)} so far")
    legend(ax, loc="upper left")
    return ax
