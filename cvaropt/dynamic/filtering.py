"""The volatility of one series through time, in the form that a simulation of its future needs."""

from dataclasses import dataclass

from cvaropt.dynamic.likelihood import fit_garch
from cvaropt.dynamic.linear import RiskMetrics, ewma_volatilities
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
    return VolatilityFilter(0.0, 0.0, 1 - decay, decay, ewma_volatilities(series, decay))


def garch_filter(series: FloatArray) -> VolatilityFilter:
    """The filter of a fitted `Garch`. A series that cannot be fitted raises InputError or SolverError."""
    fit = fit_garch(series)
    return VolatilityFilter(fit.mu, fit.omega, fit.a[0], fit.b[0], fit.volatilities(series))
