"""Efficient frontiers: one long one, and many short ones for resampled expected returns."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

import cvaropt as co
from benchmarks import units
from benchmarks.figures import Figure, speedup
from benchmarks.portfolios.mandate import Mandate
from benchmarks.portfolios.markets import simulated
from benchmarks.portfolios.solvers import fortitudo_model, skfolio_model
from benchmarks.session import Session
from benchmarks.task import ALPHA, Score, Task, cvar


@dataclass(frozen=True)
class Frontiers(Task):
    """A long-only frontier for each row of ``means``, with a point for each of its ``targets`` of return.

    An answer is frontiers × points × assets. Its objective is the mean CVaR of all the points.
    """

    returns: pd.DataFrame
    means: np.ndarray
    targets: np.ndarray

    @staticmethod
    def of(returns: pd.DataFrame, means: np.ndarray, points: int) -> "Frontiers":
        safest = co.optimize(returns, co.MinCVaR(ALPHA)).weights.to_numpy()
        return Frontiers(returns, means, np.linspace(means @ safest, means.max(axis=1), points, axis=1))

    def tiny(self) -> "Frontiers":
        returns = Mandate(self.returns).tiny().returns
        return Frontiers.of(returns, returns.mean().to_numpy()[None], 2)

    def score(self, answer: np.ndarray) -> Score:
        returns, points = self.returns.to_numpy(), answer.reshape(-1, answer.shape[2])
        shortfall = (self.targets - np.einsum("fpa,fa->fp", answer, self.means)) / np.abs(self.means).max()
        violation = max(shortfall.max(), -points.min(), np.abs(points.sum(axis=1) - 1).max())
        return Score(float(np.mean([cvar(-(returns @ one), ALPHA) for one in points])), float(violation))


def frontier(session: Session) -> Iterator[Figure]:
    """A 50-point frontier of the 20 real stocks, against skfolio."""
    returns, points = session.real_returns(), session.size(50, 8)
    task = Frontiers.of(returns, returns.mean().to_numpy()[None], points)
    title = f"Frontier of {points} points, real {units.shape(*returns.shape)}"
    race = session.race(title, task, {"cvaropt": _with_cvaropt, "skfolio": _with_skfolio}, speedup=50)
    yield speedup(race, 50, against="skfolio")


def resampled(session: Session) -> Iterator[Figure]:
    """100 nine-point frontiers on 10,000 × 10, against fortitudo.tech."""
    returns, count = simulated(session.size(10_000, 1000), 10), session.size(100, 3)
    # Each vector is the mean of a resample of 1,000 days.
    days = np.random.default_rng(0).integers(len(returns), size=(count, 1000))
    task = Frontiers.of(returns - returns.mean(), returns.to_numpy()[days].mean(axis=1), 9)
    title = f"{count} frontiers of 9 points, {units.shape(*returns.shape)}"
    race = session.race(title, task, {"cvaropt": _with_cvaropt, "fortitudo.tech": _with_fortitudo}, limit=100)
    yield speedup(race, 10, against="fortitudo.tech")


def _with_cvaropt(task: Frontiers) -> np.ndarray:
    problem, points = co.Problem(task.returns, co.MinCVaR(ALPHA)), task.targets.shape[1]
    return np.array([problem.frontier(points, expected_returns=means).weights for means in task.means])


def _with_skfolio(task: Frontiers) -> np.ndarray:
    # Its own efficient_frontier_size runs the same solves, after two more that find the ends, but starts 1%
    # above the safest return. Given the targets, it traces the same points.
    return skfolio_model(min_return=task.targets[0]).fit(task.returns).weights_[None]


def _with_fortitudo(task: Frontiers) -> np.ndarray:
    # It takes the expected returns from the scenarios and then demeans them, which gives back the task's.
    returns, points = task.returns.to_numpy(), task.targets.shape[1]
    return np.array([fortitudo_model(returns + means).efficient_frontier(points).T for means in task.means])
