"""Why a mandate cannot be met: a minimal set of constraints in conflict, and how far one limit must move."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from cvaropt.errors import InfeasibleError, SolverError, UnboundedError
from cvaropt.lp.engine import is_feasible
from cvaropt.portfolio.constraints.base import RangeConstraint
from cvaropt.portfolio.constraints.bounds import Bounds
from cvaropt.portfolio.constraints.linear import Budget
from cvaropt.portfolio.constraints.risk import CVaRLimit
from cvaropt.portfolio.mandate import Mandate, Run, write
from cvaropt.portfolio.market import Market


def explain(market: Market, mandate: Mandate, run: Run) -> InfeasibleError:
    """The error for a mandate that has been found infeasible."""
    conflict, minimal = _find_conflict(market, mandate, run)
    listed = _listing(list(conflict))
    if not minimal:
        return InfeasibleError(
            f"No portfolio meets {listed} together. The search for a smaller conflict did not finish.",
            list(conflict),
        )
    verdict = f"The conflict is {listed}" + (
        ": without any one of them, the others can be met." if len(conflict) > 1 else " alone."
    )
    return InfeasibleError(f"{_remedy(market, mandate, conflict, run)} {verdict}", list(conflict))


def _find_conflict(market: Market, mandate: Mandate, run: Run) -> tuple[Mandate, bool]:
    """A deletion filter: drop each constraint for good if the rest are infeasible without it.

    Bounds and budgets are tried last, so each of the others is needed even with all of those in place.
    """
    conflict = dict(mandate)
    try:
        for name in sorted(mandate, key=lambda name: isinstance(mandate[name], Bounds | Budget)):
            if not _can_be_met(market, _without(conflict, name), run):
                del conflict[name]
    except SolverError:
        return conflict, False
    return conflict, True


def _can_be_met(market: Market, mandate: Mandate, run: Run) -> bool:
    try:
        program = write(market, mandate, tentative=True)[0].program()
    except InfeasibleError:
        return False
    return is_feasible(program, engine=run.engine, deadline=run.deadline)


def _remedy(market: Market, mandate: Mandate, conflict: Mandate, run: Run) -> str:
    """How far one limit must move to mend the whole mandate or, if no one limit can, this conflict."""
    movable = [
        (one._firmness, name, one) for name, one in conflict.items() if isinstance(one, RangeConstraint)
    ]
    scopes = [(mandate, "the other constraints", ""), (conflict, "the rest of its conflict", _MORE)]
    for scope, others, more in scopes:
        for _, name, constraint in sorted(movable, key=lambda item: item[0]):
            try:
                reach = _reach(market, _without(scope, name), name, constraint, run)
            except (InfeasibleError, SolverError):
                continue
            if reach:
                negative = isinstance(constraint, CVaRLimit) and constraint.limit < 0
                return f"{name} cannot be met with {others}: {reach}.{_SIGN if negative else ''}{more}"
    return "No portfolio meets the constraints."


_SIGN = " CVaR is a loss, so a limit below 0 asks for a gain even in the worst cases."
_MORE = " Moving that one limit will not be enough, as the mandate has another conflict too."


def _reach(market: Market, others: Mandate, name: str, constraint: RangeConstraint, run: Run) -> str | None:
    """The nearest that the other constraints let one come to its limit."""
    lower, upper = constraint._limits()
    for sign, limit, word in ((1.0, upper, "least"), (-1.0, lower, "most")):
        if math.isinf(limit):
            continue
        builder = write(market, others, tentative=True)[0]
        builder.minimise(constraint._term(builder, name), sign)
        try:
            solution = run.solve_program(builder, builder.program(), "delta_normal")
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
    return f"{float(digits) + 0.0:.6g}"


def _without(mandate: Mandate, name: str) -> Mandate:
    return {key: one for key, one in mandate.items() if key != name}


def _listing(names: list[str]) -> str:
    quoted = [f"'{name}'" for name in names]
    return quoted[0] if len(quoted) == 1 else f"{', '.join(quoted[:-1])} and {quoted[-1]}"
