"""Several estimates of VaR and CVaR beside the sampling error of the first."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from cvaropt.plots.canvas import CVAR, VAR, axes, legend, literal, name_ticks
from cvaropt.results import FloatArray, level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def agreement(
    names: Sequence[str],
    measures: FloatArray,
    margins: Sequence[float],
    alpha: float,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw each method's VaR and CVaR (the columns of ``measures``), and a band around the first method's."""
    ax = axes(ax)
    rows = np.arange(len(names))
    styles = ("VaR", VAR, "o"), ("CVaR", CVAR, "s")
    for values, margin, (name, colour, marker) in zip(measures.T, margins, styles, strict=True):
        if math.isfinite(margin):
            ax.axvspan(values[0] - margin, values[0] + margin, color=colour, alpha=0.15, linewidth=0)
        ax.plot(values, rows, marker, color=colour, label=f"{name} {level_text(alpha)}")
    name_ticks(ax.yaxis, map(_noted, names, measures[:, 1]))
    ax.set(
        xlabel=f"Loss (shaded: within sampling error of {literal(names[0])})", ylim=(len(names) - 0.5, -0.5)
    )
    legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return ax


def _noted(name: str, cvar: float) -> str:
    if math.isnan(cvar):
        return f"{name} (no result)"
    return f"{name} (CVaR ∞)" if math.isinf(cvar) else name
