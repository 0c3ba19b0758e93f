"""`Problem`, which keeps its solver state, and the two functions that wrap it."""

import time
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from cvaropt.errors import warn
from cvaropt.inputs.arguments import check_choice, check_count, check_positive
from cvaropt.inputs.labels import align
from cvaropt.lp.deadline import Deadline
from cvaropt.lp.engine import ENGINES, Start
from cvaropt.lp.program import Guess
from cvaropt.parallel import tracked
from cvaropt.portfolio.book import Book
from cvaropt.portfolio.constraints.base import Constraint
from cvaropt.portfolio.constraints.risk import MinReturn
from cvaropt.portfolio.costs import TradingCosts
from cvaropt.portfolio.findings import Findings
from cvaropt.portfolio.frontier import Frontier, SingleAssets
from cvaropt.portfolio.mandate import Mandate, as_mandate, reported_alpha, unused_name, warn_of_units
from cvaropt.portfolio.market import Market
from cvaropt.portfolio.measures.cvar import CVaR
from cvaropt.portfolio.objectives import MIN_CVAR, MaxReturn, MinCVaR, Objective, check_objective
from cvaropt.portfolio.outcome import as_portfolio, warn_if_empty
from cvaropt.portfolio.result import Portfolio, Stats
from cvaropt.portfolio.solver import Solved, Solver
from cvaropt.portfolio.solving import solve_mandate


class Problem:
    """A mandate on a set of scenarios, to be solved many times. It takes the arguments of `optimize`.

    The scenarios are read in place: each solve sees the arrays as they stand then. Each solve starts
    from the last one's answer.

    Examples
    --------
    >>> import cvaropt as co
    >>> returns = {"A": [-0.01, 0.02, 0.01, 0.02], "B": [0.03, -0.04, 0.05, 0.04]}
    >>> problem = co.Problem(returns, co.MaxReturn(), [co.CVaRLimit(0.01, 0.75)])
    >>> problem.solve(expected_returns={"A": 0.02, "B": 0.01}).weights.round(6).to_dict()
    {'A': 1.0, 'B': 0.0}
    """

    def __init__(
        self,
        returns: Any,
        objective: Objective = MIN_CVAR,
        constraints: Iterable[Constraint] = (),
        *,
        probabilities: Any = None,
        expected_returns: Any = None,
        holdings: Any = None,
        costs: TradingCosts | None = None,
        engine: str = "auto",
        warm_start: Any = "delta_normal",
        time_limit: float | None = None,
    ) -> None:
        self._began = time.perf_counter()
        self._objective, self._mandate = check_objective(objective), as_mandate(constraints)
        self._alpha = reported_alpha(objective, self._mandate)
        self._engine = check_choice(engine, "engine", ENGINES)
        self._time_limit = None if time_limit is None else check_positive(time_limit, "time_limit")
        self._market = Market.of(returns, probabilities, holdings, costs).expecting(expected_returns)
        warn_of_units(self._market.holdings, self._mandate)
        self._first_start = _as_start(warm_start, self._market)
        self._starts: dict[str, Start] = {}
        self._reading_seconds = time.perf_counter() - self._began

    def solve(self, expected_returns: Any = None) -> Portfolio:
        """The optimal portfolio. ``expected_returns`` replace the problem's own for this solve only."""
        solver = self._begin()
        return self._solve(self._market_now(expected_returns), solver)

    def frontier(self, points: int = 20, expected_returns: Any = None, *, progress: bool = False) -> Frontier:
        """The frontier of return and plain CVaR under the problem's constraints, at its confidence level."""
        risk = self._objective._risk
        if risk is not None and risk.describe() != CVaR(self._alpha).describe():
            warn(f"A frontier has the least plain CVaR for each return, not the least {risk.describe()}.")
        return self._frontier(self._market_now(expected_returns), points, progress)

    def _market_now(self, expected_returns: Any) -> Market:
        self._market = self._market.reread()
        return self._market.expecting(expected_returns)

    def _solve(self, market: Market, solver: Solver) -> Portfolio:
        solved = self._solve_warm("solve", market, self._objective, solver)
        warn_if_empty(solved, self._objective)
        return self._portfolio(solved, self._objective, self._mandate, solver, self._current(market))

    def _frontier(self, market: Market, points: int, progress: bool) -> Frontier:
        points = check_count(points, "points", low=2)
        portfolios = self._frontier_points(market, points)
        portfolios = iter(tracked(portfolios, points, "Frontier")) if progress else portfolios
        return Frontier(self._alpha, tuple(portfolios))._beside(SingleAssets(market, self._alpha))

    def _frontier_points(self, market: Market, points: int) -> Iterator[Portfolio]:
        objective, name = MinCVaR(self._alpha), unused_name("frontier return", self._mandate)
        solver = self._begin()
        last = self._solve_warm("safest", market, objective, solver)
        boldest = solve_mandate(market, MaxReturn(), self._mandate, solver, self._first_start)
        low, high = (market.expected_return(end.weights) for end in (last, boldest))
        current = self._current(market)
        for number, target in enumerate(np.linspace(low, max(low, high), points)):
            start = Guess(boldest.weights) if number == points - 1 else last.as_start()
            mandate = {**self._mandate, name: MinReturn(float(target))}
            last = solver.solve(market, objective, mandate, start)
            yield self._portfolio(last, objective, mandate, solver, current)
            solver = self._begin()

    def _solve_warm(self, key: str, market: Market, objective: Objective, solver: Solver) -> Solved:
        start = self._starts.get(key, self._first_start)
        solved = solve_mandate(market, objective, self._mandate, solver, start)
        self._starts[key] = solved.as_start()
        return solved

    def _begin(self) -> Solver:
        self._began = time.perf_counter()
        return Solver(self._engine, Deadline(self._time_limit))

    def _current(self, market: Market) -> Findings | None:
        if market.holdings is None:
            return None
        return Findings.of(Book(market, market.holdings), self._mandate, self._alpha)

    def _portfolio(
        self, solved: Solved, objective: Objective, mandate: Mandate, solver: Solver, current: Findings | None
    ) -> Portfolio:
        return as_portfolio(
            solved, objective, mandate, self._alpha, current=current, stats=lambda: self._stats(solver)
        )

    def _stats(self, solver: Solver) -> Stats:
        """All work since the last result. The first is charged with reading the data too."""
        scenarios = self._market.scenarios
        stats = Stats(
            engine="cvxpy" if solver.engine == "cvxpy" else "highs",
            rounds=solver.effort.rounds,
            scenarios_held=solver.effort.scenarios_held,
            passes=round(scenarios.meter.rows / scenarios.count, 2),
            seconds=time.perf_counter() - self._began + self._reading_seconds,
        )
        scenarios.meter.rows = self._reading_seconds = 0.0
        return stats


