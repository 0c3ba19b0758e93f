"""The exact part of the engine: solve the small LP, check all scenarios, take in those that were misplaced.

The small LP is a relaxation, so an answer that misplaces no scenario is the optimum of the full LP, and if
the small LP is infeasible so is the full one. Scenarios are only ever added, so the rounds end.
"""

import numpy as np

from cvaropt.errors import InfeasibleError, SolverError, TimeLimitError, UnboundedError
from cvaropt.lp.certificate import ROUNDING, certify, is_settled, reduced_costs, rounding_at
from cvaropt.lp.deadline import Deadline
from cvaropt.lp.program import CrowdedError, Duals, Effort, Guess, Program, Solution, losses_at
from cvaropt.lp.small.convex_form import ConvexForm
from cvaropt.lp.small.dual_form import DualForm
from cvaropt.lp.small.first_choice import AWAKE_COST_SHARE, band_half, first_awake, first_band, for_cutting
from cvaropt.lp.small.highs import Status, raise_for
from cvaropt.lp.small.hinges import Form
from cvaropt.lp.small.primal_form import PrimalForm
from cvaropt.lp.small.relaxation import Relaxation
from cvaropt.results import BoolArray, FloatArray
from cvaropt.stores.scenarios import Losses, Rows

# The primal form pivots once for each new hinge, so with more than this a fresh start is quicker.
_REOPEN_FROM = 60
# The start cannot see convex constraints, so with them the first answers are better guesses than it is.
_RECUTS = 4


# The small LP has swollen once it holds this many times its first scenarios, or has taken this many rounds,
_SWELLING = 2.5
_MOST_ROUNDS = 8
# unless it has fewer entries than this plus one for each scenario, and so is quicker than the dense path
# anyway.
_QUICK_ENTRIES = 20_000
# A row costs HiGHS as much as this many entries, however few it has.
_ROW_ENTRIES = 40
# Around a known optimum, this many more scenarios than its ties are held on each side.
_DOUBTFUL = 8


def solve_by_working_set(
    program: Program, guess: Guess, deadline: Deadline, effort: Effort, *, may_give_up: bool = False
) -> Solution:
    """Solve a scaled program. If it ``may_give_up``, a small LP that swells raises `CrowdedError`."""
    try:
        recuts = _RECUTS if program.needs_cvxpy else 0
        return WorkingSet(program, guess, deadline, effort, recuts=recuts).solve(may_give_up=may_give_up)
    except TimeLimitError:
        raise
    except SolverError:
        # Badly scaled columns can defeat the fast settings. This try leaves nothing asleep or unscaled.
        return WorkingSet(program, Guess(guess.point), deadline, effort, careful=True).solve()


def confirm(program: Program, optimum: Guess, ties: int, deadline: Deadline, effort: Effort) -> Solution:
    """HiGHS's optimal vertex, from the basis of a point that is optimal or very nearly so."""
    try:
        return WorkingSet(program, optimum, deadline, effort, ties=ties).solve()
    except TimeLimitError:
        raise
    except SolverError:
        return solve_by_working_set(program, optimum, deadline, effort)


