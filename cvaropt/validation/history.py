"""What a mandate would have done out of sample."""

from collections.abc import Hashable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cvaropt.dynamic.result import Forecast
from cvaropt.inputs.dates import as_dates
from cvaropt.plots.wealth import plot_wealth, plot_weights
from cvaropt.portfolio.objectives import Objective
from cvaropt.portfolio.rules import Rule
from cvaropt.results import Result, label_text, level_text
from cvaropt.risk import var_cvar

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
        Each period's return, net of costs and borrow fees, with the holdings drifting between trades.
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
        The reason for each rebalance at which the mandate could not be met.
    exits : mapping
        The last period of each asset that ended while it was held, and so became cash.
    limits : pandas.DataFrame
        Rebalances × the CVaR limits that were calibrated, as they then stood.
    benchmark_returns : pandas.Series or None
        The benchmark over the periods of ``returns``.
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
    _: KW_ONLY
    exits: Mapping[Hashable, Hashable] = field(default_factory=dict)
    limits: pd.DataFrame = field(default_factory=pd.DataFrame)
    benchmark_returns: pd.Series | None = None
    _positions: pd.DataFrame = field(default_factory=pd.DataFrame)
    # The wealth of the benchmark or else of equal weights, named for a legend.
    _rival_wealth: pd.Series | None = None
    _drift_breaches: pd.DataFrame = field(default_factory=pd.DataFrame)
    _objective: Objective | None = None
    _mandate: Mapping[str, Rule] = field(default_factory=dict)
    _window: int | None = None
    _expanding: bool = False
    _on_infeasible: str = "hold"

    @property
    def wealth(self) -> pd.Series:
        """What 1 has grown to by the end of each period."""
        return (1 + self.returns).cumprod().rename("wealth")

    @property
    def positions(self) -> pd.DataFrame:
        """Periods × assets: the drifted weights at the start of each period, after any trade."""
        return self._positions

    @property
    def _failed(self) -> pd.Series:
        """Whether each period follows a rebalance at which the mandate could not be met."""
        latest = np.cumsum(self.returns.index.isin(self.weights.index)) - 1
        failed = np.array([date in self.infeasible for date in self.weights.index])
        return pd.Series(failed[latest], self.returns.index)

    @property
    def _failed_stretches(self) -> list[tuple[Hashable, Hashable]]:
        """The first and the last period of each run of `_failed`."""
        edges = np.flatnonzero(np.diff(self._failed.to_numpy(), prepend=False, append=False))
        return list(zip(self.returns.index[edges[::2]], self.returns.index[edges[1::2] - 1], strict=True))

    @property
    def _by_year(self) -> pd.DataFrame:
        """The periods, the mean promised CVaR and the realised CVaR of each year, if the rows are dated."""
        dates, rows = as_dates(self.returns.index), {}
        years = np.empty(0, int) if dates is None else dates.year.to_numpy()
        for year in np.unique(years).tolist():
            within = years == year
            losses = self.forecast.losses.to_numpy()[within]
            rows[year] = len(losses), self.forecast.cvar[within].mean(), var_cvar(losses, self.alpha)[1]
        return pd.DataFrame(list(rows.values()), list(rows), ["periods", "promised", "realised"])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the wealth beside the benchmark or equal weights, shaded where the mandate failed."""
        return plot_wealth(self.wealth, ax, reference=self._rival_wealth, failed=self._failed)

    def plot_weights(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the weights of each rebalance."""
        return plot_weights(self.weights, self.returns.index[-1], ax)

    def __repr__(self) -> str:
        first, last = map(label_text, self.returns.index[[0, -1]])
        failed = f", {len(self.infeasible)} of them infeasible" if self.infeasible else ""
        level = level_text(self.alpha)
        lines = [
            f"WalkForward({first} to {last}: {len(self.weights)} rebalances{failed})",
            f"mean return {self.returns.mean():.6g}, mean turnover {self.turnover.mean():.4g}",
            f"CVaR {level}: promised in sample {self.promised_cvar:.6g}, "
            f"realised out of sample {self.realised_cvar:.6g}",
        ]
        if self.benchmark_returns is not None:
            lags = (self.benchmark_returns - self.returns).to_numpy()
            lines.append(
                f"less the benchmark: mean return {0.0 - lags.mean():.6g}, "
                f"CVaR {level} {var_cvar(lags, self.alpha)[1]:.6g}"
            )
        lines += [
            f"{name} was last calibrated to {limits.iloc[-1]:.6g}" for name, limits in self.limits.items()
        ]
        if self.exits:
            lines.append(f"assets that ended while held: {len(self.exits)}")
        return "\n".join(lines)
