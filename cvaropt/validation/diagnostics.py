"""What a series is like: its moments, and tests of dependence and normality."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cvaropt.dynamic.forecasting import series_in_time
from cvaropt.dynamic.likelihood import fit_garch
from cvaropt.dynamic.model import is_constant
from cvaropt.errors import CvaroptError, InputError
from cvaropt.inputs.arguments import check_alpha, check_count
from cvaropt.plots.autocorrelation import plot_autocorrelation
from cvaropt.results import FloatArray, Result
from cvaropt.risk import value_at_risk, var_cvar
from cvaropt.validation.outcomes import Outcome, UndefinedTestError, rejected, run_tests

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LAGS = 7
_FEWEST_PERIODS = 20
_PLOTTED_LAGS = 30
# The work of these two grows with the square of the length, and for BDS so does the memory.
_LONGEST_FOR_BDS = 3000
_LONGEST_FOR_SLIDING = 10_000
# A perfect fit has no residual, and its F statistic is given as if rounding had left this one.
_LEAST_ERROR = 1e-8


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics(Result):
    """What `diagnose` found.

    Attributes
    ----------
    moments : pandas.DataFrame
        ``n``, ``mean``, ``std``, ``skewness`` and ``kurtosis`` (normal: 3) of the losses and their squares.
    tests : pandas.DataFrame
        ``statistic`` and ``pvalue`` of ``ljung_box``, ``ljung_box_squares``, ``jarque_bera``,
        ``variance_ratio``, ``bds`` and ``reduction``. NaN where a test is undefined.
    sliding : pandas.DataFrame
        The sliding-window checks. Their windows overlap, so they reject even independent data: read them,
        but decide nothing by them.
    autocorrelation : pandas.DataFrame
        Of the losses and their squares, by lag.
    notes : mapping
        Why a test is undefined, or which part of the series it used.
    """

    moments: pd.DataFrame
    tests: pd.DataFrame
    sliding: pd.DataFrame
    autocorrelation: pd.DataFrame
    notes: Mapping[str, str]

    @property
    def rejected(self) -> list[str]:
        """The ``tests`` whose p-value is below 0.05."""
        return rejected(self.tests)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the autocorrelations of the losses and their squares."""
        losses, squares = self.autocorrelation.to_numpy().T
        return plot_autocorrelation(losses, squares, int(self.moments["n"].iloc[0]), ax=ax)

    def __repr__(self) -> str:
        lines = [
            "Diagnostics",
            self.moments.to_string(float_format="{:.4g}".format),
            self.tests.to_string(float_format="{:.4f}".format),
            f"Rejected at 5%: {', '.join(self.rejected) or 'none'}",
            *(f"{name}: {note}." for name, note in self.notes.items()),
        ]
        return "\n".join(lines)


