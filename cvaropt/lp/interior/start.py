"""Where the iterations begin. It affects how many they take, never their answer.

The constants were fitted to take few iterations over a range of markets, shapes and mandates.
"""

from typing import NamedTuple

import numpy as np

from cvaropt.lp.interior import cones
from cvaropt.lp.interior.form import HingeForm
from cvaropt.lp.interior.iterate import Iterate, centred
from cvaropt.results import FloatArray

# A typical weight is at most this share of the range between the bounds,
_SHARE_OF_RANGE = 0.25
# and this many times what the equalities need.
_SPREAD = 3.0
# The scenarios' part of the first gap, as a multiple of what the objective stands to gain.
_GAP = 2.0
# An owner or an inequality that the first point breaks gets this share of its size as slack.
_SLACK = 0.12
_MOST_SHARES = 10.0
_TINY = 1e-6
_BISECTIONS = 14


class PathPoint(NamedTuple):
    """A point, and each pair's share of the gap."""

    point: Iterate
    shares: FloatArray


def cold_start(form: HingeForm, boldness: float) -> PathPoint:
    """A well-centred point: weights spread thinly inside their bounds, and tail weights that add up to 1.

    Its slacks and multipliers are ``boldness`` times as large as the optimum's are guessed to be.
    """
    y, weight, noise = _thin_spread(form)
    values, hinges = form.times(y) + form.offsets, form.hinges
    widths = [max(noise, float(values[own].std()), _TINY) for own in form.scenarios]
    worth = _worth(form, weight, widths)
    sizes = np.maximum(weight * form.owner_masses.sum(axis=1), _TINY)
    for owner, j in enumerate(form.limits):
        sizes[owner] = max(widths[j], abs(form.owner_limits[owner]))
    weight, sizes, worth = boldness * weight, boldness * sizes, boldness**2 * worth
    prices, scenarios = worth / sizes, len(form.dense) - hinges.start
    # A bound or a kink gets the geometric mean of an equal share of its own kind's gap and a scenario's
    # share.
    shares = np.full(form.count, _GAP * worth / np.sqrt((scenarios or form.size) * form.size))
    for own in form.scenarios:
        # In proportion to their masses, so that all hinges are rounded over the same width.
        masses = form.caps(prices)[own.start - hinges.start : own.stop - hinges.start]
        shares[own] = np.minimum(masses / masses.mean(), _MOST_SHARES)
        shares[own] *= _GAP * worth * len(masses) / scenarios / shares[own].sum()
    y, values = _with_thresholds(form, y, values, prices, shares)
    slacks = np.maximum(-values, _SLACK * weight * form.reaches())
    slacks[form.bounds] = -values[form.bounds]
    slacks[hinges], excess = centred(values[hinges], form.caps(prices), shares[hinges])
    spare = np.maximum(form.owner_limits - form.owner_rows @ y - form.owner_masses @ excess, _SLACK * sizes)
    slacks, shares = (
        np.concatenate([slacks, excess, spare]),
        np.concatenate([shares, shares[hinges], prices * spare]),
    )
    duals = shares / slacks
    duals[: form.count] += form.logs / slacks[: form.count]
    inside = [cone.at(y) for cone in form.cones]
    for vector, cone in zip(inside, form.cones, strict=True):
        vector[0] = 2 * max(
            float(np.linalg.norm(vector[1:])), weight * float(np.linalg.norm(cone.root)), _TINY
        )
    opposite = [cones.mirrored(vector) * (worth / cones.depth(vector) ** 2) for vector in inside]
    return PathPoint(Iterate(y, values, slacks, duals, np.zeros(len(form.targets)), inside, opposite), shares)


def _thin_spread(form: HingeForm) -> tuple[FloatArray, float, float]:
    """A point inside the bounds, a typical weight, and how much such weights at random move a loss."""
    shortest = np.linalg.lstsq(form.equalities, form.targets)[0] if len(form.targets) else np.zeros(form.size)
    values, ranges = form.times(shortest) + form.offsets, form.upper - form.lower
    sample = form.dense[form.hinges.start :: 1 + len(form.dense) // 256, : form.moving]
    length = float(np.sqrt(np.einsum("ij,ij->i", sample, sample)).mean()) if sample.size else 0.0
    forced = float(np.abs(shortest).max(initial=0.0)) or np.inf
    risks = [float(values[own].std()) for own in form.scenarios]
    for owner, j in enumerate(form.limits):
        risks[j] = abs(form.owner_limits[owner]) / 2
    candidates = [_SPREAD * forced, _SHARE_OF_RANGE * float(np.median(ranges[: form.moving]))]
    weight = min(candidates + [risk / length for risk in risks if risk > _TINY and length > 0])
    if not _TINY**2 < weight < np.inf:
        weight = 1 / form.moving
    margin = np.minimum(min(weight / 2, forced), ranges / 3)
    return np.clip(shortest, form.lower + margin, form.upper - margin), weight, weight * length


def _worth(form: HingeForm, weight: float, widths: list[float]) -> float:
    """About how much the objective changes across the portfolios that are within reach."""
    cost = form.cost[: len(form.variables)]
    linear = weight * float(np.abs(cost - np.median(cost)).sum()) if len(cost) else 0.0
    risk = sum(tail.weight * width for tail, width in zip(form.program.tails, widths, strict=True))
    return max(linear, risk, 1e-3)


def _with_thresholds(
    form: HingeForm, y: FloatArray, values: FloatArray, prices: FloatArray, shares: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Move each threshold to where its tail's multipliers on the central path add up as they must."""
    y, values, caps = (
        y.copy(),
        values.copy(),
        np.concatenate([np.zeros(form.hinges.start), form.caps(prices)]),
    )
    totals = form.cost + prices @ form.owner_rows
    for threshold, j in enumerate(form.thresholds, len(form.variables)):
        own = form.scenarios[j]
        reach = float(shares[own].sum()) / totals[threshold]
        low, high = values[own].min() - reach, values[own].max() + reach
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            total = (shares[own] / centred(values[own] - middle, caps[own], shares[own])[0]).sum()
            low, high = (middle, high) if total > totals[threshold] else (low, middle)
        y[threshold] += middle
        values[own] -= middle
    return y, values
