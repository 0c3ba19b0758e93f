"""Programs with binary variables.

With many scenarios, branch and bound on the engine's own exact LPs comes first. Otherwise, or if that tree
grows large, HiGHS solves the mixed-integer LP on the held scenarios. That is a relaxation, so its bound holds
for the full program, and the scenarios that it misplaces are taken in until the bound meets the best point.

Every point that can be returned is the exact optimum of the LP with its binaries fixed.
"""

import heapq
import itertools
import math
from dataclasses import replace

import numpy as np

from cvaropt.errors import InfeasibleError, SolverError, TimeLimitError
from cvaropt.lp.deadline import Deadline
from cvaropt.lp.program import Effort, Guess, Program, Solution, losses_at
from cvaropt.lp.small.highs import Status
from cvaropt.lp.small.primal_form import PrimalForm
from cvaropt.lp.small.working_set import WorkingSet, solve_continuous
from cvaropt.lp.starts.newton import refine
from cvaropt.results import FloatArray

_CLOSED_GAP = 1e-10
# Other choices of binaries lie further from the start than an LP's optimum does.
_WIDENING = 2
# HiGHS is quicker at each node, but must start again for each choice of binaries whose tail it does not hold.
_BRANCH_FROM_TAIL = 100
_MOST_NODES = 3000


def solve_integer(program: Program, relaxed: Solution, deadline: Deadline, effort: Effort) -> Solution:
    """Solve a scaled program, given its optimum with the binaries continuous."""
    search = _Search(program, relaxed.objective - relaxed.gap, deadline, effort)
    try:
        if program.hint is not None:
            search.try_binaries(program.hint(relaxed.point).rounded)
            if any(tail.count >= _BRANCH_FROM_TAIL for tail in program.tails):
                search.branch(relaxed)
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
        self._tried: set[bytes] = set()

    def try_binaries(self, point: FloatArray, deadline: Deadline | None = None) -> None:
        fixed = self.program.with_binaries(point)
        if (key := fixed.lower.tobytes()) in self._tried:
            return
        self._tried.add(key)
        found = self._solve(fixed, Guess(point), deadline or self.deadline)
        if found and (self.best is None or found.objective < self.best.objective):
            self.best = found

    def branch(self, root: Solution) -> None:
        """Split the node of least bound, until none can beat the best point or there are too many."""
        hint, binary, order = self.program.hint, self.program.binary, itertools.count()
        assert hint is not None
        nodes = [(self.bound, next(order), self.program, _as_guess(root))]
        while nodes and next(order) < _MOST_NODES:
            self.bound, _, node, guess = heapq.heappop(nodes)
            if self._is_closed():
                return
            hinted = hint(guess.point)
            self.try_binaries(hinted.rounded)
            urgency = hinted.urgency * (node.lower[binary] < node.upper[binary])
            if not urgency.any():
                return
            for value in (0.0, 1.0):
                child = node.with_fixed(binary[np.argmax(urgency)], value)
                if found := self._solve(child, guess, self.deadline):
                    heapq.heappush(nodes, (found.objective - found.gap, next(order), child, _as_guess(found)))
        if not nodes and self.best is None:
            raise InfeasibleError("No point meets the constraints.")

    def _solve(self, program: Program, guess: Guess, deadline: Deadline) -> Solution | None:
        try:
            return solve_continuous(program, refine(program, guess, deadline, 3).guess, deadline, self.effort)
        except InfeasibleError:
            return None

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


def _as_guess(solution: Solution) -> Guess:
    return Guess(solution.point, solution.duals.tails, solution.reduced_costs)
