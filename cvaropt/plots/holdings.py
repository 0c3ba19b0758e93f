"""Weights beside their shares of the risk."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cvaropt.plots.canvas import ABOVE, CVAR, MAIN, axes, legend, name_ticks, percent_ticks
from cvaropt.results import level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BARS = 20
# Of a weight's share of the largest, the decimals beyond these are a solver's rounding.
_DECIMALS_THAT_COUNT = 9


def held(weights: pd.Series) -> pd.Series:
    """The weights that are more than rounding error, largest first. Equal ones keep their order."""
    sizes = weights.abs().to_numpy()
    sizes = np.round(sizes / (sizes.max() or 1.0), _DECIMALS_THAT_COUNT)
    return weights.iloc[np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]]


def plot_holdings(
    weights: pd.Series, contributions: pd.Series, alpha: float, ax: "Axes | None" = None
) -> "Axes":
    """Bars of the main positions' shares of the gross exposure and of CVaR."""
    ax, positions, cvar = axes(ax), held(weights), contributions.sum()
    by_risk = len(positions) > MOST_BARS and cvar > 0
    shown = (held(contributions) if by_risk else positions).index[:MOST_BARS]
    gross = weights.abs().sum()
    bars = [
        (weights / (gross or 1.0), "Weight" if abs(gross - 1) < 1e-6 else "Share of gross exposure", MAIN)
    ]
    if cvar > 0:
        bars.append((contributions / cvar, f"Share of CVaR {level_text(alpha)}", CVAR))
    for number, (shares, label, colour) in enumerate(bars):
        offset = 0.36 * (number - (len(bars) - 1) / 2)
        ax.barh(np.arange(len(shown)) + offset, shares.loc[shown], 0.36, color=colour, label=label)
    name_ticks(ax.yaxis, shown)
    ax.set_ylim(max(len(shown), 1) - 0.4, -0.6)
    if len(shown) < len(positions):
        ax.set_xlabel(
            f"The {len(shown)} {'riskiest' if by_risk else 'largest'} of {len(positions):,} positions"
        )
    percent_ticks(ax.xaxis)
    ax.grid(False, axis="y")
    legend(ax, ncols=2, **ABOVE)
    return ax
