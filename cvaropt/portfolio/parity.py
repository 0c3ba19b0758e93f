"""Risk parity: the minimum of CVaR(y) − Σ b_i ln y_i, scaled to the budget.

At that minimum y_i·∂CVaR/∂y_i = b_i, which says that each asset's contribution is its budget. The
constraints are homogenised, so that they hold for y at any scale.
"""

from dataclasses import dataclass, replace

import numpy as np

from cvaropt.errors import InfeasibleError, InputError, SolverError, TimeLimitError, UnboundedError, spell
from cvaropt.lp.engine import Start
from cvaropt.lp.homogeneous import Homogeneous
from cvaropt.lp.program import Program, Solution
from cvaropt.portfolio.book import Source
from cvaropt.portfolio.builder import Builder, Term
from cvaropt.portfolio.conflict import Anything, NoOptimumError
from cvaropt.portfolio.constraints.linear import Budget
from cvaropt.portfolio.mandate import Mandate
from cvaropt.portfolio.market import Market
from cvaropt.portfolio.objectives import RiskParity
from cvaropt.portfolio.solver import Solved, Solver, Written
from cvaropt.results import FloatArray, label_text

# A weight or a CVaR below this share of its natural size is a solver's error about zero.
_NOTHING = 1e-9
# A scenario this near VaR, as a share of CVaR, ties with it; and a row this near its limit binds.
_TIED = 1e-7


def equalise_risk(market: Market, objective: RiskParity, mandate: Mandate, solver: Solver) -> Solved:
    _check_mandate(mandate)
    aim = _Parity(objective, _budgets(market, objective))

    def homogenised(written: Written, start: Start) -> Solution:
        scaled = Homogeneous(written.program)
        solution = solver.solve_program(scaled.program, start)
        if not scaled.multiple(solution):
            raise UnboundedError
        return _priced(scaled, solution)

    try:
        return solver.solve(market, aim, mandate, "delta_normal", method=homogenised)
    except TimeLimitError:
        raise
    except (InfeasibleError, UnboundedError, SolverError):
        _explain_failure(market, aim, mandate, solver)
        raise


@dataclass(frozen=True)
class _LeastCVaR:
    """CVaR before costs, for long positions in the assets that have a budget."""

    objective: RiskParity
    budgets: FloatArray

    def _describe(self) -> str:
        return self.objective._describe()

    def _reserve(self, builder: Builder) -> None:
        builder.bound(np.zeros(builder.assets), np.where(self.budgets > 0, np.inf, 0.0))

    def _apply(self, builder: Builder) -> None:
        builder.minimise(builder.cvar(self.objective.alpha, *Source.of(builder.market)))

    def shares(self, builder: Builder) -> FloatArray:
        """The budgets of the assets whose bounds let them be held, summing to 1."""
        budgets = np.where(builder.upper[: builder.assets] > 0, self.budgets, 0.0)
        return budgets / (budgets.sum() or 1.0)


class _Parity(_LeastCVaR):
    def _apply(self, builder: Builder) -> None:
        super()._apply(builder)
        # At the minimum, CVaR is the sum of the multiples. This one makes y add up to about 1.
        shares = self.shares(builder)
        builder.subtract_logs(shares * (float(shares @ builder.market.scenarios.magnitudes) or 1.0))


class _LargestSmallestWeight(_LeastCVaR):
    def _apply(self, builder: Builder) -> None:
        held = np.flatnonzero(self.shares(builder))
        smallest = builder.add_variables(1, np.inf, lambda weights: np.zeros(1))
        places = np.column_stack([held, np.repeat(smallest, len(held))])
        builder.add_rows(places, np.array([1.0, -1.0]), 0.0, np.inf)
        builder.minimise(Term(np.eye(1, smallest[0] + 1, smallest[0])[0]), -1.0)


def _check_mandate(mandate: Mandate) -> None:
    for name, one in mandate.items():
        if not one._suits_parity:
            kinds = ", ".join(map(spell, ("Bounds", "Budget", "Group")))
            raise InputError(
                f"{spell('RiskParity')} cannot be combined with the {spell(type(one).__name__)} {name!r}. "
                f"It takes only {kinds} and {spell('Linear')}.",
                option="constraints",
            )
    totals = {name: one._limits() for name, one in mandate.items() if isinstance(one, Budget)}
    if not any(0 < low == high for low, high in totals.values()):
        raise InputError(
            f"{spell('RiskParity')} settles only the proportions of the weights, so {next(iter(totals))!r} "
            "must fix their total, at a number above 0.",
            option="constraints",
        )


