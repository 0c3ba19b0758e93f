"""Books of hundreds of names: long-short, tracking with costs, market-neutral, and few names of many."""

import statistics
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import cvxpy as cp
import numpy as np
import pandas as pd

import cvaropt as co
from benchmarks import units
from benchmarks.figures import GRAM, Figure, fault_of, memory_against, speedup, time_multiple
from benchmarks.portfolios.books import index_risk, institutional
from benchmarks.portfolios.mandate import Mandate
from benchmarks.portfolios.markets import simulated
from benchmarks.portfolios.solvers import CVXPY, with_cvaropt
from benchmarks.session import Session
from benchmarks.task import ALPHA, Score, Task, cvar

_NAMES, _SECONDS = 50, 4.5


def _books(scenarios: int, assets: int) -> Iterator[tuple[str, Mandate]]:
    returns = simulated(scenarios, assets)
    for name, mandate in institutional(returns, 0.8 * index_risk(returns), 0.002).items():
        yield f"{name.capitalize()} book, {units.shape(scenarios, assets)}", mandate


def books(session: Session) -> Iterator[Figure]:
    """A 130/30, a tracking and a neutral book on 1,250 × 500, against CVXPY."""
    figures = [
        speedup(session.race(title, mandate, {"cvaropt": with_cvaropt, **CVXPY}, limit=30), None)
        for title, mandate in _books(*session.size((1250, 500), (200, 60)))
    ]
    yield from figures
    ratios = [one.ratio for one in figures if one.ratio]
    mean = statistics.geometric_mean(ratios) if len(ratios) == len(figures) else None
    fault = next((one.fault for one in figures if one.fault), "")
    yield Figure("The three books' geometric mean", ratio=mean, unit="× faster", at_least=15, fault=fault)


def large_books(session: Session) -> Iterator[Figure]:
    """The three books up to 20,000 × 1,000 and 5,000 × 2,000, in Gram products and memory."""
    full = {(10_000, 500): 15, (20_000, 1000): 15, (5000, 2000): 30}
    for (scenarios, assets), target in session.size(full, {(2000, 100): 15}).items():
        races = [
            session.race(title, mandate, {"cvaropt": with_cvaropt, GRAM: _gram})
            for title, mandate in _books(scenarios, assets)
        ]
        yield from (time_multiple(race, target, GRAM, " Gram products") for race in races)
        race = max(races, key=lambda race: race.ours.measured.memory)
        # Three times the matrix, and four arrays of assets × assets.
        allowed = 3 + 4 * assets / scenarios
        yield memory_against(f"{race.title}: memory", race, 8 * scenarios * assets, "the matrix", allowed)


def _gram(mandate: Mandate) -> None:
    returns = mandate.matrix
    returns.T @ returns


@dataclass(frozen=True)
class Tracking(Task):
    """Long-only minimum CVaR, with a tracking error of at most ``limit`` against equal weights."""

    returns: pd.DataFrame
    limit: float

    @property
    def rule(self) -> co.VolatilityLimit:
        return co.VolatilityLimit(self.limit, benchmark=Mandate(self.returns).holdings)

    def tiny(self) -> "Tracking":
        return replace(self, returns=Mandate(self.returns).tiny().returns, limit=0.01)

    def score(self, answer: np.ndarray) -> Score:
        returns = self.returns.to_numpy()
        error = np.std(returns @ (answer - 1 / len(answer))) / self.limit - 1
        return Score(cvar(-returns @ answer, ALPHA), float(max(error, -answer.min(), abs(answer.sum() - 1))))


def volatility(session: Session) -> Iterator[Figure]:
    """Minimum CVaR under a tracking error on 1,250 × 500, against the same limit through Custom."""
    task = Tracking(simulated(*session.size((1250, 500), (200, 60))), 0.002)
    title = f"Minimum CVaR under a VolatilityLimit, {units.shape(*task.returns.shape)}"
    yield speedup(session.race(title, task, {"cvaropt": _tracked, "Custom": _through_custom}), 20, "Custom")


def cardinality(session: Session) -> Iterator[Figure]:
    """50 of 500 names under a tracking error, against the 50 largest weights solved again."""
    task = Tracking(simulated(*session.size((1250, 500), (200, 150))), 0.004)
    title, rival = f"{_NAMES} names of {units.shape(*task.returns.shape)}", f"the {_NAMES} largest"
    contestants = {"cvaropt": partial(_few_names, seconds=session.size(_SECONDS, 1.0)), rival: _largest_names}
    race = session.race(title, task, contestants, repeat_below=0.0)
    ours, other = race.ours, race.entries[rival]
    seconds = ours.measured.seconds if ours.measured.finished else None
    yield Figure(f"{title}: time", units.duration(ours.measured), "", seconds, " s", at_most=5)
    if ours.score and other.score:
        fault = "too many names" if np.count_nonzero(ours.measured.answer) > _NAMES else fault_of(race)
        found, rounded = ours.score.objective, other.score.objective
        yield Figure(
            f"{title}: CVaR",
            f"{found:.6g}",
            f"{rival}: {rounded:.6g}",
            found / rounded,
            at_most=1,
            fault=fault,
        )


def _tracked(task: Tracking, *also: object, **options: object) -> np.ndarray:
    return co.optimize(task.returns, co.MinCVaR(ALPHA), [task.rule, *also], **options).weights.to_numpy()


def _through_custom(task: Tracking) -> np.ndarray:
    root = np.linalg.cholesky(np.cov(task.returns, rowvar=False, ddof=0)).T / task.limit
    rule = co.Custom(lambda w: [cp.norm2(root @ (w - 1 / len(root))) <= 1])
    return co.optimize(task.returns, co.MinCVaR(ALPHA), [rule]).weights.to_numpy()


def _few_names(task: Tracking, seconds: float) -> np.ndarray:
    return _tracked(task, co.Cardinality(_NAMES), time_limit=seconds)


def _largest_names(task: Tracking) -> np.ndarray:
    ranks = np.argsort(np.argsort(-_tracked(task)))
    return _tracked(task, co.Bounds(0.0, (ranks < _NAMES) * 1.0))
