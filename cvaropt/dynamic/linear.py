"""Models whose loss over the horizon is a known mean plus a weighted sum of the coming innovations."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
import pandas as pd

from cvaropt.dynamic.innovations import LocationScale, Outlook, outlook_ahead
from cvaropt.dynamic.model import Parameters, Window, check_sample, coefficients, numbered
from cvaropt.errors import InputError
from cvaropt.inputs.arguments import check_count, check_fraction
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate

_STARTING_PERIODS = 30


@dataclass(frozen=True)
class LinearModel(LocationScale):
    """The loss over h periods is M + Σ w_j Z_j: normal with variance Σ w_j², unless there is a ``tail``."""

    # Parameters in closed form cost so little that they are brought up to date between refits too.
    _closed_form: ClassVar[bool] = True

    @abstractmethod
    def _parameters(self, losses: FloatArray) -> Parameters: ...

    @abstractmethod
    def _outlook(self, losses: FloatArray, parameters: Parameters, horizon: int) -> Outlook:
        """M and the weights w, in the order of the coming periods."""

    @abstractmethod
    def _residuals(self, losses: FloatArray, parameters: Parameters) -> FloatArray:
        """The past values of Z."""

    def _fewest_periods(self) -> int:
        return 2

    def _fit_dynamics(self, window: Window) -> Parameters:
        check_sample(window.losses, self._fewest_periods())
        return self._parameters(window.losses)

    def _with_tail(self, parameters: Parameters, window: Window) -> Parameters:
        if self.tail is None:
            return parameters
        residuals = self._residuals(window.losses, parameters)
        weights = outlook_ahead(partial(self._outlook, window.losses, parameters), window)[1]
        if window.horizon > 1 or np.count_nonzero(weights) > 1:
            # A sum of innovations has a thinner tail than one of them has, so scaling would overstate it.
            self._check_paths(window)
            if not weights.any():
                raise InputError("The latest losses are constant, so they have no risk to model.")
            shocks = window.rng.choice(residuals, (self.paths, window.reach))
            residuals = shocks @ weights / np.linalg.norm(weights)
        return {**parameters, **self._fit_tail(residuals, window)}

    def predict(self, window: Window, parameters: Parameters) -> Estimate:
        current = self._parameters(window.losses) if self._closed_form else parameters
        mean, weights = outlook_ahead(partial(self._outlook, window.losses, current), window)
        return self._scaled(mean, float(np.linalg.norm(weights)), parameters, window)


@dataclass(frozen=True)
class RandomWalk(LinearModel):
    """Independent losses: over h periods, N(h·x̄, h·s²) with the mean and variance of the window.

    Parameters
    ----------
    tail : Method or str, optional
        A static estimator for the standardised residuals, in place of the normal law.
    paths : int, default 10,000
        With a ``tail`` and a horizon above 1, the sums of resampled residuals that it is applied to.

    Examples
    --------
    >>> import cvaropt as co
    >>> co.forecast([1.0, -1.0, 1.0, -1.0, 1.0], 0.9, co.RandomWalk(), window=4).next
    Estimate(random_walk, 90%: var=1.47981, cvar=2.02648)
    """

    name: ClassVar[str] = "random_walk"

    def _parameters(self, losses: FloatArray) -> Parameters:
        return {"mean": losses.mean(), "sigma": losses.std(ddof=1)}

    def _outlook(self, losses: FloatArray, parameters: Parameters, horizon: int) -> Outlook:
        return horizon * parameters["mean"], np.full(horizon, parameters["sigma"])

    def _residuals(self, losses: FloatArray, parameters: Parameters) -> FloatArray:
        return (losses - parameters["mean"]) / parameters["sigma"]


@dataclass(frozen=True)
class MovingWindow(RandomWalk):
    """The mean and variance of the latest ``length`` losses.

    Parameters
    ----------
    length : int, optional
        By default the whole window, which makes it `RandomWalk`. With a ``tail``, each earlier loss in the
        window is standardised by the ``length`` losses before it.
    tail, paths
        As for `RandomWalk`.

    Examples
    --------
    >>> import cvaropt as co
    >>> co.forecast([9.0, 1.0, -1.0, 1.0, -1.0], 0.9, co.MovingWindow(2), window=4).next
    Estimate(moving_window, 90%: var=1.81239, cvar=2.48192)
    """

    length: int | None = None
    name: ClassVar[str] = "moving_window"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.length is not None:
            check_count(self.length, "length", low=2)

    def _fewest_periods(self) -> int:
        return 2 if self.length is None else self.length + (0 if self.tail is None else _STARTING_PERIODS)

    def _parameters(self, losses: FloatArray) -> Parameters:
        return super()._parameters(losses[-(self.length or len(losses)) :])

    def _residuals(self, losses: FloatArray, parameters: Parameters) -> FloatArray:
        if self.length is None:
            return super()._residuals(losses, parameters)
        before = pd.Series(losses).shift().rolling(self.length)
        return _divided((losses - before.mean()).to_numpy(), before.std().to_numpy(), self.length)


@dataclass(frozen=True)
class RiskMetrics(LinearModel):
    """Exponentially weighted variance, σ²_t = λσ²_{t−1} + (1 − λ)X²_{t−1} (J.P. Morgan 1996).

    The mean is 0, and the recursion starts at the mean square of the window's first 30 losses. Over h
    periods VaR = √h·σ·z and CVaR = √h·σ·φ(z)/(1 − α).

    Parameters
    ----------
    decay : float, default 0.94
        λ.
    tail, paths
        As for `RandomWalk`.

    Examples
    --------
    >>> import cvaropt as co
    >>> co.forecast([1.0, -1.0] * 20, 0.9, co.RiskMetrics(0.97), window=30).next
    Estimate(riskmetrics, 90%: var=1.28155, cvar=1.75498)
    """

    decay: float = 0.94
    name: ClassVar[str] = "riskmetrics"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_fraction(self.decay, "decay")

    def _fewest_periods(self) -> int:
        return _STARTING_PERIODS

    def _parameters(self, losses: FloatArray) -> Parameters:
        return {"sigma": ewma_volatilities(losses, self.decay)[-1]}

    def _outlook(self, losses: FloatArray, parameters: Parameters, horizon: int) -> Outlook:
        return 0.0, np.full(horizon, parameters["sigma"])

    def _residuals(self, losses: FloatArray, parameters: Parameters) -> FloatArray:
        return _divided(losses, ewma_volatilities(losses, self.decay)[:-1], 0)


@dataclass(frozen=True)
class Autoregression(LinearModel):
    """An autoregression with a trend in the cumulated loss Y, which for log losses is −ln(price).

    Y_t = c₀ + c₁t + Σ a_i Y_{t−i} + ε_t is fitted by least squares. The loss over h periods is normal, with
    mean Ŷ_{t+h} − Y_t and variance σ² Σ_{j<h} ψ_j², where ψ are the moving-average weights (Embrechts,
    Kaufmann and Patie 2005).

    Parameters
    ----------
    order : int, default 1
        The number of lags.
    tail, paths
        As for `RandomWalk`.

    Examples
    --------
    >>> import cvaropt as co
    >>> run = co.forecast(co.sample_returns()["WTI"][-1050:], model=co.Autoregression(2), horizon=10)
    >>> run.parameters.columns.tolist()
    ['intercept', 'trend', 'ar1', 'ar2', 'sigma']
    """

    order: int = 1
    name: ClassVar[str] = "ar"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count(self.order, "order")

    def _fewest_periods(self) -> int:
        return 10 * (self.order + 2)

    def _regression(self, losses: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The coefficients and the errors."""
        levels = np.concatenate(([0.0], np.cumsum(losses)))
        time = np.arange(self.order, len(levels))
        lagged = (levels[self.order - lag : -lag] for lag in range(1, self.order + 1))
        design = np.column_stack((np.ones(len(time)), time, *lagged))
        # Columns of equal size keep the solver's rank cut-off from depending on the data's units.
        sizes = np.linalg.norm(design, axis=0)
        sizes[sizes == 0] = 1.0
        fitted = np.linalg.lstsq(design / sizes, levels[self.order :])[0] / sizes
        return fitted, levels[self.order :] - design @ fitted

    def _parameters(self, losses: FloatArray) -> Parameters:
        fitted, errors = self._regression(losses)
        sigma = np.sqrt(errors @ errors / (len(errors) - len(fitted)))
        return {"intercept": fitted[0], "trend": fitted[1], **numbered("ar", fitted[2:]), "sigma": sigma}

    def _outlook(self, losses: FloatArray, parameters: Parameters, horizon: int) -> Outlook:
        from scipy.signal import lfilter

        ar = coefficients(parameters, "ar")
        levels = list(np.cumsum(losses)[-self.order :])
        for time in range(len(losses) + 1, len(losses) + horizon + 1):
            drift = parameters["intercept"] + parameters["trend"] * time
            levels.append(drift + ar[::-1] @ levels[-self.order :])
        psi = lfilter([1.0], np.concatenate(([1.0], -ar)), np.eye(1, horizon)[0])
        return levels[-1] - levels[self.order - 1], parameters["sigma"] * psi[::-1]

    def _residuals(self, losses: FloatArray, parameters: Parameters) -> FloatArray:
        return self._regression(losses)[1] / parameters["sigma"]


def ewma_volatilities(losses: FloatArray, decay: float) -> FloatArray:
    """The σ of `RiskMetrics` for each period of the losses, and for the one after them."""
    from scipy.signal import lfilter

    start = np.mean(losses[:_STARTING_PERIODS] ** 2)
    news = np.concatenate(([start], (1 - decay) * losses**2))
    return np.sqrt(lfilter([1.0], [1.0, -decay], news))


def _divided(errors: FloatArray, volatilities: FloatArray, start: int) -> FloatArray:
    """Standardised residuals, from position ``start`` on."""
    if not (volatilities[start:] > 1e-7 * volatilities[start:].max()).all():
        raise InputError("A constant stretch of the window has no volatility to standardise by.")
    return errors[start:] / volatilities[start:]
