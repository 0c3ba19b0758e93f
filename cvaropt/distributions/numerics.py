"""The integrals and root searches that the formulas fall back on."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from cvaropt.errors import SolverError
from cvaropt.results import FloatArray


@cache
def _panels() -> tuple[FloatArray, FloatArray]:
    """Gauss–Legendre points and weights for [0, 64], on panels that halve in width towards 0."""
    nodes, weights = np.polynomial.legendre.leggauss(16)
    edges = np.append(0.0, 2.0 ** np.arange(-36, 7))
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()


def half_line(function: Callable[[FloatArray], FloatArray], width: float = 1.0) -> float:
    """∫₀^∞ of a smooth function that dies out at least as fast as exp(−x/width), however much faster."""
    points, weights = _panels()
    return width * float(weights @ function(width * points))


def mean_quantile(quantile: Callable[[FloatArray], FloatArray], p: float) -> float:
    """∫₀¹ quantile(p·v) dv, the mean of a tail that is bounded or light."""
    return half_line(lambda s: quantile(p * np.exp(-s)) * np.exp(-s))


def falling_root(function: Callable[[float], float], guess: float, step: float) -> float:
    """Where a decreasing function crosses zero; ``step`` is the finest scale on which it varies."""
    from scipy.optimize import brentq

    direction = 1.0 if function(guess) > 0 else -1.0
    near, reach = guess, step
    while math.isfinite(far := guess + direction * reach):
        if direction * function(far) <= 0:
            return float(brentq(function, near, far, xtol=1e-17 * step, rtol=1e-15, maxiter=500))
        near, reach = far, 4 * reach
    raise SolverError("The quantile lies beyond the range of floating-point numbers.")
