"""The two laws of extremes: the generalised Pareto (GPD) and the generalised extreme value (GEV)."""

import math
from typing import Any

import numpy as np

from cvaropt.errors import InputError, SolverError
from cvaropt.results import FloatArray

# Below this shape the likelihood is irregular, and below −1 it has no maximum.
LOWEST_SHAPE = -0.5
_LEAST_LOG_SCALE = math.log(1e-6)


def box_cox(shape: Any, y: Any) -> Any:
    """B_ξ(y) = (exp(ξy) − 1)/ξ, which is y at ξ = 0."""
    from scipy.special import exprel

    return y * exprel(shape * y)


def pot_var_cvar(threshold: Any, shape: Any, scale: Any, tail_share: Any, alpha: float) -> tuple[Any, Any]:
    """VaR and CVaR where a share ζ of the losses exceeds the threshold u by a GPD(ξ, σ) amount.

    VaR = u + σ·B_ξ(ln(ζ/(1 − α))) and CVaR = (VaR + σ − ξu)/(1 − ξ), infinite from ξ = 1 on. Floats give
    floats, and arrays give arrays.
    """
    depth = np.log(tail_share / (1 - alpha))
    var = threshold + scale * box_cox(shape, depth)
    with np.errstate(divide="ignore", over="ignore"):
        cvar = var + scale * np.exp(shape * depth) / np.maximum(1 - shape, 0.0)
    return (float(var), float(cvar)) if np.ndim(var) == 0 else (var, cvar)


def fit_gpd(excesses: FloatArray, weights: FloatArray | None = None) -> tuple[float, float]:
    """The shape ξ ≥ −0.5 and scale σ of the GPD, by maximum likelihood, from positive excesses.

    For a given ξ/σ the best ξ is the mean of ln(1 + ξy/σ), which leaves a search along one line. It starts
    from the exponential law.
    """
    from scipy.optimize import minimize_scalar

    largest = float(excesses.max())
    if excesses.min() == largest:
        raise InputError("The losses above the threshold are all equal, so no tail can be fitted to them.")
    y = excesses / largest
    shares = np.full(len(y), 1 / len(y)) if weights is None else weights / weights.sum()

    def profile(stretch: float) -> tuple[float, float, float]:
        """Minus the mean log-likelihood, ξ and σ, where ξ/σ = exp(stretch) − 1."""
        ratio = math.expm1(stretch)
        if ratio == 0:
            mean = float(shares @ y)
            return math.log(mean) + 1, 0.0, mean
        mean_log = float(shares @ np.log1p(ratio * y))
        shape = max(mean_log, LOWEST_SHAPE)
        return math.log(shape / ratio) + mean_log + mean_log / shape, shape, shape / ratio

    found = minimize_scalar(lambda x: profile(x)[0] if -35 < x < 300 else 1e6 + abs(x), bracket=(0.0, 0.5))
    if not found.success or not -34 < found.x < 299:
        raise SolverError(
            "The generalised Pareto likelihood has no maximum on the losses above the threshold."
        )
    _, shape, scale = profile(found.x)
    return shape, scale * largest


def fit_gev(maxima: FloatArray) -> tuple[float, float, float]:
    """The shape ξ ≥ −0.5, location and scale of the GEV, by maximum likelihood."""
    from scipy.optimize import minimize

    centre = float(np.median(maxima))
    deviations = np.abs(maxima - centre)
    spread = float(np.median(deviations) or deviations.mean())
    if spread == 0:
        raise InputError("The maxima are all equal, so no law can be fitted to them.")
    x = (maxima - centre) / spread

    def profile(point: FloatArray) -> tuple[float, float]:
        """Minus the mean log-likelihood at the best level, where −ln G(x) = exp(level)·(1 + ξx/s)^(−1/ξ)."""
        shape, log_scale = max(point[0], LOWEST_SHAPE), point[1]
        if abs(log_scale) > 100:
            return math.inf, math.nan
        z = x * math.exp(-log_scale)
        if (shape * z).min() <= -1:
            return math.inf, math.nan
        y = np.log1p(shape * z) / shape if shape else z
        level = y.min() - math.log(np.exp(y.min() - y).mean())
        # Beyond the bound on ξ the cost rises instead of being clipped, which would flatten the simplex.
        return log_scale + (1 + shape) * y.mean() - level + 1 + (shape - point[0]) ** 2, level

    start = [[0.0, 0.3], [0.0, 0.6], [0.1 / max(-x.min(), 1.0), 0.3]]
    options = {"initial_simplex": start, "xatol": 1e-8, "fatol": 1e-12, "maxfev": 1500}
    found = minimize(lambda point: profile(point)[0], start[0], method="Nelder-Mead", options=options)
    shape, level = max(float(found.x[0]), LOWEST_SHAPE), profile(found.x)[1]
    # Where many maxima are equal, the likelihood grows without bound as the law shrinks onto them.
    if not found.success or shape > 5 or not found.x[1] + shape * level > _LEAST_LOG_SCALE:
        raise SolverError(
            "The extreme-value likelihood has no maximum: the maxima are too few, or many of them are equal."
        )
    scale = spread * math.exp(found.x[1])
    return shape, centre + scale * float(box_cox(shape, level)), scale * math.exp(shape * level)
