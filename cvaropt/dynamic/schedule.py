"""Running a model through time: first every refit, then every forecast.

The two passes are what lets the work be spread over processes: only when all fits are in is it known which
one stands in for each that failed.
"""

import math
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from cvaropt.dynamic.model import Model, Parameters, Window
from cvaropt.errors import CvaroptError, CvaroptWarning, InputError, SolverError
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
    compound: bool
    length: int
    expanding: bool
    refit: int
    seed: int

    def window(self, position: int, *, fitting: bool) -> Window:
        """All that a model gets for this position. That it ends here is why nothing can look ahead."""
        past = slice(0 if self.expanding else position - self.length, position)
        regressors = None if self.regressors is None else _read_only(self.regressors[past])
        seed = (self.seed, position, int(fitting))
        return Window(
            _read_only(self.losses[past]), self.alpha, self.horizon, self.compound, regressors, seed
        )

    def refits(self) -> range:
        """The positions at which the model is fitted."""
        return range(self.length, len(self.losses) + 1, self.refit)

    def served_by(self, refit: int) -> list[int]:
        """The positions up to the next refit whose outcome is known, and the one after the data."""
        end = len(self.losses)
        block = range(refit, min(refit + self.refit, end + 1))
        return [position for position in block if position + self.horizon <= end or position == end]


@dataclass(frozen=True)
class Attempt:
    """The outcome of one call to a model, with the warnings that it gave."""

    position: int
    value: Any
    error: Exception | None
    messages: list[str]


@dataclass
class Run:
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


def run_schedule(model: Model, schedule: Schedule, *, label: str, n_jobs: int, progress: bool) -> Run:
    """Fit and forecast. A failed fit keeps the last good one; a failed forecast repeats the one before."""
    fit, predict = partial(_fit, model, schedule), partial(_predict, model, schedule)
    refits, run = schedule.refits(), Run()
    # The first window has nothing to fall back on, and a refusal should not wait for all the others.
    first = _required(fit(refits[0]), label)
    _required(predict((first.value, [refits[0]]))[0], label)
    later = run_tasks(fit, refits[1:], n_jobs=n_jobs, progress=progress, label=f"Fitting {label}")
    blocks, standing = [], first.value
    for attempt in (first, *later):
        if run.record(attempt):
            standing = run.fits[attempt.position] = attempt.value
        blocks.append((standing, schedule.served_by(attempt.position)))
    for block in run_tasks(predict, blocks, n_jobs=n_jobs, progress=progress, label=f"Forecasting {label}"):
        for attempt in block:
            run.estimates.append(attempt.value if run.record(attempt) else run.estimates[-1])
    return run


def _fit(model: Model, schedule: Schedule, position: int) -> Attempt:
    return _attempt(position, lambda: model.fit(schedule.window(position, fitting=True)))


def _predict(model: Model, schedule: Schedule, block: tuple[Parameters, list[int]]) -> list[Attempt]:
    parameters, positions = block

    def predict(position: int) -> Estimate:
        found = model.predict(schedule.window(position, fitting=False), parameters)
        if not isinstance(found, Estimate):
            raise InputError(f"predict must return an Estimate, not a {type(found).__name__}.")
        if not math.isfinite(found.var) or math.isnan(found.cvar):
            raise SolverError(f"It gave VaR {found.var} and CVaR {found.cvar}.")
        return found

    return [_attempt(position, partial(predict, position)) for position in positions]


def _attempt(position: int, call: Callable[[], Any]) -> Attempt:
    value, failure = None, None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CvaroptWarning)
        try:
            value = call()
        except FIT_FAILURES as error:
            failure = error
    return Attempt(position, value, failure, [str(item.message) for item in caught])


def _required(attempt: Attempt, label: str) -> Attempt:
    if attempt.error is None:
        return attempt
    category = InputError if isinstance(attempt.error, InputError) else SolverError
    where = f"the first window ({attempt.position} periods)"
    raise category(f"{label} cannot forecast from {where}. {attempt.error}") from attempt.error


def _read_only(view: FloatArray) -> FloatArray:
    view.flags.writeable = False
    return view
