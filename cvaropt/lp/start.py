"""The warm start: the same program under a normal law, then Newton steps on a smoothed F_α.

It affects the speed only. Whatever it returns, the working set goes on to the exact optimum.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from cvaropt.data.scenarios import Losses
from cvaropt.lp.deadline import Deadline
from cvaropt.lp.neighbourhood import Neighbourhood
from cvaropt.lp.program import Guess, Program, Tail
from cvaropt.lp.quadratic import OVERRUN_PRICE, Model, Stepper
from cvaropt.results import FloatArray
from cvaropt.risk import var_cvar

_LEAST_DEVIATION = 1e-6
_NORMAL_STEPS = 10
_NEWTON_STEPS = 7


def origin(program: Program) -> Guess:
    """The point nearest to zero within the bounds: no start at all."""
    return Guess(np.clip(np.zeros(program.size), program.lower, program.upper))


def normal_start(program: Program, deadline: Deadline) -> Guess:
    """The optimum if losses were normal, so that CVaR = mean + k·deviation."""
    stepper, guess = Stepper(program, deadline), origin(program)
    curvatures = _first_curvatures(program)
    deviations = np.ones(len(curvatures))
    for number in range(_NORMAL_STEPS):
        models = []
        for j, tail in enumerate(program.tails):
            model, deviations[j] = _normal_model(tail, guess.point, first=number == 0)
            models.append(model)
        # The first step only finds a calm point that meets the rows.
        found = stepper.step(guess, models, curvatures, program.cost * (number > 0))
        if found is None:
            break
        moved = max(
            t.drift(found.point - guess.point) / d for t, d in zip(program.tails, deviations, strict=True)
        )
        guess = found
        if number > 0:
            curvatures = _next_curvatures(program, curvatures, guess)
            if moved < 0.08 and _settled(curvatures, guess):
                break
    return guess


def refine(program: Program, guess: Guess, deadline: Deadline) -> tuple[Guess, Sequence[Tail]]:
    """A better guess, and the program's tails on the scenarios that matter near it."""
    stepper = Stepper(program, deadline)
    guess = guess._replace(point=np.clip(guess.point, program.lower, program.upper))
    if not _worth_refining(program, guess.point):
        return guess, program.tails
    curvatures = _first_curvatures(program)
    if guess.multipliers is not None and guess.multipliers.any():
        curvatures = np.maximum(guess.multipliers, 1e-2 * guess.multipliers.max())
    near = Neighbourhood(program, guess.point)
    last, last_merit, share = guess, math.inf, 0.5
    for _ in range(_NEWTON_STEPS):
        active, losses = max(program.count_active(guess.point), 1), near.losses(guess.point)
        built = [
            _newton_model(tail, here, guess.point, _newton_half(tail, active, share))
            for tail, here in zip(program.tails, losses, strict=True)
        ]
        models, widths = [model for model, _ in built], [width for _, width in built]
        merit = _merit(program, guess, models)
        if merit > last_merit + 0.02 * max(widths) * curvatures.sum():
            guess = guess._replace(point=(guess.point + last.point) / 2)
            continue
        found = stepper.step(guess, models, curvatures, program.cost) if min(widths) > 1e-9 else None
        if found is None:
            break
        last, guess = guess, found
        last_merit = _merit(program, found._replace(point=last.point), models)
        if program.row_violation(last.point) > 1e-6:
            last_merit = math.inf
        curvatures, share = _next_curvatures(program, curvatures, guess), 0.6 * share
        near.follow(guess.point)
        if all(
            tail.drift(guess.point - last.point) < _close_enough(tail, active, width, share / 0.6)
            for tail, width, price in zip(program.tails, widths, curvatures, strict=True)
            if price > 0.02 * curvatures.max()
        ):
            break
    return guess, near.tails


def band_half(tail: Tail, active: int) -> int:
    """How many scenarios the small LP holds on each side of the threshold."""
    return max(3 * active, math.ceil(2 * math.sqrt(_tail_count(tail))), 8)


def _tail_count(tail: Tail) -> float:
    return min(tail.alpha, 1 - tail.alpha) * tail.scenarios.count


def _first_curvatures(program: Program) -> FloatArray:
    return np.array([0.3 if tail.is_limit else max(tail.weight, 1e-3) for tail in program.tails])


def _next_curvatures(program: Program, curvatures: FloatArray, guess: Guess) -> FloatArray:
    """The limits' multipliers, damped: one that fell to zero at once would let the next step run away."""
    assert guess.multipliers is not None
    damped = np.clip(guess.multipliers, curvatures / 4, np.maximum(curvatures * 4, curvatures.max()))
    return np.where([tail.is_limit for tail in program.tails], damped, curvatures)


