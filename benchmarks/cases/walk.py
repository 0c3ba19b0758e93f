"""A minimum-CVaR portfolio rebalanced through time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

import cvaropt as co
from benchmarks import units
from benchmarks.figures import Figure, speedup
from benchmarks.portfolios.solvers import skfolio_model
from benchmarks.session import Session
from benchmarks.task import ALPHA, Score, Task, cvar

_MONTH = 21


@dataclass(frozen=True)
class Walk(Task):
    """An answer is rebalances × assets. Its objective is the mean CVaR over their windows."""

    returns: pd.DataFrame
    window: int

    def tiny(self) -> "Walk":
        return Walk(self.returns.iloc[: 100 + 2 * _MONTH], 100)

    def score(self, answer: np.ndarray) -> Score:
        returns = self.returns.to_numpy()
        windows = (returns[end - self.window : end] for end in range(self.window, len(returns), _MONTH))
        risks = [cvar(-(past @ weights), ALPHA) for past, weights in zip(windows, answer, strict=True)]
        return Score(float(np.mean(risks)), float(max(-answer.min(), np.abs(answer.sum(axis=1) - 1).max())))


def walk_forward(session: Session) -> Iterator[Figure]:
    """A monthly walk-forward of the 20 real stocks, against skfolio."""
    task = Walk(session.real_returns(), window=1000)
    title = f"Monthly walk-forward, real {units.shape(*task.returns.shape)}"
    race = session.race(title, task, {"cvaropt": _with_cvaropt, "skfolio": _with_skfolio}, speedup=10)
    yield speedup(race, 10, against="skfolio")


def _with_cvaropt(task: Walk) -> np.ndarray:
    run = co.walk_forward(task.returns, co.MinCVaR(ALPHA), window=task.window, rebalance=_MONTH)
    return run.weights.to_numpy()


def _with_skfolio(task: Walk) -> np.ndarray:
    from skfolio.model_selection import WalkForward, cross_val_predict

    months = WalkForward(test_size=_MONTH, train_size=task.window, reduce_test=True)
    return np.array([month.weights for month in cross_val_predict(skfolio_model(), task.returns, cv=months)])
