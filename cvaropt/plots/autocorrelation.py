"""The autocorrelations of a series and of its squares."""

from typing import TYPE_CHECKING

import numpy as np

from cvaropt.plots.canvas import MAIN, MUTED, VAR, axes, legend
from cvaropt.results import FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_autocorrelation(
    losses: FloatArray, squares: FloatArray, periods: int, *, ax: "Axes | None"
) -> "Axes":
    """Bars from lag 1 on, over the band that independent data stays within 95% of the time."""
    ax = axes(ax)
    lags, band = np.arange(1, len(losses) + 1), 1.96 / np.sqrt(periods)
    ax.axhspan(-band, band, color=MUTED, alpha=0.35, linewidth=0, label="95% range if independent")
    ax.bar(lags - 0.2, losses, width=0.4, color=MAIN, label="Losses")
    ax.bar(lags + 0.2, squares, width=0.4, color=VAR, label="Squared losses")
    ax.set(xlabel="Lag", ylabel="Autocorrelation")
    ax.margins(y=0.15)
    legend(ax, ncols=3, loc="upper right")
    return ax
