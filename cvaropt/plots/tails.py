"""Drawings that show where a tail begins and how heavy it is."""

from typing import TYPE_CHECKING

from cvaropt.plots.canvas import MAIN, MUTED, VAR, axes, legend
from cvaropt.results import FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def banded_curve(
    x: FloatArray,
    curve: FloatArray,
    band: tuple[FloatArray, FloatArray],
    mark: tuple[float, str],
    labels: tuple[str, str],
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw an estimate and its 95% band against the choice of tail, and mark the choice in use."""
    ax = axes(ax)
    ax.fill_between(x, *band, color=MUTED, alpha=0.5, linewidth=0, label="95% band")
    ax.plot(x, curve, color=MAIN, linewidth=1.3)
    ax.axvline(mark[0], color=VAR, linestyle="--", label=mark[1])
    ax.set(xlabel=labels[0], ylabel=labels[1])
    legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return ax


def tail_quantiles(
    fitted: FloatArray, observed: FloatArray, shape: float, ax: "Axes | None" = None
) -> "Axes":
    """Draw the worst losses against the quantiles of the generalised Pareto law fitted to them."""
    ax = axes(ax)
    ends = [fitted.min(), fitted.max()]
    ax.plot(ends, ends, color=VAR, linestyle="--", label=f"Generalised Pareto, ξ = {shape:.2f}")
    ax.plot(fitted, observed, "o", color=MAIN, markersize=3.5, alpha=0.7)
    ax.set(xlabel="Fitted quantile", ylabel="Observed loss")
    legend(ax, loc="upper left")
    return ax
