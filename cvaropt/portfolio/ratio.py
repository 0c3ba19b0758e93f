"""The maximum of excess return over CVaR.

Where the mandate can be homogenised, it is one program: the least CVaR for one unit of excess return
(Charnes and Cooper 1962). Otherwise, and to find out why a ratio has no maximum, there is Dinkelbach's (1967)
method. The best ratio is the λ at which the maximum of excess return − λ·CVaR is zero. Each step is an
ordinary mean-CVaR solve, so it works with every constraint, and each new λ is the last portfolio's ratio.

Either way, the solution's multipliers are those of that mean-CVaR problem, and its gap is how far above its
ratio the optimum can be.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cvaropt.errors import InfeasibleError, SolverError, TimeLimitError, UnboundedError, spell
from cvaropt.lp.engine import Start
from cvaropt.lp.homogeneous import Homogeneous, can_homogenise
from cvaropt.lp.program import Guess, Solution
from cvaropt.portfolio.conflict import NoOptimumError
from cvaropt.portfolio.mandate import Mandate
from cvaropt.portfolio.market import Market
from cvaropt.portfolio.objectives import MaxRatio, MeanCVaR, MinCVaR
from cvaropt.portfolio.solver import Solved, Solver, Written

_MOST_STEPS = 200
_SAME = 1e-12
# A return or a CVaR below this share of the objective's scale is a solver's error about zero.
_NOTHING = 1e-9
# Just below the best ratio, by this share of it, the largest of the best portfolios is the only optimum.
_JUST_BELOW = 1e-6
# The first λ to try if return alone has no maximum: about the ratio of a stock index's daily returns.
_FIRST_PRICE = 0.05


class _IrregularError(Exception):
    """The homogeneous program does not exist or does not suit, or its optimum is not a portfolio."""


class _Found(NamedTuple):
    ratio: float
    cvar: float
    solved: Solved


def maximise_ratio(
    market: Market, objective: MaxRatio, mandate: Mandate, solver: Solver, start: Start
) -> Solved:
    search = _RatioSearch(market, objective, mandate, solver, start)
    try:
        solved = solver.solve(market, MinCVaR(objective.alpha), mandate, start, method=search.in_one_program)
    except TimeLimitError:
        raise
    except (_IrregularError, InfeasibleError, UnboundedError, SolverError):
        return search.by_steps()
    return solved if _has_one_size(solved) else search.enlarged(solved)


@dataclass(frozen=True)
class _RatioSearch:
    market: Market
    objective: MaxRatio
    mandate: Mandate
    solver: Solver
    start: Start

    def in_one_program(self, written: Written, start: Start) -> Solution:
        builder, _, program = written
        excess = builder.expected_return()
        # At this excess return, the variables are of order 1.
        unit = float(np.abs(excess.coefficients).max()) or abs(self.objective.risk_free)
        if not can_homogenise(program) or not unit:
            raise _IrregularError
        scaled = Homogeneous(program)
        row = scaled.coefficients(excess.padded(program.size), excess.constant - self.objective.risk_free)
        if isinstance(start, Guess):
            earned = float(row @ scaled.point(start.point, 1.0))
            start = Guess(scaled.point(start.point, unit / earned)) if earned > 0 else "delta_normal"
        solution = self.solver.solve_program(scaled.with_floor(row, unit), start)
        if not scaled.multiple(solution) or solution.objective <= _NOTHING * solution.objective_scale:
            raise _IrregularError
        ratio = unit / solution.objective
        return replace(scaled.restore(solution, ratio), gap=ratio * solution.gap / solution.objective)

    def enlarged(self, solved: Solved) -> Solved:
        """Among the portfolios that share the best ratio, the one that earns most."""
        best = self._measure(solved)
        price = best.ratio * (1 - _JUST_BELOW)
        for _ in range(_MOST_STEPS):
            try:
                found = self._step(price)
            except UnboundedError:
                raise UnboundedError(
                    f"The best ratio, {best.ratio:.6g}, holds however large the positions grow. "
                    f"Add {spell('Bounds')} or {spell('Leverage')} to settle their size."
                ) from None
            if found.ratio >= best.ratio * (1 - _NOTHING):
                return _at(found.solved, solved) if found.cvar > best.cvar * (1 + _NOTHING) else solved
            if found.ratio <= price * (1 + _SAME):
                break
            price = found.ratio
        return solved

    def by_steps(self) -> Solved:
        best, least_cvar = self._safest()
        # The optimum lies between these. At or below the first, the mean-CVaR problem is unbounded.
        endless, ceiling = -math.inf, math.inf
        for _ in range(_MOST_STEPS):
            price = max(best.ratio, 0.0) if best else 0.0
            if price <= endless:
                if endless > 1 / _NOTHING:
                    raise self._riskless()
                if ceiling - endless <= _NOTHING * endless:
                    raise UnboundedError(
                        f"The ratio nears {endless:.6g} as the positions grow without limit, and no "
                        "portfolio reaches it at a size that the constraints settle. "
                        f"Add {spell('Bounds')} or {spell('Leverage')}."
                    )
                price = (endless + ceiling) / 2 if ceiling < math.inf else max(2 * endless, _FIRST_PRICE)
            try:
                found = self._step(price)
            except UnboundedError:
                endless = price
                continue
            except TimeLimitError:
                if not best or not len(best.solved.program.binary) or best.ratio <= 0:
                    raise
                return _with_gap(best, ceiling, finished=False)
            solution = found.solved.solution
            surplus = max(-solution.objective - self.objective.risk_free + solution.gap, 0.0)
            if least_cvar > 0:
                ceiling = min(ceiling, price + surplus / least_cvar)
            elif surplus <= _NOTHING * solution.objective_scale:
                # Where portfolios shrink to nothing, the bound is for those at least as large as the best.
                ceiling = min(ceiling, price + (surplus / best.cvar if best else 0.0))
            if price == 0 and found.ratio <= 0 and solution.finished:
                raise NoOptimumError(
                    "No portfolio has an expected return above the risk-free rate, "
                    f"{self.objective.risk_free:g}: the most possible is {-solution.objective:z.6g}. "
                    "The ratio to CVaR has no useful maximum."
                )
            if best and price == best.ratio and found.ratio <= price * (1 + _SAME) and solution.finished:
                if found.ratio < price * (1 - _NOTHING) or found.cvar < best.cvar * (1 - _JUST_BELOW):
                    found = best._replace(solved=_at(best.solved, found.solved))
                return _with_gap(found, ceiling, finished=True)
            if found.ratio > (best.ratio if best else -math.inf):
                best = found
            if not solution.finished:
                if not best:
                    raise self.solver.deadline.error()
                return _with_gap(best, ceiling, finished=False)
        raise SolverError("The search for the best ratio did not settle.")

    def _safest(self) -> tuple[_Found | None, float]:
        """The portfolio of least CVaR, if that is above 0, and a proven floor under that CVaR."""
        try:
            solved = self.solver.solve(self.market, MinCVaR(self.objective.alpha), self.mandate, self.start)
        except UnboundedError:
            raise self._riskless() from None
        found = self._measure(solved)
        return found if found.ratio > -math.inf else None, solved.solution.objective - solved.solution.gap

    def _step(self, price: float) -> _Found:
        objective = MeanCVaR(price, self.objective.alpha)
        return self._measure(
            self.solver.solve(self.market, objective, self.mandate, self.start and "delta_normal")
        )

    def _measure(self, solved: Solved) -> _Found:
        """A portfolio that neither risks nor earns anything has no ratio, which counts as the worst."""
        book = solved.book()
        excess, cvar = book.expected_return - self.objective.risk_free, book.var_cvar(self.objective.alpha)[1]
        nothing = _NOTHING * solved.solution.objective_scale
        if cvar > nothing:
            return _Found(excess / cvar, cvar, solved)
        if excess > nothing:
            raise self._riskless()
        return _Found(-math.inf, cvar, solved)

    def _riskless(self) -> UnboundedError:
        return UnboundedError(
            "The constraints allow a portfolio that earns more than the risk-free rate with a CVaR of 0 or "
            "less. The ratio to CVaR then has no maximum. Leave out cash, or use "
            f"{spell('MeanCVaR')} or a {spell('CVaRLimit')}."
        )


def _has_one_size(solved: Solved) -> bool:
    """Whether an equation keeps the positions from shrinking, and no column of zeros can take their place."""
    program, scenarios = solved.program, solved.builder.market.scenarios
    pinned = (program.row_lower == program.row_upper) & (program.row_upper != 0)
    return bool(pinned.any() and scenarios.magnitudes.all())


def _at(weights_of: Solved, multipliers_of: Solved) -> Solved:
    """Two optima of one program share their multipliers."""
    point = multipliers_of.builder.complete(weights_of.weights)
    return multipliers_of._replace(solution=replace(multipliers_of.solution, point=point, losses=[]))


def _with_gap(found: _Found, ceiling: float, *, finished: bool) -> Solved:
    solution = replace(found.solved.solution, gap=max(ceiling - found.ratio, 0.0), finished=finished)
    return found.solved._replace(solution=solution)
