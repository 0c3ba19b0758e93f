"""GARCH, IGARCH and FIGARCH: arch fits them, and a linear filter carries them from day to day."""

import itertools
import math
from dataclasses import KW_ONLY, dataclass, field
from functools import lru_cache
from typing import ClassVar

import numpy as np

from cvaropt.dynamic.aggregation import GarchT, aggregated
from cvaropt.dynamic.arma import Arma, best_fit, check_orders, fractional_weights
from cvaropt.dynamic.innovations import LocationScale
from cvaropt.dynamic.likelihood import FIGARCH_LAGS, fit_volatility
from cvaropt.dynamic.model import Parameters, Window, check_sample, coefficients
from cvaropt.errors import InputError, warn
from cvaropt.inputs.arguments import check_choice, check_flag
from cvaropt.results import FloatArray, IntArray
from cvaropt.risk import Estimate

FEWEST_PERIODS = 100
# Equal losses, as from stale prices, pull a Student-t into a spike whose VaR is far too low.
_MOST_TIED = 0.25


@dataclass(frozen=True)
class VolatilityModel(LocationScale):
    """What the GARCH family shares: a variance that is linear in the past squared errors."""

    p: int = 1
    q: int = 1
    criterion: str | None = None
    _: KW_ONLY
    innovations: str = "student_t"
    mean: Arma | None = None

    _lowest_p: ClassVar[int] = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        check_orders(self.p, self.q, self.criterion, lowest_p=self._lowest_p)
        check_choice(self.innovations, "innovations", ("student_t", "normal"))
        if self.mean is not None and (not isinstance(self.mean, Arma) or self.mean.tail is not None):
            raise InputError(f"mean must be None, or an Arma or Farima without a tail, not {self.mean!r}.")

    @property
    def label(self) -> str:
        return super().label if self.mean is None else f"{self.mean.name}-{super().label}"

    def _filter(self, parameters: Parameters) -> tuple[FloatArray, FloatArray, float]:
        """Lag polynomials and the constant of: left(L)·σ² = constant + right(L)·ε²."""
        a, b = coefficients(parameters, "a"), coefficients(parameters, "b")
        return np.concatenate(([1.0], -b)), np.concatenate(([0.0], a)), parameters["omega"]

    def _variances(self, errors: FloatArray, parameters: Parameters, ahead: int) -> FloatArray:
        """σ² for ``ahead`` coming periods, as if their errors were zero; with 0, through the window."""
        from scipy.signal import lfilter

        left, right, constant = self._filter(parameters)
        # Before the window ε² and σ² are the sample variance; measured from it, the filter starts at rest.
        start = errors.var()
        news = np.concatenate((np.zeros(len(right) - 1), errors**2 - start, np.full(ahead, -start)))
        if ahead and len(left) == 1:
            # Without lags of σ² the past variances are not needed, which spares FIGARCH a long convolution.
            news = news[len(errors) :]
        drive = np.convolve(news, right, "valid") + constant + start * (right.sum() - left.sum())
        return np.maximum(start + lfilter([1.0], left, drive)[-ahead:], 1e-12 * start)

    def _unexplained(self, losses: FloatArray, mean_fit: Parameters) -> FloatArray:
        return losses if self.mean is None else mean_fit["sigma"] * self.mean._residuals(losses, mean_fit)

    def _in_sample(self, losses: FloatArray, parameters: Parameters) -> tuple[FloatArray, FloatArray]:
        """The standardised residuals, and the volatilities that they were divided by."""
        errors = self._unexplained(losses, parameters["mean_model"]) - parameters["mu"]
        volatilities = np.sqrt(self._variances(errors, parameters, 0))
        return errors / volatilities, volatilities

    def _best_fit(self, series: FloatArray) -> tuple[Parameters, float]:
        orders = itertools.product(range(self._lowest_p, self.p + 1), range(self.q + 1))

        def fit(p: int, q: int) -> tuple[Parameters, float]:
            return fit_volatility(series, self.name, p, q, student=self.innovations == "student_t")

        return best_fit(fit, orders if self.criterion else [(self.p, self.q)], self.criterion, len(series))

    def _fit_dynamics(self, window: Window) -> Parameters:
        check_sample(window.losses, max(FEWEST_PERIODS, 10 * (self.p + self.q)))
        mean_fit = {} if self.mean is None else self.mean.fit(window)
        return {**self._best_fit(self._unexplained(window.losses, mean_fit))[0], "mean_model": mean_fit}

    def _with_tail(self, parameters: Parameters, window: Window) -> Parameters:
        if window.horizon > 1:
            self._check_paths(window)
            # The same draws serve until the next refit, so the forecast moves with the data alone.
            parameters = {**parameters, "simulation": {"seed": int(window.rng.integers(2**63))}}
        if self.tail is None:
            if "df" in parameters:
                _warn_of_ties(window.losses)
            return parameters
        residuals = self._in_sample(window.losses, parameters)[0]
        tail = self._fit_tail(residuals, window) if window.horizon == 1 else {"residuals": residuals}
        return {**parameters, **tail}

    def predict(self, window: Window, parameters: Parameters) -> Estimate:
        horizon, mean_fit = window.horizon, parameters["mean_model"]
        errors = self._unexplained(window.losses, mean_fit) - parameters["mu"]
        floor = self._variances(errors, parameters, horizon)
        mean, weights = 0.0, np.ones(horizon)
        if self.mean is not None:
            mean, weights = self.mean._outlook(window.losses, mean_fit, horizon)
            weights = weights / mean_fit["sigma"]
        mean += parameters["mu"] * weights.sum()
        if horizon == 1:
            return self._scaled(mean, math.sqrt(floor[0]), parameters, window)
        totals = mean + weights @ self._simulate(floor, parameters)
        measures = self._sample_measures(window.reported(totals), window)
        return self._estimate_of(measures, mean, totals.std(), window)

    def _simulate(self, floor: FloatArray, parameters: Parameters) -> FloatArray:
        """The coming errors, periods × paths. Each raises the later variances above their floor."""
        from scipy.signal import lfilter

        horizon, residuals = len(floor), parameters.get("residuals")
        left, right, _ = self._filter(parameters)
        echo = lfilter(right[:horizon], left, np.eye(1, horizon)[0])
        seed, shape = parameters["simulation"]["seed"], (horizon, self.paths)
        if residuals is None:
            shocks = _draws(seed, shape, parameters.get("df", math.inf))
        else:
            shocks = residuals[_picks(seed, shape, len(residuals))]
        errors, squares = np.empty(shape), np.empty(shape)
        for step in range(horizon):
            errors[step] = np.sqrt(floor[step] + echo[step:0:-1].copy() @ squares[:step]) * shocks[step]
            squares[step] = errors[step] ** 2
        return errors


