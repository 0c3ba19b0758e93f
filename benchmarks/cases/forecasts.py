"""Forecasts through time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

import cvaropt as co
from benchmarks.figures import Figure, time_multiple, time_within
from benchmarks.session import Session
from benchmarks.task import Task

_ALPHA = 0.99
_REFIT = 20
# The two start their variance recursions differently, and their optimisers stop at different points.
_SAME_FORECAST = 0.01


@dataclass(frozen=True)
class History(Task):
    """An answer is the VaR of each day after the first window."""

    returns: pd.Series
    window: int

    def tiny(self) -> "History":
        return History(self.returns.iloc[:501], 500)


def garch(session: Session) -> Iterator[Figure]:
    """Rolling GARCH-t forecasts of the real S&P 500, against a bare loop over arch."""
    task = History(session.real_returns("sp500_index").iloc[:, 0], window=1000)
    title = f"Rolling GARCH-t, {len(task.returns):,} real days, refitted every {_REFIT}"
    contestants = {"cvaropt": partial(_with_cvaropt, model="garch"), "arch loop": _with_arch}
    race = session.race(title, task, contestants)
    figure = time_multiple(race, 1.2, "arch loop")
    ours, theirs = (entry.measured.answer for entry in race.entries.values())
    if ours is not None and theirs is not None:
        apart = np.median(np.abs(ours / theirs - 1))
        print(f"The two VaRs are {apart:.3%} apart on the median day.")
        figure = figure.unless("" if apart <= _SAME_FORECAST else "the forecasts differ")
    yield figure


def caviar(session: Session) -> Iterator[Figure]:
    """One fit of each CAViaR form on 3,000 days."""
    days = session.size(3000, 600)
    task = History(co.sample_returns()["S&P 500"].iloc[-days - 1 :], window=days)
    for model in ("caviar", "caviar_asymmetric"):
        contestants = {"cvaropt": partial(_with_cvaropt, model=model)}
        yield time_within(session.race(f"One fit of {model}, {days:,} real days", task, contestants), 1)


def _with_cvaropt(task: History, model: str) -> np.ndarray:
    return co.forecast(task.returns, _ALPHA, model, window=task.window, refit=_REFIT, rng=0).var.to_numpy()


def _with_arch(task: History) -> np.ndarray:
    """One fit for each refit, and one filter over the days until the next."""
    from arch import arch_model

    percent, forecasts = 100 * task.returns.to_numpy(), []
    for start in range(task.window, len(percent), _REFIT):
        known = percent[start - task.window : min(start + _REFIT, len(percent)) - 1]
        model = arch_model(known, dist="t", rescale=False)
        fit = model.fit(last_obs=task.window, disp="off")
        variances = fit.forecast(start=task.window - 1).variance.to_numpy()[:, 0]
        quantile = model.distribution.ppf(1 - _ALPHA, [fit.params["nu"]])
        forecasts.append(-(fit.params["mu"] + quantile * np.sqrt(variances)) / 100)
    return np.concatenate(forecasts)
