"""The probabilities nearest to a prior under which some means lie in ranges, by Newton's method on the dual.

The answer is q ∝ p·exp(Σ λ_j f_j), where λ minimises ln Σ p·exp(Σ λ_j (f_j − limit_j)). A lower limit has
λ ≥ 0 and an upper limit λ ≤ 0.
"""

from typing import NamedTuple

import numpy as np

from cvaropt.errors import InfeasibleError
from cvaropt.results import FloatArray

# How near a mean must come to its limit, in standard deviations under the prior.
_TOLERANCE = 1e-11
# What passes if rounding ends the search first, as it may where a limit is at the edge of what is possible.
_LOOSEST = 1e-8
_MOST_STEPS = 200
_MOST_HALVINGS = 60
# Added to the Hessian's diagonal as a share of it, since views may repeat each other.
_RIDGE = 1e-12
_SUFFICIENT_DECREASE = 1e-4
# A step may always change a log probability by this much. More than that is seldom accepted.
_FIRST_TRY = 30.0
_BLOCK_ENTRIES = 1 << 15


class Tilt(NamedTuple):
    """The posterior, its relative entropy, and λ for each feature."""

    probabilities: FloatArray
    relative_entropy: float
    multipliers: FloatArray


def nearest_tilt(
    prior: FloatArray, features: FloatArray, lower: FloatArray, upper: FloatArray, start: FloatArray | None
) -> Tilt:
    """Minimise Σ q ln(q/p) subject to lower ≤ features·q ≤ upper, from the multipliers ``start``.

    ``features`` are features × scenarios, and are overwritten. Every prior probability is above 0.
    """
    centres = features @ prior
    features -= centres[:, None]
    hessian = _second_moments(features, prior)
    # A constant feature has no spread but rounding, and is measured by its own size.
    scales = np.maximum(np.sqrt(hessian.diagonal()), 1e-4 * np.abs(centres))
    scales[scales == 0] = 1.0
    sides = _Sides.of(lower - centres, upper - centres, scales)
    duals = np.zeros(len(sides.limits)) if start is None else sides.duals(start, scales)
    exponents = sides.multipliers(duals) @ features
    probabilities, log_total = _normalised(prior, exponents)
    if log_total > sides.limits @ duals:
        duals, exponents, probabilities, log_total = 0 * duals, 0 * exponents, prior, 0.0
    for _ in range(_MOST_STEPS):
        means = features @ probabilities
        slopes = sides.matrix @ means - sides.limits
        error = np.abs(np.where(duals > sides.floors, slopes, np.minimum(slopes, 0.0))).max(initial=0.0)
        if error <= _TOLERANCE:
            break
        # If no scenario reaches the combined limit, no mixture of them does (Farkas' lemma).
        if exponents.max() < sides.limits @ duals - _LOOSEST * np.abs(duals).sum():
            raise InfeasibleError("No probabilities meet the views.")
        if duals.any():
            hessian = _second_moments(features, probabilities, means)
        step = _newton_step(sides.matrix @ hessian @ sides.matrix.T, slopes, sides.floors - duals)
        change = sides.multipliers(step) @ features
        length = min(1.0, max(_FIRST_TRY, np.abs(exponents).max()) / max(change.max(), _FIRST_TRY))
        rounding = 1e-14 * (1 + np.abs(sides.limits) @ np.abs(duals))
        for _ in range(_MOST_HALVINGS):
            tried, tried_total = _normalised(prior, exponents + length * change)
            gain = log_total - tried_total + length * (sides.limits @ step)
            if gain >= -_SUFFICIENT_DECREASE * length * (slopes @ step) - rounding:
                break
            length /= 2
        else:
            break
        duals, exponents = np.maximum(duals + length * step, sides.floors), exponents + length * change
        probabilities, log_total = tried, tried_total
    if error > _LOOSEST:
        raise InfeasibleError("No probabilities meet the views.")
    kept = slice(None) if probabilities.all() else probabilities > 0
    relative_entropy = float(probabilities[kept] @ np.log(probabilities[kept] / prior[kept]))
    return Tilt(probabilities, max(relative_entropy, 0.0), sides.multipliers(duals))


class _Sides(NamedTuple):
    """The limits as rows: matrix·means ≥ limits, with duals ≥ ``floors``. An equality's dual has no floor."""

    matrix: FloatArray
    limits: FloatArray
    floors: FloatArray

    @classmethod
    def of(cls, lower: FloatArray, upper: FloatArray, scales: FloatArray) -> "_Sides":
        equal, rows = lower == upper, np.diag(1 / scales)
        kept = np.concatenate([np.isfinite(lower), np.isfinite(upper) & ~equal])
        limits = np.concatenate([lower / scales, -upper / scales])
        return cls(
            np.vstack([rows, -rows])[kept], limits[kept], np.where(np.tile(equal, 2), -np.inf, 0.0)[kept]
        )

    def multipliers(self, duals: FloatArray) -> FloatArray:
        return duals @ self.matrix

    def duals(self, multipliers: FloatArray, scales: FloatArray) -> FloatArray:
        return np.maximum(self.matrix @ (multipliers * scales**2), self.floors)


def _normalised(prior: FloatArray, exponents: FloatArray) -> tuple[FloatArray, float]:
    """prior·exp(exponents) as probabilities, and the logarithm of its sum."""
    peak = exponents.max()
    with np.errstate(under="ignore"):
        weights = prior * np.exp(exponents - peak)
        total = weights.sum()
        return weights / total, float(peak + np.log(total))


def _second_moments(
    features: FloatArray, probabilities: FloatArray, about: FloatArray | None = None
) -> FloatArray:
    """Σ q (f − about)(f − about)′, a block of scenarios at a time."""
    count, roots = len(features), np.sqrt(probabilities)
    total, step = np.zeros((count, count)), max(_BLOCK_ENTRIES // count, 256)
    for start in range(0, len(roots), step):
        block = features[:, start : start + step] - (0.0 if about is None else about[:, None])
        block *= roots[start : start + step]
        total += block @ block.T
    return total


def _newton_step(hessian: FloatArray, slopes: FloatArray, floors: FloatArray) -> FloatArray:
    """The d ≥ floors that minimises ½ d′·hessian·d + slopes·d, by an active set. No floor is above 0."""
    hessian = hessian + np.diag(_RIDGE * (hessian.diagonal() + _RIDGE))
    step, free = np.zeros(len(slopes)), (floors < 0) | (slopes < 0)
    for _ in range(10 * len(slopes)):
        move = np.zeros(len(step))
        move[free] = np.linalg.solve(hessian[np.ix_(free, free)], -(slopes + hessian @ step)[free])
        if len(blocked := np.flatnonzero(free & (step + move < floors))):
            shares = (floors - step)[blocked] / move[blocked]
            first = blocked[np.argmin(shares)]
            step += shares.min() * move
            step[first], free[first] = floors[first], False
            continue
        step += move
        pulls = np.where(free, 0.0, slopes + hessian @ step)
        if pulls.min() >= -_TOLERANCE / 10:
            break
        free[np.argmin(pulls)] = True
    return step
