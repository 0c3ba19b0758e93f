"""Models of the form loss = mean + volatility × Z, and the tail of their innovation Z."""

import math
from abc import abstractmethod
from dataclasses import dataclass, field
from functools import lru_cache
from typing import ClassVar

import numpy as np

from cvaropt.dynamic.model import Model, Parameters, Window
from cvaropt.errors import InputError
from cvaropt.estimators.estimate import apply_method
from cvaropt.estimators.method import Method, as_method
from cvaropt.inputs.arguments import check_count
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate, var_cvar

# These read the order of their sample, and simulated paths have none.
_NEED_TIME_ORDER = ("age_weighted", "stressed")


@dataclass(frozen=True)
class LocationScale(Model):
    """VaR = mean + volatility × VaR(Z), and likewise CVaR.

    Z follows the model's own law (Student-t if the parameters hold ``df``, else normal), unless ``tail``
    estimates its measures from the standardised residuals.
    """

    tail: Method | str | None = field(default=None, kw_only=True)
    paths: int = field(default=10_000, kw_only=True, repr=False)

    takes_horizon: ClassVar[bool] = True
    takes_compound: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_count(self.paths, "paths", low=100)
        if self.tail is not None:
            object.__setattr__(self, "tail", as_method(self.tail))

    @property
    def label(self) -> str:
        return f"{self.name}+{self.tail.name}" if isinstance(self.tail, Method) else self.name

    @abstractmethod
    def _fit_dynamics(self, window: Window) -> Parameters:
        """The parameters of the mean and the volatility, which are the same whatever the tail."""

    @abstractmethod
    def _with_tail(self, parameters: Parameters, window: Window) -> Parameters:
        """Those parameters, and what `predict` needs to know of Z."""

    def fit(self, window: Window) -> Parameters:
        return self._with_tail(self._fit_dynamics(window), window)

    def _check_paths(self, window: Window) -> None:
        """Refuse a simulation whose result would mean nothing."""
        if isinstance(self.tail, Method) and self.tail.name in _NEED_TIME_ORDER:
            raise InputError(f"The tail {self.tail.name} forecasts one period only, not {window.horizon}.")
        if self.paths * (1 - window.alpha) < 10 - 1e-6:
            raise InputError(f"{self.paths} paths leave fewer than 10 beyond VaR. Raise paths.")

    def _sample_measures(self, sample: FloatArray, window: Window) -> tuple[float, float]:
        if not isinstance(self.tail, Method):
            return var_cvar(sample, window.alpha)
        found = apply_method(self.tail, sample, window.alpha, None, window.rng)
        return found.var, found.cvar

    def _fit_tail(self, residuals: FloatArray, window: Window) -> Parameters:
        var, cvar = self._sample_measures(residuals, window)
        return {"z_var": var, "z_cvar": cvar, "residuals": residuals}

    def _scaled(self, mean: float, volatility: float, parameters: Parameters, window: Window) -> Estimate:
        """The measures of mean + volatility × Z, or of the simple loss that it is the logarithm of."""
        df = parameters.get("df", math.inf)
        if not window.compound:
            own_law = self.tail is None
            z = unit_measures(window.alpha, df) if own_law else (parameters["z_var"], parameters["z_cvar"])
            measures = mean + volatility * z[0], mean + volatility * z[1]
        elif self.tail is None:
            measures = simple_measures(mean, volatility, window.alpha, df)
        else:
            sample = window.reported(mean + volatility * parameters["residuals"])
            measures = self._sample_measures(sample, window)
        return self._estimate_of(measures, mean, volatility, window)

    def _estimate_of(
        self, measures: tuple[float, float], mean: float, volatility: float, window: Window
    ) -> Estimate:
        details = {"mean": float(mean), "volatility": float(volatility)}
        return Estimate(float(measures[0]), float(measures[1]), window.alpha, self.label, details)


@lru_cache(maxsize=8)
def unit_measures(alpha: float, df: float) -> tuple[float, float]:
    """VaR and CVaR of the Student-t with mean 0 and variance 1; of the normal if ``df`` is infinite."""
    from cvaropt.distributions.formulas import student

    scale, (var, cvar) = math.sqrt(1 - 2 / df), student(1 - alpha, df)
    return scale * float(var), scale * float(cvar)


def simple_measures(mean: float, volatility: float, alpha: float, df: float) -> tuple[float, float]:
    """VaR and CVaR of 1 − exp(−X), for a log loss X = mean + volatility × Z."""
    from scipy.special import log_ndtr

    z = unit_measures(alpha, df)[0]
    var = -math.expm1(-mean - volatility * z)
    if math.isinf(df):
        return var, -math.expm1(-mean + volatility**2 / 2 + log_ndtr(-z - volatility) - math.log1p(-alpha))
    quantiles, weights = _tail_rule(alpha, df)
    return var, float(weights @ -np.expm1(-mean - volatility * quantiles))


@lru_cache(maxsize=8)
def _tail_rule(alpha: float, df: float) -> tuple[FloatArray, FloatArray]:
    """Points and weights that average a function over the tail of the unit-variance Student-t."""
    from scipy.special import roots_legendre, stdtrit

    nodes, weights = roots_legendre(64)
    # Tail probabilities (1 − alpha)·s⁶ crowd the points where the quantile grows without bound.
    s = (nodes + 1) / 2
    return -math.sqrt(1 - 2 / df) * stdtrit(df, (1 - alpha) * s**6), 3 * s**5 * weights
