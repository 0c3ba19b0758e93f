"""What a mandate would have done out of sample."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from cvaropt.dynamic.result import Forecast
from cvaropt.plots.wealth import plot_wealth, plot_weights
from cvaropt.results import Result, label_text, level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class WalkForward(Result):
    """A portfolio re-optimized through time, on past data only.

    Attributes
    ----------
    weights : pandas.DataFrame
        Rebalances × assets, labelled with the first period in which they are held.
    returns : pandas.Series
        Each period's return, net of costs, with the holdings drifting between trades.
    turnover, costs : pandas.Series
        Σ |weights − holdings| at each rebalance, and what those trades cost.
    forecast : Forecast
        The in-sample VaR and CVaR of the latest rebalance beside each period's loss, ready for `backtest`.
    alpha : float
        The objective's confidence level, else the first CVaR limit's, else 0.95.
    promised_cvar, realised_cvar : float
        The in-sample CVaR averaged over all periods, and the CVaR of ``returns``. The first is biased low, as
        the optimizer fits the window's tail.
    infeasible : mapping
        The reason for each rebalance at which the mandate could not be met. The holdings were kept.
    """

    weights: pd.DataFrame
    returns: pd.Series
    turnover: pd.Series
    costs: pd.Series
    forecast: Forecast
    alpha: float
    promised_cvar: float
    realised_cvar: float
    infeasible: Mapping[Hashable, str]

    @property
    def wealth(self) -> pd.Series:
        """What 1 has grown to by the end of each period."""
        return (1 + self.returns).cumprod().rename("wealth")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the wealth."""
        return plot_wealth(self.wealth, ax)

    def plot_weights(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the weights of each rebalance."""
        return plot_weights(self.weights, self.returns.index[-1], ax)

    def __repr__(self) -> str:
        first, last = map(label_text, self.returns.index[[0, -1]])
        failed = f", {len(self.infeasible)} of them infeasible" if self.infeasible else ""
        return (
            f"WalkForward({first} to {last}: {len(self.weights)} rebalances{failed})\n"
            f"mean return {self.returns.mean():.6g}, mean turnover {self.turnover.mean():.4g}\n"
            f"CVaR {level_text(self.alpha)}: promised in sample {self.promised_cvar:.6g}, "
            f"realised out of sample {self.realised_cvar:.6g}"
        )
