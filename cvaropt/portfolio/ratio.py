"""The maximum of excess return over CVaR, by Dinkelbach's (1967) method.

The best ratio is the λ at which the maximum of excess return − λ·CVaR is zero. Each step is an ordinary
mean-CVaR solve, so the ratio works with every constraint, and each new λ is the last portfolio's ratio.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from cvaropt.errors import InfeasibleError, SolverError, TimeLimitError, UnboundedError
from cvaropt.lp.engine import Start
from cvaropt.portfolio.mandate import Mandate, Run, Solved
from cvaropt.portfolio.market import Market
from cvaropt.portfolio.objectives import MaxRatio, MeanCVaR, MinCVaR
from cvaropt.portfolio.outcome import Outcome

_MOST_STEPS = 200
_SAME = 1e-12


class NoExcessReturnError(InfeasibleError):
    """The constraints can be met, but not with a positive numerator."""


class _Found(NamedTuple):
    ratio: float
    solved: Solved


def maximise_ratio(market: Market, objective: MaxRatio, mandate: Mandate, run: Run, start: Start) -> Solved:
    """The best portfolio. Its solution's gap is how far above its ratio the optimum can be."""
    best, least_cvar = _safest(market, objective, mandate, run, start)
    # The optimum lies between these. At or below the first, the mean-CVaR problem is unbounded.
    endless, ceiling, last = -math.inf, math.inf, best.solved
    for _ in range(_MOST_STEPS):
        price = max(best.ratio, 0.0)
        if price <= endless:
            if ceiling - endless <= 1e-9 * endless:
                break
            price = (endless + ceiling) / 2 if ceiling < math.inf else max(2 * endless, 0.05)
        try:
            last = run.solve(market, MeanCVaR(price, objective.alpha), mandate, start and "delta_normal")
        except UnboundedError:
            endless = price
            continue
        except TimeLimitError:
            if not len(last.program.binary) or best.ratio <= 0:
                raise
            return _with_gap(best, ceiling, finished=False)
        found, solution = _Found(_ratio(last, objective), last), last.solution
        surplus = -solution.objective - objective.risk_free + solution.gap
        ceiling = min(ceiling, price + max(surplus, 0.0) / least_cvar if least_cvar > 0 else math.inf)
        if not solution.finished:
            return _with_gap(max(best, found, key=lambda one: one.ratio), ceiling, finished=False)
        if price == 0 and found.ratio <= 0:
            most = -solution.objective
            raise NoExcessReturnError(
                f"No portfolio has an expected return above the risk-free rate, {objective.risk_free:g}: "
                f"the most possible is {most:.6g}. The ratio to CVaR has no useful maximum."
            )
        if price == best.ratio and found.ratio <= price * (1 + _SAME):
            return _with_gap(found, ceiling, finished=True)
        best = max(best, found, key=lambda one: one.ratio)
    else:
        raise SolverError("The search for the best ratio did not settle.")
    raise UnboundedError(
        f"The ratio nears {endless:.6g} as the positions grow without limit, and no portfolio reaches it. "
        "Add Bounds or Leverage."
    )


def _safest(
    market: Market, objective: MaxRatio, mandate: Mandate, run: Run, start: Start
) -> tuple[_Found, float]:
    """The portfolio of least CVaR, which must be positive, and a proven floor under that CVaR."""
    advice = (
        "The ratio to CVaR then has no maximum. Leave out cash and keep the budget above 0, "
        "or use MeanCVaR or a CVaRLimit."
    )
    try:
        solved = run.solve(market, MinCVaR(objective.alpha), mandate, start)
    except UnboundedError:
        raise UnboundedError(f"The constraints allow portfolios with a CVaR below 0. {advice}") from None
    solution = solved.solution
    if solution.objective <= _SAME * solution.objective_scale:
        least = round(solution.objective / solution.objective_scale, 12) * solution.objective_scale + 0.0
        raise UnboundedError(f"The constraints allow a portfolio with a CVaR of {least:.6g}. {advice}")
    return _Found(_ratio(solved, objective), solved), solution.objective - solution.gap


def _ratio(solved: Solved, objective: MaxRatio) -> float:
    outcome = Outcome(solved, objective.alpha)
    return objective._value(outcome.expected_return, outcome.cvar)


def _with_gap(found: _Found, ceiling: float, *, finished: bool) -> Solved:
    solution = replace(found.solved.solution, gap=max(ceiling - found.ratio, 0.0), finished=finished)
    return found.solved._replace(solution=solution)
