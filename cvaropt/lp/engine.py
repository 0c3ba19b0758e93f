"""The one door to both engines: scale, solve, and scale back."""

from dataclasses import replace

import numpy as np

from cvaropt.errors import InfeasibleError, InputError, SolverError, TimeLimitError, UnboundedError, spell
from cvaropt.lp.certificate import VIOLATION_TOLERANCE
from cvaropt.lp.deadline import Deadline
from cvaropt.lp.integer.search import solve_integer
from cvaropt.lp.paths import Finish, needs_dense_path, solve_continuous
from cvaropt.lp.program import CrowdedError, Effort, Guess, Program, Solution, losses_at
from cvaropt.lp.program import Start as Start
from cvaropt.lp.reference.textbook import solve_textbook
from cvaropt.lp.scaling import Scaling
from cvaropt.lp.starts.normal import normal_start
from cvaropt.lp.verdicts import NO_OVERRUN, elastic, has_limits, without_limits, without_objective

ENGINES = ("auto", "highs", "cvxpy")


def solve(
    program: Program,
    start: Start = None,
    *,
    engine: str = "auto",
    deadline: Deadline | None = None,
    effort: Effort | None = None,
) -> Solution:
    """The proven optimum, or `InfeasibleError`, `UnboundedError` or `SolverError`."""
    deadline = deadline or Deadline()
    # HiGHS can take very long to find that a textbook LP is infeasible.
    if (
        engine == "cvxpy"
        and has_limits(program)
        and not is_feasible(program, engine=engine, deadline=deadline)
    ):
        raise InfeasibleError("No point meets the constraints.")
    finish = Finish.CONFIRMED if engine == "highs" else Finish.VERTEX
    try:
        return _solve(program, start, engine, finish, deadline, effort or Effort())
    except TimeLimitError:
        raise
    except (UnboundedError, SolverError):
        # A ray proves nothing unless some point is feasible, and a solver may fail to show that none is.
        if is_feasible(program, engine=engine, deadline=deadline):
            raise
        raise InfeasibleError("No point meets the constraints.") from None


def is_feasible(program: Program, *, engine: str = "auto", deadline: Deadline | None = None) -> bool:
    """Whether any point meets the constraints."""
    deadline, scaled = deadline or Deadline(), Scaling(without_objective(program)).program
    try:
        _solve(without_limits(scaled), None, engine, Finish.ANY_POINT, deadline, Effort())
        if not has_limits(scaled) or _has_calm_point(scaled, deadline):
            return True
        overrun = _solve(elastic(scaled), "delta_normal", engine, Finish.ANY_POINT, deadline, Effort())
    except InfeasibleError:
        return False
    if not overrun.finished and overrun.objective > 0:
        raise deadline.error()
    return overrun.objective <= NO_OVERRUN


def _solve(
    program: Program, start: Start, engine: str, finish: Finish, deadline: Deadline, effort: Effort
) -> Solution:
    scaling = Scaling(program)
    scaled, is_integer = scaling.program, len(program.binary) > 0
    if engine == "cvxpy" or (is_integer and program.convex is not None):
        if is_integer and program.is_curved:
            raise InputError(
                "Cardinality can be combined with a VolatilityLimit or a radius in the 2-norm only without "
                f"Custom and without {spell('engine', 'cvxpy')}: HiGHS solves only linear mixed-integer "
                "programs.",
                option="engine",
            )
        return scaling.restore(solve_textbook(scaled, deadline, effort))
    start = scaling.guess(start) if isinstance(start, Guess) else start
    if is_integer:
        return scaling.restore(solve_integer(scaled, start, deadline, effort))
    return scaling.restore(solve_continuous(scaled, start, finish, deadline, effort))


def _has_calm_point(scaled: Program, deadline: Deadline) -> bool:
    """Whether the point of least risk under a normal law meets every constraint, which saves the search."""
    if scaled.convex is not None or len(scaled.binary) or needs_dense_path(scaled):
        return False
    tails = tuple(replace(tail, weight=1.0, limit=np.inf) for tail in scaled.tails)
    try:
        point = normal_start(replace(scaled, tails=tails), deadline).point
    except CrowdedError:
        return False
    return scaled.row_violation(point) <= VIOLATION_TOLERANCE / 100 and all(
        tail.value(losses) + tail.linear_value(point) <= tail.limit
        for tail, losses in zip(scaled.tails, losses_at(scaled.tails, point), strict=True)
    )