class WorkingSet:
    """One solve. ``widening`` multiplies the size of the first bands. With ``ties``, the guess is an optimum.

    Up to ``recuts`` times, an answer that misplaces more than the bands hold is the guess of a new solve.
    """

    def __init__(
        self,
        program: Program,
        guess: Guess,
        deadline: Deadline,
        effort: Effort,
        *,
        careful: bool = False,
        widening: int = 1,
        ties: int | None = None,
        recuts: int = 0,
    ) -> None:
        self.program, self.guess, self.recuts = program, guess, recuts
        self.deadline, self.effort, self.careful, self.widening = deadline, effort, careful, widening
        point = np.clip(guess.point, program.lower, program.upper)
        active = program.count_active(point)
        self._at_optimum = ties is not None
        self.halves = [
            widening * band_half(tail, active) if ties is None else ties + _DOUBTFUL for tail in program.tails
        ]
        self.prices = guess.multipliers
        awake = first_awake(program, point, guess.reduced_costs)
        cuts = [tail if self._at_optimum else for_cutting(tail, point, active) for tail in program.tails]
        bands = [
            first_band(tail, losses, point, awake, self._first_half(j))
            for j, (tail, losses) in enumerate(zip(cuts, losses_at(cuts, point), strict=True))
        ]
        nearest = np.where(point - program.lower < program.upper - point, program.lower, program.upper)
        self.relaxation = Relaxation(program, bands, np.where(awake, point, nearest), awake)
        self.form: Form | None = None

    def solve(self, *, may_give_up: bool = False) -> Solution:
        program, relaxation, rounds = self.program, self.relaxation, 0
        while True:
            if may_give_up and self._has_swollen(rounds := rounds + 1):
                raise CrowdedError
            form, status = self._run()
            if status is Status.INFEASIBLE:
                if relaxation.awake.all():
                    raise InfeasibleError("No point meets the constraints.")
                relaxation.awake, self.form = np.ones(program.size, bool), None
                continue
            if status is Status.UNBOUNDED:
                if self._block_ray(form.ray()):
                    continue
                return self._solve_wider()
            answer = form.answer()
            point, thresholds = relaxation.arrive(answer.step)
            duals = relaxation.duals(answer)
            waking, losses = self._waking(duals), losses_at(program.tails, point)
            misplaced = self.misplaced(losses, point, thresholds, duals.tails)
            if not misplaced and not waking.any():
                bound = None if answer.bound is None else relaxation.objective(answer.bound)
                return certify(program, point, thresholds, duals, losses, answer.convex, bound)
            if self.recuts and any(len(rows.ids) >= 2 * self.halves[j] for j, rows in misplaced):
                moved = Guess(point, duals.tails)
                return WorkingSet(program, moved, self.deadline, self.effort, recuts=self.recuts - 1).solve()
            hinges = relaxation.hold(misplaced)
            if waking.any():
                relaxation.awake = relaxation.awake | waking
                relaxation.centre, relaxation.thresholds = point, thresholds
                self.prices, self.form = duals.tails, None
            elif isinstance(form, PrimalForm) and len(hinges.masses) > _REOPEN_FROM and duals.tails.any():
                self.prices, self.form = duals.tails, None
            else:
                form.add(hinges)

    def misplaced(
        self, losses: list[Losses], point: FloatArray, thresholds: FloatArray, multipliers: FloatArray
    ) -> list[tuple[int, Rows]]:
        """For each tail that the small LP got wrong, the scenarios to hold next."""
        batches, rounding = [], rounding_at(point)
        for j, tail in enumerate(self.program.tails):
            if is_settled(tail, multipliers[j], losses[j], point):
                continue
            held = self.relaxation.held_ids(j)
            most = max(len(held), 2 * self.halves[j])
            found = losses[j].misplaced(self.relaxation.bands[j], thresholds[j], held, most)
            if found.error > rounding * (1 - tail.alpha):
                batches.append((j, found.rows))
        return batches

    def _has_swollen(self, rounds: int) -> bool:
        program, held = self.program, self.relaxation.held
        entries = held * max(int(self.relaxation.awake[: program.span].sum()), _ROW_ENTRIES)
        if entries < _QUICK_ENTRIES + max(tail.scenarios.count for tail in program.tails):
            return False
        return held > _SWELLING * 2 * sum(self.halves) or rounds > _MOST_ROUNDS

    def _first_half(self, j: int) -> int:
        """A limit that the guess leaves slack will probably never need its band."""
        slack = self.prices is not None and self.prices[j] == 0 and self.widening == 1
        return 4 if slack else self.halves[j]

    def _run(self) -> tuple[Form, Status]:
        self.effort.count(self.relaxation.held)
        form = self.form = self.form or self._open()
        status = form.run(self.deadline)
        if status is Status.FAILED and not isinstance(form, ConvexForm):
            form = PrimalForm(self.relaxation.lp(), careful=self.careful)
            status = form.run(self.deadline)
            self.form = form if status is Status.OPTIMAL else None
        if status in (Status.OUT_OF_TIME, Status.FAILED):
            raise_for(status, self.deadline)
        return form, status

    def _open(self) -> Form:
        lp, program = self.relaxation.lp(), self.program
        if program.needs_cvxpy:
            return ConvexForm(lp, program, self.relaxation.centre, self.relaxation.magnification)
        if self._at_optimum:
            form = PrimalForm(lp)
            form.start_from_centre()
            return form
        if not self.careful and not any(tail.is_limit for tail in program.tails) and len(lp.hinges.masses):
            return DualForm(lp)
        form = PrimalForm(lp, careful=self.careful)
        if self.prices is not None and not self.careful and len(lp.hinges.masses):
            form.start_from_prices(self.relaxation.limit_prices(self.prices), self.deadline)
        return form

    def _waking(self, duals: Duals) -> BoolArray:
        """The sleeping variables whose slopes say that they should leave their bounds, and those near it."""
        program, relaxation = self.program, self.relaxation
        asleep = ~relaxation.awake & (program.lower < program.upper)
        if not asleep.any():
            return asleep
        slopes = reduced_costs(program, duals) * np.where(relaxation.centre == program.lower, 1, -1)
        if slopes[asleep].min() >= -ROUNDING:
            return np.zeros(program.size, bool)
        most = max(np.count_nonzero(relaxation.awake) // 2, 16)
        keenest = np.sort(slopes[asleep])[:most][-1]
        return asleep & (slopes <= min(keenest, AWAKE_COST_SHARE * float(np.abs(np.median(slopes[asleep])))))

    def _block_ray(self, ray: FloatArray | None) -> bool:
        """An unbounded small LP proves nothing: hold the scenarios that its ray misplaces, if any."""
        if ray is None:
            return False
        program, relaxation = self.program, self.relaxation
        direction, rates = relaxation.expand(ray / np.abs(ray).max())
        losses = losses_at(program.tails, direction, direction=True)
        if _is_endless(program, direction, losses):
            raise UnboundedError("The objective can improve without limit.")
        batches = []
        for j, band in enumerate(relaxation.bands):
            held = relaxation.held_ids(j)
            found = losses[j].misplaced(band, rates[j], held, max(len(held), 16))
            if len(found.rows.ids):
                batches.append((j, found.rows))
        relaxation.hold(batches)
        self.form = None
        return bool(batches)

    def _solve_wider(self) -> Solution:
        program = self.program
        if all(half >= tail.scenarios.count for half, tail in zip(self.halves, program.tails, strict=True)):
            raise UnboundedError("The objective can improve without limit.")
        arguments = program, self.guess, self.deadline, self.effort
        return WorkingSet(*arguments, careful=self.careful, widening=4 * self.widening).solve()


def _is_endless(program: Program, direction: FloatArray, losses: list[Losses]) -> bool:
    """Whether the objective falls for ever along a ray of the rows and bounds, with no limit in the way."""
    rate = float(program.cost @ direction)
    for tail, along in zip(program.tails, losses, strict=True):
        value = tail.value(along)
        rate += tail.weight * value
        if tail.is_limit and value + tail.linear_value(direction) > ROUNDING:
            return False
    return rate < -1e3 * ROUNDING