def diagnose(
    data: Any,
    alpha: float = 0.95,
    *,
    lags: int = LAGS,
    kind: str = "returns",
    positions: Any = None,
    missing: str = "raise",
) -> Diagnostics:
    """Describe a series of losses, and test whether it is independent and normal.

    - ``ljung_box`` (Ljung and Box 1978): n(n + 2) Σ r_j²/(n − j), against χ². It finds a predictable mean;
      ``ljung_box_squares`` finds a changing variance.
    - ``jarque_bera`` (Jarque and Bera 1987): n(skewness²/6 + (kurtosis − 3)²/24), against χ²₂.
    - ``variance_ratio`` (Lo and MacKinlay 1988): whether two-period sums have twice the variance, robust to
      a changing variance.
    - ``bds`` (Brock, Dechert, Scheinkman and LeBaron 1996): any dependence among four neighbours, with a
      radius of 1.5 standard deviations.
    - ``reduction``: the F-test of regressing 1{Z_t > VaR(Z)} on σ_t, both from a GARCH(1,1). If it rejects,
      the tail of Z moves with volatility, and rescaling one static estimate will not do.

    Parameters
    ----------
    data, kind, positions, missing
        As for `forecast`.
    alpha : float, default 0.95
        The level of VaR and CVaR in the reduction test and the sliding-window checks.
    lags : int, default 7
        The autocorrelations in the Ljung–Box tests.

    Examples
    --------
    >>> import cvaropt as co
    >>> "ljung_box_squares" in co.diagnose(co.sample_returns()["S&P 500"]).rejected
    True
    """
    alpha, lags = check_alpha(alpha), check_count(lags, "lags")
    losses = series_in_time(data, kind, positions, missing).to_numpy()
    fewest = max(_FEWEST_PERIODS, 2 * lags + 2)
    if len(losses) < fewest:
        raise InputError(
            f"The series is too short: the tests need {fewest} periods, and it has {len(losses)}."
        )
    tests, notes = run_tests(
        {
            **series_tests(losses, lags),
            "variance_ratio": partial(variance_ratio, losses),
            "bds": partial(bds, losses),
            "reduction": partial(_garch_reduction, losses, alpha),
        }
    )
    sliding, sliding_notes = _sliding_checks(losses[-_LONGEST_FOR_SLIDING:], alpha, lags)
    for name, longest in (("bds", _LONGEST_FOR_BDS), ("sliding", _LONGEST_FOR_SLIDING)):
        if len(losses) > longest:
            notes.setdefault(name, f"it used the latest {longest} periods")
    both = {"losses": losses, "squares": losses**2}
    shown = min(max(lags, _PLOTTED_LAGS), len(losses) // 2)
    correlations = {name: _autocorrelation(series, shown) for name, series in both.items()}
    return Diagnostics(
        moments=pd.DataFrame([_moments(series) for series in both.values()], index=list(both)),
        tests=tests,
        sliding=sliding,
        autocorrelation=pd.DataFrame(correlations, index=pd.RangeIndex(1, shown + 1, name="lag")),
        notes=notes | sliding_notes,
    )


def series_tests(losses: FloatArray, lags: int = LAGS) -> dict[str, Callable[[], Outcome]]:
    """The three tests that every choice of a method starts from."""
    return {
        "ljung_box": partial(ljung_box, losses, lags),
        "ljung_box_squares": partial(ljung_box, losses**2, lags),
        "jarque_bera": partial(jarque_bera, losses),
    }


def ljung_box(series: FloatArray, lags: int = LAGS, fitted: int = 0) -> Outcome:
    """Whether the first autocorrelations are zero. ``fitted`` ARMA coefficients each cost a degree."""
    from scipy.stats import chi2
    from statsmodels.tsa.stattools import q_stat

    if len(series) <= lags + 1:
        raise UndefinedTestError(f"it needs more than {lags + 1} periods")
    # statsmodels' acorr_ljungbox does the same, but in a time that grows with the square of the length.
    statistic = float(q_stat(_autocorrelation(_varying(series), lags), len(series))[0][-1])
    return statistic, float(chi2.sf(statistic, lags - fitted))


def jarque_bera(series: FloatArray) -> Outcome:
    """Whether skewness and kurtosis are those of a normal law."""
    from scipy import stats

    found = stats.jarque_bera(_varying(series))
    return float(found.statistic), float(found.pvalue)


def variance_ratio(series: FloatArray) -> Outcome:
    """Whether sums of two periods have twice the variance of one."""
    from arch.unitroot import VarianceRatio

    with np.errstate(all="ignore"):
        found = VarianceRatio(np.concatenate(([0.0], np.cumsum(_varying(series)))), lags=2)
        return float(found.stat), float(found.pvalue)


def bds(series: FloatArray) -> Outcome:
    """Whether histories of four periods are close to one another as often as independence implies."""
    from statsmodels.tsa import stattools

    with np.errstate(all="ignore"):
        statistics, pvalues = stattools.bds(_varying(series[-_LONGEST_FOR_BDS:]), max_dim=4, distance=1.5)
    return float(statistics[-1]), float(pvalues[-1])


def reduction(residuals: FloatArray, volatilities: FloatArray, alpha: float) -> Outcome:
    """Whether the chance that a standardised residual is beyond its VaR is the same at every volatility."""
    hits = (residuals > value_at_risk(residuals, alpha)).astype(float)
    if not hits.any():
        raise UndefinedTestError("no residual is beyond VaR")
    return _slope_test(hits, volatilities)


def _garch_reduction(losses: FloatArray, alpha: float) -> Outcome:
    try:
        fit = fit_garch(losses)
    except CvaroptError as error:
        raise UndefinedTestError(f"GARCH could not be fitted. {str(error).rstrip('.')}") from error
    return reduction(*fit.standardise(losses), alpha)


def _slope_test(response: FloatArray, regressor: FloatArray) -> Outcome:
    """The F-test of the slope in a simple regression."""
    from scipy.stats import linregress

    found = linregress(_varying(regressor), _varying(response))
    error = max(found.stderr, _LEAST_ERROR / math.sqrt(len(response) - 2))
    return float((found.slope / error) ** 2), float(found.pvalue)


def _sliding_checks(losses: FloatArray, alpha: float, lags: int) -> tuple[pd.DataFrame, dict[str, str]]:
    """Zrazhevska's (2016) checks on every window of half the series."""
    windows = np.lib.stride_tricks.sliding_window_view(losses, len(losses) // 2)
    spread, var, cvar = np.array([(window.std(ddof=1), *var_cvar(window, alpha)) for window in windows]).T
    regressions = {
        "var_on_std": partial(_slope_test, var, spread),
        "cvar_on_std": partial(_slope_test, cvar, spread),
    }
    table, notes = run_tests({"ljung_box_variances": partial(ljung_box, spread**2, lags), **regressions})
    statistics = table.loc[list(regressions), "statistic"]
    return table.assign(r_squared=statistics / (statistics + len(windows) - 2)), notes


def _moments(series: FloatArray) -> dict[str, float]:
    from scipy.stats import kurtosis, skew

    shape = {"skewness": math.nan, "kurtosis": math.nan}
    if not is_constant(series):
        shape = {"skewness": skew(_varying(series)), "kurtosis": kurtosis(_varying(series), fisher=False)}
    return {"n": len(series), "mean": series.mean(), "std": series.std(ddof=1), **shape}


def _autocorrelation(series: FloatArray, lags: int) -> FloatArray:
    from statsmodels.tsa.stattools import acf

    return np.full(lags, math.nan) if is_constant(series) else acf(series, nlags=lags, fft=True)[1:]


def _varying(series: FloatArray) -> FloatArray:
    """The series with mean 0 and variance 1, so that no library's tolerance meets the data's units."""
    if is_constant(series):
        raise UndefinedTestError("its input is constant")
    return (series - series.mean()) / series.std()
