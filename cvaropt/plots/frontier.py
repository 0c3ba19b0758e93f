"""Expected return against risk."""

from typing import TYPE_CHECKING

import pandas as pd

from cvaropt.plots.canvas import CVAR, VAR, axes
from cvaropt.results import level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_frontier(
    expected_returns: pd.Series, var: pd.Series, cvar: pd.Series, alpha: float, ax: "Axes | None" = None
) -> "Axes":
    """The frontier's CVaR, and the VaR of the same portfolios."""
    ax = axes(ax)
    level = level_text(alpha)
    ax.plot(cvar, expected_returns, "o-", color=CVAR, markersize=4, label=f"CVaR {level}")
    ax.plot(var, expected_returns, "--", color=VAR, label=f"VaR {level} of the same portfolios")
    ax.set(xlabel="Loss in one period", ylabel="Expected return in one period")
    ax.legend(frameon=False, loc="lower right")
    return ax
