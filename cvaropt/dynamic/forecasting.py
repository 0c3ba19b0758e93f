"""`forecast`: checking its arguments, and labelling what the schedule gives back."""

import dataclasses
import numbers
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.dynamic.catalog import as_model, model_label
from cvaropt.dynamic.model import Model, Window, is_constant
from cvaropt.dynamic.result import Forecast
from cvaropt.dynamic.schedule import Schedule, ScheduleRun, run_schedule
from cvaropt.errors import InputError, spell, warn
from cvaropt.estimators.method import Method
from cvaropt.inputs.arguments import check_count, check_flag, check_fraction, check_rng
from cvaropt.inputs.frames import as_pandas
from cvaropt.inputs.labels import check_time_order, find
from cvaropt.inputs.losses import read_sample
from cvaropt.inputs.tables import as_table, label_table
from cvaropt.results import FloatArray, Seed, label_text


def forecast(
    data: Any,
    alpha: float = 0.95,
    model: str | Model | Method = "garch",
    *,
    window: int = 1000,
    refit: int = 20,
    horizon: int = 1,
    ahead: int = 1,
    expanding: bool = False,
    compound: bool = False,
    screen: bool = True,
    regressors: Any = None,
    kind: str = "returns",
    positions: Any = None,
    missing: str = "raise",
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool = False,
) -> Forecast:
    """Forecast VaR and CVaR for every period after the first window, each from earlier data only.

    Most models write the loss as X_t = μ_t + σ_t Z_t, with μ_t and σ_t known at t − 1. Then
    VaR_t = μ_t + σ_t·VaR(Z) and CVaR_t = μ_t + σ_t·CVaR(Z) (Zrazhevska 2016).

    Parameters
    ----------
    data : array-like or dataframe
        One series, oldest first, or a table with ``positions``.
    alpha : float, default 0.95
        The confidence level.
    model : str, Model or Method, default "garch"
        An object such as ``Garch(tail="pot")``, or a name: ``random_walk``, ``ar``, ``arma``, ``farima``,
        ``moving_window``, ``riskmetrics``, ``garch``, ``gjr``, ``gjr_skewed_t``, ``igarch``, ``figarch``,
        ``filtered_historical``, ``garch_evt``, ``quantile_regression``, ``caviar`` or ``caviar_asymmetric``.
        A static method, or its name, is applied to the window.
    window : int, default 1000
        The periods that each forecast is made from.
    refit : int, default 20
        The periods between fits. Whatever needs no fit, such as a GARCH variance or historical simulation,
        is brought up to date in every period.
    horizon : int, default 1
        Forecast the total loss over this many periods. Each row is labelled with the first of them.
    ahead : int, default 1
        Make each forecast this many periods beforehand. With ``ahead=j``, data up to t gives the loss of the
        single period t + j, or of the ``horizon`` that starts there.
    expanding : bool, default False
        Let the window grow from its first length rather than roll.
    compound : bool, default False
        For simple returns in fractions: model the log losses, and report the simple loss that they compound
        to. Otherwise the loss over several periods is their plain sum.
    screen : bool, default True
        Count a VaR that has the wrong sign, or is far out of scale with its window, as a failure. With
        False, every finite VaR is kept as the model gave it.
    regressors : array-like or dataframe, optional
        For `LinearQuantile`. The row for a period must be known by the end of it, and is used to
        forecast the next one: do not lag it yourself.
    kind : {"returns", "losses"}
        Whether gains or losses are positive in ``data``.
    positions : array-like or mapping, optional
        The amount held of each column.
    missing : {"raise", "drop"}
        What to do about rows with NaN or inf.
    rng : int or numpy.random.Generator, optional
        Seeds simulated paths and random estimators.
    n_jobs : int, default 1
        Worker processes. The result does not depend on it.
    progress : bool, default False
        Show progress bars on standard error.

    Returns
    -------
    Forecast
        A refit that fails keeps the last good parameters, and historical simulation stands in for an absurd
        forecast. Each is listed in ``failures``, with a warning.

    Examples
    --------
    >>> import cvaropt as co
    >>> run = co.forecast(co.sample_returns()["S&P 500"], 0.99, "riskmetrics")
    >>> len(run.var), round(run.next.var, 3)
    (3994, 0.031)
    """
    # An alpha that looks like a tail probability gets its warning from Forecast.
    alpha, chosen, label = check_fraction(alpha, "alpha"), as_model(model), model_label(model)
    check_flag(expanding, "expanding")
    check_flag(compound, "compound")
    check_flag(screen, "screen")
    data = as_pandas(data)
    losses = series_in_time(data, kind, positions, missing)
    schedule = Schedule(
        losses=_log_losses(losses) if compound else losses.to_numpy(),
        regressors=None if regressors is None else _aligned(regressors, data, losses.index),
        alpha=alpha,
        horizon=check_count(horizon, "horizon"),
        ahead=check_count(ahead, "ahead"),
        compound=bool(compound),
        length=check_count(window, "window", low=2),
        expanding=bool(expanding),
        refit=check_count(refit, "refit"),
        screen=bool(screen),
        seed=int(check_rng(rng).integers(2**63)),
    )
    _check_request(chosen, label, schedule)
    run = run_schedule(chosen, schedule, label=label, n_jobs=n_jobs, progress=progress)
    result = _labelled(run, schedule, losses.index, label)
    for message, count in run.messages.values():
        warn(f"{label}: {message}" + (f" (The first of {count} like it.)" if count > 1 else ""))
    if result.failures:
        period, reason = next(iter(result.failures.items()))
        warn(
            f"{label} failed on {len(result.failures)} of its windows, where the last good fit or historical "
            f"simulation stood in. The first ends at {label_text(period)}: {reason}"
        )
    return result


