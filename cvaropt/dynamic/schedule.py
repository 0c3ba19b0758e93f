"""Running a model through time: first every refit, then every forecast.

The two passes are what lets the work be spread over processes: only when all fits are in is it known which
one stands in for each that failed.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from cvaropt.dynamic.model import Model, Parameters, Window
from cvaropt.dynamic.screening import AbsurdForecastError, check_plausible, historical_forecast
from cvaropt.errors import CvaroptError, InputError, SolverError, collected_warnings, warn
from cvaropt.parallel import run_tasks
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate

# What an awkward window can raise. Anything else is a bug in the model, and is let through.
FIT_FAILURES = (CvaroptError, np.linalg.LinAlgError, ArithmeticError)


@dataclass(frozen=True)
class Schedule:
    """The data and the rules of one run. A position is the first period that a forecast has not seen."""

    losses: FloatArray
    regressors: FloatArray | None
    alpha: float
    horizon: int
    ahead: int
    compound: bool
    length: int
    expanding: bool
    refit: int
    screen: bool
    seed: int

    def window(self, position: int, *, fitting: bool) -> Window:
        """All that a model gets for this position. That it ends here is why nothing can look ahead."""
        past = slice(0 if self.expanding else position - self.length, position)
        regressors = None if self.regressors is None else _read_only(self.regressors[past])
        seed = (self.seed, position, int(fitting))
        losses = _read_only(self.losses[past])
        return Window(losses, self.alpha, self.horizon, self.compound, regressors, seed, self.ahead)

    def refits(self) -> range:
        """The positions at which the model is fitted."""
        return range(self.length, len(self.losses) + 1, self.refit)

    def served_by(self, refit: int) -> list[int]:
        """The positions up to the next refit whose outcome is known, and the one after the data."""
        end, reach = len(self.losses), self.ahead - 1 + self.horizon
        block = range(refit, min(refit + self.refit, end + 1))
        return [position for position in block if position + reach <= end or position == end]


@dataclass(frozen=True)
class Attempt:
    """One call to a model, and its warnings. If it failed, ``value`` is its stand-in or None."""

    position: int
    value: Any
    error: Exception | None
    messages: list[str]


@dataclass
class ScheduleRun:
    """What came of a schedule, by position."""

    fits: dict[int, Parameters] = field(default_factory=dict)
    estimates: list[Estimate] = field(default_factory=list)
    failures: dict[int, str] = field(default_factory=dict)
    messages: dict[str, tuple[str, int]] = field(default_factory=dict)

    def record(self, attempt: Attempt) -> bool:
        """Note its failure and its warnings, counting as one those that differ only in their figures."""
        for message in attempt.messages:
            kind = re.sub(r"-?\d[\d.,e+-]*", "", message)
            first, count = self.messages.get(kind, (message, 0))
            self.messages[kind] = first, count + 1
        if attempt.error is not None:
            self.failures.setdefault(attempt.position, str(attempt.error))
        return attempt.error is None


def run_schedule(model: Model, schedule: Schedule, *, label: str, n_jobs: int, progress: bool) -> ScheduleRun:
    """Fit and forecast. A failed fit keeps the last good one; a failed forecast repeats the one before.

    Historical simulation stands in for an absurd forecast, and for all until there is a fit that is not.
    """
    fit, predict = partial(_fit, model, schedule), partial(_predict, model, schedule)
    refits, run = schedule.refits(), ScheduleRun()
    # A model that cannot run on the first window is refused, without waiting for all the others.
    first = _required(fit(refits[0]), label)
    _required(predict((first.value, [refits[0]]))[0], label)
    later = run_tasks(fit, refits[1:], n_jobs=n_jobs, progress=progress, label=f"Fitting {label}")
    blocks, standing = [], None
    for attempt in (first, *later):
        if run.record(attempt):
            standing = run.fits[attempt.position] = attempt.value
        blocks.append((standing, schedule.served_by(attempt.position)))
    for block in run_tasks(predict, blocks, n_jobs=n_jobs, progress=progress, label=f"Forecasting {label}"):
        for attempt in block:
            run.record(attempt)
            run.estimates.append(run.estimates[-1] if attempt.value is None else attempt.value)
    return run


def _fit(model: Model, schedule: Schedule, position: int) -> Attempt:
    def fit() -> Parameters:
        found = model.fit(schedule.window(position, fitting=True))
        # A model of the user's may return None where it has nothing to keep.
        return {} if found is None else found

    fitted = _attempt(position, fit)
    if fitted.error is None and schedule.screen:
        trial = _attempt(position, partial(_forecast, model, schedule, position, fitted.value))
        if isinstance(trial.error, AbsurdForecastError):
            return replace(fitted, value=None, error=trial.error)
    return fitted


def _predict(model: Model, schedule: Schedule, block: tuple[Parameters | None, list[int]]) -> list[Attempt]:
    parameters, positions = block

    def predict(position: int) -> Attempt:
        if parameters is None:
            attempt = Attempt(position, None, None, [])
        else:
            attempt = _attempt(position, partial(_forecast, model, schedule, position, parameters))
        if parameters is None or isinstance(attempt.error, AbsurdForecastError):
            return replace(attempt, value=historical_forecast(schedule.window(position, fitting=False)))
        return attempt

    return [predict(position) for position in positions]


def _forecast(model: Model, schedule: Schedule, position: int, parameters: Parameters) -> Estimate:
    window = schedule.window(position, fitting=False)
    found = model.predict(window, parameters)
    if not isinstance(found, Estimate):
        raise InputError(f"predict must return an Estimate, not a {type(found).__name__}.")
    if not math.isfinite(found.var) or math.isnan(found.cvar):
        raise SolverError(f"It gave VaR {found.var} and CVaR {found.cvar}.")
    if schedule.screen:
        check_plausible(found.var, window)
    return found


def _attempt(position: int, call: Callable[[], Any]) -> Attempt:
    with collected_warnings() as messages, np.errstate(all="call", under="ignore", call=_warn_of_arithmetic):
        try:
            return Attempt(position, call(), None, messages)
        except FIT_FAILURES as error:
            return Attempt(position, None, error, messages)


def _warn_of_arithmetic(fault: str, _flags: int) -> None:
    warn(f"Its arithmetic went wrong: {fault}.")


def _required(attempt: Attempt, label: str) -> Attempt:
    if attempt.error is None or isinstance(attempt.error, AbsurdForecastError):
        return attempt
    message = f"{label} cannot forecast from the first window ({attempt.position} periods). {attempt.error}"
    if isinstance(attempt.error, InputError):
        raise InputError(message, option=attempt.error.option) from attempt.error
    raise SolverError(message) from attempt.error


def _read_only(view: FloatArray) -> FloatArray:
    view.flags.writeable = False
    return view
