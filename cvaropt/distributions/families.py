"""The two families that SciPy lacks, as SciPy distributions. Importing this loads ``scipy.stats``."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special, stats

from cvaropt.distributions import skewed
from cvaropt.distributions.skewed import Component


class SkewT(stats.rv_continuous):
    """Azzalini's skew-t, with the shapes ``df`` and ``a``."""

    def _argcheck(self, df: Any, a: Any) -> Any:
        return (df > 0) & np.isfinite(df) & np.isfinite(a)

    def _logpdf(self, x: Any, df: Any, a: Any) -> Any:
        with np.errstate(divide="ignore"):
            return skewed.student_log_density(x, df) + np.log(2 * skewed.skew_t_slant(x, df, a))

    def _pdf(self, x: Any, df: Any, a: Any) -> Any:
        return np.exp(self._logpdf(x, df, a))

    def _sf(self, x: Any, df: Any, a: Any) -> Any:
        return np.vectorize(skewed.skew_t_survival, [float])(x, df, a)

    def _cdf(self, x: Any, df: Any, a: Any) -> Any:
        return self._sf(-x, df, -a)

    def _isf(self, p: Any, df: Any, a: Any) -> Any:
        return np.vectorize(skewed.skew_t_tail, [float, float])(p, df, a)[0]

    def _ppf(self, p: Any, df: Any, a: Any) -> Any:
        return -self._isf(p, df, -a)

    def _rvs(self, df: Any, a: Any, size: Any = None, random_state: Any = None) -> Any:
        slanted = stats.skewnorm.rvs(a, size=size, random_state=random_state)
        return slanted / np.sqrt(random_state.chisquare(df, size) / df)

    def _stats(self, df: Any, a: Any) -> Any:
        with np.errstate(divide="ignore", invalid="ignore"):
            mean = np.where(df > 1, skewed.skew_t_mean(df, a), np.nan)
            return mean, np.where(df > 2, np.divide(df, df - 2), np.inf) - mean**2, None, None

    def _fitstart(self, data: Any, args: Any = None) -> tuple[float, ...]:
        return 6.0, 0.1, float(np.median(data)), float(np.abs(data - np.median(data)).mean())


class SkewNormalMixture(stats.rv_continuous):
    """A mixture of skew-normal laws. Like ``rv_histogram``, it holds its parameters itself."""

    def __init__(self, components: Sequence[Component], **options: Any) -> None:
        self.components = tuple(components)
        super().__init__(**{"name": "skew_normal_mixture", **options})

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {**super()._updated_ctor_param(), "components": self.components}

    def _logpdf(self, x: Any) -> Any:
        terms = [np.log(weight) + stats.skewnorm.logpdf(x, *rest) for weight, *rest in self.components]
        return special.logsumexp(terms, axis=0)

    def _pdf(self, x: Any) -> Any:
        return np.exp(self._logpdf(x))

    def _sf(self, x: Any) -> Any:
        return sum(weight * stats.skewnorm.sf(x, *rest) for weight, *rest in self.components)

    def _cdf(self, x: Any) -> Any:
        return sum(weight * stats.skewnorm.cdf(x, *rest) for weight, *rest in self.components)

    def _isf(self, p: Any) -> Any:
        return np.vectorize(lambda one: skewed.mixture_tail(one, self.components)[0], [float])(p)

    def _ppf(self, p: Any) -> Any:
        opposite = skewed.mirrored(self.components)
        return -np.vectorize(lambda one: skewed.mixture_tail(one, opposite)[0], [float])(p)

    def _rvs(self, size: Any = None, random_state: Any = None) -> Any:
        weights, a, loc, scale = np.transpose(self.components)
        part = random_state.choice(len(weights), size, p=weights)
        return stats.skewnorm.rvs(a[part], loc[part], scale[part], size=size, random_state=random_state)

    def _stats(self) -> Any:
        weights, a, loc, scale = np.transpose(self.components)
        means, variances = stats.skewnorm.stats(a, loc, scale)
        mean = weights @ means
        return mean, weights @ (variances + (means - mean) ** 2), None, None


SKEW_T = SkewT(name="skew_t")
