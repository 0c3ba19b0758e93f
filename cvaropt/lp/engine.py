"""The one door to both engines: scale, start, solve, and scale back."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from cvaropt.errors import InfeasibleError, UnboundedError
from cvaropt.lp.deadline import Deadline
from cvaropt.lp.integer import solve_integer
from cvaropt.lp.newton import refine
from cvaropt.lp.normal import normal_start, origin
from cvaropt.lp.program import Effort, Guess, Program, Solution, Tail, losses_at
from cvaropt.lp.scaling import Scaling
from cvaropt.lp.textbook import solve_textbook
from cvaropt.lp.working_set import solve_continuous
from cvaropt.results import FloatArray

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
    roundings: Callable[[FloatArray], Iterable[FloatArray]] = lambda point: (),
) -> Solution:
    """The proven optimum, or `InfeasibleError`, `UnboundedError` or `SolverError`.

    ``roundings`` proposes values for the binary variables, given the optimum with them continuous.
    """
    deadline, effort = deadline or Deadline(), effort or Effort()
    scaling = Scaling(program)
    scaled = scaling.program
    try:
        if engine == "cvxpy" or (len(program.binary) and program.convex is not None):
            return scaling.restore(solve_textbook(scaled, deadline, effort))
        guess, shortlists = _start(
            scaled, scaling.guess(start) if isinstance(start, Guess) else start, deadline
        )
        solution = solve_continuous(scaled, guess, shortlists, deadline, effort)
    except UnboundedError:
        # A ray proves nothing unless some point meets the constraints.
        if not is_feasible(program, engine=engine, deadline=deadline):
            raise InfeasibleError("No point meets the constraints.") from None
        raise
    if len(program.binary):
        candidates = (point / scaling.units for point in roundings(solution.point * scaling.units))
        solution = solve_integer(scaled, solution, candidates, deadline, effort)
    return scaling.restore(solution)


def is_feasible(program: Program, *, engine: str = "auto", deadline: Deadline | None = None) -> bool:
    """Whether any point meets the constraints."""
    limits = tuple(tail for tail in program.tails if tail.is_limit)
    question, most = replace(program, cost=np.zeros(program.size), constant=0.0, tails=limits), np.inf
    if limits and not len(program.binary):
        if program.convex is None and _has_calm_point(question, deadline or Deadline()):
            return True
        # With nothing to minimise the small LP would wander, so it minimises the first limited CVaR.
        first, most = replace(limits[0], weight=1.0, limit=np.inf, linear=None), limits[0].limit
        cost = question.cost if limits[0].linear is None else limits[0].linear
        question = replace(question, cost=cost, tails=(first, *limits[1:]))
    try:
        solution = solve(question, "delta_normal", engine=engine, deadline=deadline)
    except InfeasibleError:
        return False
    except UnboundedError:
        return True
    return solution.objective <= most + 1e-12 * solution.objective_scale


def _has_calm_point(program: Program, deadline: Deadline) -> bool:
    """Whether the normal start happens to meet every constraint, which saves the search."""
    scaled = Scaling(program).program
    tails = tuple(replace(tail, weight=1.0, limit=np.inf) for tail in scaled.tails)
    point = normal_start(replace(scaled, tails=tails), deadline).point
    return scaled.row_violation(point) <= 1e-11 and all(
        tail.value(losses) + tail.linear_value(point) <= tail.limit
        for tail, losses in zip(scaled.tails, losses_at(scaled.tails, point), strict=True)
    )


def _start(program: Program, start: Start, deadline: Deadline) -> tuple[Guess, Sequence[Tail]]:
    if start is None or program.span == 0:
        return origin(program), program.tails
    if isinstance(start, Guess):
        if any(tail.pinned for tail in program.tails):
            return refine(program, start, deadline)[:2]
        refined = refine(program, start, deadline, _STEPS_FROM_A_GUESS)
        if refined.converged:
            return refined[:2]
    guess = normal_start(program, deadline)
    # Where the normal start has failed, Newton's steps would fail in the same way.
    return (guess, program.tails) if guess.multipliers is None else refine(program, guess, deadline)[:2]
