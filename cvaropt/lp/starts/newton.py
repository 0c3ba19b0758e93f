"""Newton's steps on a smoothed F_α, which bring a start near enough for one small LP to finish the job.

Across a band of scenarios around VaR whose losses span Δ, the tail weights ramp from 0 to 1. The gradient is
then the weighted mean tail row, and the Hessian Σ_band p_k (a_k − ā)(a_k − ā)' / ((1 − α)Δ).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cvaropt.lp.deadline import Deadline
from cvaropt.lp.program import RISKLESS, Guess, Program, Tail
from cvaropt.lp.small.first_choice import band_half
from cvaropt.lp.starts.neighbourhood import Neighbourhood
from cvaropt.lp.starts.quadratic import LocalModel, Stepper, first_curvatures, next_curvatures
from cvaropt.results import FloatArray
from cvaropt.stores.scenarios import Losses

_MOST_STEPS = 24
# The band starts at this share of the tail, and shrinks by _SHRINK when a step stays well within it.
_FIRST_SHARE = 0.5
_SHRINK = 0.6
# Steps end when one moves the losses by less than this share of the width of the small LP's band.
_CLOSE = 0.3
# From this many scenarios on each side, another round of the small LP costs more than the steps.
_LARGE_BAND = 200


class Refined(NamedTuple):
    guess: Guess
    converged: bool


class _Smoothed(NamedTuple):
    """A tail's model, with the rows of its band and the width of their losses."""

    model: LocalModel
    rows: FloatArray
    width: float


def refine(program: Program, guess: Guess, deadline: Deadline, most_steps: int = _MOST_STEPS) -> Refined:
    stepper, tails = Stepper(program, deadline), program.tails
    guess = guess._replace(point=np.clip(guess.point, program.lower, program.upper))
    if not _worth_refining(program, guess.point):
        return Refined(guess, True)
    curvatures = first_curvatures(program)
    if guess.multipliers is not None and guess.multipliers.any():
        curvatures = np.maximum(guess.multipliers, 1e-2 * guess.multipliers.max())
    near = Neighbourhood(program, guess.point)
    last, last_merit, share, stiffness = guess, math.inf, _FIRST_SHARE, 1.0
    for _ in range(most_steps):
        active, losses = max(program.count_active(guess.point), 1), near.losses(guess.point)
        smoothed = [
            _smooth(tail, here, guess.point, _smoothing_half(tail, active, share))
            for tail, here in zip(tails, losses, strict=True)
        ]
        models = [one.model for one in smoothed]
        noise = 0.002 * float(curvatures @ [one.width for one in smoothed])
        if _merit(program, guess.point, guess.multipliers, models) > last_merit + noise:
            # The step overshot: go back half way, and take shorter ones for a while.
            guess, stiffness = guess._replace(point=(guess.point + last.point) / 2), 2 * stiffness
            continue
        found = stepper.step(guess, models, stiffness * curvatures, program.cost)
        if found is None or found.multipliers is None:
            break
        last, guess, stiffness = guess, found, max(stiffness / 1.5, 1.0)
        if program.row_violation(last.point) <= 1e-6:
            last_merit = _merit(program, last.point, found.multipliers, models)
        priced, curvatures = curvatures, next_curvatures(program, curvatures, found.multipliers)
        binding = np.flatnonzero(found.multipliers > 0.02 * found.multipliers.max()).tolist()
        crossings = {j: _crossings(tails[j], smoothed[j], guess.point - last.point) for j in binding}
        if all(crossings[j] < 2 * _CLOSE * band_half(tails[j], active) for j in binding) and (
            curvatures.sum() > priced.sum() / 3 or np.abs(guess.point - last.point).max() < 1e-5
        ):
            return Refined(guess, True)
        if all(crossings[j] < len(smoothed[j].rows) for j in binding):
            share *= _SHRINK
        near.follow(guess.point)
    return Refined(guess, False)


def _worth_refining(program: Program, point: FloatArray) -> bool:
    """Steps are wasted where the small LP would hold most of the tail anyway, or where all losses tie."""
    active = program.count_active(point)
    for tail in program.tails:
        half = band_half(tail, active)
        if tail.count > min(2 * half, max(half, _LARGE_BAND)) and tail.deviation(point) > RISKLESS:
            return True
    return False


def _smoothing_half(tail: Tail, active: int, share: float) -> int:
    """Half of the band: a share of the tail, with enough rows for a Hessian and not many more."""
    count = tail.count
    most = max(20 * active, 8 * math.sqrt(count))
    return max(int(min(max(min(share * count / 2, most), 1.5 * band_half(tail, active)), 0.8 * count)), 4)


def _crossings(tail: Tail, smoothed: _Smoothed, step: FloatArray) -> float:
    """How many places in the order of the losses a step typically moves a scenario of the band."""
    changes = smoothed.rows @ tail.exposure(step, direction=True)
    spread = math.sqrt(changes @ changes / len(changes)) if tail.pinned else float(changes.std())
    return len(changes) * spread / smoothed.width


def _smooth(tail: Tail, losses: Losses, point: FloatArray, half: int) -> _Smoothed:
    band = tail.band(losses, half)
    rows, masses = band.rows.values, band.rows.probabilities
    inside = rows @ tail.exposure(point)
    width = max(float(inside[0] - inside[-1]), RISKLESS)
    if tail.pinned:
        centred, total = rows, band.above_sum
        ramp = (inside - inside[-1]) / width
    else:
        middle = masses @ rows / masses.sum()
        centred, total = rows - middle, band.above_sum + (1 - tail.alpha - band.above_mass) * middle
        ramp = 1 - (np.cumsum(masses) - masses / 2) / masses.sum()
    slope = tail.slope((total + (masses * (ramp - band.rows.above)) @ centred) / (1 - tail.alpha), len(point))
    if tail.linear is not None:
        slope += tail.linear
    root = abs(tail.gain) * np.sqrt(masses / ((1 - tail.alpha) * width))[:, None] * centred[:, : tail.span]
    # A few rows give a noisy Hessian, so a share of it takes the shape of the covariance.
    doubt, prior = (
        min(tail.span / (2 * len(rows) + tail.span), 1 / 3),
        tail.scenarios.covariance_root[:, : tail.span],
    )
    size = math.sqrt(doubt * np.square(root).sum() / (np.square(prior).sum() or 1.0))
    root = np.concatenate([math.sqrt(1 - doubt) * root, size * prior])
    return _Smoothed(
        LocalModel(tail.folded_value(band, point) + tail.linear_value(point), slope, root), rows, width
    )


def _merit(
    program: Program, point: FloatArray, prices: FloatArray | None, models: Sequence[LocalModel]
) -> float:
    """The objective, plus a fine for each limit that is overrun."""
    merit = float(program.cost @ point)
    for j, (tail, model) in enumerate(zip(program.tails, models, strict=True)):
        merit += tail.weight * model.value
        if prices is not None:
            merit += 1.5 * prices[j] * max(model.value - tail.limit, 0.0)
    return merit