def series_in_time(data: Any, kind: str, positions: Any, missing: str) -> pd.Series:
    """One series of losses that runs oldest first and is not constant."""
    sample = read_sample(data, kind=kind, positions=positions, probabilities=None, missing=missing)
    losses = pd.Series(sample.only_series(), sample.table.index, name=sample.table.columns[0], copy=True)
    check_time_order(losses.index, "data")
    if len(losses) > 1 and is_constant(losses.to_numpy()):
        raise InputError(
            f"The series is constant (every loss is {losses.iloc[0]:g}): it has no risk to model."
        )
    return losses


def check_length(periods: int, window: int, horizon: int, ahead: int = 1) -> None:
    """Refuse a series that leaves nothing to forecast after the first window."""
    if periods < (needed := window + ahead - 1 + horizon):
        lead = f", {ahead} periods ahead," if ahead > 1 else ""
        raise InputError(
            f"The series is too short: a window of {window} and a horizon of {horizon}{lead} need at least "
            f"{needed} periods, and it has {periods}. Pass a smaller {spell('window')}.",
            option="window",
        )


def _check_request(model: Model, label: str, schedule: Schedule) -> None:
    if schedule.horizon > 1 and not model.takes_horizon:
        raise InputError(
            f"{label} forecasts one period only, not {spell('horizon', schedule.horizon)}.", option="horizon"
        )
    if schedule.ahead > 1 and not model.takes_ahead:
        raise InputError(
            f"{label} forecasts from the next period on, not {spell('ahead', schedule.ahead)}.",
            option="ahead",
        )
    if schedule.compound and not model.takes_compound:
        raise InputError(f"{label} does not take {spell('compound', True)}.", option="compound")
    if schedule.regressors is not None and not model.takes_regressors:
        raise InputError(f"{label} takes no regressors; quantile_regression does.", option="regressors")
    check_length(len(schedule.losses), schedule.length, schedule.horizon, schedule.ahead)
    if is_constant(schedule.losses[: schedule.length]):
        raise InputError(f"The series is constant through the first window ({schedule.length} periods).")


def _log_losses(losses: pd.Series) -> FloatArray:
    ruined = losses[losses >= 1]
    if len(ruined):
        raise InputError(
            f"{spell('compound', True)} needs simple returns in fractions, but the loss at "
            f"{label_text(ruined.index[0])} is {ruined.iloc[0]:g}, which is 100% or more.",
            option="compound",
        )
    return -np.log1p(-losses.to_numpy())


def _aligned(regressors: Any, data: Any, periods: pd.Index) -> FloatArray:
    """A row of regressors for each period: by label if they have labels, else in the order of the data."""
    table = label_table(regressors, "regressors", dummies=True)
    labelled = table.labelled or not isinstance(table.index, pd.RangeIndex)
    rows = table.index if labelled else label_table(data).index
    if len(rows) != len(table.values):
        raise InputError(
            f"regressors has {len(table.values)} rows, but data has {len(rows)}.", option="regressors"
        )
    places = find(periods, rows, "the rows of regressors")
    if (places < 0).any():
        absent = label_text(periods[int(np.argmin(places))])
        raise InputError(f"regressors has no row for {absent}.", option="regressors")
    matched = pd.DataFrame(table.values[places], index=periods, columns=table.columns)
    return as_table(matched, "regressors").values


def _labelled(run: ScheduleRun, schedule: Schedule, periods: pd.Index, label: str) -> Forecast:
    *past, coming = run.estimates
    index = periods[schedule.length + schedule.ahead - 1 :][: len(past)]
    later = schedule.losses[schedule.length :]
    outcomes = Window(later, horizon=schedule.horizon, compound=schedule.compound, ahead=schedule.ahead)
    volatility = [estimate.details.get("volatility") for estimate in past]
    shown = [
        {name: value for name, value in fit.items() if isinstance(value, numbers.Real)}
        for fit in run.fits.values()
    ]
    return Forecast(
        losses=pd.Series(outcomes.totals(), index=index),
        var=[estimate.var for estimate in past],
        cvar=[estimate.cvar for estimate in past],
        alpha=schedule.alpha,
        horizon=schedule.horizon,
        ahead=schedule.ahead,
        model=label,
        next=dataclasses.replace(coming, method=label),
        volatility=None if None in volatility else volatility,
        parameters=pd.DataFrame(shown, index=periods[[position - 1 for position in run.fits]]),
        failures={periods[position - 1]: run.failures[position] for position in sorted(run.failures)},
    )
