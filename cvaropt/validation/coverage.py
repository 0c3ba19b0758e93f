"""The statistics of a backtest, on clean arrays."""

import math

import numpy as np

from cvaropt.dynamic.exceedances import exceeds
from cvaropt.results import BoolArray, FloatArray
from cvaropt.risk import value_at_risk
from cvaropt.validation.outcomes import Outcome, UndefinedTestError

# With fewer exceedance residuals than this, their skewness says nothing and the p-value is not to be trusted.
FEWEST_RESIDUALS = 5


def chi_square(statistic: float, degrees: int) -> Outcome:
    """A likelihood ratio, kept from rounding below zero, with its p-value."""
    from scipy.special import chdtrc

    statistic = max(float(statistic), 0.0)
    return statistic, float(chdtrc(degrees, statistic))


def kupiec(hits: BoolArray, alpha: float) -> Outcome:
    """Whether the share of exceedances is 1 − alpha."""
    from scipy.special import rel_entr

    observed = np.bincount(hits, minlength=2)
    return chi_square(2 * rel_entr(observed, len(hits) * np.array([alpha, 1 - alpha])).sum(), 1)


def independence(hits: BoolArray) -> Outcome:
    """Whether an exceedance is as likely after an exceedance as after a quiet period."""
    from scipy.special import rel_entr

    transitions = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)
    expected = np.outer(transitions.sum(axis=1), transitions.sum(axis=0)) / transitions.sum()
    return chi_square(2 * rel_entr(transitions, expected).sum(), 1)


def conditional_coverage(hits: BoolArray, alpha: float) -> Outcome:
    """Whether the exceedances are both as frequent as they should be and independent."""
    return chi_square(kupiec(hits, alpha)[0] + independence(hits)[0], 2)


def mcneil_frey(residuals: FloatArray) -> Outcome:
    """Whether the exceedance residuals have mean zero, against a positive mean.

    The residuals are strongly skewed, so a plain t-test hardly ever rejects. Hall's (1992) transformation
    removes the skewness from the t statistic, as the bootstrap would, and needs no random numbers.
    """
    from scipy.special import stdtr
    from scipy.stats import moment

    count = len(residuals)
    if count < FEWEST_RESIDUALS:
        raise UndefinedTestError(f"it needs {FEWEST_RESIDUALS} exceedances, and there are {count}")
    spread = residuals.std(ddof=1)
    if spread <= 1e-12 * np.abs(residuals).max():
        raise UndefinedTestError("all exceedance residuals are equal")
    t = math.sqrt(count) * residuals.mean() / spread
    skew = float(moment(residuals / spread, 3)) / math.sqrt(count)
    symmetric = t + skew * t**2 / 3 + skew**2 * t**3 / 27 + skew / 6
    return float(t), float(stdtr(count - 1, -symmetric))


def acerbi_szekely(losses: FloatArray, var: FloatArray, cvar: FloatArray, alpha: float) -> Outcome:
    """Z₂ = 1 − Σ loss·hit/CVaR / (n(1 − alpha)), and the chance of one as low under a right forecast.

    The null law is that of a binomial number of exceedances, each beyond VaR by an exponential amount whose
    mean the forecasts imply. The count makes up nearly all of the variance, so the shape matters little.
    """
    from scipy.special import gammaincc
    from scipy.stats import binom

    if (cvar <= 0).any():
        raise UndefinedTestError("it divides by CVaR, which is not always positive")
    total = float(np.sum((losses / cvar)[exceeds(losses, var)]))
    counts = np.arange(len(losses) + 1)
    mean_excess = max(1 - float(np.mean(var / cvar)), 1e-12)
    shortfall = np.maximum(total - counts[1:] * (1 - mean_excess), 0.0) / mean_excess
    reached = np.r_[total <= 0, gammaincc(counts[1:], shortfall)]
    pvalue = binom.pmf(counts, len(losses), 1 - alpha) @ reached
    return 1 - total / (len(losses) * (1 - alpha)), min(float(pvalue), 1.0)


def v_test(losses: FloatArray, var: FloatArray, cvar: FloatArray, alpha: float) -> tuple[float, float, float]:
    """The mean of loss − CVaR over the exceedances, its mean over its own tail, and their mean size."""
    misses = losses - cvar
    chosen = misses[exceeds(losses, var)], misses[misses > value_at_risk(misses, alpha)]
    first, second = (float(part.mean()) if len(part) else math.nan for part in chosen)
    return first, second, (abs(first) + abs(second)) / 2


def traffic_light(exceedances: int, observations: int, alpha: float) -> str:
    """The Basel Committee's zone, from the chance that a right VaR is exceeded no more often than this."""
    from scipy.special import bdtr

    chance = bdtr(exceedances, observations, 1 - alpha)
    if chance < 0.95 or exceedances == 0:
        return "green"
    return "yellow" if chance < 0.9999 else "red"
