"""Models of the form loss = mean + volatility × Z, and the tail of their innovation Z."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar, TypeAlias

import numpy as np

from cvaropt.dynamic.laws import InnovationLaw
from cvaropt.dynamic.model import Model, Parameters, Window
from cvaropt.errors import InputError, spell
from cvaropt.estimators.estimate import apply_method
from cvaropt.estimators.method import Method, as_method
from cvaropt.inputs.arguments import check_count
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate, var_cvar

# The mean of a coming loss, and the weight in it of each coming period's innovation.
Outlook: TypeAlias = tuple[float, FloatArray]

_FEWEST_PATHS_BEYOND = 10


@dataclass(frozen=True)
class LocationScale(Model):
    """VaR = mean + volatility × VaR(Z), and likewise CVaR.

    Z follows the model's own law (normal, unless the parameters hold ``df``), or else ``tail``
    estimates its measures from the standardised residuals.
    """

    tail: Method | str | None = field(default=None, kw_only=True)
    paths: int = field(default=10_000, kw_only=True, repr=False)

    takes_horizon: ClassVar[bool] = True
    takes_ahead: ClassVar[bool] = True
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
        # Simulated paths have no order in time.
        if isinstance(self.tail, Method) and self.tail.needs_time_order:
            raise InputError(
                f"The tail {self.tail.name} forecasts one period only, not {window.reach}.", option="tail"
            )
        if self.paths * (1 - window.alpha) < _FEWEST_PATHS_BEYOND - 1e-6:
            raise InputError(
                f"{self.paths} paths leave fewer than {_FEWEST_PATHS_BEYOND} beyond VaR. "
                f"Raise {spell('paths')}.",
                option="paths",
            )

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
        law = InnovationLaw.from_parameters(parameters)
        if not window.compound:
            own_law = self.tail is None
            z = law.measures(window.alpha) if own_law else (parameters["z_var"], parameters["z_cvar"])
            measures = mean + volatility * z[0], mean + volatility * z[1]
        elif self.tail is None:
            measures = law.simple_measures(mean, volatility, window.alpha)
        else:
            sample = window.reported(mean + volatility * parameters["residuals"])
            measures = self._sample_measures(sample, window)
        return self._estimate_of(measures, mean, volatility, window)

    def _estimate_of(
        self, measures: tuple[float, float], mean: float, volatility: float, window: Window
    ) -> Estimate:
        details = {"mean": float(mean), "volatility": float(volatility)}
        return Estimate(float(measures[0]), float(measures[1]), window.alpha, self.label, details)


def outlook_ahead(outlook: Callable[[int], Outlook], window: Window) -> Outlook:
    """That of the periods which the window asks for, from those of totals that start with the next period."""
    mean, weights = outlook(window.reach)
    if window.ahead == 1:
        return mean, weights
    skipped_mean, skipped_weights = outlook(window.ahead - 1)
    return mean - skipped_mean, weights - np.pad(skipped_weights, (0, window.horizon))
