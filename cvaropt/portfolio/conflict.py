"""Why a mandate cannot be met: a minimal set of constraints in conflict, and how far one limit must move."""

import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from cvaropt.errors import InfeasibleError, SolverError, UnboundedError
from cvaropt.lp.engine import is_feasible
from cvaropt.portfolio.builder import Builder
from cvaropt.portfolio.constraints.base import RangeConstraint
from cvaropt.portfolio.constraints.bounds import Bounds
from cvaropt.portfolio.constraints.linear import Budget
from cvaropt.portfolio.mandate import Mandate
from cvaropt.portfolio.market import Market
from cvaropt.portfolio.solver import Solver, write


class NoOptimumError(InfeasibleError):
    """The constraints can be met, but by no portfolio at which the objective has a meaning."""


class Anything:
    """The aim that every portfolio meets."""

    def _describe(self) -> str:
        return "portfolio"

    def _reserve(self, builder: Builder) -> None:
        pass

    def _apply(self, builder: Builder) -> None:
        pass


@dataclass(frozen=True)
class _Extreme:
    """The aim of taking a constraint's quantity as low as it goes, or with a ``sign`` of −1, as high."""

    constraint: RangeConstraint
    name: str
    sign: float

    def _describe(self) -> str:
        return f"extreme of {self.name!r}"

    def _reserve(self, builder: Builder) -> None:
        self.constraint._reserve(builder, self.name)

    def _apply(self, builder: Builder) -> None:
        builder.minimise(self.constraint._term(builder, self.name), self.sign)


def explain(market: Market, mandate: Mandate, solver: Solver) -> InfeasibleError:
    """The error for a mandate that has been found infeasible."""
    conflict, minimal = _find_conflict(market, mandate, solver)
    listed = _listing(list(conflict))
    if not minimal:
        return InfeasibleError(
            f"No portfolio meets {listed} together. The search for a smaller conflict did not finish.",
            list(conflict),
        )
    verdict = f"The conflict is {listed}" + (
        ": without any one of them, the others can be met." if len(conflict) > 1 else " alone."
    )
    return InfeasibleError(f"{_remedy(market, mandate, conflict, solver)} {verdict}", list(conflict))


def _find_conflict(market: Market, mandate: Mandate, solver: Solver) -> tuple[Mandate, bool]:
    """A deletion filter: drop each constraint for good if the rest are infeasible without it.

    Bounds and budgets are tried last, so each of the others is needed even with all of those in place.
    """
    conflict = dict(mandate)
    try:
        for name in sorted(mandate, key=lambda name: isinstance(mandate[name], Bounds | Budget)):
            if not _can_be_met(market, _without(conflict, name), solver):
                del conflict[name]
    except SolverError:
        return conflict, False
    return conflict, True


def _can_be_met(market: Market, mandate: Mandate, solver: Solver) -> bool:
    try:
        builder, _, program = write(market, Anything(), mandate, tentative=True)
        if not is_feasible(program, engine=solver.engine, deadline=solver.deadline):
            return False
        if builder.tighteners:
            # That was only a relaxation.
            solver.solve(market, Anything(), mandate, None, tentative=True)
    except InfeasibleError:
        return False
    return True


def _remedy(market: Market, mandate: Mandate, conflict: Mandate, solver: Solver) -> str:
    """How far one limit must move to mend the whole mandate or, if no one limit can, this conflict."""
    movable = [
        (one._firmness, name, one) for name, one in conflict.items() if isinstance(one, RangeConstraint)
    ]
    scopes = [(mandate, "the other constraints", ""), (conflict, "the rest of its conflict", _MORE)]
    for scope, others, more in scopes:
        for _, name, constraint in sorted(movable, key=lambda item: item[0]):
            try:
                reach = _reach(market, _without(scope, name), name, constraint, solver)
            except (InfeasibleError, SolverError):
                continue
            if reach:
                return f"{name} cannot be met with {others}: {reach}.{constraint._advice()}{more}"
    return "No portfolio meets the constraints."


_MORE = " Moving that one limit will not be enough, as the mandate has another conflict too."


def _reach(
    market: Market, others: Mandate, name: str, constraint: RangeConstraint, solver: Solver
) -> str | None:
    """The nearest that the other constraints let one come to its limit."""
    lower, upper = constraint._limits()
    for sign, limit, word in ((1.0, upper, "least"), (-1.0, lower, "most")):
        if math.isinf(limit):
            continue
        aim = _Extreme(constraint, name, sign)
        try:
            solution = solver.solve(market, aim, others, "delta_normal", tentative=True).solution
        except UnboundedError:
            continue
        if solution.finished and solution.objective > sign * limit:
            return f"the {word} possible is {_outwards(sign * solution.objective, sign)}"
    return None


def _outwards(value: float, sign: float) -> str:
    """Six digits, rounded so that the figure can be used as the limit."""
    digits = Context(prec=6, rounding=ROUND_CEILING if sign > 0 else ROUND_FLOOR).create_decimal(
        f"{value:.12g}"
    )
    return f"{float(digits):z.6g}"


def _without(mandate: Mandate, name: str) -> Mandate:
    return {key: one for key, one in mandate.items() if key != name}


def _listing(names: list[str]) -> str:
    quoted = [f"'{name}'" for name in names]
    return quoted[0] if len(quoted) == 1 else f"{', '.join(quoted[:-1])} and {quoted[-1]}"