def _warn_of_ties(losses: FloatArray) -> None:
    tied = np.unique(losses, return_counts=True)[1].max() / len(losses)
    if tied > _MOST_TIED:
        warn(
            f"{tied:.0%} of the window's losses are equal, so a Student-t fit understates VaR. "
            "Read the tail from the residuals instead, as filtered_historical does."
        )


@lru_cache(maxsize=1)
def _draws(seed: int, shape: tuple[int, int], df: float) -> FloatArray:
    generator = np.random.default_rng(seed)
    if math.isinf(df):
        return generator.standard_normal(shape)
    return generator.standard_t(df, shape) * math.sqrt(1 - 2 / df)


@lru_cache(maxsize=1)
def _picks(seed: int, shape: tuple[int, int], count: int) -> IntArray:
    return np.random.default_rng(seed).integers(count, size=shape)


@dataclass(frozen=True)
class Garch(VolatilityModel):
    """σ²_t = ω + Σ a_i ε²_{t−i} + Σ b_j σ²_{t−j} with Σa + Σb < 1, by maximum likelihood (Bollerslev 1986).

    One period ahead, VaR = μ + σ·VaR(Z) and CVaR = μ + σ·CVaR(Z). Further ahead, paths are simulated.

    Parameters
    ----------
    p, q : int, default 1
        The lags of ε² and of σ². With ``q=0`` it is ARCH.
    criterion : {"bic", "aic"}, optional
        Choose the orders by this at each refit, up to ``p`` and ``q``.
    innovations : {"student_t", "normal"}
        The law of Z in the likelihood, and in the forecast unless there is a ``tail``.
    tail : Method or str, optional
        A static estimator for the standardised residuals. ``"historical"`` is filtered historical simulation,
        and ``"pot"`` is the method of McNeil and Frey (2000). Above horizon 1, the paths resample the
        residuals and the estimator is applied to their totals.
    mean : Arma or Farima, optional
        Fitted first; the variance is then fitted to its residuals. By default the mean is constant.
    paths : int, default 10,000
        The number simulated for a horizon above 1.
    aggregate : bool, default False
        Above horizon 1, use the GARCH(1,1) that the h-period sums follow (Drost and Nijman 1993; Kaufmann
        and Patie 2003) rather than simulate. A fit without finite kurtosis is simulated all the same, and
        ``parameters["aggregated"]`` says which were.

    Examples
    --------
    >>> import cvaropt as co
    >>> returns = co.sample_returns()["S&P 500"][-1010:]
    >>> run = co.forecast(returns, 0.99, co.Garch(p=1, q=1, tail="historical"))
    >>> run.parameters.columns.tolist()
    ['mu', 'omega', 'a1', 'b1', 'df', 'z_var', 'z_cvar']
    """

    aggregate: bool = field(default=False, kw_only=True)
    name: ClassVar[str] = "garch"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag(self.aggregate, "aggregate")
        plain = (self.p, self.q, self.criterion, self.tail, self.mean) == (1, 1, None, None, None)
        if self.aggregate and not plain:
            raise InputError("aggregate=True needs p=1 and q=1, and takes no criterion, tail or mean.")

    def fit(self, window: Window) -> Parameters:
        parameters = super().fit(window)
        if not self.aggregate or window.horizon == 1:
            return parameters
        daily = GarchT(
            parameters["omega"], parameters["a1"], parameters["b1"], parameters.get("df", math.inf)
        )
        longer = aggregated(daily, window.horizon)
        # A negative coefficient could drive the variance of the sums below zero.
        usable = longer is not None and longer.a >= 0 and longer.b >= 0
        return {**parameters, "aggregated": usable, "longer": longer}

    def predict(self, window: Window, parameters: Parameters) -> Estimate:
        if not parameters.get("aggregated"):
            return super().predict(window, parameters)
        losses, horizon, longer = window.losses, window.horizon, parameters["longer"]
        mean, variance = horizon * parameters["mu"], horizon * losses.var(ddof=1)
        for total in losses[len(losses) % horizon :].reshape(-1, horizon).sum(axis=1).tolist():
            variance = longer.omega + longer.a * (total - mean) ** 2 + longer.b * variance
        return self._scaled(mean, math.sqrt(variance), {"df": longer.df}, window)


