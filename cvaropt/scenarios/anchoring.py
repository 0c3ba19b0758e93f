"""The search for anchors that the posterior reproduces, which makes nonlinear views hold exactly."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cvaropt.errors import InfeasibleError, SolverError
from cvaropt.results import FloatArray
from cvaropt.scenarios.entropy import Tilt, nearest_tilt
from cvaropt.scenarios.statistics import Statistic

_SETTLED = 1e-10
_MOST_ROUNDS = 300
_MEMORY = 8
# A round whose anchors move this many times as far as the best round's has gone astray.
_ASTRAY = 3.0
_LEAST_DAMPING = 0.05
_LEAST_STAGE = 1 / 128
_MOST_STAGES = 20
_MOST_RIVALS = 20
_CLEARLY_NEARER = 1e-9
_UNSETTLED = "The search for probabilities that meet the views did not settle. Ease the strongest view."


class _Round(NamedTuple):
    """A posterior, with each view's anchors and the multiplier of its first row."""

    tilt: Tilt
    anchors: list[FloatArray]
    multipliers: FloatArray


def nearest_posterior(statistics: list[Statistic], prior: FloatArray) -> Tilt:
    """The probabilities of least relative entropy that meet the views, or `InfeasibleError`."""
    anchors = [one.first_anchors(prior) for one in statistics]
    linear = [one for one, own in zip(statistics, anchors, strict=True) if not len(own)]
    if 1 < len(linear) < len(statistics):
        # A conflict among these is proved in one solve, where the search for anchors would chase it for long.
        nearest_posterior(linear, prior)
    try:
        best = _settle(statistics, prior, anchors, None)
    except (InfeasibleError, SolverError):
        if len(linear) == len(statistics):
            raise
        best = _in_stages(statistics, prior)
    for _ in range(_MOST_RIVALS):
        if (nearer := _nearer_rival(statistics, prior, best)) is None:
            break
        best = nearer
    if not all(one.is_met(best.tilt.probabilities) for one in statistics):
        raise InfeasibleError("No probabilities meet the views.")
    return best.tilt


def _solve(
    statistics: list[Statistic], prior: FloatArray, anchors: list[FloatArray], last: _Round | None
) -> _Round:
    groups = [one.rows(own) for one, own in zip(statistics, anchors, strict=True)]
    features, lower, upper = map(np.array, zip(*(row for group in groups for row in group), strict=True))
    start = last.tilt.multipliers if last and len(last.tilt.multipliers) == len(features) else None
    tilt = nearest_tilt(prior, features, lower, upper, start)
    return _Round(tilt, anchors, tilt.multipliers[np.cumsum([0, *map(len, groups[:-1])])])


def _settle(
    statistics: list[Statistic], prior: FloatArray, anchors: list[FloatArray], last: _Round | None
) -> _Round:
    """Iterate to the anchors' fixed point, with Anderson's (1965) extrapolation from the latest rounds."""
    cuts, damping = np.cumsum([len(own) for own in anchors])[:-1], 1.0
    points: list[FloatArray] = []
    moves: list[FloatArray] = []
    point = np.concatenate(anchors)
    for _ in range(_MOST_ROUNDS):
        try:
            last = _solve(statistics, prior, np.split(point, cuts), last)
            move = _next_anchors(statistics, last) - point
        except InfeasibleError:
            if not points:
                raise
            move = np.full(len(point), np.inf)
        if last and np.abs(move).max(initial=0.0) <= _SETTLED:
            return last
        sizes = [np.linalg.norm(one) for one in moves]
        if damping < _LEAST_DAMPING:
            # A threshold jumps from loss to loss, which misleads extrapolation. Plain half steps are left.
            if not np.isfinite(move).all():
                break
            point = point + move / 2
            continue
        if sizes and np.linalg.norm(move) > _ASTRAY * min(sizes):
            if len(points) == 1:
                damping /= 2
            best = int(np.argmin(sizes))
            points, moves = [points[best]], [moves[best]]
        else:
            points, moves = [*points[-_MEMORY:], point], [*moves[-_MEMORY:], move]
        steps, changes = np.diff(points, axis=0).T, np.diff(moves, axis=0).T
        mixture = np.linalg.lstsq(changes, moves[-1], rcond=1e-8)[0]
        point = points[-1] + damping * moves[-1] - (steps + damping * changes) @ mixture
    raise SolverError(_UNSETTLED)


def _next_anchors(statistics: list[Statistic], found: _Round) -> FloatArray:
    parts = zip(statistics, found.anchors, found.multipliers, strict=True)
    return np.concatenate([one.next_anchors(own, found.tilt.probabilities, pull) for one, own, pull in parts])


def _in_stages(statistics: list[Statistic], prior: FloatArray) -> _Round:
    """Move the limits out from the prior in stages, as strong views may fail on the prior's anchors."""
    values = [one.value(prior) for one in statistics]
    anchors = [one.first_anchors(prior) for one in _part_way(statistics, values, 0.0)]
    reached, stage, last = 0.0, 0.5, None
    for _ in range(_MOST_STAGES):
        share = min(reached + stage, 1.0)
        try:
            last = _settle(_part_way(statistics, values, share), prior, anchors, last)
        except (InfeasibleError, SolverError):
            stage = (share - reached) / 2
            if stage < _LEAST_STAGE:
                raise
            continue
        if share == 1:
            return last
        reached, anchors = share, last.anchors
    raise SolverError(_UNSETTLED)


def _part_way(statistics: list[Statistic], values: list[float], share: float) -> list[Statistic]:
    shifts = [
        (1 - share) * (value - np.clip(value, one.lower, one.upper))
        for one, value in zip(statistics, values, strict=True)
    ]
    return [
        replace(one, lower=one.lower + shift, upper=one.upper + shift)
        for one, shift in zip(statistics, shifts, strict=True)
    ]


def _nearer_rival(statistics: list[Statistic], prior: FloatArray, best: _Round) -> _Round | None:
    """Another fixed point, of less relative entropy, where a view is not convex."""
    for place, one in enumerate(statistics):
        for rival in one.rival_anchors(best.anchors[place], best.multipliers[place]):
            with suppress(InfeasibleError, SolverError):
                anchors = [*best.anchors[:place], rival, *best.anchors[place + 1 :]]
                to_beat = best.tilt.relative_entropy - _CLEARLY_NEARER
                if _solve(statistics, prior, anchors, best).tilt.relative_entropy < to_beat:
                    found = _settle(statistics, prior, anchors, best)
                    if found.tilt.relative_entropy < to_beat:
                        return found
    return None
