"""The interface of a dynamic model, and the window of past data that is all it gets to see."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, TypeAlias

import numpy as np

from cvaropt.errors import InputError, spell
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate

Parameters: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Window:
    """The past that a `Model` may use for one forecast, and what it is asked for.

    Attributes
    ----------
    losses : numpy.ndarray
        One-period losses, oldest first, up to the period before the forecast. Read-only.
    alpha : float
        The confidence level.
    horizon : int
        The number of coming periods whose total loss is to be forecast.
    compound : bool
        If true, ``losses`` are log losses and the forecast is of the simple loss 1 − exp(−total).
    regressors : numpy.ndarray or None
        A row for each loss, known by the end of that loss's period.
    seed : tuple of int or None
        What `rng` starts from.
    ahead : int
        Which of the coming periods the ``horizon`` starts with: 1 is the next.
    """

    losses: FloatArray
    alpha: float = 0.95
    horizon: int = 1
    compound: bool = False
    regressors: FloatArray | None = None
    seed: tuple[int, ...] | None = None
    ahead: int = 1

    @property
    def reach(self) -> int:
        """The number of coming periods, up to the last that the forecast is for."""
        return self.ahead - 1 + self.horizon

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers of this window's own, so that no forecast depends on the order of the work."""
        return np.random.default_rng(self.seed)

    def totals(self) -> FloatArray:
        """Past values of what is being forecast: item t is the outcome of a forecast made before period t."""
        if len(self.losses) < self.reach:
            raise InputError(
                f"Forecasting {self.reach} periods on needs a {spell('window')} at least as long.",
                option="window",
            )
        return self.reported(np.convolve(self.losses[self.ahead - 1 :], np.ones(self.horizon), "valid"))

    def reported(self, totals: FloatArray) -> FloatArray:
        """Sums of ``losses`` on the scale of the forecast: as they are, or simple losses if compounding."""
        return -np.expm1(-totals) if self.compound else totals


class Model(ABC):
    """A way to forecast VaR and CVaR from the past: a small frozen object that holds its options.

    Subclass it and write `predict`, and `fit` if there are parameters to search for. `forecast` calls `fit`
    at each refit and `predict` for each period. To say that a window cannot be fitted, raise `InputError`
    or `SolverError`.

    Attributes
    ----------
    name : str
        What results call it.
    takes_horizon, takes_ahead, takes_compound, takes_regressors : bool
        Whether it heeds that field of its `Window`. If not, a call that sets the field is refused.

    Examples
    --------
    >>> import cvaropt as co
    >>> class WorstOfLate(co.Model):
    ...     name = "worst_of_late"
    ...
    ...     def predict(self, window, parameters):
    ...         second, worst = sorted(window.losses[-39:])[-2:]
    ...         return co.Estimate(second, worst, window.alpha, self.name)
    >>> run = co.forecast(co.sample_returns()["S&P 500"], 0.95, WorstOfLate())
    >>> round(float(run.hits.mean()), 2)
    0.05
    """

    name: ClassVar[str] = "custom"
    takes_horizon: ClassVar[bool] = False
    takes_ahead: ClassVar[bool] = False
    takes_compound: ClassVar[bool] = False
    takes_regressors: ClassVar[bool] = False

    @property
    def label(self) -> str:
        """The name, with whichever options tell this model from its siblings in a table."""
        return self.name

    def fit(self, window: Window) -> Parameters:
        """Whatever `predict` needs until the next refit. Its numbers are shown in ``Forecast.parameters``."""
        return {}

    @abstractmethod
    def predict(self, window: Window, parameters: Parameters) -> Estimate:
        """Forecast the loss after ``window``, with parameters fitted on it or on an earlier one.

        ``details["volatility"]``, if given, becomes ``Forecast.volatility``.
        """


def check_sample(losses: FloatArray, fewest: int) -> None:
    """Refuse a window that is too short, or too flat, to fit."""
    if len(losses) < fewest:
        raise InputError(f"It needs at least {fewest} periods, and has {len(losses)}.")
    if is_constant(losses):
        raise InputError("The series is constant there, so it has no risk to model.")


def is_constant(values: FloatArray) -> bool:
    """Whether the values differ by no more than rounding."""
    return bool(np.ptp(values) <= 1e-12 * np.abs(values).max())


def standardised(values: FloatArray, scale: float) -> FloatArray:
    """The values in units of ``scale``, as an optimiser should see them.

    Optimisers amplify a change in the last bit into one in the fifth digit. Rounding gives data in percent
    and data in fractions the very same fit.
    """
    return np.round(values / scale, 7)


def numbered(prefix: str, values: FloatArray) -> dict[str, float]:
    """Coefficients as parameters: ``ar1``, ``ar2`` and so on."""
    return {f"{prefix}{lag}": float(value) for lag, value in enumerate(values, start=1)}


def coefficients(parameters: Parameters, prefix: str) -> FloatArray:
    """The coefficients that `numbered` stored."""
    found: list[float] = []
    while (key := f"{prefix}{len(found) + 1}") in parameters:
        found.append(parameters[key])
    return np.array(found)