def _settled(curvatures: FloatArray, guess: Guess) -> bool:
    assert guess.multipliers is not None
    return not guess.multipliers.any() or guess.multipliers.sum() > 0.5 * curvatures.sum()


def _normal_model(tail: Tail, point: FloatArray, *, first: bool) -> tuple[Model, float]:
    """A tail under the normal law, and its deviation. The ``first`` point may be 0, which has none."""
    scenarios, exposure, normal = tail.scenarios, tail.exposure(point), NormalDist()
    root = scenarios.covariance_root
    spread = root @ exposure
    deviation = 1.0 if first else max(float(np.linalg.norm(spread)), _LEAST_DEVIATION)
    factor = normal.pdf(normal.inv_cdf(tail.alpha)) / (1 - tail.alpha)
    if tail.is_limit and deviation > _LEAST_DEVIATION and not first:
        # A limit fixes how much risk is taken, so fat tails matter. The subsample says how fat they are.
        sample = scenarios.subsample @ exposure
        factor = max((var_cvar(sample, tail.alpha)[1] - sample.mean()) / deviation, 1e-3)
    slope = tail.slope(scenarios.mean * (not first) + factor / deviation * (spread @ root), len(point))
    value = scenarios.mean @ exposure + factor * deviation + tail.linear_value(point)
    if tail.linear is not None:
        slope += tail.linear
    curvature = abs(tail.gain) * math.sqrt(factor / deviation) * root[:, : tail.span]
    return Model(-1e3 if first else float(value), slope, curvature), deviation


def _worth_refining(program: Program, point: FloatArray) -> bool:
    """Newton steps cost time where the small LP would hold most of the tail anyway."""
    active = program.count_active(point)
    return any(_tail_count(tail) > 2 * band_half(tail, active) for tail in program.tails)


def _newton_half(tail: Tail, active: int, share: float) -> int:
    """Half of the smoothing band: a share of the tail, with enough rows for a Hessian and not many more."""
    count = _tail_count(tail)
    most = max(20 * active, 8 * math.sqrt(count))
    return max(int(min(max(min(share * count / 2, most), 2 * active), 0.8 * count)), 4)


def _close_enough(tail: Tail, active: int, width: float, share: float) -> float:
    """A step this small leaves the optimum within the small LP's band."""
    return 0.35 * width * band_half(tail, active) / _newton_half(tail, active, share)


def _newton_model(tail: Tail, losses: Losses, point: FloatArray, half: int) -> tuple[Model, float]:
    """A tail whose hinge is rounded over a band of scenarios, and the width of that band in losses."""
    band = tail.band(losses, half)
    rows, masses = band.rows.values, band.rows.probabilities
    inside = rows @ tail.exposure(point)
    width = max(float(inside[0] - inside[-1]), 1e-12)
    centred = rows if tail.pinned else rows - masses @ rows / masses.sum()
    # Tail weights ramp from 0 to 1 across the band, where the exact ones jump.
    ramp = (
        (inside - inside[-1]) / width if tail.pinned else 1 - (np.cumsum(masses) - masses / 2) / masses.sum()
    )
    total = band.above_sum + (masses * (ramp - band.rows.above)) @ centred
    if not tail.pinned:
        total += (1 - tail.alpha - band.above_mass) * (rows[0] - centred[0])
    slope = tail.slope(total / (1 - tail.alpha), len(point))
    if tail.linear is not None:
        slope += tail.linear
    density = masses / ((1 - tail.alpha) * width)
    # A few rows give a noisy Hessian, so the covariance makes up a share of it.
    trust = len(rows) / (len(rows) + min(tail.span, len(rows)) / 2)
    root = np.concatenate(
        [
            np.sqrt(trust * density)[:, None] * centred[:, : tail.span],
            math.sqrt((1 - trust) * density.sum()) * tail.scenarios.covariance_root[:, : tail.span],
        ]
    )
    value = tail.folded_value(band, point) + tail.linear_value(point)
    return Model(value, slope, abs(tail.gain) * root), width


def _merit(program: Program, guess: Guess, models: Sequence[Model]) -> float:
    """The objective, plus a fine for each limit that is overrun."""
    prices = np.zeros(len(models)) if guess.multipliers is None else guess.multipliers
    merit = float(program.cost @ guess.point)
    for tail, model, price in zip(program.tails, models, prices, strict=True):
        merit += tail.weight * model.value + min(1.5 * price, OVERRUN_PRICE) * max(
            model.value - tail.limit, 0
        )
    return merit
