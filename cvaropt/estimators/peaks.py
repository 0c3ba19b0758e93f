"""Estimators from the peaks over a threshold that fit no law to them."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, spell, warn
from cvaropt.estimators.extremes import FEWEST_EXCESSES, Exceedances, exceedances, tail_beyond
from cvaropt.estimators.historical import TRADING_YEAR
from cvaropt.estimators.method import Method
from cvaropt.estimators.sample import weighted_interpolated
from cvaropt.inputs.arguments import check_count, check_threshold
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate, var_cvar


def _peaks(losses: FloatArray, tail: Exceedances) -> FloatArray:
    """The largest loss of each run of consecutive ones above the threshold."""
    rows = np.flatnonzero(tail.above)
    peaks = np.maximum.reduceat(losses[rows], np.flatnonzero(np.diff(rows, prepend=-2) > 1))
    if len(peaks) < 2:
        raise InputError(
            "The losses above the threshold form one unbroken run, so there is only one peak. "
            "This method needs a series in time order, not a sorted one."
        )
    return peaks


@dataclass(frozen=True)
class EmpiricalPOT(Method):
    """Peaks over threshold without a fitted law, and with clusters counted once.

    Each run of consecutive losses above u gives one peak, its maximum. With ζ the share of losses above u,
    the measures are those of the peaks at the level 1 − (1 − α)/ζ, with an interpolated VaR.

    Parameters
    ----------
    threshold : float, optional
        The level whose historical VaR is u. The default is the lower of 0.9 and 2α − 1.

    Examples
    --------
    >>> import cvaropt as co
    >>> found = co.estimate(co.sample_returns()["S&P 500"], 0.99, co.EmpiricalPOT())
    >>> found.details["peaks"] < found.details["excesses"]
    True
    """

    threshold: float | None = None

    name: ClassVar[str] = "empirical_pot"
    title: ClassVar[str] = "Empirical peaks over threshold"
    advised_size: ClassVar[int] = TRADING_YEAR

    def __post_init__(self) -> None:
        if self.threshold is not None:
            check_threshold(self.threshold)

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        tail = tail_beyond(losses, alpha, self.threshold)
        peaks = _peaks(losses, tail)
        level = 1 - (1 - alpha) / tail.share
        measures = weighted_interpolated(peaks, level, np.full(len(peaks), 1 / len(peaks)))
        details = {"threshold": tail.threshold, "excesses": len(tail.excesses), "peaks": len(peaks)}
        return Estimate(*measures, alpha, self.name, details)


@dataclass(frozen=True)
class WorstLoss(Method):
    """The VaR and CVaR of the worst one-period loss in an interval of several periods, such as a month.

    With F the empirical law of the peaks of `EmpiricalPOT`, and λ their mean number in an interval, the worst
    loss has the law F^λ. ``details["cdf"]`` holds it, by loss. It takes the peaks as independent, and
    never passes the worst loss seen.

    Parameters
    ----------
    periods : int
        The length of the interval.
    threshold : float
        The level whose historical VaR the peaks exceed. VaR must come out among their upper half, since F^λ
        ignores the intervals that have no peak.

    Examples
    --------
    >>> import cvaropt as co
    >>> worst_day_of_a_month = co.estimate(co.sample_returns()["S&P 500"], 0.9, co.WorstLoss(21))
    >>> round(worst_day_of_a_month.var, 3)
    0.042
    """

    periods: int = 21
    threshold: float = 0.9

    name: ClassVar[str] = "worst_loss"
    title: ClassVar[str] = "Worst loss of an interval"
    advised_size: ClassVar[int] = TRADING_YEAR
    takes_overlapping_sums: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_count(self.periods, "periods", low=2)
        check_threshold(self.threshold)

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        tail = exceedances(losses, self.threshold, FEWEST_EXCESSES)
        if self.periods > len(losses):
            raise InputError(
                f"{len(losses)} observations do not fill one interval of {self.periods}.", option="periods"
            )
        peaks = _peaks(losses, tail)
        rate = len(peaks) * self.periods / len(losses)
        if alpha < 0.5**rate:
            raise InputError(
                f"An interval holds only {rate:.2g} peaks on average, too few for {spell('alpha', alpha)}. "
                f"Raise it to {math.ceil(1000 * 0.5**rate) / 1000:g}, or lower the threshold.",
                option="alpha",
            )
        values, counts = np.unique(peaks, return_counts=True)
        cdf = (np.cumsum(counts) / len(peaks)) ** rate
        var, cvar = var_cvar(values, alpha, np.diff(cdf, prepend=0.0))
        if var == values[-1]:
            warn(
                f"The data fills only {len(losses) / self.periods:.3g} intervals, so VaR and CVaR are "
                "the worst loss seen, and may be too low."
            )
        details = {
            "threshold": tail.threshold,
            "peaks": len(peaks),
            "peaks_per_interval": rate,
            "cdf": pd.Series(cdf, pd.Index(values, name="loss"), name="cdf"),
        }
        return Estimate(var, cvar, alpha, self.name, details)
