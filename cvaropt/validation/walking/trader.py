"""The decision at one rebalance: new weights or none, and the risk that they promise."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, cast

import numpy as np

from cvaropt.errors import CvaroptError, InfeasibleError, SolverError, UnboundedError
from cvaropt.lp.deadline import Deadline
from cvaropt.lp.engine import Start
from cvaropt.portfolio.book import Book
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
    _: KW_ONLY
    promises: Mapping[str, float]
    failure: str
    kept: bool
    finished: bool


def benchmarked(objective: Objective, mandate: Mandate) -> dict[str | None, Any]:
    """The series that risks are measured against, by the constraint's name. None is the objective."""
    parts = [(None, objective), *mandate.items()]
    series = {name: getattr(one, "benchmark_returns", None) for name, one in parts}
    return {name: one for name, one in series.items() if one is not None}


def _holdings(market: Market) -> Book:
    return Book(market, cast(FloatArray, market.holdings))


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
        book = _holdings(market) if solved is None else solved.book()
        promises = {name: cast(RiskLimit, mandate[name])._value(book, name) for name in limits}
        var, cvar = book.var_cvar(self.alpha)
        decision = Decision(
            book.weights,
            var,
            cvar,
            promises=promises,
            failure=failure,
            kept=solved is None,
            finished=solved is None or solved.solution.finished,
        )
        return decision, start if solved is None else solved.as_start()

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
        book = _holdings(self._posed(row, held, {})[0])
        var, cvar = book.var_cvar(self.alpha)
        return replace(decision, weights=book.weights, var=var, cvar=cvar)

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
        if not self.nearest:
            return None, failure
        try:
            eased = loosened(market, mandate, solver)
            return solve_mandate(market, objective, eased, solver, start), f"{failure} {_NEAREST}"
        except InfeasibleError:
            return None, f"{failure} Raising risk limits cannot mend that, so the holdings were kept."
