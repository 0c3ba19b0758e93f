"""A fitted ARMA or FARIMA mean, and the search for it on statsmodels' exact likelihood."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cvaropt.dynamic.memory import differenced, local_whittle
from cvaropt.dynamic.model import Parameters, coefficients, numbered, standardised
from cvaropt.dynamic.orders import best_fit, white_noise_likelihood
from cvaropt.errors import SolverError
from cvaropt.results import FloatArray

# n periods cannot tell a root within this over n from the unit circle. Short windows keep the cap.
_UNIT_ROOT_PERIODS, _UNIT_ROOT_CAP = 10, 0.05
# Roots of the two polynomials that are this near each other all but cancel.
_CANCELLING = 0.25


@dataclass(frozen=True, eq=False)
class ArmaFit:
    """Y_t = Σ ar_i·Y_{t−i} + ε_t + Σ ma_j·ε_{t−j}, where Y = (1 − L)^d (X − mean) and ε has spread sigma."""

    ar: FloatArray
    ma: FloatArray
    sigma: float
    mean: float = 0.0
    d: float | None = None

    @classmethod
    def from_parameters(cls, parameters: Parameters) -> "ArmaFit":
        """The fit that `parameters` wrote."""
        ar, ma = coefficients(parameters, "ar"), coefficients(parameters, "ma")
        return cls(ar, ma, parameters["sigma"], parameters["mean"], parameters.get("d"))

    def parameters(self) -> dict[str, float]:
        """The numbers by name, as `Model.fit` gives them."""
        memory = {} if self.d is None else {"d": self.d}
        lags = numbered("ar", self.ar) | numbered("ma", self.ma)
        return {"mean": self.mean, **memory, **lags, "sigma": self.sigma}

    @property
    def orders(self) -> tuple[int, int]:
        """p and q."""
        return len(self.ar), len(self.ma)

    def errors(self, losses: FloatArray) -> FloatArray:
        """ε for each of the losses, taking those before them to be 0."""
        from scipy.signal import lfilter

        return lfilter(*self.polynomials(), differenced(losses - self.mean, self.d or 0.0))

    def outlook(self, losses: FloatArray, horizon: int) -> tuple[float, FloatArray]:
        """The mean of the total over the coming periods, and the weight in it of each period's ε."""
        coming = self._response(np.concatenate((self.errors(losses), np.zeros(horizon))))[-horizon:]
        return horizon * self.mean + coming.sum(), np.cumsum(self._response(np.eye(1, horizon)[0]))[::-1]

    def polynomials(self) -> tuple[FloatArray, FloatArray]:
        """The lag polynomials of Y and of ε."""
        return np.concatenate(([1.0], -self.ar)), np.concatenate(([1.0], self.ma))

    def _response(self, errors: FloatArray) -> FloatArray:
        from scipy.signal import lfilter

        ar, ma = self.polynomials()
        return differenced(lfilter(ma, ar, errors), -(self.d or 0.0))


def fit_arma(
    losses: FloatArray, orders: Iterable[tuple[int, int]], criterion: str | None, *, long_memory: bool
) -> ArmaFit:
    """The best fit of the given orders. With ``long_memory``, d is estimated first."""
    mean, d = float(losses.mean()), local_whittle(losses)[0] if long_memory else None
    series = differenced(losses - mean, d or 0.0)
    fit, _ = best_fit(partial(_identified_fit, series), orders, criterion, len(series))
    return replace(fit, mean=mean, d=d)


def _identified_fit(series: FloatArray, p: int, q: int) -> tuple[ArmaFit, float]:
    """The fit and its log likelihood, less any pair of roots that the window does not identify.

    A series less its own mean sums to zero, so on noise the likelihood often peaks at a moving-average root
    of 1, beside an autoregressive root that nearly cancels it (Cryer and Ledolter 1981). Such a fit never
    forgets: it expects all the losses of a bad stretch to be won back, and its VaR turns into a gain.
    """
    fit, likelihood = _maximise(series, p, q)
    if not _has_spurious_root(fit, len(series)):
        return fit, likelihood
    fit, likelihood = _identified_fit(series, p - 1, q - 1)
    return replace(fit, ar=np.append(fit.ar, 0.0), ma=np.append(fit.ma, 0.0)), likelihood


def _has_spurious_root(fit: ArmaFit, periods: int) -> bool:
    # np.roots reads the highest power first, so it gives the inverses, which lie inside the unit circle.
    ar_roots, ma_roots = map(np.roots, fit.polynomials())
    edge = 1 - min(_UNIT_ROOT_PERIODS / periods, _UNIT_ROOT_CAP)
    return any(
        abs(ma) > max(edge, abs(ar)) and abs(ma - ar) < _CANCELLING for ma in ma_roots for ar in ar_roots
    )


def _maximise(series: FloatArray, p: int, q: int) -> tuple[ArmaFit, float]:
    from scipy.optimize import minimize
    from statsmodels.tsa.arima.model import ARIMA

    scale = float(np.sqrt(np.mean(series**2)))
    if p == q == 0:
        return ArmaFit(np.empty(0), np.empty(0), scale), white_noise_likelihood(len(series))
    unit_series = standardised(series, scale)
    model = ARIMA(unit_series, order=(p, 0, q), trend="n", concentrate_scale=True)
    # The model's own fit() changes the process's warning filters, which no thread may do.
    try:
        with np.errstate(all="ignore"):
            found = minimize(
                lambda free: -model.loglike(free, transformed=False) / len(series),
                model.untransform_params(_start(unit_series, p, q)),
                method="L-BFGS-B",
                options={"maxiter": 300, "eps": 1e-5},
            )
            values = model.transform_params(found.x)
            variance = model.filter(values, return_ssm=True).scale
    except np.linalg.LinAlgError as error:
        raise SolverError(f"The ARMA({p},{q}) fit broke down: {error}") from error
    if not found.success or not np.isfinite(found.fun) or not variance > 0:
        raise SolverError(f"The ARMA({p},{q}) fit did not converge.")
    return ArmaFit(values[:p], values[p:], scale * math.sqrt(variance)), -float(found.fun) * len(series)


def _start(series: FloatArray, p: int, q: int) -> FloatArray:
    """Least squares on the lags of the series and of an autoregression's errors (Hannan and Rissanen 1982).

    A polynomial that comes out with a root the search cannot start from is replaced by zeros.
    """
    from statsmodels.tsa.tsatools import lagmat

    def regression(design: FloatArray, first: int) -> FloatArray:
        return np.asarray(np.linalg.lstsq(design[first:], series[first:])[0], dtype=np.float64)

    lags = lagmat(series, max(2 * q, p))
    errors = series - lags[:, : 2 * q] @ regression(lags[:, : 2 * q], 2 * q)
    values = regression(np.column_stack((lags[:, :p], lagmat(errors, q))), max(3 * q, p))
    for part, sign in ((values[:p], -1), (values[p:], 1)):
        if (np.abs(np.roots([1.0, *sign * part])) >= 1).any():
            part[:] = 0.0
    return values
