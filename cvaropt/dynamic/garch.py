"""The models of the GARCH family: GARCH, GJR, IGARCH and FIGARCH."""

import math
from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass, field
from functools import lru_cache, partial
from typing import ClassVar

import numpy as np

from cvaropt.dynamic.aggregation import GarchT, aggregated
from cvaropt.dynamic.arma import Arma
from cvaropt.dynamic.arma_fit import ArmaFit
from cvaropt.dynamic.garch_fit import GarchFit
from cvaropt.dynamic.innovations import LocationScale, Outlook, outlook_ahead
from cvaropt.dynamic.likelihood import FEWEST_PERIODS, INNOVATIONS, fit_volatility
from cvaropt.dynamic.model import Parameters, Window, check_sample
from cvaropt.dynamic.orders import best_fit, check_orders, orders_up_to
from cvaropt.errors import InputError, spell, warn
from cvaropt.inputs.arguments import check_choice, check_flag
from cvaropt.results import FloatArray, IntArray
from cvaropt.risk import Estimate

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
        check_choice(self.innovations, "innovations", INNOVATIONS)
        if self.mean is not None and (not isinstance(self.mean, Arma) or self.mean.tail is not None):
            raise InputError(
                f"{spell('mean')} must be None, or an Arma or Farima without a tail, not {self.mean!r}.",
                option="mean",
            )

    @property
    @abstractmethod
    def _family(self) -> str:
        """The variance process, as `fit_volatility` names it."""

    @property
    def label(self) -> str:
        own = super().label
        return own if self.mean is None else f"{self.mean.name}-{own}"

    def _best_fit(self, series: FloatArray) -> GarchFit:
        orders = orders_up_to(self.p, self.q, lowest_p=self._lowest_p)
        fit = partial(fit_volatility, series, self._family, innovations=self.innovations)
        return best_fit(fit, orders if self.criterion else [(self.p, self.q)], self.criterion, len(series))[0]

    def _fit_dynamics(self, window: Window) -> Parameters:
        check_sample(window.losses, max(FEWEST_PERIODS, 10 * (self.p + self.q)))
        mean = {"mean_model": {} if self.mean is None else self.mean.fit(window)}
        return {**self._best_fit(_unexplained(window.losses, mean)).parameters(), **mean}

    def _with_tail(self, parameters: Parameters, window: Window) -> Parameters:
        if window.reach > 1:
            self._check_paths(window)
            # The same draws serve until the next refit, so the forecast moves with the data alone.
            parameters = {**parameters, "simulation": {"seed": int(window.rng.integers(2**63))}}
        if self.tail is None:
            if "df" in parameters:
                _warn_of_ties(window.losses)
            return parameters
        residuals, _ = GarchFit.from_parameters(parameters).standardise(
            _unexplained(window.losses, parameters)
        )
        tail = self._fit_tail(residuals, window) if window.reach == 1 else {"residuals": residuals}
        return {**parameters, **tail}

    def predict(self, window: Window, parameters: Parameters) -> Estimate:
        fit, mean_fit = GarchFit.from_parameters(parameters), _mean_fit(parameters)
        series = _unexplained(window.losses, parameters)
        outlook = _no_outlook if mean_fit is None else partial(mean_fit.outlook, window.losses)
        mean, weights = outlook_ahead(outlook, window)
        mean += fit.mu * weights.sum()
        if window.reach == 1:
            return self._scaled(mean, fit.next_volatility(series), parameters, window)
        seed, shape = parameters["simulation"]["seed"], (window.reach, self.paths)
        residuals = parameters.get("residuals")
        shocks = (
            fit.law.draws(seed, shape)
            if residuals is None
            else residuals[_picks(seed, shape, len(residuals))]
        )
        totals = mean + weights @ fit.simulate(series, shocks)
        measures = self._sample_measures(window.reported(totals), window)
        return self._estimate_of(measures, mean, totals.std(), window)


def _mean_fit(parameters: Parameters) -> ArmaFit | None:
    return ArmaFit.from_parameters(parameters["mean_model"]) if parameters["mean_model"] else None


