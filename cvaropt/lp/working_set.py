"""The exact part of the engine: solve the small LP, check all scenarios, take in those that were misplaced.

The small LP is a relaxation, so an answer that misplaces no scenario is the optimum of the full LP, and if
the small LP is infeasible so is the full one. Scenarios are only ever added, so the rounds end.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cvaropt.data.scenarios import Losses, Rows
from cvaropt.errors import InfeasibleError, SolverError, UnboundedError
from cvaropt.lp.certificate import certify, reduced_costs
from cvaropt.lp.convex_form import ConvexForm
from cvaropt.lp.deadline import Deadline
from cvaropt.lp.dual_form import DualForm
from cvaropt.lp.highs import Status
from cvaropt.lp.hinges import Form
from cvaropt.lp.newton import band_half
from cvaropt.lp.primal_form import PrimalForm
from cvaropt.lp.program import NEAR_BOUND, RISKLESS, Duals, Effort, Guess, Program, Solution, Tail, losses_at
from cvaropt.lp.relaxation import Relaxation
from cvaropt.results import BoolArray, FloatArray

# On a scaled program: what misplaced scenarios may add to a CVaR, and a sleeping variable's wrong slope.
_ROUNDING = 1e-12
_SLEEP_FROM_VARIABLES = 40
# The primal form pivots once for each new hinge, so with more than this a fresh start is quicker.
_REOPEN_FROM = 60
# Variables stay awake if their reduced cost is below this share of the idle ones' median.
_DROWSY = 0.15


def solve_continuous(
    program: Program, guess: Guess, shortlists: Sequence[Tail], deadline: Deadline, effort: Effort
) -> Solution:
    """Solve a scaled program, taking its binary variables as continuous.

    ``shortlists`` are the program's tails, on the scenarios that matter near the guess or on all of them.
    """
    try:
        return WorkingSet(program, guess, shortlists, deadline, effort).solve()
    except SolverError as error:
        if type(error) is not SolverError:
            raise
    # Badly scaled columns can defeat the fast settings. This try leaves nothing asleep or unscaled.
    return WorkingSet(program, Guess(guess.point), program.tails, deadline, effort, careful=True).solve()


class WorkingSet:
    """One solve. ``widening`` multiplies the size of the first bands."""

    def __init__(
        self,
        program: Program,
        guess: Guess,
        shortlists: Sequence[Tail],
        deadline: Deadline,
        effort: Effort,
        *,
        careful: bool = False,
        widening: int = 1,
    ) -> None:
        self.program, self.guess = program, guess
        # An answer is checked on the shortlists first, since that is cheap, and last on all scenarios.
        self.checks = [program.tails] if tuple(shortlists) == program.tails else [shortlists, program.tails]
        self.deadline, self.effort, self.careful, self.widening = deadline, effort, careful, widening
        point = np.clip(guess.point, program.lower, program.upper)
        active = program.count_active(point)
        self.halves = [widening * band_half(tail, active) for tail in program.tails]
        self.prices = guess.multipliers
        cuts = [_tied(tail) if _is_apex(tail, point, active) else tail for tail in shortlists]
        bands = [
            tail.band(losses, self._first_half(j))
            for j, (tail, losses) in enumerate(zip(cuts, losses_at(cuts, point), strict=True))
        ]
        awake = _awake(program, point, guess.reduced_costs)
        nearest = np.where(point - program.lower < program.upper - point, program.lower, program.upper)
        self.relaxation = Relaxation(program, bands, np.where(awake, point, nearest), awake)
        self.form: Form | None = None

    def solve(self) -> Solution:
        program, relaxation = self.program, self.relaxation
        while True:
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
            waking = self._waking(duals)
            for tails in self.checks:
                losses = losses_at(tails, point)
                misplaced = self.misplaced(losses, point, thresholds, duals.tails)
                if misplaced or waking.any():
                    break
            else:
                bound = None if answer.bound is None else relaxation.objective(answer.bound)
                return certify(program, point, thresholds, duals, losses, answer.convex, bound)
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
        batches, rounding = [], _ROUNDING * max(float(np.abs(point).max(initial=0.0)), 1.0)
        for j, tail in enumerate(self.program.tails):
            if multipliers[j] == 0:
                # The LP's threshold is arbitrary where a term costs nothing. Only its limit must hold.
                if not tail.is_limit:
                    continue
                if tail.value(losses[j]) + tail.linear_value(point) <= tail.limit + rounding:
                    continue
            held = self.relaxation.held_ids(j)
            most = max(len(held), 2 * self.halves[j])
            found = losses[j].misplaced(self.relaxation.bands[j], thresholds[j], held, most)
            if found.error > rounding * (1 - tail.alpha):
                batches.append((j, found.rows))
        return batches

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
        if status is Status.OUT_OF_TIME:
            raise self.deadline.error()
        if status is Status.FAILED:
            raise SolverError("The solver stopped without an answer, because of numerical trouble.")
        return form, status

    def _open(self) -> Form:
        lp, program = self.relaxation.lp(), self.program
        if program.convex is not None:
            return ConvexForm(lp, program.convex, self.relaxation.centre, self.relaxation.magnification)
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
        if slopes[asleep].min() >= -_ROUNDING:
            return np.zeros(program.size, bool)
        most = max(np.count_nonzero(relaxation.awake) // 2, 16)
        keenest = np.sort(slopes[asleep])[:most][-1]
        return asleep & (slopes <= min(keenest, _DROWSY * float(np.abs(np.median(slopes[asleep])))))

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
        arguments = program, self.guess, program.tails, self.deadline, self.effort
        return WorkingSet(*arguments, careful=self.careful, widening=4 * self.widening).solve()


def _is_endless(program: Program, direction: FloatArray, losses: list[Losses]) -> bool:
    """Whether the objective falls for ever along a ray of the rows and bounds, with no limit in the way."""
    rate = float(program.cost @ direction)
    for tail, along in zip(program.tails, losses, strict=True):
        value = tail.value(along)
        rate += tail.weight * value
        if tail.is_limit and value + tail.linear_value(direction) > _ROUNDING:
            return False
    return rate < -1e3 * _ROUNDING


def _is_apex(tail: Tail, point: FloatArray, active: int) -> bool:
    """Whether the guess is riskless and free to move both ways, as cash is in a long-short book."""
    return active > 1 and not tail.pinned and tail.deviation(point) < RISKLESS


def _tied(tail: Tail) -> Tail:
    """A tail whose losses are all 0. At an apex an arbitrary cut is the best: its fold points nowhere."""
    return replace(tail, gain=0.0, base=np.zeros_like(tail.base))


def _awake(program: Program, point: FloatArray, costs: FloatArray | None) -> BoolArray:
    """All variables but those that the guess holds firmly at a bound."""
    awake = np.ones(program.size, bool)
    if costs is None or program.convex is not None or program.span < _SLEEP_FROM_VARIABLES:
        return awake
    at_lower, at_upper = point - program.lower <= NEAR_BOUND, program.upper - point <= NEAR_BOUND
    pressure = np.where(at_lower, costs, np.where(at_upper, -costs, 0.0))[: program.span]
    if (idle := pressure > 1e-6).any():
        awake[: program.span] = pressure <= max(_DROWSY * float(np.median(pressure[idle])), 1e-6)
    return awake
