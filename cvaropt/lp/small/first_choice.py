"""What the first small LP holds: the scenarios likely to change sides, and the variables that may move."""

import math
from dataclasses import replace

import numpy as np

from cvaropt.lp.program import NEAR_BOUND, RISKLESS, Program, Tail
from cvaropt.results import BoolArray, FloatArray
from cvaropt.stores.scenarios import Band, Losses

# The held scenarios are picked from this many times as many around the threshold.
_CANDIDATES = 4
# With few assets, a band of this many entries costs less than the Newton steps that a narrow one needs.
_CHEAP_ENTRIES = 1200
_SLEEP_FROM_VARIABLES = 40
# Variables stay awake if their reduced cost is below this share of the idle ones' median.
AWAKE_COST_SHARE = 0.15


def band_half(tail: Tail, active: int) -> int:
    """How many scenarios the small LP holds on each side of the threshold."""
    cheap = min(int(tail.count / 3), _CHEAP_ENTRIES // max(active, 12)) if tail.span else 0
    return max(3 * active, math.ceil(2 * math.sqrt(tail.count)), cheap, 8)


def first_band(tail: Tail, losses: Losses, point: FloatArray, awake: BoolArray, half: int) -> Band:
    """About 2·``half`` scenarios, by their distance from the threshold in units of how fast they can move."""
    if not tail.span:
        return tail.band(losses, half)
    band = tail.band(losses, _CANDIDATES * half)
    rows, kept = band.rows, 2 * half + 1
    if len(rows.ids) <= kept:
        return band
    moving = rows.values[:, np.flatnonzero(awake[: tail.span])]
    if not tail.pinned:
        moving = moving - moving.mean(axis=0)
    speeds = np.sqrt(np.einsum("ij,ij->i", moving, moving))
    distances = np.abs(rows.values @ tail.exposure(point) - band.threshold) / (
        speeds + 0.1 * speeds.mean() + 1e-100
    )
    # Among ties the nearest in rank come first, so that both sides are held.
    ranks = np.abs(np.arange(len(distances)) + 0.5 - np.count_nonzero(rows.above))
    return band._replace(rows=rows.take(np.lexsort((ranks, distances.round(12)))[:kept]))


def for_cutting(tail: Tail, point: FloatArray, active: int) -> Tail:
    """The tail or, at an apex, one whose losses are all 0.

    An apex is a riskless point that is free to move both ways, as cash is in a long-short book. Any order of
    the scenarios is right there, and an arbitrary one is the best, since its fold points nowhere.
    """
    if active > 1 and not tail.pinned and tail.deviation(point) < RISKLESS:
        return replace(tail, gain=0.0, base=np.zeros_like(tail.base))
    return tail


def first_awake(program: Program, point: FloatArray, costs: FloatArray | None) -> BoolArray:
    """All variables but those that the reduced ``costs`` hold firmly at a bound."""
    awake = np.ones(program.size, bool)
    if costs is None or program.needs_cvxpy or program.span < _SLEEP_FROM_VARIABLES:
        return awake
    at_lower, at_upper = point - program.lower <= NEAR_BOUND, program.upper - point <= NEAR_BOUND
    pressure = np.where(at_lower, costs, np.where(at_upper, -costs, 0.0))[: program.span]
    if (idle := pressure > 1e-6).any():
        awake[: program.span] = pressure <= max(AWAKE_COST_SHARE * float(np.median(pressure[idle])), 1e-6)
    return awake
