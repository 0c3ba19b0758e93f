"""The volatility of one series through time, in the form that a simulation of its future needs."""

from dataclasses import dataclass

import numpy as np

from cvaropt.dynamic.garch import Garch
from cvaropt.dynamic.linear import RiskMetrics
from cvaropt.dynamic.model import Window
from cvaropt.results import FloatArray


@dataclass(frozen=True, eq=False)
class VolatilityFilter:
    """σ²_t = omega + a·(X_{t−1} − mean)² + b·σ²_{t−1}, run through a series.

    ``volatilities`` has σ for each period, from the periods before it, and then for the coming one.
    """

    mean: float
    omega: float
    a: float
    b: float
    volatilities: FloatArray


def ewma_filter(series: FloatArray, decay: float = RiskMetrics.decay) -> VolatilityFilter:
    """The filter of `RiskMetrics`. Its σ is 0 for as long as the series has been."""
    return VolatilityFilter(0.0, 0.0, 1 - decay, decay, RiskMetrics(decay)._volatilities(series))


def garch_filter(series: FloatArray) -> VolatilityFilter:
    """The filter of a fitted `Garch`. A series that cannot be fitted raises InputError or SolverError."""
    model = Garch()
    fit = model._fit_dynamics(Window(series))
    errors = series - fit["mu"]
    variances = np.append(model._variances(errors, fit, 0), model._variances(errors, fit, 1))
    return VolatilityFilter(fit["mu"], fit["omega"], fit["a1"], fit["b1"], np.sqrt(variances))