def _budgets(market: Market, objective: RiskParity) -> FloatArray:
    if objective.budgets is None:
        return np.ones(len(market.assets))
    budgets = market.vector(objective.budgets, "the budgets of RiskParity", 0.0)
    if (budgets < 0).any():
        first = int(np.argmin(budgets))
        raise InputError(
            f"The budgets of RiskParity must not be negative, but {label_text(market.assets[first])!r} "
            f"has {budgets[first]:g}.",
            option="budgets",
        )
    if not budgets.any():
        raise InputError("The budgets of RiskParity are all zero.", option="budgets")
    return budgets


def _explain_failure(market: Market, aim: _Parity, mandate: Mandate, solver: Solver) -> None:
    """Raise the reason why the logarithmic program has no minimum, if there is one."""
    try:
        spread = solver.solve(market, _LargestSmallestWeight(aim.objective, aim.budgets), mandate, None)
    except InfeasibleError:
        # If the mandate alone cannot be met, this raises the error that leads to its conflict.
        solver.solve(market, Anything(), mandate, None)
        spread = None
    if spread is None or -spread.solution.objective <= _NOTHING * np.abs(spread.weights).max():
        raise NoOptimumError(
            "Risk parity holds each asset that has a budget, long, and no other. The constraints allow no "
            "such portfolio."
        ) from None
    safest = solver.solve(market, _LeastCVaR(aim.objective, aim.budgets), mandate, "delta_normal")
    if safest.solution.objective <= _NOTHING * safest.solution.objective_scale:
        largest = label_text(market.assets[int(np.argmax(safest.weights))])
        raise UnboundedError(
            f"There is no {aim._describe()}: a long-only portfolio, led by {largest!r}, has a CVaR of 0 or "
            "less, so its assets cannot bear a share of the risk. Leave out cash and exact hedges."
        ) from None


def _priced(scaled: Homogeneous, solution: Solution) -> Solution:
    """The solution in weights, with the slopes of their CVaR, which is not what the multipliers price.

    CVaR(y) is the same at every optimum, so the CVaR of the weights y / t moves with t alone. How t moves
    with each limit follows from the conditions for an optimum, held on the rows that bind and the scenarios
    that tie at VaR.
    """
    program, point, multiple = scaled.program, solution.point, scaled.multiple(solution)
    assert program.logs is not None
    free, rows = np.flatnonzero(program.lower < program.upper), program.matrix
    binding = np.flatnonzero(np.abs(rows @ point) <= _TIED * (abs(rows) @ np.abs(point)))
    equations = np.vstack([rows[binding].toarray(), _ties(program, solution)])[:, free]
    sizes = np.abs(equations).max(axis=1, initial=0.0)
    sizes[sizes == 0] = 1.0
    equations /= sizes[:, None]
    total = program.logs.sum()
    curvatures = np.append(program.logs / total, 0.0)[free] / point[free] ** 2
    system = np.block([[np.diag(curvatures), equations.T], [equations, np.zeros((len(equations),) * 2)]])
    adjoint = np.linalg.lstsq(system, np.eye(1, len(system), len(free) - 1)[0], rcond=1e-13)[0]
    # Raising a limit l by dl takes t·dl from its row, and adds its multiplier × dl to the slope in t.
    changes = np.zeros(len(program.row_lower))
    changes[binding] = multiple * adjoint[len(free) :][: len(binding)] / sizes[: len(binding)] - adjoint[
        len(free) - 1
    ] * solution.duals.rows[binding] / (total * scaled.unit)
    row_slopes, bound_slopes = scaled.by_source(-total / multiple * changes / point[-1])
    restored = scaled.restore(solution)
    return replace(restored, duals=restored.duals._replace(rows=row_slopes), reduced_costs=bound_slopes)


def _ties(program: Program, solution: Solution) -> FloatArray:
    """The equations that keep the scenarios at VaR level with each other."""
    (tail,) = program.tails
    rows = tail.band(solution.losses[0], tail.span).rows.values
    var, cvar = (solution.loss_scales[0] * one for one in solution.losses[0].sample.var_cvar(tail.alpha))
    tied = rows[np.abs(rows @ tail.exposure(solution.point) - var) <= _TIED * cvar]
    return np.column_stack([tied[1:] - tied[:1], np.zeros(len(tied[1:]))])
