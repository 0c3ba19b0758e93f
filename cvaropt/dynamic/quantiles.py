"""Models of the quantile itself, with no law for the losses. Both are fitted by the LP engine."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from cvaropt.dynamic.model import Model, Parameters, Window, check_sample, standardised
from cvaropt.errors import InputError
from cvaropt.inputs.arguments import check_count, check_decay, check_flag
from cvaropt.regression.fit import fit_quantile
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate, age_weights, ceil_rank, value_at_risk

_DAY_WEEK_MONTH = (1, 5, 22)
_STARTING_PERIODS = 300
# The loss changes on the scale of the memory 1/(1 − β₁), so the grid is finer towards 1.
_PERSISTENCE_GRID = (0, 0.25, 0.45, 0.6, 0.7, 0.78, 0.84, 0.88, 0.91, 0.935, 0.955, 0.97, 0.98, 0.99, 0.995)
# A gain may lower CAViaR by this share of what a loss of its size adds. Stock indices stay within it.
_MOST_RELIEF = 0.5

_Regression: TypeAlias = Callable[[FloatArray, FloatArray, float, FloatArray | None], FloatArray]


@dataclass(frozen=True)
class LinearQuantile(Model):
    """VaR as a linear function of what is known beforehand (Koenker and Bassett 1978; Taylor 2008).

    β minimises Σ w_t ρ(X_t − z_t'β), where ρ(y) = y(α − 1{y < 0}). Then VaR = z'β, and
    CVaR = VaR + Σ w_t (X_t − z_t'β)⁺/(1 − α). Above horizon 1, X_t is the total loss from t on.

    Parameters
    ----------
    spans : tuple of int, optional
        Each adds a regressor: the mean absolute loss over that many latest periods. The default is
        (1, 5, 22), or none if `forecast` is given ``regressors``.
    decay : float, optional
        λ in the weights w_t ∝ λ^age. By default they are equal.

    Examples
    --------
    >>> import cvaropt as co
    >>> returns = co.sample_returns()["S&P 500"][-1010:]
    >>> co.forecast(returns, model=co.LinearQuantile(spans=(1, 10))).parameters.columns.tolist()
    ['intercept', 'span1', 'span10', 'excess']
    """

    spans: tuple[int, ...] | None = None
    decay: float | None = None

    name: ClassVar[str] = "quantile_regression"
    takes_horizon: ClassVar[bool] = True
    takes_ahead: ClassVar[bool] = True
    takes_compound: ClassVar[bool] = True
    takes_regressors: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if self.spans is not None:
            spans = {check_count(span, "each of spans") for span in np.atleast_1d(self.spans).tolist()}
            object.__setattr__(self, "spans", tuple(sorted(spans)))
        if self.decay is not None:
            check_decay(self.decay)

    def _spans(self, window: Window) -> tuple[int, ...]:
        if self.spans is not None:
            return self.spans
        return _DAY_WEEK_MONTH if window.regressors is None else ()

    def _features(self, window: Window, first: int) -> dict[str, FloatArray]:
        """The regressors by name, as known once ``first`` periods of the window have passed, and later."""
        seen = np.arange(first, len(window.losses) + 1)
        sizes = np.concatenate(([0.0], np.cumsum(np.abs(window.losses))))
        features = {"intercept": np.ones(len(seen))}
        features |= {f"span{span}": (sizes[seen] - sizes[seen - span]) / span for span in self._spans(window)}
        if window.regressors is not None:
            features |= {f"x{number}": x for number, x in enumerate(window.regressors[seen - 1].T, start=1)}
        return features

    def fit(self, window: Window) -> Parameters:
        first = max((*self._spans(window), int(window.regressors is not None)))
        extra = 0 if window.regressors is None else window.regressors.shape[1]
        check_sample(window.losses, first + _fewest_periods(window, 1 + len(self._spans(window)) + extra))
        totals, features = window.totals()[first:], self._features(window, first)
        design = np.column_stack(list(features.values()))[: len(totals)]
        weights = age_weights(self.decay or 1.0, len(totals))
        beta = fit_quantile(totals, design, window.alpha, weights if self.decay else None)
        excess = weights @ np.maximum(totals - design @ beta, 0.0) / (1 - window.alpha)
        return {**dict(zip(features, beta.tolist(), strict=True)), "excess": float(excess)}

    def predict(self, window: Window, parameters: Parameters) -> Estimate:
        latest = self._features(window, len(window.losses))
        var = float(sum(parameters[name] * values[0] for name, values in latest.items()))
        return Estimate(var, var + parameters["excess"], window.alpha, self.name)


@dataclass(frozen=True)
class Caviar(Model):
    """Conditional autoregressive VaR (Engle and Manganelli 2004): q_t = β₀ + β₁q_{t−1} + β₂|X_{t−1}|.

    β minimises Σ ρ(X_t − q_t), and q starts at the historical VaR of the window's first 300 losses. For a
    fixed β₁ that is a linear quantile regression, solved exactly; β₁ is searched for in [0, 0.995]. The
    paper has no CVaR. Here it is q_t·(1 + Σ(X_i − q_i)⁺/((1 − α) Σ q_i)), or q_t plus the mean excess in a
    period whose q_t is not positive. Above horizon 1, X_t on the left is the total loss from t on.

    If β₀ or β₂ comes out negative, or β₃ below −β₂/2, the fit is made again with no negative coefficient, so
    that q cannot drift below zero.

    Parameters
    ----------
    asymmetric : bool, default False
        Give losses and gains a slope each: β₂(X_{t−1})⁺ + β₃(−X_{t−1})⁺.

    Examples
    --------
    >>> import cvaropt as co
    >>> run = co.forecast(co.sample_returns()["S&P 500"][-1010:], model=co.Caviar(asymmetric=True))
    >>> bool(run.parameters["beta2"].iloc[0] > run.parameters["beta3"].iloc[0])
    True
    """

    asymmetric: bool = False

    name: ClassVar[str] = "caviar"
    takes_horizon: ClassVar[bool] = True
    takes_ahead: ClassVar[bool] = True
    takes_compound: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_flag(self.asymmetric, "asymmetric")

    @property
    def label(self) -> str:
        return "caviar_asymmetric" if self.asymmetric else "caviar"

    def _news(self, losses: FloatArray) -> FloatArray:
        """What each period's loss adds to the next quantile, a column for each β but β₁."""
        sizes = (np.maximum(losses, 0), np.maximum(-losses, 0)) if self.asymmetric else (np.abs(losses),)
        return np.column_stack((np.ones(len(losses)), *sizes))

    def _quantiles(self, window: Window, persistence: float, slopes: FloatArray) -> FloatArray:
        """q for each period of the window, and for the one after it."""
        from scipy.signal import lfilter

        start = value_at_risk(window.totals()[:_STARTING_PERIODS], window.alpha)
        return lfilter([1.0], [1.0, -persistence], np.append(start, self._news(window.losses) @ slopes))

    def fit(self, window: Window) -> Parameters:
        check_sample(window.losses, _fewest_periods(window, 4))
        totals, scale = window.totals(), float(window.losses.std())
        news = self._news(standardised(window.losses, scale))[: len(totals) - 1]
        for regression in (_free_regression, _non_negative_regression):
            persistence, slopes = _search(standardised(totals, scale), news, window.alpha, regression)
            slopes[0] *= scale
            quantiles = self._quantiles(window, persistence, slopes)[: len(totals)]
            if quantiles.mean() <= 0:
                raise InputError(
                    "Its CVaR is a multiple of VaR, so VaR must be a loss, but here it is a gain."
                )
            if _rises_with_risk(slopes):
                break
        excess = np.maximum(totals - quantiles, 0.0).mean() / (1 - window.alpha)
        betas = {f"beta{number}": beta for number, beta in enumerate(np.insert(slopes, 1, persistence))}
        return {**betas, "cvar_ratio": 1 + excess / quantiles.mean(), "excess": excess, "slopes": slopes}

    def predict(self, window: Window, parameters: Parameters) -> Estimate:
        var = float(self._quantiles(window, parameters["beta1"], parameters["slopes"])[-1])
        cvar = var * parameters["cvar_ratio"] if var > 0 else var + parameters["excess"]
        return Estimate(var, float(cvar), window.alpha, self.label)


def _rises_with_risk(slopes: FloatArray) -> bool:
    """Whether β₀ and β₂ are not negative, and a gain lowers VaR by much less than a loss raises it.

    A few exceedances decide the fit. With β₁ near 1, negative coefficients can thread them by a slow drift
    of q, which carries on through zero once the market is livelier than in the window.
    """
    return bool((slopes[:2] >= 0).all() and slopes[-1] >= -_MOST_RELIEF * slopes[1])


def _free_regression(
    response: FloatArray, design: FloatArray, alpha: float, start: FloatArray | None
) -> FloatArray:
    return fit_quantile(response, design, alpha, None, start)


def _non_negative_regression(
    response: FloatArray, design: FloatArray, alpha: float, start: FloatArray | None
) -> FloatArray:
    """The best coefficients that are all at least 0.

    The loss is convex, so if the free fit has negative coefficients, one of those is 0 at the optimum.
    """
    beta = _free_regression(response, design, alpha, start) if design.shape[1] else np.empty(0)
    smaller = [
        np.insert(_non_negative_regression(response, np.delete(design, column, 1), alpha, None), column, 0.0)
        for column in np.flatnonzero(beta < 0)
    ]
    return min(smaller, key=lambda other: _check_loss(response - design @ other, alpha), default=beta)


def _check_loss(errors: FloatArray, alpha: float) -> float:
    return float(np.mean(errors * (alpha - (errors < 0))))


def _search(
    totals: FloatArray, news: FloatArray, alpha: float, regression: _Regression
) -> tuple[float, FloatArray]:
    """β₁ and the other coefficients with the least check loss: a grid, then Brent's method near its best."""
    from scipy.optimize import minimize_scalar
    from scipy.signal import lfilter

    start = value_at_risk(totals[:_STARTING_PERIODS], alpha)
    tried: dict[float, tuple[float, FloatArray]] = {}

    def check_loss(persistence: float) -> float:
        # Scaled by 1 − β₁, the columns are moving averages and the coefficients change slowly with β₁.
        design = lfilter([1 - persistence], [1.0, -persistence], news, axis=0)
        response = totals[1:] - start * persistence ** np.arange(1, len(totals))
        nearest = tried[min(tried, key=lambda other: abs(other - persistence))][1] if tried else None
        beta = regression(response, design, alpha, nearest)
        tried[persistence] = _check_loss(response - design @ beta, alpha), beta
        return tried[persistence][0]

    place = int(np.argmin([check_loss(float(persistence)) for persistence in _PERSISTENCE_GRID]))
    around = _PERSISTENCE_GRID[max(place - 1, 0) : place + 2]
    minimize_scalar(check_loss, bounds=(around[0], around[-1]), options={"xatol": 2e-4})
    best = min(tried, key=lambda persistence: tried[persistence][0])
    return float(best), (1 - best) * tried[best][1]


def _fewest_periods(window: Window, coefficients: int) -> int:
    """With fewer, a regression can pass through every loss in the tail and leave none beyond VaR."""
    tail = min(window.alpha, 1 - window.alpha)
    return max(ceil_rank((coefficients + 1) / tail), 10 * coefficients) + window.reach - 1
