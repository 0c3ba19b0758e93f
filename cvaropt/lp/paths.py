"""The choice between the two exact paths, and the way from one to the other.

The working set is quickest when few assets are held and few scenarios tie: its small LP then stays small. The
dense path takes about the same time whatever is held, and is blind to ties.
"""

import enum
from contextlib import suppress

import numpy as np

from cvaropt.errors import InfeasibleError, SolverError, TimeLimitError, UnboundedError
from cvaropt.lp.deadline import Deadline
from cvaropt.lp.program import CrowdedError, Effort, Guess, Program, Solution, Start
from cvaropt.lp.reference.textbook import solve_textbook
from cvaropt.lp.small.working_set import confirm, solve_by_working_set
from cvaropt.lp.starts.newton import refine
from cvaropt.lp.starts.normal import normal_start, origin
from cvaropt.lp.verdicts import (
    NO_GAIN,
    NO_OVERRUN,
    elastic,
    has_limits,
    may_be_unbounded,
    recession,
    without_limits,
)

# The dense path is the quicker from this many assets likely to be held, if there are fewer scenarios than
# their square; and from this many, however many scenarios there are.
_MANY, _VERY_MANY = 50, 200
# A start that has been paid for makes the working set quicker, until it holds this many.
_MANY_AT_START = 110
# A given start that Newton's steps cannot mend this soon is dropped for the normal one.
_STEPS_FROM_A_GUESS = 5
_FEW_TIES = 200


class Finish(enum.Enum):
    """What is wanted of an LP's optimum that the dense path has certified."""

    ANY_POINT = enum.auto()
    VERTEX = enum.auto()  # HiGHS picks one where the optimum or its prices are not unique
    CONFIRMED = enum.auto()  # HiGHS confirms every one


def solve_continuous(
    program: Program, start: Start, finish: Finish, deadline: Deadline, effort: Effort
) -> Solution:
    """Solve a scaled program, taking its binary variables as continuous."""
    is_linear = program.convex is None and program.span > 0
    if not needs_dense_path(program):
        try:
            guess = _first_guess(program, start, deadline)
            if not is_linear or start is None or program.count_active(guess.point) < _MANY_AT_START:
                return solve_by_working_set(program, guess, deadline, effort, may_give_up=is_linear)
        except CrowdedError:
            pass
    return _solve_densely(program, finish, deadline, effort)


def needs_dense_path(program: Program) -> bool:
    """Whether it is plain from the program that many assets will be held, or that it is no LP."""
    if program.convex is not None:
        return False
    if program.is_curved:
        return True
    if program.span < _MANY:
        return False
    span = program.span
    lower, upper = program.lower[:span], program.upper[:span]
    # A weight is likely to be held if it may be short, or has a benchmark or a holding to stay near.
    likely = lower < 0
    for tail in program.tails:
        likely[: tail.span] |= tail.base[: tail.span] != 0
    kinked = program.matrix.indices[program.matrix.indptr[program.kinks]]
    likely[kinked[kinked < span]] = True
    held, scenarios = (
        np.count_nonzero(likely & (lower < upper)),
        max(t.scenarios.count for t in program.tails),
    )
    return bool(held >= _VERY_MANY or (held >= _MANY and scenarios < held**2))


def _first_guess(program: Program, start: Start, deadline: Deadline) -> Guess:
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


def _solve_densely(program: Program, finish: Finish, deadline: Deadline, effort: Effort) -> Solution:
    # It needs SciPy's BLAS, which is slow to import.
    from cvaropt.lp.interior.path import StalledError, solve_dense

    try:
        solution, ties, is_simple = solve_dense(program, deadline, effort)
    except TimeLimitError:
        raise
    except SolverError as error:
        return _after_stall(
            program, error.guess if isinstance(error, StalledError) else None, deadline, effort
        )
    if program.is_curved or finish is Finish.ANY_POINT:
        return solution
    if finish is Finish.CONFIRMED:
        return confirm(program, solution.as_guess(), ties, deadline, effort)
    if not is_simple and ties <= _FEW_TIES:
        with suppress(SolverError):
            return confirm(program, solution.as_guess(), ties, deadline, effort)
    return solution


def _after_stall(program: Program, near: Guess | None, deadline: Deadline, effort: Effort) -> Solution:
    """Most programs that stall are infeasible or unbounded. HiGHS or CVXPY settles the rest."""

    def least(test: Program) -> float:
        return solve_continuous(test, "delta_normal", Finish.ANY_POINT, deadline, effort).objective

    if near is None and has_limits(program) and not program.is_a_test:
        solve_by_working_set(without_limits(program), origin(program), deadline, effort)
        if least(elastic(program)) > NO_OVERRUN:
            raise InfeasibleError("No point meets the constraints.")
    if near is None and may_be_unbounded(program) and least(recession(program)) < -NO_GAIN:
        raise UnboundedError("The objective can improve without limit.")
    if program.logs is not None:
        return solve_textbook(program, deadline, effort)
    if near is not None and not program.is_curved:
        return confirm(program, near, program.count_active(near.point), deadline, effort)
    return solve_by_working_set(program, near or origin(program), deadline, effort)