def _unexplained(losses: FloatArray, parameters: Parameters) -> FloatArray:
    """What the variance is fitted to: the errors of the mean model, or without one the losses."""
    mean_fit = _mean_fit(parameters)
    return losses if mean_fit is None else mean_fit.errors(losses)


def _no_outlook(horizon: int) -> Outlook:
    return 0.0, np.ones(horizon)


def _warn_of_ties(losses: FloatArray) -> None:
    tied = np.unique(losses, return_counts=True)[1].max() / len(losses)
    if tied > _MOST_TIED:
        warn(
            f"{tied:.0%} of the window's losses are equal, so a Student-t fit understates VaR. "
            "Read the tail from the residuals instead, as filtered_historical does."
        )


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
    asymmetric : bool, default False
        Let a loss raise the variance by more than a gain does: each a_i becomes a_i + γ_i·1{ε_{t−i} > 0},
        with Σa + Σγ/2 + Σb < 1. This is GJR (Glosten, Jagannathan and Runkle 1993).
    innovations : {"student_t", "normal", "skewed_t"}
        The law of Z in the likelihood, and in the forecast unless there is a ``tail``. The skewed Student-t
        is Hansen's (1994); its ``skew`` is positive if losses have the heavier tail.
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
    >>> fitted = co.forecast(returns, 0.99, co.Garch(asymmetric=True, innovations="skewed_t")).parameters
    >>> fitted[["gamma1", "skew"]].round(1).to_numpy().tolist()
    [[0.4, 0.1]]
    """

    aggregate: bool = field(default=False, kw_only=True)
    asymmetric: bool = field(default=False, kw_only=True)
    name: ClassVar[str] = "garch"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag(self.aggregate, "aggregate")
        check_flag(self.asymmetric, "asymmetric")
        plain = (self.p, self.q, self.criterion, self.tail, self.mean) == (1, 1, None, None, None)
        if self.aggregate and (not plain or self.asymmetric or self.innovations == "skewed_t"):
            raise InputError(
                f"{spell('aggregate', True)} needs a symmetric GARCH(1,1) with symmetric innovations, and "
                "takes no criterion, tail or mean.",
                option="aggregate",
            )

    @property
    def _family(self) -> str:
        return "gjr" if self.asymmetric else "garch"

    @property
    def label(self) -> str:
        return super().label.replace("garch", self._family, 1)

    def fit(self, window: Window) -> Parameters:
        parameters = super().fit(window)
        if not self.aggregate or window.horizon == 1 or window.ahead > 1:
            return parameters
        daily = GarchFit.from_parameters(parameters)
        longer = aggregated(GarchT(daily.omega, daily.a[0], daily.b[0], daily.law.df), window.horizon)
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

    The options are those of `Garch`, less ``asymmetric`` and ``aggregate``.

    Examples
    --------
    >>> import cvaropt as co
    >>> fitted = co.forecast(co.sample_returns()["S&P 500"][-1010:], model=co.Igarch()).parameters
    >>> (fitted["a1"] + fitted["b1"]).round(9).tolist()
    [1.0]
    """

    name: ClassVar[str] = "igarch"

    @property
    def _family(self) -> str:
        return "igarch"


@dataclass(frozen=True)
class Figarch(VolatilityModel):
    """Long memory in the variance (Baillie, Bollerslev and Mikkelsen 1996).

    σ²_t = ω/(1 − b) + Σ λ_j ε²_{t−j}, where Σ λ_j L^j = 1 − (1 − φL)(1 − L)^d/(1 − bL), cut at 1,000 lags.
    ``p`` and ``q`` are 0 or 1: whether φ and b are in the model. The other options are those of `Garch`,
    less ``asymmetric`` and ``aggregate``.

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
            raise InputError(
                f"The orders of Figarch are 0 or 1, not p={self.p}, q={self.q}.",
                option="p" if self.p > 1 else "q",
            )

    @property
    def _family(self) -> str:
        return "figarch"
