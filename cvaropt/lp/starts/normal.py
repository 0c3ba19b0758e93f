"""The delta-normal start: the same program, with CVaR = mean + k·deviation.

Like Newton's steps after it, it affects the speed only. The working set goes on to the exact optimum.
"""

import math
from statistics import NormalDist

import numpy as np

from cvaropt.lp.deadline import Deadline
from cvaropt.lp.program import RISKLESS, Guess, Program, Tail
from cvaropt.lp.starts.quadratic import LocalModel, Stepper, first_curvatures, next_curvatures
from cvaropt.results import FloatArray
from cvaropt.risk import var_cvar

_MOST_STEPS = 14
# On a matrix this small, another round of the small LP costs no more than two steps.
_TINY_ENTRIES, _FEW_STEPS = 8000, 3
# Steps end when the losses move by less than this share of their deviation.
_SETTLED = 0.08


def origin(program: Program) -> Guess:
    """The point nearest to zero within the bounds: no start at all."""
    return Guess(np.clip(np.zeros(program.size), program.lower, program.upper))


def normal_start(program: Program, deadline: Deadline) -> Guess:
    """The optimum under a normal law, by sequential quadratic steps. If they fail, it has no multipliers."""
    stepper, tails, curvatures = Stepper(program, deadline), program.tails, first_curvatures(program)
    # The first step only finds a calm point that meets the rows.
    guess = origin(program)
    found = stepper.step(
        guess, [_variance_model(tail, guess.point) for tail in tails], curvatures, 0 * program.cost
    )
    if found is not None and _is_all_variance(program, found.point):
        return found
    is_tiny = all(tail.scenarios.count * tail.span < _TINY_ENTRIES for tail in tails)
    for _ in range(_FEW_STEPS if is_tiny else _MOST_STEPS):
        if found is None:
            break
        guess = found
        deviations = np.array([max(tail.deviation(guess.point), RISKLESS / 10) for tail in tails])
        models = [_model(tail, guess.point, size) for tail, size in zip(tails, deviations, strict=True)]
        found = stepper.step(guess, models, curvatures, program.cost)
        if found is None or found.multipliers is None:
            break
        drifts = np.array([tail.drift(found.point - guess.point) for tail in tails])
        if found.multipliers.any():
            priced, curvatures = curvatures, next_curvatures(program, curvatures, found.multipliers)
            settled = (drifts < _SETTLED * deviations).all() and curvatures.sum() > priced.sum() / 3
            if settled or (drifts + deviations < RISKLESS).all():
                return found
        elif (drifts < 1e-5 * deviations).all():
            return found
        else:
            # No limit is in reach yet, so only the curvature held the step back. Loosen it to match.
            room = np.array(
                [max(tail.limit - model.value, 1e-9) for tail, model in zip(tails, models, strict=True)]
            )
            curvatures = curvatures * np.clip(
                (drifts / np.sqrt(room * (room / 4 + deviations))).max(), 1e-3, 0.5
            )
    return found or guess


def _is_all_variance(program: Program, point: FloatArray) -> bool:
    """Whether the objective is one CVaR, in which the means differ too little to move the calm point."""
    tail = program.tails[0]
    if len(program.tails) > 1 or tail.is_limit or program.cost.any():
        return False
    return bool(abs(tail.gain) * np.ptp(tail.scenarios.mean[: tail.span]) < 0.2 * tail.deviation(point))


def _normal_factor(alpha: float) -> float:
    normal = NormalDist()
    return normal.pdf(normal.inv_cdf(alpha)) / (1 - alpha)


def _variance_model(tail: Tail, point: FloatArray) -> LocalModel:
    """Half the variance, with a value that no limit minds."""
    root = tail.scenarios.covariance_root
    slope = tail.slope(root @ tail.exposure(point) @ root, len(point))
    return LocalModel(-1e3, slope, abs(tail.gain) * root[:, : tail.span])


def _model(tail: Tail, point: FloatArray, deviation: float) -> LocalModel:
    """A tail under the normal law. Its curvature is that of a parabola that touches it from above."""
    scenarios, exposure, factor = tail.scenarios, tail.exposure(point), _normal_factor(tail.alpha)
    if tail.is_limit and deviation > RISKLESS:
        # A limit fixes how much risk is taken, so fat tails matter. The subsample says how fat they are.
        sample = scenarios.subsample @ exposure
        factor = max((var_cvar(sample, tail.alpha)[1] - sample.mean()) / deviation, 1e-3)
    _, spread, root = _variance_model(tail, point)
    slope = tail.slope(scenarios.mean, len(point)) + factor / deviation * spread
    if tail.linear is not None:
        slope += tail.linear
    value = scenarios.mean @ exposure + factor * deviation + tail.linear_value(point)
    return LocalModel(float(value), slope, math.sqrt(factor / deviation) * root)
