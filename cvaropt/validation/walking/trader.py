"""The decision at one rebalance: new weights or none, and the risk that they promise."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cvaropt.errors import CvaroptError, InfeasibleError, SolverError, UnboundedError
from cvaropt.lp.deadline import Deadline
from cvaropt.lp.engine import Start
from cvaropt.portfolio.book import Book, without_negative_zeros
from cvaropt.portfolio.constraints.risk import RiskLimit
from cvaropt.portfolio.costs import Rates
from cvaropt.portfolio.mandate import Mandate
from cvaropt.portfolio.market import Market
from cvaropt.portfolio.nearest import loosened
from cvaropt.portfolio.objectives import Objective
from cvaropt.portfolio.solver import Solved, Solver
from cvaropt.portfolio.solving import solve_mandate
from cvaropt.results import FloatArray, IntArray
from cvaropt.validation.walking.blame import dated
from cvaropt.validation.walking.outlook import Outlook

_NO_ASSETS = "No asset has a whole window of returns."
_NEAREST = "The portfolio that overruns the risk limits least was held instead."


@dataclass(frozen=True)
class Decision:
    """The weights to hold, and their VaR and CVaR in sample. ``failure`` says why the mandate was not met.

    ``promises`` has the value of each calibrated limit. ``kept`` says that nothing is traded.
    """

    weights: FloatArray
    var: float
    cvar: float
    promises: Mapping[str, float] = field(default_factory=dict)
    failure: str = ""
    kept: bool = False
    finished: bool = True


def benchmarked(objective: Objective, mandate: Mandate) -> dict[str | None, Any]:
    """The series that risks are measured against, by the constraint's name. None is the objective."""
    parts: dict[str | None, Any] = {None: objective, **mandate}
    series = {name: getattr(one, "benchmark_returns", None) for name, one in parts.items()}
    return {name: one for name, one in series.items() if one is not None}


@dataclass(frozen=True)
class Trader:
    """A mandate and the means to apply it at any date. It keeps no state, so that workers can share it."""

    outlook: Outlook
    objective: Objective
    mandate: Mandate
    alpha: float
    rates: Rates | None
    time_limit: float | None
    nearest: bool

    def decide(
        self, row: int, held: FloatArray | None, start: Start, limits: Mapping[str, float]
    ) -> tuple[Decision, Start]:
        """The decision, and a start for the next. ``held`` is None in cash; ``limits`` are calibrated."""
        market, objective, mandate = self._posed(row, held, limits)
        with dated(self.outlook.windows.index, row, UnboundedError, SolverError):
            solved, failure = self._solve(market, objective, mandate, start)
        if failure and limits:
            failure += " The calibrated limits were: "
            failure += ", ".join(f"{limit:.6g} for '{name}'" for name, limit in limits.items()) + "."
        if solved is None:
            return replace(self._promise(market, mandate, None, limits), failure=failure), start
        decision = self._promise(market, mandate, without_negative_zeros(solved.weights), limits)
        return replace(decision, failure=failure, finished=solved.solution.finished), solved.as_start()

    def decide_all(self, rows: IntArray) -> list[Decision]:
        """Decisions that do not depend on the holdings, each started from the last."""
        decisions: list[Decision] = []
        start: Start = "delta_normal"
        for row in rows:
            decision, start = self.decide(row, None, start, {})
            decisions.append(decision)
        return decisions

    def keep(self, row: int, held: FloatArray | None, decision: Decision) -> Decision:
        """A decision not to trade that `decide_all` made, with the holdings that it did not know."""
        market, _, mandate = self._posed(row, held, {})
        return replace(self._promise(market, mandate, None, {}), failure=decision.failure)

    def _posed(
        self, row: int, held: FloatArray | None, limits: Mapping[str, float]
    ) -> tuple[Market, Objective, Mandate]:
        with dated(self.outlook.windows.index, row, CvaroptError):
            prospect, assets = self.outlook.at(row), self.outlook.windows.assets
        parts: dict[Any, Any] = {None: self.objective, **self.mandate}
        for name, series in zip(benchmarked(self.objective, self.mandate), prospect.benchmarks, strict=True):
            parts[name] = replace(parts[name], benchmark_returns=series)
        for name, limit in limits.items():
            parts[name] = parts[name]._with_limit(limit)
        objective = parts.pop(None)
        # The first purchase is free of limits on turnover.
        mandate = {name: one for name, one in parts.items() if held is not None or not one._needs_holdings}
        market = Market(
            prospect.scenarios,
            assets,
            prospect.means,
            holdings=np.zeros(len(assets)) if held is None else held,
            rates=self.rates,
            barred=None if prospect.eligible.all() else ~prospect.eligible,
        )
        return market, objective, mandate

    def _solve(
        self, market: Market, objective: Objective, mandate: Mandate, start: Start
    ) -> tuple[Solved | None, str]:
        """The optimum, the nearest portfolio or nothing, and why it is not the optimum."""
        if market.barred is not None and market.barred.all():
            return None, _NO_ASSETS
        solver = Solver(deadline=Deadline(self.time_limit))
        try:
            return solve_mandate(market, objective, mandate, solver, start), ""
        except InfeasibleError as error:
            failure = str(error)
        if not self.nearest or not any(isinstance(one, RiskLimit) for one in mandate.values()):
            return None, failure
        try:
            eased = loosened(market, mandate, solver)
            return solve_mandate(market, objective, eased, solver, start), f"{failure} {_NEAREST}"
        except InfeasibleError:
            return None, f"{failure} Overrunning the risk limits does not help, so the holdings were kept."

    def _promise(
        self, market: Market, mandate: Mandate, weights: FloatArray | None, calibrated: Mapping[str, float]
    ) -> Decision:
        """The risk of these weights or, given None, of the holdings."""
        assert market.holdings is not None
        book = Book(market, market.holdings if weights is None else weights)
        promises = {
            name: one._value(book, name)
            for name, one in mandate.items()
            if name in calibrated and isinstance(one, RiskLimit)
        }
        return Decision(book.weights, *book.var_cvar(self.alpha), promises, kept=weights is None)
