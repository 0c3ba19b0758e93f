"""Testing a run of forecasts against the losses that followed."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cvaropt.dynamic.exceedances import exceeds
from cvaropt.dynamic.result import Forecast
from cvaropt.errors import InputError, warn
from cvaropt.plots.forecasts import plot_exceedances
from cvaropt.results import FloatArray, Result, label_text, level_text
from cvaropt.validation import coverage
from cvaropt.validation.outcomes import rejected, run_tests

if TYPE_CHECKING:
    from matplotlib.axes import Axes

VAR_TESTS = ("kupiec", "independence", "conditional_coverage")
CVAR_TESTS = ("mcneil_frey", "acerbi_szekely")
# The Basel Committee judges a model by its latest year of trading days.
BASEL_PERIODS = 250
_WORST_SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """What `backtest` found.

    Attributes
    ----------
    model, alpha, horizon, ahead
        Those of the forecast.
    observations : int
        The forecasts tested: one in ``horizon + ahead − 1``, so that none overlap.
    exceedances : int
        How many of their losses were above VaR.
    expected : float
        How many a right VaR gives on average.
    tests : pandas.DataFrame
        ``statistic`` and ``pvalue`` of ``kupiec``, ``independence``, ``conditional_coverage``,
        ``mcneil_frey`` and ``acerbi_szekely``. NaN where a test is undefined.
    v_test : tuple of float
        (V₁, V₂, V), in the units of the losses.
    traffic_light : str
        ``"green"``, ``"yellow"`` or ``"red"``.
    recent_observations, recent_exceedances, recent_traffic_light
        The same for the last 250 periods alone, as the Basel rules count them.
    worst : pandas.DataFrame
        The ten exceedances that went furthest beyond VaR, by period: ``loss``, ``var``, ``cvar`` and
        ``excess``, which is the loss less its VaR.
    notes : mapping
        Why each undefined figure is undefined.
    """

    model: str
    alpha: float
    horizon: int
    observations: int
    exceedances: int
    expected: float
    tests: pd.DataFrame
    v_test: tuple[float, float, float]
    traffic_light: str
    notes: Mapping[str, str]
    recent_observations: int
    recent_exceedances: int
    recent_traffic_light: str
    worst: pd.DataFrame
    ahead: int
    _frame: pd.DataFrame

    @property
    def rejected(self) -> list[str]:
        """The tests whose p-value is below 0.05."""
        return rejected(self.tests)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the running count of exceedances inside the range that a right VaR would give."""
        from scipy.stats import binom

        band = binom.interval(0.95, np.arange(1, self.observations + 1), 1 - self.alpha)
        hits = self._frame["hit"]
        return plot_exceedances(hits.index, hits.to_numpy(), band, alpha=self.alpha, title=self.model, ax=ax)

    def _recent_and_worst(self) -> Iterator[str]:
        if self.recent_observations < self.observations:
            count = f"{self.recent_exceedances} in {self.recent_observations}"
            yield f"Last {BASEL_PERIODS} periods: {count}, {self.recent_traffic_light} zone"
        if len(self.worst):
            yield f"Furthest beyond VaR: {', '.join(map(label_text, self.worst.index[:3]))}"

    def __repr__(self) -> str:
        reach = self.ahead - 1 + self.horizon
        spacing = f" (one in {reach}, so that none overlap)" if reach > 1 else ""
        lines = [
            f"Backtest({self.model}, {level_text(self.alpha)})",
            f"{self.exceedances} exceedances in {self.observations} forecasts{spacing}, "
            f"{self.expected:.1f} expected: {self.traffic_light} zone",
            *self._recent_and_worst(),
            self.tests.to_string(float_format="{:.4f}".format),
            "V-test: V1={:.4g}, V2={:.4g}, V={:.4g}".format(*self.v_test),
            f"Rejected at 5%: {', '.join(self.rejected) or 'none'}",
            *(f"{name} is undefined: {reason}." for name, reason in self.notes.items()),
        ]
        return "\n".join(lines)


