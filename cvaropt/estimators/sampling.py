"""The sampling error of historical VaR and CVaR."""

import math

import numpy as np

from cvaropt.distributions.fitting import check_varies
from cvaropt.errors import InputError, warn
from cvaropt.estimators.sample import kernel_spread
from cvaropt.results import FloatArray

# With fewer losses than this beyond VaR, a sample says little about its own sampling error.
FEW_TAIL_POINTS = 10


def tail_points(losses: FloatArray, var: float, weights: FloatArray | None) -> int:
    """How many losses lie beyond VaR; with weights, how many equally weighted ones they are worth."""
    if weights is None:
        return int(np.count_nonzero(losses > var))
    tail = weights[losses > var]
    return round(1 / np.square(tail / tail.sum()).sum()) if tail.any() else 0


def warn_if_few(losses: FloatArray, var: float, weights: FloatArray | None) -> None:
    """Warn where an interval would rest on a handful of losses."""
    if (count := tail_points(losses, var, weights)) < FEW_TAIL_POINTS:
        warn(f"Only {count} losses lie beyond VaR, so the intervals are too narrow, most of all for CVaR.")


def sampling_errors(
    losses: FloatArray,
    alpha: float,
    var: float,
    weights: FloatArray | None = None,
    density: float | None = None,
) -> tuple[float, float]:
    """Asymptotic standard errors of historical VaR and CVaR, with weights read as importance weights.

    They are those of the means of 1{X > VaR}/f(VaR) and of (X − VaR)⁺/(1 − α).
    """
    check_varies(losses, 2, weights)
    shares = np.full(len(losses), 1 / len(losses)) if weights is None else weights
    squares = shares**2
    if density is None:
        bandwidth = 0.9 * kernel_spread(losses, weights) * squares.sum() ** 0.2
        density = (
            shares @ np.exp(-(((losses - var) / bandwidth) ** 2) / 2) / (bandwidth * math.sqrt(2 * math.pi))
        )
    if not density > 0:
        raise InputError(f"The density at VaR must be above 0, not {density:g}.")
    beyond = (
        alpha * (1 - alpha) / len(losses)
        if weights is None
        else squares @ ((losses > var) - (1 - alpha)) ** 2
    )
    excess = np.maximum(losses - var, 0.0)
    return float(math.sqrt(beyond) / density), math.sqrt(squares @ (excess - shares @ excess) ** 2) / (
        1 - alpha
    )