@dataclass(frozen=True)
class Igarch(VolatilityModel):
    """`Garch` with Σa + Σb = 1, so that a shock to the variance never fades (Engle and Bollerslev 1986).

    The options are those of `Garch`, less ``aggregate``.

    Examples
    --------
    >>> import cvaropt as co
    >>> fitted = co.forecast(co.sample_returns()["S&P 500"][-1010:], model=co.Igarch()).parameters
    >>> (fitted["a1"] + fitted["b1"]).round(9).tolist()
    [1.0]
    """

    name: ClassVar[str] = "igarch"


@dataclass(frozen=True)
class Figarch(VolatilityModel):
    """Long memory in the variance (Baillie, Bollerslev and Mikkelsen 1996).

    σ²_t = ω/(1 − b) + Σ λ_j ε²_{t−j}, where Σ λ_j L^j = 1 − (1 − φL)(1 − L)^d/(1 − bL), cut at 1,000 lags.
    ``p`` and ``q`` are 0 or 1: whether φ and b are in the model. The other options are those of `Garch`,
    less ``aggregate``.

    Examples
    --------
    >>> import cvaropt as co
    >>> run = co.forecast(co.sample_returns()["S&P 500"][-1010:], model=co.Figarch())
    >>> run.parameters.columns.tolist()
    ['mu', 'omega', 'phi1', 'd', 'b1', 'df']
    """

    name: ClassVar[str] = "figarch"
    _lowest_p: ClassVar[int] = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if max(self.p, self.q) > 1:
            raise InputError(f"The orders of Figarch are 0 or 1, not p={self.p}, q={self.q}.")

    def _filter(self, parameters: Parameters) -> tuple[FloatArray, FloatArray, float]:
        from scipy.signal import lfilter

        phi, b = parameters.get("phi1", 0.0), parameters.get("b1", 0.0)
        weights = -lfilter([1.0, -phi], [1.0, -b], fractional_weights(parameters["d"], FIGARCH_LAGS + 1))
        return np.ones(1), np.maximum(weights, 0.0), parameters["omega"] / (1 - b)
