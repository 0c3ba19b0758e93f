"""The dense path from start to finish: read the scenarios, iterate, land on the optimum, and certify it."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from cvaropt.errors import SolverError
from cvaropt.lp.certificate import certify, is_settled, rounding_at
from cvaropt.lp.deadline import Deadline
from cvaropt.lp.interior.form import HingeForm
from cvaropt.lp.interior.method import PredictorCorrector
from cvaropt.lp.interior.pool import Pool, everything, is_tall, subsample
from cvaropt.lp.interior.screening import Screen
from cvaropt.lp.interior.start import cold_start
from cvaropt.lp.interior.vertex import ActiveSet, Optimum, as_it_stands
from cvaropt.lp.program import Effort, Guess, Program, Solution, losses_at
from cvaropt.results import FloatArray

_MOST_ITERATIONS = 100
# The iterations are going nowhere if nothing has halved in this many. So end infeasible programs.
_PATIENCE = 12
# A start is kept if this many steps leave less than this share of its errors. Else the next is tried.
_FIRST_STEPS, _UNDER_WAY = 3, 0.8
_BOLDNESS = (1.0, 10.0, 100.0)
# A subsample is solved until this share of its first gap is left.
_ROUGHLY = 1e-2
# As shares of the objective's size: the gap from which the optimum is looked for; from which it is looked for
# even where the tight constraints are too few for a vertex; and at which rounding ends the iterations.
_NEAR, _NEARER, _NEAREST = 1e-5, 1e-8, 1e-13
_AS_GOOD_AS_OPTIMAL = 1e-11
_STRICT: Any = {"divide": "raise", "over": "raise", "invalid": "raise", "under": "ignore"}
_TROUBLE = ArithmeticError, np.linalg.LinAlgError


class StalledError(SolverError):
    """The iterations ended without an optimum. ``guess`` is where they were, if that was near one."""

    def __init__(self, guess: Guess | None) -> None:
        super().__init__("The interior-point method stopped without an answer.")
        self.guess = guess


class Found(NamedTuple):
    """A certified optimum. The other two fields are those of `Optimum`."""

    solution: Solution
    ties: int
    is_simple: bool


def solve_dense(program: Program, deadline: Deadline, effort: Effort) -> Found:
    """Solve a scaled program, taking its binary variables as continuous, or raise `StalledError`."""
    tails, pools = program.tails, {}
    if any(map(is_tall, tails)):
        losses = losses_at(tails, _roughly(HingeForm(program, [subsample(tail) for tail in tails]), deadline))
        pools = {j: Pool(tail, losses[j]) for j, tail in enumerate(tails) if is_tall(tail)}
    while True:
        form = HingeForm(
            program, [pools[j].parts() if j in pools else everything(t) for j, t in enumerate(tails)]
        )
        effort.count(len(form.dense) - form.hinges.start)
        optimum = _exactly(form, deadline)
        (point, thresholds), duals = form.point(optimum.y), form.duals(optimum.multipliers)
        losses, rounding = losses_at(tails, point), rounding_at(point)
        grown = [
            pool.take_in(losses[j], thresholds[j], rounding)
            for j, pool in pools.items()
            if not is_settled(tails[j], duals.tails[j], losses[j], point)
        ]
        if not any(grown):
            return Found(certify(program, point, thresholds, duals, losses), optimum.ties, optimum.is_simple)


def _roughly(form: HingeForm, deadline: Deadline) -> FloatArray:
    """A point near the optimum, or as near as the iterations get."""
    method = _under_way(form, deadline)
    for _ in _iterations(method, deadline):
        if method.level < _ROUGHLY:
            break
    return form.point(method.point.y)[0]


def _exactly(form: HingeForm, deadline: Deadline) -> Optimum:
    method, is_curved, inside = _under_way(form, deadline), form.program.is_curved, None
    screen = Screen(form, method)
    for _ in _iterations(method, deadline):
        gap = method.gap / max(abs(float(method.form.cost @ method.point.y)), 1.0)
        if gap < _NEAR:
            active = ActiveSet(method.form, method.last, method.point)
            if active.shortage <= 0 or gap < _NEARER or is_curved:
                with suppress(*_TROUBLE), np.errstate(**_STRICT):
                    if optimum := screen.widened(active.optimum()):
                        return optimum
        if is_curved and gap < _AS_GOOD_AS_OPTIMAL and inside is None:
            # At a cone's apex there is nothing to project on, and no vertex to fall back on.
            inside = screen.widened(as_it_stands(method.form, method.point))
        if gap < _NEAREST:
            break
        screen.update()
    if inside is None:
        raise StalledError(Guess(form.point(method.point.y)[0]) if method.gap < _NEAR else None)
    return inside


def _under_way(form: HingeForm, deadline: Deadline) -> PredictorCorrector:
    """The method after its first steps. If they are tiny, the optimum is far out: it starts again."""
    for boldness in _BOLDNESS:
        method = PredictorCorrector(form, cold_start(form, boldness))
        if any(method.errors < _UNDER_WAY for _ in islice(_iterations(method, deadline), _FIRST_STEPS)):
            break
    return method


def _iterations(method: PredictorCorrector, deadline: Deadline) -> Iterator[None]:
    """Advance for as long as the gap or the first point's errors keep halving."""
    marks, marked_at = np.ones(2), 0
    for count in range(_MOST_ITERATIONS):
        deadline.remaining()
        try:
            with np.errstate(**_STRICT):
                method.advance()
        except _TROUBLE:
            return
        yield
        progress = np.array([method.level, max(method.errors, _NEARER)])
        if (halved := progress < marks / 2).any():
            marks, marked_at = np.where(halved, progress, marks), count
        elif count - marked_at >= _PATIENCE:
            return
