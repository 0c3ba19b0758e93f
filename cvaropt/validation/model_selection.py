"""Choosing a dynamic model by its diagnostics and its backtest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from cvaropt.dynamic.catalog import as_model
from cvaropt.dynamic.forecasting import check_length, series_in_time
from cvaropt.dynamic.likelihood import FEWEST_PERIODS
from cvaropt.dynamic.model import Model
from cvaropt.dynamic.prefitted import Prefitted, with_tails
from cvaropt.dynamic.result import Forecast
from cvaropt.errors import InputError, spell, warn
from cvaropt.estimators.method import Method, as_method
from cvaropt.inputs.arguments import check_alpha, check_count, check_rng
from cvaropt.results import Result, Seed, level_text
from cvaropt.validation.backtests import VAR_TESTS
from cvaropt.validation.comparison import by_label, compare_models
from cvaropt.validation.outcomes import SIGNIFICANCE
from cvaropt.validation.structure import identify

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TAILS = ("normal", "historical", "block_maxima", "pot", "empirical_pot")
_QUANTILE_MODELS = ("quantile_regression", "caviar", "caviar_asymmetric")
_USUAL_WINDOW, _USUAL_REFIT, _MOST_REFITS = 1000, 20, 20


@dataclass(frozen=True, eq=False, repr=False)
class ModelSelection(Result):
    """What `select_model` chose, and why.

    Attributes
    ----------
    model : Model
        The choice, ready for `forecast`.
    reason : str
        A sentence for each step.
    tests : pandas.DataFrame
        ``statistic`` and ``pvalue`` of each diagnostic that was made. Rows starting ``residual_`` test the
        errors of the mean model, and those starting ``z_`` the standardised residuals.
    candidates : pandas.DataFrame
        The backtest of each: its counts, the p-value of each test, V and the next period's forecast. One
        that could not run has its reason in ``note``.
    forecast : Forecast
        The chosen model's run. It won on these very periods, so its backtest flatters it.
    window, refit : int
        Those of the candidates' runs.
    notes : mapping
        Why a test is undefined, or a fit was left out.
    """

    model: Model
    reason: str
    tests: pd.DataFrame
    candidates: pd.DataFrame
    forecast: Forecast
    window: int
    refit: int
    notes: Mapping[str, str]

    def to_dict(self) -> dict[str, Any]:
        """The public fields, ready for ``json.dumps(..., allow_nan=False)``; the model by its label."""
        return super().to_dict() | {"model": self.model.label}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the chosen model's forecasts."""
        return self.forecast.plot(ax)

    def __repr__(self) -> str:
        ran = self.candidates["note"] == ""
        shown = self.candidates.loc[ran, ["exceedances", "expected", *VAR_TESTS, "v"]]
        lines = [
            f"ModelSelection({self.model.label}, {level_text(self.forecast.alpha)})",
            self.reason,
            shown.rename_axis(None).to_string(float_format="{:.4g}".format),
            *self.candidates.loc[~ran, "note"],
        ]
        return "\n".join(lines)


