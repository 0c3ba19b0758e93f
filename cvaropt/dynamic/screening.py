"""Telling an absurd VaR from a merely high or low one, by the window that it was made from."""

import math
from dataclasses import replace
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from cvaropt.dynamic.model import Window
from cvaropt.errors import SolverError
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate, value_at_risk, var_cvar

# The latest periods, which show how calm the market is. A shorter window is no yardstick at all.
_LATEST = 20
# A VaR is too low below this share of both the window's own and that of its latest periods.
_LOWEST_SHARE = 0.2
# VaR is clearly a loss if the window lost this many times as often as VaR may be exceeded.
_CLEARLY_A_LOSS = 3
# With this much autocorrelation the mean moves so far that a right VaR may be small, or a gain.
_PREDICTABLE = 0.35


class AbsurdForecastError(SolverError):
    """A VaR has the wrong sign, or is far out of scale with its window."""


def check_plausible(var: float, window: Window) -> None:
    """Raise `AbsurdForecastError` for a VaR that the window cannot account for."""
    losses, alpha = window.losses, window.alpha
    if len(losses) < max(_LATEST, 2 * window.horizon):
        return
    z, root = _normal_quantile(alpha), math.sqrt(window.horizon)
    # The highest VaR is that of a normal law with the largest move as both its mean and its volatility.
    # Beyond the window's last quantile it grows as fast as a tail with a finite variance can.
    multiple = (1 + abs(z)) / math.sqrt(min(len(losses) * min(alpha, 1 - alpha), 1.0))
    # A halt in trading sets no ceiling.
    if abs(var) > multiple * root * np.abs(losses).max() and np.count_nonzero(losses) >= _LATEST:
        largest = np.abs(_totals(window)).max()
        if abs(var) > multiple * largest:
            raise AbsurdForecastError(
                f"Its VaR of {var:.4g} is out of scale with a window whose largest move is {largest:.4g}."
            )
    latest = losses[-_LATEST:]
    if var > max(_LOWEST_SHARE * z * root * math.sqrt(latest @ latest / _LATEST), 0.0):
        return
    totals = _totals(window)
    historical = value_at_risk(totals, alpha)
    clearly_a_loss = np.mean(totals > 0) > _CLEARLY_A_LOSS * (1 - alpha)
    if clearly_a_loss and var < _LOWEST_SHARE * historical and not _is_predictable(losses):
        fault = "is far too low" if var > 0 else "is not a loss"
        raise AbsurdForecastError(f"Its VaR of {var:.4g} {fault}: the window's own is {historical:.4g}.")


def historical_forecast(window: Window) -> Estimate:
    """Historical simulation on the window, to stand in for an absurd forecast."""
    totals = _totals(window)
    details = {"mean": float(totals.mean()), "volatility": float(totals.std())}
    return Estimate(*var_cvar(totals, window.alpha), window.alpha, "historical", details)


def _totals(window: Window) -> FloatArray:
    return replace(window, ahead=1).totals()


@lru_cache(maxsize=8)
def _normal_quantile(alpha: float) -> float:
    return NormalDist().inv_cdf(alpha)


def _is_predictable(losses: FloatArray) -> bool:
    """By the autocorrelation of the ranks, which one crash and its rebound cannot make large."""
    from scipy.stats import rankdata

    ranks = rankdata(losses) - (len(losses) + 1) / 2
    threshold = max(_PREDICTABLE, 3 / math.sqrt(len(losses)))
    return bool(abs(ranks[1:] @ ranks[:-1]) > threshold * (ranks @ ranks))
