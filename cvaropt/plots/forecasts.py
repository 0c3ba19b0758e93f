"""Forecasts through time, with their exceedances."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cvaropt.plots.canvas import CVAR, MAIN, MUTED, VAR, axes, literal, time_axis
from cvaropt.results import BoolArray, FloatArray, level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_forecast(
    periods: pd.Index,
    losses: FloatArray,
    var: FloatArray,
    cvar: FloatArray,
    *,
    alpha: float,
    title: str,
    ax: "Axes | None",
) -> "Axes":
    """The losses, the VaR and CVaR forecast for them, and a dot on each loss beyond its VaR."""
    ax = axes(ax)
    time, hits = time_axis(periods), losses > var
    ax.plot(time, losses, color=MUTED, linewidth=0.5, label="Loss")
    ax.plot(time, var, color=VAR, linewidth=1.0, label=f"VaR {level_text(alpha)}")
    if np.isfinite(cvar).any():
        ax.plot(time, cvar, color=CVAR, linewidth=0.8, label=f"CVaR {level_text(alpha)}")
    count = f"{hits.sum()} exceedances ({len(hits) * (1 - alpha):.1f} expected)"
    ax.scatter(time[hits], losses[hits], s=9, color=MAIN, zorder=3, label=count)
    ax.set(title=literal(title), ylabel="Loss")
    ax.margins(y=0.1)
    ax.legend(frameon=False, ncols=4, fontsize="small", loc="lower center")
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
    time = time_axis(periods)
    ax.fill_between(time, *band, color=MUTED, alpha=0.35, linewidth=0, label="95% range of a right VaR")
    ax.plot(time, (1 - alpha) * np.arange(1, len(hits) + 1), color=VAR, linewidth=1.0, label="Expected")
    ax.step(time, np.cumsum(hits), where="post", color=MAIN, label="Observed")
    ax.set(title=literal(title), ylabel=f"Exceedances of VaR {level_text(alpha)} so far")
    ax.legend(frameon=False, loc="upper left")
    return ax
