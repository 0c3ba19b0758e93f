"""The four baseline families of Martín, Parra, Sanjuán and Pizarro: their posteriors and tail priors.

Every prior is scale-free, so results do not depend on the data's units.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from cvaropt.distributions.fitting import centre_and_spread, check_positive_losses
from cvaropt.errors import InputError
from cvaropt.estimators.metropolis import Chain
from cvaropt.estimators.parametric import normal_measures
from cvaropt.results import FloatArray

# Runs a chain from a log density, a start and first steps.
Sampler = Callable[..., Chain]
# Draws of each parameter by its SciPy name, and the chain behind them unless they are independent.
Posterior = tuple[dict[str, FloatArray], Chain | None]

# The source fitted these curves to simulated tails. Each lists a polynomial's coefficients, the constant
# first. The scale's are in units of the baseline's own scale.
_NORMAL_SHAPE = (-0.7, 0.61)  # in the threshold's level
_NORMAL_SCALE = (0.34, 3.18, -12.4)  # in 1 − level
_NORMAL_LOG_SCALE_DEVIATION = (-41.58, 83.55, -46.24)  # in the level
_CAUCHY_LOG_SCALE_DEVIATION = (266.13, -588.51, 323.57)  # in the level
_GAMMA_SHAPE = (-0.032, 0.014)  # in 1/a
_NORMAL_SHAPE_DEVIATION = 0.03
_CAUCHY_SHAPE_DEVIATION = 0.065
# Where the source gives no deviation, the normal baseline's stands in: that of its shape, and that of its
# scale as a share of the mean at the level 0.9.
_GAMMA_SHAPE_DEVIATION = _NORMAL_SHAPE_DEVIATION
_LEAST_RELATIVE_DOUBT = 0.04
# Below this gap between ln(mean) and mean(ln), rounding swamps the gamma shape.
_LEAST_LOG_GAP = 1e-9
# The sampler's first step in ln a, which its burn-in then tunes.
_FIRST_STEP = 0.1


class TailPrior(NamedTuple):
    """Means and standard deviations of independent normal priors on the GPD's shape and scale."""

    shape: float
    shape_deviation: float
    scale: float
    scale_deviation: float


class Baseline(NamedTuple):
    """What BMH and IPBMH need to know of a family."""

    posterior: Callable[[FloatArray, int, Sampler, np.random.Generator], Posterior]
    measures: Callable[..., tuple[Any, Any]]
    tail_prior: Callable[..., TailPrior]


def _relative_doubt(count: int) -> float:
    """The prior's standard deviation of σ as a share of its mean, where the source gives none."""
    return max(_LEAST_RELATIVE_DOUBT, 1 / math.sqrt(count))


def _exponential_posterior(losses: FloatArray, draws: int, _: Sampler, rng: np.random.Generator) -> Posterior:
    check_positive_losses(losses, "exponential", zero_too=True)
    return {"scale": losses.sum() / rng.standard_gamma(len(losses), draws)}, None


def _exponential_measures(alpha: float, scale: FloatArray) -> tuple[Any, Any]:
    return -scale * math.log1p(-alpha), scale * (1 - math.log1p(-alpha))


def _exponential_prior(level: float, count: int, scale: float) -> TailPrior:
    return TailPrior(0.0, 0.0, scale, scale * _relative_doubt(count))


def _normal_posterior(losses: FloatArray, draws: int, _: Sampler, rng: np.random.Generator) -> Posterior:
    count = len(losses)
    scale = losses.std(ddof=1) * np.sqrt((count - 1) / rng.chisquare(count - 1, draws))
    return {"loc": rng.normal(losses.mean(), scale / math.sqrt(count)), "scale": scale}, None


def _normal_measures(alpha: float, loc: FloatArray, scale: FloatArray) -> tuple[Any, Any]:
    return normal_measures(loc, scale, alpha)


