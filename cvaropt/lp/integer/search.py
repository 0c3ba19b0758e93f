"""Programs with binary variables: first a good point, then a bound that rises to meet it.

With many scenarios or assets, the bound comes from branching on the engine's own exact solves. Otherwise, or
if that tree grows large, HiGHS solves the mixed-integer LP on the held scenarios. That is a relaxation, so
its bound holds for the full program, and the scenarios that it misplaces are taken in until the bound meets
the best point.
"""

import heapq
import itertools
import math
from dataclasses import replace
from functools import partial

import numpy as np

from cvaropt.errors import InfeasibleError, SolverError, TimeLimitError
from cvaropt.lp.deadline import Deadline
from cvaropt.lp.integer.rounding import Rounding
from cvaropt.lp.paths import Finish, needs_dense_path, solve_continuous
from cvaropt.lp.program import Effort, Guess, Program, Solution, Start, losses_at
from cvaropt.lp.small.highs import Status
from cvaropt.lp.small.primal_form import PrimalForm
from cvaropt.lp.small.working_set import WorkingSet
from cvaropt.lp.verdicts import NO_OVERRUN, elastic, has_limits
from cvaropt.results import FloatArray

_CLOSED_GAP = 1e-10
# Other choices of binaries lie further from the start than an LP's optimum does.
_WIDENING = 2
# HiGHS is quicker at each node, but must start again for each choice of binaries whose tail it does not hold.
_BRANCH_FROM_TAIL = 100
_MOST_NODES = 3000
# Swaps may take this share of the time that is left.
_SWAPS_SHARE = 0.7


def solve_integer(program: Program, start: Start, deadline: Deadline, effort: Effort) -> Solution:
    """Solve a scaled program. If time runs out, the answer is the best point so far."""
    search, finished = _BranchAndBound(program, deadline, effort), True
    try:
        search.run(start)
    except TimeLimitError:
        if search.rounding.best is None:
            raise
        finished = False
    if (best := search.rounding.best) is None:
        raise InfeasibleError("No point meets the constraints.")
    return replace(best, gap=max(best.objective - search.bound, 0.0), finished=finished)


def _solve(program: Program, start: Start, deadline: Deadline, effort: Effort) -> Solution | None:
    try:
        return solve_continuous(program, start, Finish.ANY_POINT, deadline, effort)
    except InfeasibleError:
        return None


class _BranchAndBound:
    def __init__(self, program: Program, deadline: Deadline, effort: Effort) -> None:
        self.program, self.deadline, self.effort, self.bound = program, deadline, effort, -math.inf
        self._solve = partial(_solve, deadline=deadline, effort=effort)
        self.rounding = Rounding(program, self._solve)

    def run(self, start: Start) -> None:
        program = self.program
        if (relaxed := self._relax(start)) is None:
            return
        self._find_point(relaxed)
        if self._is_closed():
            return
        is_tall = any(tail.count >= _BRANCH_FROM_TAIL for tail in program.tails)
        if (is_tall or needs_dense_path(program)) and self._branch(relaxed):
            return
        self._close_gap(relaxed.point)

    def _relax(self, start: Start) -> Solution | None:
        relaxed = self.rounding.relax(start)
        if relaxed is not None:
            self.bound = relaxed.objective - relaxed.gap
        return relaxed

    def _find_point(self, relaxed: Solution) -> None:
        rounding = self.rounding
        rounding.round(relaxed.point)
        if self._is_closed():
            return
        rounding.dive(relaxed)
        if rounding.best is None and has_limits(self.program):
            # The same steps first look for weights that overrun the limits least.
            nearest = Rounding(elastic(self.program), self._solve)
            if (calm := nearest.relax("delta_normal")) is not None:
                nearest.round(np.pad(relaxed.point, (0, len(calm.point) - len(relaxed.point))))
                nearest.dive(calm)
                nearest.swap(self.deadline, enough=NO_OVERRUN)
            if nearest.best is not None and nearest.best.objective <= NO_OVERRUN:
                rounding.try_binaries(nearest.best.point[: self.program.size])
        rounding.swap(self.deadline.share(_SWAPS_SHARE))

    def _branch(self, relaxed: Solution) -> bool:
        """Split the node of least bound until none can beat the best point. False if there are too many."""
        program, hint, order = self.program, self.program.hint, itertools.count()
        assert hint is not None
        nodes: list[tuple[float, int, Program, Guess]] = []

        def visit(node: Program, guess: Guess) -> None:
            if found := self._solve(node, guess):
                heapq.heappush(nodes, (found.objective - found.gap, next(order), node, found.as_guess()))

        visit(program, Guess(hint(relaxed.point).rounded))
        # HiGHS cannot take over a curved program.
        while nodes and (next(order) < _MOST_NODES or program.is_curved):
            bound, _, node, guess = heapq.heappop(nodes)
            self.bound = max(self.bound, bound)
            self.rounding.round(guess.point)
            if self._is_closed():
                return True
            undecided = node.lower[program.binary] < node.upper[program.binary]
            urgency = hint(guess.point).urgency
            # With nothing urgent left to decide, any binary will do.
            order_of_choice = np.where(undecided, urgency, -1.0)
            if undecided.any():
                for value in (0.0, 1.0):
                    visit(node.with_fixed(program.binary[np.argmax(order_of_choice)], value), guess)
            else:
                self.rounding.try_binaries(guess.point)
        if not nodes and self.rounding.best is not None:
            self.bound = self.rounding.best.objective - self.rounding.best.gap
        return not nodes

    def _close_gap(self, start: FloatArray) -> None:
        program, rounding = self.program, self.rounding
        start = start if rounding.best is None else rounding.best.point
        working = WorkingSet(program, Guess(start), self.deadline, self.effort, widening=_WIDENING)
        relaxation = working.relaxation
        relaxation.centre[program.binary] = 0.0
        while not self._is_closed():
            form, columns = PrimalForm(relaxation.lp(), careful=True), relaxation.column(program.binary)
            form.highs.make_integer(columns)
            if rounding.best is not None:
                form.highs.suggest(columns, rounding.best.point[program.binary])
            self.effort.count(relaxation.held)
            status = form.run(self.deadline)
            if status is Status.INFEASIBLE and rounding.best is None:
                return
            if status not in (Status.OPTIMAL, Status.OUT_OF_TIME):
                raise SolverError("The mixed-integer solver stopped without an answer.")
            has_point, bound = form.highs.integer_progress()
            if math.isfinite(bound):
                self.bound = max(self.bound, relaxation.objective(bound))
            if has_point:
                point, thresholds = relaxation.arrive(form.answer().step)
                # The last point is worth the moment that one LP takes, even after the deadline.
                rounding.try_binaries(point, partial(_solve, deadline=Deadline(), effort=self.effort))
            if status is Status.OUT_OF_TIME:
                raise self.deadline.error()
            weights = np.array([tail.weight for tail in program.tails])
            misplaced = working.misplaced(losses_at(program.tails, point), point, thresholds, weights)
            if not misplaced:
                break
            relaxation.hold(misplaced)
        if rounding.best is None:
            raise SolverError("The mixed-integer solver's answer breaks a constraint.")

    def _is_closed(self) -> bool:
        best = self.rounding.best
        return best is not None and best.objective - self.bound <= _CLOSED_GAP * max(abs(best.objective), 1.0)