def backtest(forecast: Forecast) -> Backtest:
    """Test VaR and CVaR forecasts against the losses that followed.

    With x exceedances in n forecasts and p = 1 − alpha:

    - ``kupiec`` (Kupiec 1995): 2[x ln(x/np) + (n − x) ln((n − x)/nα)], against χ²₁.
    - ``independence`` (Christoffersen 1998): the likelihood ratio of a Markov chain of exceedances to
      independent ones, against χ²₁. ``conditional_coverage`` is the sum of the two, against χ²₂.
    - ``mcneil_frey`` (McNeil and Frey 2000): the t statistic of (loss − CVaR)/volatility over the
      exceedances. Without a volatility, CVaR is the scale. It rejects a CVaR that is too low.
    - ``acerbi_szekely`` (Acerbi and Szekely 2014): Z₂ = 1 − Σ loss/CVaR / np, summed over the exceedances.
      It rejects tail losses that are too many or too large.
    - The V-test (Embrechts, Kaufmann and Patie 2005), a score without a p-value: nearer 0 is better.
    - The Basel traffic light, for the n and alpha at hand, and for the last 250 periods.

    Forecasts that reach h periods on share their surprises, so only every h-th is tested, from the first.

    Parameters
    ----------
    forecast : Forecast
        From `forecast` or `walk_forward`, or built around forecasts made elsewhere.

    Examples
    --------
    >>> import cvaropt as co
    >>> losses = -co.sample_returns()["S&P 500"]
    >>> result = co.backtest(co.Forecast(losses=losses, var=0.019, cvar=0.029, alpha=0.95))
    >>> result.rejected
    ['independence', 'conditional_coverage']
    """
    if isinstance(getattr(forecast, "forecast", None), Forecast):
        raise InputError(f"backtest takes a Forecast, not a {type(forecast).__name__}. Pass its .forecast.")
    if not isinstance(forecast, Forecast):
        raise InputError(
            f"backtest takes a Forecast, not a {type(forecast).__name__}. Make one with forecast(data), or "
            "wrap your own numbers in Forecast(losses=..., var=..., cvar=..., alpha=...)."
        )
    alpha, apart = forecast.alpha, slice(None, None, forecast.ahead - 1 + forecast.horizon)
    frame = forecast.to_frame().iloc[apart]
    if len(frame) < 2:
        raise InputError("A backtest needs at least 2 forecasts that do not overlap, and there is only 1.")
    losses, var, cvar, hits = (frame[column].to_numpy() for column in ("loss", "var", "cvar", "hit"))
    if (var < 0).all():
        warn("Every VaR is negative, a gain. If these are returns, negate them: VaR is a loss here.")
    var_rows, _ = run_tests(
        {
            "kupiec": lambda: coverage.kupiec(hits, alpha),
            "independence": lambda: coverage.independence(hits),
            "conditional_coverage": lambda: coverage.conditional_coverage(hits, alpha),
        }
    )
    volatility = None if forecast.volatility is None else forecast.volatility.to_numpy()[apart]
    cvar_rows, v_test, notes = _test_cvar(losses, var, cvar, volatility, alpha)
    recent = hits[-math.ceil(BASEL_PERIODS / apart.step) :]
    return Backtest(
        model=forecast.model,
        alpha=alpha,
        horizon=forecast.horizon,
        ahead=forecast.ahead,
        observations=len(hits),
        exceedances=int(hits.sum()),
        expected=len(hits) * (1 - alpha),
        tests=pd.concat([var_rows, cvar_rows]),
        v_test=v_test,
        traffic_light=coverage.traffic_light(int(hits.sum()), len(hits), alpha),
        notes=notes,
        recent_observations=len(recent),
        recent_exceedances=int(recent.sum()),
        recent_traffic_light=coverage.traffic_light(int(recent.sum()), len(recent), alpha),
        worst=_worst(frame),
        _frame=frame,
    )


def _worst(frame: pd.DataFrame) -> pd.DataFrame:
    beyond = frame.loc[frame["hit"], ["loss", "var", "cvar"]]
    return beyond.assign(excess=beyond["loss"] - beyond["var"]).nlargest(_WORST_SHOWN, "excess")


def _test_cvar(
    losses: FloatArray, var: FloatArray, cvar: FloatArray, volatility: FloatArray | None, alpha: float
) -> tuple[pd.DataFrame, tuple[float, float, float], dict[str, str]]:
    """The rows of the two CVaR tests, the V-test, and the reason for each that is undefined."""
    if not np.isfinite(cvar).all():
        rows = pd.DataFrame(math.nan, index=list(CVAR_TESTS), columns=["statistic", "pvalue"])
        reason = "no CVaR was given" if np.isnan(cvar).all() else "a CVaR forecast is infinite"
        return rows, (math.nan, math.nan, math.nan), dict.fromkeys((*CVAR_TESTS, "v_test"), reason)
    # Any positive scale known beforehand keeps the residuals' mean at zero; a good one adds power.
    scale = next((s for s in (volatility, cvar) if s is not None and (s > 0).all()), 1.0)
    tests = {
        "mcneil_frey": lambda: coverage.mcneil_frey(((losses - cvar) / scale)[exceeds(losses, var)]),
        "acerbi_szekely": lambda: coverage.acerbi_szekely(losses, var, cvar, alpha),
    }
    rows, notes = run_tests(tests)
    v_test = coverage.v_test(losses, var, cvar, alpha)
    if math.isnan(v_test[2]):
        empty = "no loss exceeded its VaR" if math.isnan(v_test[0]) else "the tail of loss − CVaR is empty"
        notes["v_test"] = empty
        warn(f"The V-test is undefined: {empty}.")
    return rows, v_test, notes
