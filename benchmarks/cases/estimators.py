"""VaR and CVaR of one series."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

import cvaropt as co
from benchmarks.figures import Figure, time_multiple, time_within
from benchmarks.session import Session
from benchmarks.task import Score, Task, cvar

_ALPHA = 0.95


@dataclass(frozen=True)
class Sample(Task):
    """Returns or losses to estimate from, by a method that has no one right answer."""

    values: np.ndarray
    kind: str = "returns"

    def tiny(self) -> "Sample":
        return Sample(self.values[:2000], self.kind)


class ExactSample(Sample):
    """Returns whose CVaR must be that of the sample itself, with the VaR that attains it."""

    @staticmethod
    def simulated(count: int) -> "ExactSample":
        return ExactSample(0.01 * np.random.default_rng(0).standard_t(4, count))

    def score(self, answer: co.Estimate) -> Score:
        attained = answer.var + np.maximum(-self.values - answer.var, 0.0).mean() / (1 - _ALPHA)
        return Score(answer.cvar, abs(attained / answer.cvar - 1))

    def bound(self, answer: co.Estimate) -> float:
        return cvar(-self.values, _ALPHA)


def series(session: Session) -> Iterator[Figure]:
    """The LP estimate of 10,000,000 values, against sorting them."""
    task = ExactSample.simulated(session.size(10_000_000, 200_000))
    contestants = {"cvaropt": partial(with_cvaropt, method="lp"), "numpy.sort": _sort}
    race = session.race(f"LP estimate, {len(task.values):,} values", task, contestants)
    yield time_multiple(race, 2, "numpy.sort")


def bayesian(session: Session) -> Iterator[Figure]:
    """Each Bayesian estimate on 1,000 values."""
    rng, count = np.random.default_rng(0), 1000
    samples = {
        "normal": rng.normal(size=count),
        "exponential": rng.exponential(size=count),
        "gamma": rng.gamma(2.0, size=count),
        "cauchy": rng.standard_cauchy(count),
    }
    runs = [("MH", co.MH(), rng.standard_t(4, count))]
    for baseline in session.size(list(samples), ["gamma"]):
        runs += [
            (f"{kind.__name__}, {baseline}", kind(baseline), samples[baseline]) for kind in (co.BMH, co.IPBMH)
        ]
    for name, method, losses in runs:
        contestants = {"cvaropt": partial(with_cvaropt, method=method)}
        yield time_within(session.race(f"{name}, {count:,} values", Sample(losses, "losses"), contestants), 1)


def with_cvaropt(task: Sample, method: str | co.Method) -> co.Estimate:
    return co.estimate(task.values, _ALPHA, method, kind=task.kind, rng=0)


def _sort(task: Sample) -> None:
    np.sort(task.values)
