"""The one door to both engines: scale, start, solve, and scale back."""

from dataclasses import replace
from typing import Literal

import numpy as np
from scipy import sparse

from cvaropt.errors import InfeasibleError, SolverError, TimeLimitError, UnboundedError
from cvaropt.lp.certificate import VIOLATION_TOLERANCE
from cvaropt.lp.deadline import Deadline
from cvaropt.lp.integer.search import solve_integer
from cvaropt.lp.program import Effort, Guess, Program, Solution, losses_at
from cvaropt.lp.reference.textbook import solve_textbook
from cvaropt.lp.scaling import Scaling
from cvaropt.lp.small.working_set import solve_continuous
from cvaropt.lp.starts.newton import refine
from cvaropt.lp.starts.normal import normal_start, origin

ENGINES = ("auto", "highs", "cvxpy")
# A given start that Newton's steps cannot mend this soon is dropped for the normal one.
_STEPS_FROM_A_GUESS = 5
Start = Guess | Literal["delta_normal"] | None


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
    limited = engine == "cvxpy" and any(tail.is_limit for tail in program.tails)
    if limited and not is_feasible(program, engine=engine, deadline=deadline):
        raise InfeasibleError("No point meets the constraints.")
    try:
        return _solve(program, start, engine, deadline, effort or Effort())
    except TimeLimitError:
        raise
    except (UnboundedError, SolverError):
        # A ray proves nothing unless some point is feasible, and a solver may fail to show that none is.
        if is_feasible(program, engine=engine, deadline=deadline):
            raise
        raise InfeasibleError("No point meets the constraints.") from None


def is_feasible(program: Program, *, engine: str = "auto", deadline: Deadline | None = None) -> bool:
    """Whether any point meets the constraints.

    Solvers prove an optimum more reliably than infeasibility, so this minimises the limits' overrun.
    """
    deadline, limits = deadline or Deadline(), tuple(tail for tail in program.tails if tail.is_limit)
    scaled = Scaling(replace(program, cost=np.zeros(program.size), constant=0.0, tails=limits)).program
    try:
        _solve(replace(scaled, tails=()), None, engine, deadline, Effort())
        if not limits or _has_calm_point(scaled, deadline):
            return True
        overrun = _solve(_elastic(scaled), "delta_normal", engine, deadline, Effort())
    except InfeasibleError:
        return False
    if not overrun.finished and overrun.objective > 0:
        raise deadline.error()
    return overrun.objective <= VIOLATION_TOLERANCE / 10


def _solve(program: Program, start: Start, engine: str, deadline: Deadline, effort: Effort) -> Solution:
    scaling = Scaling(program)
    scaled = scaling.program
    if engine == "cvxpy" or (len(program.binary) and program.convex is not None):
        return scaling.restore(solve_textbook(scaled, deadline, effort))
    guess = _start(scaled, scaling.guess(start) if isinstance(start, Guess) else start, deadline)
    solution = solve_continuous(scaled, guess, deadline, effort)
    if len(program.binary):
        solution = solve_integer(scaled, solution, deadline, effort)
    return scaling.restore(solution)


def _start(program: Program, start: Start, deadline: Deadline) -> Guess:
    if start is None or program.span == 0:
        return origin(program)
    if isinstance(start, Guess):
        if any(tail.pinned for tail in program.tails):
            return refine(program, start, deadline).guess
        refined = refine(program, start, deadline, _STEPS_FROM_A_GUESS)
        if refined.converged:
            return refined.guess
    guess = normal_start(program, deadline)
    # Where the normal start has failed, Newton's steps would fail in the same way.
    return guess if guess.multipliers is None else refine(program, guess, deadline).guess


def _has_calm_point(scaled: Program, deadline: Deadline) -> bool:
    """Whether the point of least risk under a normal law meets every constraint, which saves the search."""
    if scaled.convex is not None or len(scaled.binary):
        return False
    tails = tuple(replace(tail, weight=1.0, limit=np.inf) for tail in scaled.tails)
    point = normal_start(replace(scaled, tails=tails), deadline).point
    return scaled.row_violation(point) <= VIOLATION_TOLERANCE / 100 and all(
        tail.value(losses) + tail.linear_value(point) <= tail.limit
        for tail, losses in zip(scaled.tails, losses_at(scaled.tails, point), strict=True)
    )


def _elastic(scaled: Program) -> Program:
    """Minimise one more variable, by which every limit may be overrun.

    It may go a little below 0, which draws the small LP into the feasible set rather than along its edge.
    """
    matrix, convex, nothing = scaled.matrix, scaled.convex, np.zeros(scaled.size)
    tails = [
        replace(t, linear=np.append(nothing if t.linear is None else t.linear, -1.0)) for t in scaled.tails
    ]
    return replace(
        scaled,
        cost=np.append(nothing, 1.0),
        lower=np.append(scaled.lower, 0.0 if len(scaled.binary) else -0.1),
        upper=np.append(scaled.upper, np.inf),
        matrix=sparse.csr_array(
            (matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], scaled.size + 1)
        ),
        tails=tuple(tails),
        hint=None,
        convex=None if convex is None else lambda variables: convex(variables[:-1]),
    )
