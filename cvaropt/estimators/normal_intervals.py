"""Intervals that are exact for independent normal losses."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cvaropt.errors import spell, warn
from cvaropt.estimators.covariance import DeltaNormal
from cvaropt.estimators.interval_result import Interval
from cvaropt.estimators.parametric import mean_and_deviation, normal_measures
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate


def _normal_interval(
    how: str, loc: float, scale: float, alpha: float, level: float, ends: Callable[[float], tuple[Any, float]]
) -> Interval:
    """``ends`` turns a normal multiplier, z or φ(z)/(1 − α), into its two limits and its standard error."""
    found = [ends(multiplier) for multiplier in normal_measures(0.0, 1.0, alpha)]
    var, cvar = ((float(loc + scale * min(limits)), float(loc + scale * max(limits))) for limits, _ in found)
    point = Estimate(
        *normal_measures(loc, scale, alpha), alpha, DeltaNormal.name, {"loc": loc, "scale": scale}
    )
    return Interval(
        var, cvar, level, how, point, {"var_error": scale * found[0][1], "cvar_error": scale * found[1][1]}
    )


def chi_square_interval(losses: FloatArray, alpha: float, level: float, known_mean: float | None) -> Interval:
    """Only the deviation is uncertain, and its square is χ²."""
    from scipy.special import chdtri

    (loc, scale), freedom = mean_and_deviation(losses), len(losses) - 1
    if known_mean is None:
        warn(
            "Without a known mean this interval is too narrow. "
            f"Pass {spell('mean')}, or use {spell('how', 'noncentral_t')}."
        )
    factors = np.sqrt(freedom / chdtri(freedom, [(1 - level) / 2, (1 + level) / 2]))

    def ends(multiplier: float) -> tuple[Any, float]:
        return multiplier * factors, abs(multiplier) / math.sqrt(2 * freedom)

    return _normal_interval(
        "chi_square", loc if known_mean is None else known_mean, scale, alpha, level, ends
    )


def noncentral_t_interval(losses: FloatArray, alpha: float, level: float) -> Interval:
    """Both the mean and the deviation are uncertain."""
    from scipy.stats import nct

    count = len(losses)

    def ends(multiplier: float) -> tuple[Any, float]:
        limits = nct.ppf([(1 - level) / 2, (1 + level) / 2], count - 1, multiplier * math.sqrt(count))
        return limits / math.sqrt(count), math.sqrt(1 / count + multiplier**2 / (2 * count - 2))

    return _normal_interval("noncentral_t", *mean_and_deviation(losses), alpha, level, ends)
