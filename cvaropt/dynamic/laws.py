"""The law of an innovation Z, which has mean 0 and variance 1: normal, Student-t or skewed Student-t."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cvaropt.dynamic.model import Parameters
from cvaropt.results import FloatArray


class InnovationLaw(NamedTuple):
    """Normal if ``df`` is infinite. With a ``skew``, Hansen's (1994) skewed Student-t, as arch has it.

    Z is a loss, so a positive skew makes the losses' tail the heavier one.
    """

    df: float = math.inf
    skew: float | None = None

    @classmethod
    def from_parameters(cls, parameters: Parameters) -> "InnovationLaw":
        """The law that `parameters` wrote."""
        return cls(parameters.get("df", math.inf), parameters.get("skew"))

    def parameters(self) -> dict[str, float]:
        """Those of ``df`` and ``skew`` that the law has."""
        return {name: value for name, value in self._asdict().items() if value not in (None, math.inf)}

    def measures(self, alpha: float) -> tuple[float, float]:
        """VaR and CVaR of Z."""
        return _measures(self, alpha)

    def simple_measures(self, mean: float, volatility: float, alpha: float) -> tuple[float, float]:
        """VaR and CVaR of 1 − exp(−X), for a log loss X = mean + volatility × Z."""
        from scipy.special import log_ndtr

        z = self.measures(alpha)[0]
        var = -math.expm1(-mean - volatility * z)
        if math.isinf(self.df):
            log_left = -mean + volatility**2 / 2 + log_ndtr(-z - volatility) - math.log1p(-alpha)
            return var, -math.expm1(log_left)
        quantiles, weights = _tail_rule(self, alpha)
        return var, float(weights @ -np.expm1(-mean - volatility * quantiles))

    def draws(self, seed: int, shape: tuple[int, int]) -> FloatArray:
        """Random values of Z, the same for the same seed. They are shared, so must not be changed."""
        return _draws(self, seed, shape)


@lru_cache(maxsize=8)
def _measures(law: InnovationLaw, alpha: float) -> tuple[float, float]:
    from cvaropt.distributions.formulas import student

    if law.skew is None:
        scale, (var, cvar) = math.sqrt(1 - 2 / law.df), student(1 - alpha, law.df)
        return scale * float(var), scale * float(cvar)
    from arch.univariate import SkewStudent

    # arch integrates over the lower tail, and −Z has the opposite skew.
    var = float(_upper_quantiles(law, np.array([1 - alpha]))[0])
    return var, -float(SkewStudent().partial_moment(1, -var, [law.df, -law.skew])) / (1 - alpha)


def _upper_quantiles(law: InnovationLaw, tails: FloatArray) -> FloatArray:
    """The values that a Student-t Z passes with these probabilities."""
    from scipy.special import stdtrit

    if law.skew is None:
        return -math.sqrt(1 - 2 / law.df) * stdtrit(law.df, tails)
    from arch.univariate import SkewStudent

    return -np.asarray(SkewStudent().ppf(tails, [law.df, -law.skew]))


@lru_cache(maxsize=8)
def _tail_rule(law: InnovationLaw, alpha: float) -> tuple[FloatArray, FloatArray]:
    """Points and weights that average a function over the tail of a Student-t Z."""
    from scipy.special import roots_legendre

    nodes, weights = roots_legendre(64)
    # Tail probabilities (1 − alpha)·s⁶ crowd the points where the quantile grows without bound.
    s = (nodes + 1) / 2
    return _upper_quantiles(law, (1 - alpha) * s**6), 3 * s**5 * weights


@lru_cache(maxsize=1)
def _draws(law: InnovationLaw, seed: int, shape: tuple[int, int]) -> FloatArray:
    generator, (df, skew) = np.random.default_rng(seed), law
    if math.isinf(df):
        return generator.standard_normal(shape)
    symmetric = generator.standard_t(df, shape) * math.sqrt(1 - 2 / df)
    if skew is None:
        return symmetric
    # The halves of a Student-t, stretched by 1 ± skew, are far quicker to draw than arch's inverse cdf.
    stretch = np.where(generator.random(shape) < (1 + skew) / 2, skew + 1, skew - 1)
    mean_size = math.sqrt((df - 2) / math.pi) * math.exp(math.lgamma((df - 1) / 2) - math.lgamma(df / 2))
    mean = 2 * skew * mean_size
    return (stretch * np.abs(symmetric) - mean) / math.sqrt(1 + 3 * skew**2 - mean**2)
