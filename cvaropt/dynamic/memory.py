"""Long memory: fractional differences, and the estimate of their order d."""

import math

import numpy as np

from cvaropt.dynamic.model import standardised
from cvaropt.results import FloatArray


def local_whittle(series: FloatArray) -> tuple[float, float]:
    """The memory parameter d and its standard error."""
    from scipy.optimize import minimize_scalar

    count = min(int(len(series) ** 0.65), len(series) // 2)
    power = np.abs(np.fft.rfft(standardised(series - series.mean(), series.std()))[1 : count + 1]) ** 2
    log_frequency = np.log(np.arange(1, count + 1))
    log_frequency -= log_frequency.mean()
    found = minimize_scalar(lambda d: power @ np.exp(2 * d * log_frequency), bounds=(-0.49, 0.49))
    return float(found.x), 0.5 / math.sqrt(count)


def fractional_weights(d: float, count: int) -> FloatArray:
    """The first coefficients of (1 − L)^d: π₀ = 1 and π_j = π_{j−1}(j − 1 − d)/j."""
    lags = np.arange(1, count)
    return np.concatenate(([1.0], np.cumprod((lags - 1 - d) / lags)))


def differenced(series: FloatArray, d: float) -> FloatArray:
    """(1 − L)^d applied to a series that is zero before it starts."""
    from scipy.signal import fftconvolve

    return fftconvolve(series, fractional_weights(d, len(series)))[: len(series)] if d else series
