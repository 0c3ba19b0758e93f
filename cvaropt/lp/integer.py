"""Programs with binary variables, on the same working set.

The mixed-integer LP on the held scenarios is a relaxation, so its bound holds for the full program. Fixing
its binaries leaves an LP, whose exact optimum is a point that can be returned. Scenarios that the relaxation
misplaced are taken in until the two meet.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from cvaropt.errors import InfeasibleError, SolverError, TimeLimitError
from cvaropt.lp.deadline import Deadline
from cvaropt.lp.highs import Status
from cvaropt.lp.primal_form import PrimalForm
from cvaropt.lp.program import Effort, Guess, Program, Solution, losses_at
from cvaropt.lp.working_set import WorkingSet, solve_continuous
from cvaropt.results import FloatArray

_CLOSED_GAP = 1e-10
# Other choices of binaries lie further from the start than an LP's optimum does.
_WIDENING = 2


def solve_integer(
    program: Program, relaxed: Solution, candidates: Iterable[FloatArray], deadline: Deadline, effort: Effort
) -> Solution:
    """Solve a scaled program, given its optimum with the binaries continuous and some points to round."""
    search = _Search(program, relaxed.objective - relaxed.gap, deadline, effort)
    try:
        for point in candidates:
            search.try_binaries(point)
        search.close_gap(relaxed.point)
    except TimeLimitError:
        if search.best is None:
            raise
    assert search.best is not None
    return replace(search.best, gap=max(search.best.objective - search.bound, 0.0), finished=search.finished)


class _Search:
    def __init__(self, program: Program, bound: float, deadline: Deadline, effort: Effort) -> None:
        self.program, self.bound, self.deadline, self.effort = program, bound, deadline, effort
        self.best: Solution | None = None
        self.finished = False

    def try_binaries(self, point: FloatArray, deadline: Deadline | None = None) -> None:
        fixed = self.program.with_binaries(point)
        try:
            found = solve_continuous(fixed, Guess(point), deadline or self.deadline, self.effort)
        except InfeasibleError:
            return
        if self.best is None or found.objective < self.best.objective:
            self.best = found

    def close_gap(self, start: FloatArray) -> None:
        program = self.program
        start = start if self.best is None else self.best.point
        working = WorkingSet(program, Guess(start), self.deadline, self.effort, widening=_WIDENING)
        relaxation = working.relaxation
        relaxation.centre[program.binary] = 0.0
        while not self._is_closed():
            form, columns = PrimalForm(relaxation.lp(), careful=True), relaxation.column(program.binary)
            form.highs.make_integer(columns)
            if self.best is not None:
                form.highs.suggest(columns, self.best.point[program.binary])
            self.effort.count(relaxation.held)
            status = form.run(self.deadline)
            if status is Status.INFEASIBLE and self.best is None:
                raise InfeasibleError("No point meets the constraints.")
            if status not in (Status.OPTIMAL, Status.OUT_OF_TIME):
                raise SolverError("The mixed-integer solver stopped without an answer.")
            has_point, bound = form.highs.integer_progress()
            if math.isfinite(bound):
                self.bound = max(self.bound, relaxation.objective(bound))
            if has_point:
                point, thresholds = relaxation.arrive(form.answer().step)
                # The last point is worth the moment that one LP takes, even after the deadline.
                self.try_binaries(point, Deadline())
            if status is Status.OUT_OF_TIME:
                raise self.deadline.error()
            weights = np.array([tail.weight for tail in program.tails])
            misplaced = working.misplaced(losses_at(program.tails, point), point, thresholds, weights)
            if not misplaced:
                break
            relaxation.hold(misplaced)
        if self.best is None:
            raise SolverError("The mixed-integer solver's answer breaks a constraint.")
        self.finished = True

    def _is_closed(self) -> bool:
        best = self.best
        return best is not None and best.objective - self.bound <= _CLOSED_GAP * max(abs(best.objective), 1.0)