def optimize(
    returns: Any,
    objective: Objective = MIN_CVAR,
    constraints: Iterable[Constraint] = (),
    *,
    probabilities: Any = None,
    expected_returns: Any = None,
    holdings: Any = None,
    costs: TradingCosts | None = None,
    engine: str = "auto",
    warm_start: Any = "delta_normal",
    time_limit: float | None = None,
) -> Portfolio:
    """Find the exactly optimal portfolio under a mandate.

    CVaR_α(w) = min over β of β + Σ p_k (loss_k(w) − β)⁺ / (1 − α), which makes the problem a linear program
    (Rockafellar and Uryasev 2000).

    Parameters
    ----------
    returns : DataFrame, array, memory-mapped array, or Dask array or DataFrame
        Scenarios × assets of returns or P&L per unit, gains positive.
    objective : MinCVaR, MaxReturn, MeanCVaR, MaxRatio, MixedCVaR, MinCDaR or RiskParity
    constraints : list
        Without `Bounds`, weights are at least 0. Without `Budget`, they sum to 1.
    probabilities : array or Series, optional
        A weight for each scenario. They need not sum to 1.
    expected_returns : array, mapping or Series, optional
        For every asset, in place of the scenarios' mean. They do not change the scenarios.
    holdings : array, mapping or Series, optional
        The weights held now, for `Turnover` and ``costs``. A mapping may omit assets that are not held.
    costs : TradingCosts, optional
    engine : {"auto", "highs", "cvxpy"}
        The first two take the fast engine; with ``"highs"``, HiGHS confirms every vertex. ``"cvxpy"`` solves
        the textbook LP, as a slow check.
    warm_start : "delta_normal", None, or weights
        Where the search starts. It changes the speed, never the optimum.
    time_limit : float, optional
        In seconds. A mixed-integer solve that runs out of time returns its best portfolio, with a warning.

    Raises
    ------
    InfeasibleError
        With a minimal ``conflict`` of constraints, and how far a limit must move.
    UnboundedError, TimeLimitError, InputError

    Examples
    --------
    >>> import cvaropt as co
    >>> returns = {"A": [-0.01, 0.02, 0.01, 0.02], "B": [0.03, -0.04, 0.05, 0.04]}
    >>> portfolio = co.optimize(returns, co.MinCVaR(0.75))
    >>> portfolio.weights.round(6).to_dict(), round(portfolio.cvar, 6)
    ({'A': 0.7, 'B': 0.3}, -0.002)
    """
    problem = Problem(
        returns,
        objective,
        constraints,
        probabilities=probabilities,
        expected_returns=expected_returns,
        holdings=holdings,
        costs=costs,
        engine=engine,
        warm_start=warm_start,
        time_limit=time_limit,
    )
    return problem._solve(problem._market, problem._begin())


def frontier(
    returns: Any,
    constraints: Iterable[Constraint] = (),
    *,
    alpha: float = 0.95,
    points: int = 20,
    probabilities: Any = None,
    expected_returns: Any = None,
    holdings: Any = None,
    costs: TradingCosts | None = None,
    engine: str = "auto",
    warm_start: Any = "delta_normal",
    time_limit: float | None = None,
    progress: bool = False,
) -> Frontier:
    """Trace the least CVaR for ``points`` expected returns, from minimum CVaR to maximum return.

    The other arguments are those of `optimize`. ``time_limit`` holds for each point.

    Examples
    --------
    >>> import cvaropt as co
    >>> returns = {"A": [-0.01, 0.02, 0.01, 0.02], "B": [0.03, -0.04, 0.05, 0.04]}
    >>> co.frontier(returns, alpha=0.75, points=3).weights["A"].round(6).tolist()
    [0.7, 0.35, 0.0]
    """
    problem = Problem(
        returns,
        MinCVaR(alpha),
        constraints,
        probabilities=probabilities,
        expected_returns=expected_returns,
        holdings=holdings,
        costs=costs,
        engine=engine,
        warm_start=warm_start,
        time_limit=time_limit,
    )
    return problem._frontier(problem._market, points, progress)


def _as_start(warm_start: Any, market: Market) -> Start:
    if warm_start is None or isinstance(warm_start, str):
        word = check_choice(warm_start or "none", "warm_start", ("delta_normal", "none"))
        return None if word == "none" else "delta_normal"
    return Guess(align(warm_start, market.assets, "warm_start", default=0.0))
