"""ARMA and fractionally integrated ARMA means, fitted by statsmodels."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cvaropt.dynamic.linear import LinearModel
from cvaropt.dynamic.model import Parameters, coefficients, numbered, standardised
from cvaropt.errors import SolverError
from cvaropt.inputs.arguments import check_choice, check_count
from cvaropt.results import FloatArray


@dataclass(frozen=True)
class Arma(LinearModel):
    """X_t − μ = Σ a_i(X_{t−i} − μ) + ε_t + Σ b_j ε_{t−j}, by maximum likelihood (Box and Jenkins 1970).

    The loss over h periods is normal. Its mean is the sum of the h forecasts, and its variance is
    σ² Σ_{j<h} (ψ₀ + … + ψ_j)², where ψ are the moving-average weights. μ is the mean of the window.

    Parameters
    ----------
    p, q : int, default 1
        The autoregressive and moving-average orders.
    criterion : {"bic", "aic"}, optional
        Choose the orders by this at each refit, up to ``p`` and ``q``.
    tail, paths
        As for `RandomWalk`.

    Examples
    --------
    >>> import cvaropt as co
    >>> run = co.forecast(co.sample_returns()["WTI"][-1010:], model=co.Arma(1, 0))
    >>> run.parameters.columns.tolist()
    ['mean', 'ar1', 'sigma']
    """

    p: int = 1
    q: int = 1
    criterion: str | None = None

    name: ClassVar[str] = "arma"
    _closed_form: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_orders(self.p, self.q, self.criterion, lowest_p=0)

    def _fewest_periods(self) -> int:
        return max(50, 10 * (self.p + self.q + 2))

    def _memory(self, losses: FloatArray) -> Parameters:
        return {}

    def _parameters(self, losses: FloatArray) -> Parameters:
        known = {"mean": losses.mean(), **self._memory(losses)}
        series = _differenced(losses - known["mean"], known.get("d", 0.0))
        orders = itertools.product(range(self.p + 1), range(self.q + 1))
        tried = orders if self.criterion else [(self.p, self.q)]
        fitted, _ = best_fit(lambda p, q: _fit_arma(series, p, q), tried, self.criterion, len(series))
        return {**known, **fitted}

    def _residuals(self, losses: FloatArray, parameters: Parameters) -> FloatArray:
        from scipy.signal import lfilter

        ar, ma = _polynomials(parameters)
        series = _differenced(losses - parameters["mean"], parameters.get("d", 0.0))
        return lfilter(ar, ma, series) / parameters["sigma"]

    def _outlook(self, losses: FloatArray, parameters: Parameters, horizon: int) -> tuple[float, FloatArray]:
        from scipy.signal import lfilter

        ar, ma = _polynomials(parameters)

        def response(shocks: FloatArray) -> FloatArray:
            return parameters["sigma"] * _differenced(lfilter(ma, ar, shocks), -parameters.get("d", 0.0))

        coming = response(np.concatenate((self._residuals(losses, parameters), np.zeros(horizon))))[-horizon:]
        return horizon * parameters["mean"] + coming.sum(), np.cumsum(response(np.eye(1, horizon)[0]))[::-1]


@dataclass(frozen=True)
class Farima(Arma):
    """`Arma` fitted to (1 − L)^d (X_t − μ), for long memory (Granger and Joyeux 1980; Hosking 1981).

    d is the local Whittle estimate (Robinson 1995) from the lowest n^0.65 frequencies, within ±0.49. The
    Hurst exponent is d + ½. The options are those of `Arma`.

    Examples
    --------
    >>> import cvaropt as co
    >>> run = co.forecast(co.sample_returns()["WTI"][-1010:], model=co.Farima(0, 0))
    >>> bool(abs(run.parameters["d"].iloc[0]) < 0.1)
    True
    """

    name: ClassVar[str] = "farima"

    def _memory(self, losses: FloatArray) -> Parameters:
        return {"d": local_whittle(losses)[0]}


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


def check_orders(p: int, q: int, criterion: str | None, *, lowest_p: int) -> None:
    """Check the options that ARMA and GARCH models share."""
    check_count(p, "p", low=lowest_p)
    check_count(q, "q", low=0)
    if criterion is not None:
        check_choice(criterion, "criterion", ("bic", "aic"))


def best_fit(
    fit: Callable[[int, int], tuple[Parameters, float]],
    orders: Iterable[tuple[int, int]],
    criterion: str | None,
    periods: int,
) -> tuple[Parameters, float]:
    """The parameters with the lowest criterion, and its value. ``fit`` gives them and a log likelihood."""
    penalty = math.log(periods) if criterion == "bic" else 2.0
    scored, failure = [], SolverError("There are no orders to try.")
    for p, q in orders:
        try:
            parameters, likelihood = fit(p, q)
            scored.append((parameters, penalty * len(parameters) - 2 * likelihood))
        except SolverError as error:
            failure = error
    if not scored:
        raise failure
    return min(scored, key=lambda pair: pair[1])


def _fit_arma(series: FloatArray, p: int, q: int) -> tuple[Parameters, float]:
    from statsmodels.tsa.arima.model import ARIMA

    scale = float(np.sqrt(np.mean(series**2)))
    if p == q == 0:
        return {"sigma": scale}, white_noise_likelihood(len(series))
    # statsmodels warns of starting values that it goes on to mend; convergence is checked below.
    with warnings.catch_warnings(action="ignore"):
        model = ARIMA(standardised(series, scale), order=(p, 0, q), trend="n", concentrate_scale=True)
        try:
            found = model.fit(cov_type="none", method_kwargs={"maxiter": 300})
        except np.linalg.LinAlgError as error:
            raise SolverError(f"The ARMA({p},{q}) fit broke down: {error}") from error
    if not found.mle_retvals["converged"] or not np.isfinite(found.llf):
        raise SolverError(f"The ARMA({p},{q}) fit did not converge.")
    fitted = {**numbered("ar", found.params[:p]), **numbered("ma", found.params[p:])}
    return {**fitted, "sigma": scale * math.sqrt(found.scale)}, float(found.llf)


def white_noise_likelihood(periods: int) -> float:
    """The normal log likelihood of a series whose mean square is 1, under mean 0 and variance 1."""
    return -periods * (1 + math.log(2 * math.pi)) / 2


def _polynomials(parameters: Parameters) -> tuple[FloatArray, FloatArray]:
    ar, ma = coefficients(parameters, "ar"), coefficients(parameters, "ma")
    return np.concatenate(([1.0], -ar)), np.concatenate(([1.0], ma))


def _differenced(series: FloatArray, d: float) -> FloatArray:
    """(1 − L)^d applied to a series that is zero before it starts."""
    from scipy.signal import fftconvolve

    return fftconvolve(series, fractional_weights(d, len(series)))[: len(series)] if d else series