def _normal_prior(level: float, count: int, loc: float, scale: float) -> TailPrior:
    mean = polyval(1 - level, _NORMAL_SCALE)
    deviation = math.exp(polyval(level, _NORMAL_LOG_SCALE_DEVIATION))
    shape = float(polyval(level, _NORMAL_SHAPE))
    return TailPrior(shape, _NORMAL_SHAPE_DEVIATION, scale * float(mean), scale * deviation)


def _cauchy_posterior(losses: FloatArray, draws: int, sample: Sampler, _: np.random.Generator) -> Posterior:
    count = len(losses)
    if 2 * np.unique(losses, return_counts=True)[1].max() >= count:
        raise InputError("Half of the losses or more are equal, which leaves a Cauchy law no scale.")
    low, centre, high = np.quantile(losses, [0.25, 0.5, 0.75])
    spread = (high - low) / 2 or centre_and_spread(losses)[1]
    x, work = (losses - centre) / spread, np.empty(count)

    def log_density(loc: float, log_scale: float) -> float:
        np.square(np.subtract(x, loc, work), work)
        return count * log_scale - float(
            np.add.reduce(np.log(np.add(work, math.exp(2 * log_scale), work), work))
        )

    chain = sample(log_density, [0.0, 0.0], [1 / math.sqrt(count)] * 2)
    return {"loc": centre + spread * chain.draws[:, 0], "scale": spread * np.exp(chain.draws[:, 1])}, chain


def _cauchy_measures(alpha: float, loc: FloatArray, scale: FloatArray) -> tuple[Any, Any]:
    return loc + scale / math.tan(math.pi * (1 - alpha)), np.full(len(loc), math.inf)


def _cauchy_prior(level: float, count: int, loc: float, scale: float) -> TailPrior:
    deviation = math.exp(polyval(level, _CAUCHY_LOG_SCALE_DEVIATION))
    return TailPrior(1.0, _CAUCHY_SHAPE_DEVIATION, scale / (math.pi * (1 - level)), scale * deviation)


def _gamma_posterior(losses: FloatArray, draws: int, sample: Sampler, rng: np.random.Generator) -> Posterior:
    check_positive_losses(losses, "gamma")
    count, total = len(losses), float(losses.sum())
    log_shares = float(np.log(losses / total).sum())
    # ln(mean) − mean(ln), which is about 1/(2a).
    gap = -log_shares / count - math.log(count)
    if gap < _LEAST_LOG_GAP:
        raise InputError("The losses vary too little beside their mean to fit a gamma law.")

    def log_density(log_shape: float) -> float:
        a = math.exp(log_shape)
        return math.lgamma(count * a) - count * math.lgamma(a) + a * log_shares

    # Minka's (2002) approximation to the shape of greatest likelihood.
    start = (3 - gap + math.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    chain = sample(log_density, [math.log(start)], [_FIRST_STEP])
    a = np.exp(chain.draws[:, 0])
    return {"a": a, "scale": total / rng.standard_gamma(count * a)}, chain


def _gamma_measures(alpha: float, a: FloatArray, scale: FloatArray) -> tuple[Any, Any]:
    from cvaropt.distributions.formulas import gamma_upper

    var, cvar = gamma_upper(1 - alpha, a)
    return scale * var, scale * cvar


def _gamma_prior(level: float, count: int, a: float, scale: float) -> TailPrior:
    mean = scale * (1 + math.sqrt(a)) / 2
    shape = float(polyval(1 / a, _GAMMA_SHAPE))
    return TailPrior(shape, _GAMMA_SHAPE_DEVIATION, mean, mean * _relative_doubt(count))


BASELINES = {
    "normal": Baseline(_normal_posterior, _normal_measures, _normal_prior),
    "exponential": Baseline(_exponential_posterior, _exponential_measures, _exponential_prior),
    "gamma": Baseline(_gamma_posterior, _gamma_measures, _gamma_prior),
    "cauchy": Baseline(_cauchy_posterior, _cauchy_measures, _cauchy_prior),
}
