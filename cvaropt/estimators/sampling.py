"""The sampling error of historical VaR and CVaR, and the intervals that follow from it by formula."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from cvaropt.distributions.fitting import check_varies
from cvaropt.errors import InputError, warn
from cvaropt.estimators.blocks import error_and_skewness
from cvaropt.estimators.sample import kernel_spread
from cvaropt.results import FloatArray
from cvaropt.risk import f_alpha, value_at_risk

Range = tuple[float, float]

# With fewer losses than this beyond VaR, a sample says little about its own sampling error.
FEW_TAIL_POINTS = 10
# With fewer than this, it cannot show the skewness that Hall's interval corrects for.
_FEWEST_FOR_SKEWNESS = 4
# The factor in Silverman's rule for the bandwidth of a kernel density.
_SILVERMAN = 0.9


@dataclass(frozen=True)
class SampleTail:
    """The tail of a sample, whose weights are importance weights and whose rows depend within a ``block``.

    To first order, the errors of VaR and CVaR are those of the means of their influence values,
    1{X > VaR}/f(VaR) and (X − VaR)⁺/(1 − α).
    """

    losses: FloatArray
    alpha: float
    weights: FloatArray | None = None
    block: int = 1

    @cached_property
    def var(self) -> float:
        return value_at_risk(self.losses, self.alpha, self.weights)

    @cached_property
    def cvar(self) -> float:
        return f_alpha(self.losses, self.var, self.alpha, self.weights)

    @cached_property
    def points(self) -> int:
        """How many losses lie beyond VaR; with weights, how many equally weighted ones they are worth."""
        if self.weights is None:
            return int(np.count_nonzero(self.losses > self.var))
        tail = self.weights[self.losses > self.var]
        return round(1 / np.square(tail / tail.sum()).sum()) if tail.any() else 0

    def warn_if_few(self) -> None:
        """Warn where an interval would rest on a handful of losses."""
        if self.points < FEW_TAIL_POINTS:
            warn(
                f"Only {self.points} losses lie beyond VaR, so the intervals are rough, most of all for CVaR."
            )

    def _terms(self, values: FloatArray) -> FloatArray:
        """Each row's part in the error of the mean of these values."""
        if self.weights is None:
            return (values - values.mean()) / len(values)
        return self.weights * (values - self.weights @ values)

    def cvar_terms(self) -> FloatArray:
        """Each row's part in the error of CVaR."""
        return self._terms(np.maximum(self.losses - self.var, 0.0)) / (1 - self.alpha)

    @cached_property
    def _cvar_moments(self) -> tuple[float, float]:
        return error_and_skewness(self.cvar_terms(), self.block)

    @property
    def cvar_error(self) -> float:
        """The asymptotic standard error of CVaR."""
        return self._cvar_moments[0]

    @cached_property
    def _size(self) -> float:
        """How many independent, equally weighted losses this sample is worth."""
        return len(self.losses) if self.weights is None else 1 / float(self.weights @ self.weights)

    @cached_property
    def _size_at_var(self) -> float:
        """How many such losses would place VaR as well as this sample does."""
        if (self.weights is None and self.block == 1) or not self.points:
            return self._size
        beyond = (self.losses > self.var).astype(np.float64)
        share = float(np.average(beyond, weights=self.weights))
        terms = self._terms(beyond)
        # Blocks can hide the error by chance, where each happens to hold as many tail losses as the next.
        error = max(error_and_skewness(terms, length)[0] for length in {1, self.block})
        return share * (1 - share) / error**2

    def var_error(self, density: float | None = None) -> float:
        """√(α(1 − α)/n)/f(VaR), with a kernel estimate of f unless its value at VaR is given."""
        check_varies(self.losses, 2, self.weights)
        if density is None:
            bandwidth = _SILVERMAN * kernel_spread(self.losses, self.weights) * self._size**-0.2
            heights = np.exp(-(((self.losses - self.var) / bandwidth) ** 2) / 2)
            density = float(np.average(heights, weights=self.weights)) / (bandwidth * math.sqrt(2 * math.pi))
        if not density > 0:
            raise InputError(f"The density at VaR must be above 0, not {density:g}.", option="density")
        return math.sqrt(self.alpha * (1 - self.alpha) / self._size_at_var) / density

    def critical(self, level: float) -> float:
        """How many standard errors an interval spans on each side. Few blocks make them uncertain too."""
        if self.block == 1:
            return _normal_critical(level)
        blocks = len(self.losses) / self.block
        return _student_critical(level, blocks - 1) * math.sqrt(blocks / (blocks - 1))

    def order_interval(self, level: float) -> Range:
        """The two order statistics that enclose VaR, infinite where the sample is too short to hold one."""
        low, high = self._enclosing_levels(level)
        return (
            value_at_risk(self.losses, low, self.weights) if low > 0 else -math.inf,
            value_at_risk(self.losses, high, self.weights) if high <= 1 else math.inf,
        )

    def _enclosing_levels(self, level: float) -> Range:
        """The range of the share of losses that lie below the true VaR (Woodruff 1952).

        Their count is binomial if they are independent, which makes the interval exact. Under blocks, the
        share's log odds are taken as normal.
        """
        from scipy.special import expit, logit
        from scipy.stats import binom

        if self.block == 1 or not self.points:
            size = max(round(self._size_at_var), 1)
            low, high = binom.ppf([(1 - level) / 2, (1 + level) / 2], size, self.alpha)
            return low / size, (high + 1) / size
        reach = self.critical(level) / math.sqrt(self._size_at_var * self.alpha * (1 - self.alpha))
        low, high = expit(logit(self.alpha) + np.array([-reach, reach]))
        return low, high + 1 / self._size

    def hall_interval(self, level: float) -> Range:
        """The interval for CVaR from Hall's (1992) transformation, which removes the estimate's skewness g.

        With T = (estimate − CVaR)/SE, it takes T + gT²/3 + g²T³/27 + g/6 as standard normal.
        """
        (error, skewness), critical = self._cvar_moments, self.critical(level)
        if 0 < self.points < _FEWEST_FOR_SKEWNESS:
            critical = max(critical, _student_critical(level, max(self.points - 1, 1)))
        shifted = np.array([critical, -critical]) - skewness / 6
        root = np.cbrt(1 + skewness * shifted)
        # The cubic's inverse is 3(root − 1)/g, written so that it holds at g = 0.
        low, high = self.cvar - error * 3 * shifted / (root**2 + root + 1)
        return float(low), float(high)


def _normal_critical(level: float) -> float:
    return NormalDist().inv_cdf((1 + level) / 2)


def _student_critical(level: float, freedom: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + level) / 2))
