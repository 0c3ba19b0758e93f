"""An optimal portfolio, with its risk and the reasons for it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from cvaropt.errors import spell
from cvaropt.portfolio.costs import Rates
from cvaropt.portfolio.evaluation import Evaluation, as_evaluation
from cvaropt.portfolio.findings import Findings, Measured
from cvaropt.portfolio.objectives import Objective
from cvaropt.results import Result

# With fewer scenarios in the tail than this for each free weight, CVaR is too low by about 4% or more.
_SCENARIOS_FOR_A_WEIGHT = 10


class Trading(NamedTuple):
    """The holdings, measured by the same mandate, and what it costs to trade from them."""

    current: Findings | None
    rates: Rates | None


class Freedom(NamedTuple):
    """How many weights were free to fit how many scenarios in the tail."""

    free_weights: int
    tail_scenarios: float


@dataclass(frozen=True)
class Stats(Result):
    """What a solve took: the small LPs solved, the most scenarios in one, passes over the data, and time."""

    engine: str
    rounds: int
    scenarios_held: int
    passes: float
    seconds: float


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio(Measured):
    """Optimal weights. Every figure is recomputed from them on all scenarios, net of costs.

    Attributes
    ----------
    weights : pandas.Series
    expected_return, var, cvar : float
        For one period of the data. VaR and CVaR are losses: positive is bad.
    alpha : float
        The objective's confidence level, else the first CVaR limit's, else 0.95.
    objective, gap : float
        The value that was optimized, and its proven relative distance from the optimum of the full problem.
        ``cvar`` is the plain CVaR of the weights, whatever the objective.
    constraints : pandas.DataFrame
        By name: ``value``, ``limit`` (the nearer one, of a range), ``slack``, and ``shadow_price``, the
        change in the optimal objective per unit rise of the limit. `Bounds` has a row for each side: the
        asset nearest to its limit, priced for all limits on that side rising together.
    contributions : pandas.Series
        Each asset's share of ``cvar``, in the same units. They sum to it.
    bound_prices : pandas.Series
        For each asset, the shadow price of the bound that it is held at, or 0.
    trading_cost : float
        The share of the cost of trading that one period bears, plus its borrow fees.
    stats
        ``engine``, ``rounds``, ``scenarios_held``, ``passes`` and ``seconds``.
    """

    weights: pd.Series
    expected_return: float
    var: float
    cvar: float
    alpha: float
    objective: float
    gap: float
    constraints: pd.DataFrame
    contributions: pd.Series
    bound_prices: pd.Series
    trading_cost: float
    stats: Stats
    _objective: Objective
    _findings: Findings
    _trading: Trading
    _fit: Freedom | None

    @cached_property
    def trades(self) -> pd.DataFrame:
        """By asset: the ``current`` and the ``proposed`` weight, the ``trade``, and its ``cost`` in full.

        Without holdings, the current book is cash.
        """
        (held, rates), proposed = self._trading, self._findings.weights
        current = np.zeros(len(proposed)) if held is None else held.weights
        trade = proposed - current
        # A solver leaves a position where it is only to within rounding.
        trade[np.abs(trade) <= 1e-12 * np.abs(proposed).max()] = 0.0
        cost = np.zeros(len(trade)) if rates is None else rates.of_trades(trade)
        columns = {"current": current, "proposed": proposed, "trade": trade, "cost": cost}
        return pd.DataFrame(columns, self.weights.index)

    @cached_property
    def _current(self) -> Evaluation | None:
        return None if self._trading.current is None else as_evaluation(self._trading.current)

    def _caution(self) -> str:
        """A line to say that the risk is understated, where the weights are many for the tail."""
        if self._fit is None or self._fit.tail_scenarios >= _SCENARIOS_FOR_A_WEIGHT * self._fit.free_weights:
            return ""
        free, tail = self._fit.free_weights, max(round(self._fit.tail_scenarios), 1)
        return (
            f"With {free:,} free weight{'s' if free > 1 else ''} fitted to {tail:,} "
            f"scenario{'s' if tail > 1 else ''} in the tail, the risk on new data is likely to be higher. "
            f"Measure it with {spell('cross_validate')}."
        )

    def __repr__(self) -> str:
        figures = f", gap {self.gap:.1e}"
        if self.objective not in (self.expected_return, self.cvar):
            figures = f", objective {self.objective:.6g}{figures}"
        return self._summary(self._objective._describe(), figures, self._caution())