def select_model(
    data: Any,
    alpha: float = 0.95,
    *,
    tails: Sequence[str | Method] = _TAILS,
    window: int | None = None,
    refit: int | None = None,
    kind: str = "returns",
    positions: Any = None,
    missing: str = "raise",
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool = False,
) -> ModelSelection:
    """Choose a model for one-period forecasts, after Zrazhevska (2016).

    1. If Ljung–Box rejects on the losses, the mean is ARMA by BIC, up to (2,2), or FARIMA if the local
       Whittle d exceeds 1.96 standard errors. Otherwise it is constant.
    2. If Ljung–Box rejects on the squared residuals, the variance is GARCH by BIC, up to (2,2); FIGARCH
       competes if d of the squares exceeds 1.96 standard errors. Otherwise it is constant.
    3. If BDS, the variance ratio or the reduction test rejects on the standardised residuals, quantile
       regression and both forms of CAViaR become candidates.
    4. The model with each of ``tails`` is a candidate. All are backtested on a rolling window.
    5. Of those that pass the Kupiec, independence and conditional-coverage tests, the smallest V wins. If
       none passes, the highest conditional-coverage p-value wins, with a warning.

    The choice has seen all of ``data``. For a fair backtest of it, hold later data back.

    Parameters
    ----------
    data, alpha, kind, positions, missing, rng, n_jobs, progress
        As for `forecast`. The series needs at least 200 periods.
    tails : sequence of Method or str
        The estimators to try on the standardised residuals.
    window : int, optional
        By default 1,000 periods, or half of a series that is shorter than 2,000.
    refit : int, optional
        By default 20 periods, or as many as keep the backtest to 20 refits.

    Examples
    --------
    >>> import cvaropt as co
    >>> choice = co.select_model(co.sample_returns()["WTI"][-600:], tails=["normal", "pot"], refit=300)
    >>> choice.forecast.model in choice.candidates.index
    True
    """
    alpha, seed = check_alpha(alpha), int(check_rng(rng).integers(2**63))
    methods = [as_method(tail) for tail in ([tails] if isinstance(tails, str | Method) else tails)]
    if not methods:
        raise InputError(
            f"{spell('tails')} is empty. Name at least one estimator, such as 'historical'.", option="tails"
        )
    series = series_in_time(data, kind, positions, missing)
    losses = series.to_numpy()
    window, refit = _timing(len(losses), window, refit)

    structure, independent, evidence = identify(losses, alpha)
    windows = [losses[end - window : end] for end in range(window, len(losses) + 1, refit)]
    rivals: list[Model] = [*with_tails(structure, methods, windows, n_jobs=n_jobs, progress=progress)]
    named = by_label(rivals if independent else [*rivals, *map(as_model, _QUANTILE_MODELS)])
    options: dict[str, Any] = {"window": window, "refit": refit, "n_jobs": n_jobs, "progress": progress}
    table, forecasts = compare_models(series, alpha, named, kind="losses", rng=seed, **options)
    label, verdict = _winner(table.loc[list(forecasts)])
    chosen = named[label]
    return ModelSelection(
        model=chosen.model if isinstance(chosen, Prefitted) else chosen,
        reason=" ".join([*evidence.steps, verdict]),
        tests=pd.concat(evidence.tables),
        candidates=table,
        forecast=forecasts[label],
        window=window,
        refit=refit,
        notes=evidence.notes,
    )


def _timing(periods: int, window: int | None, refit: int | None) -> tuple[int, int]:
    if periods < 2 * FEWEST_PERIODS:
        raise InputError(
            f"The series is too short: fitting and backtesting need {2 * FEWEST_PERIODS} periods, and it has "
            f"{periods}. select_estimator chooses a static method."
        )
    window = min(_USUAL_WINDOW, periods // 2) if window is None else check_count(window, "window", low=2)
    check_length(periods, window, 1)
    if refit is None:
        return window, max(_USUAL_REFIT, (periods - window) // _MOST_REFITS + 1)
    return window, check_count(refit, "refit")


def _winner(table: pd.DataFrame) -> tuple[str, str]:
    """The label of the best candidate, and the sentence that says why."""
    passing = table[(table[list(VAR_TESTS)] >= SIGNIFICANCE).all(axis=1)]
    if passing["v"].notna().any():
        label = str(passing["v"].idxmin())
        count = f"{len(passing)} of {len(table)}"
        return (
            label,
            f"Of the candidates that pass all three VaR tests ({count}), {label} has the smallest V.",
        )
    # V is undefined without an exceedance, so candidates that pass may still have to be ranked this way.
    label = str((table if passing.empty else passing)["conditional_coverage"].idxmax())
    trouble = "passes all three VaR tests" if passing.empty else "that passes the VaR tests has a V"
    verdict = f"No candidate {trouble}; {label} has the highest conditional-coverage p-value."
    warn(verdict)
    return label, verdict
