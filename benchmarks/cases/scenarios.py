"""Making scenarios, and weighing them by views."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import cvaropt as co
from benchmarks import units
from benchmarks.figures import Figure, memory_against, speedup, time_multiple
from benchmarks.session import Session
from benchmarks.task import Score, Task

_VIEWS = 20


@dataclass(frozen=True)
class History(Task):
    """``count`` scenarios are to be made from these returns."""

    returns: pd.DataFrame
    count: int

    def tiny(self) -> "History":
        return replace(self, count=1000)


@dataclass(frozen=True)
class MeanViews(Task):
    """The first assets have the means ``equal``, and the next at least ``lower``. An answer is probabilities.

    Views on means are the kind that all three libraries define alike.
    """

    returns: pd.DataFrame
    equal: pd.Series
    lower: pd.Series

    @staticmethod
    def simulated(count: int) -> "MeanViews":
        returns = co.simulate_market(count, _VIEWS, rng=0)
        means = returns.mean() + 0.1 * returns.std() * np.random.default_rng(0).normal(size=_VIEWS)
        return MeanViews(returns, means[: _VIEWS // 2], means[_VIEWS // 2 :])

    def tiny(self) -> "MeanViews":
        return MeanViews.simulated(2000)

    def score(self, answer: np.ndarray) -> Score:
        means = answer @ self.returns
        misses = [*(means - self.equal).dropna().abs(), *(self.lower - means).dropna(), abs(answer.sum() - 1)]
        return Score(float(answer @ np.log(len(answer) * answer)), max(misses))


def generation(session: Session) -> Iterator[Figure]:
    """A million filtered scenarios of 100 assets, against drawing as many normal numbers."""
    task = History(co.simulate_market(2500, 100, rng=0), session.size(1_000_000, 100_000))
    title = f"Resampled scenarios, {units.shape(task.count, 100)}"
    race = session.race(title, task, {"cvaropt": _generate, "normal numbers": _draw_normals})
    yield time_multiple(race, 3, "normal numbers")
    yield memory_against(f"{title}: memory", race, 8 * task.count * 100, "the result", 1.2)


def views(session: Session) -> Iterator[Figure]:
    """Entropy pooling with 20 views on 100,000 scenarios, against fortitudo.tech and skfolio."""
    task = MeanViews.simulated(session.size(100_000, 10_000))
    title = f"Entropy pooling, {_VIEWS} views on {len(task.returns):,} scenarios"
    contestants = {"cvaropt": _with_cvaropt, "fortitudo.tech": _with_fortitudo, "skfolio": _with_skfolio}
    race = session.race(title, task, contestants, stop_slow_peers=False)
    for peer in race.peers:
        yield speedup(race, 1, against=peer.name, name=f"{title}, against {peer.name}")


def _generate(task: History) -> None:
    co.generate_scenarios(task.returns, task.count, rng=0)


def _draw_normals(task: History) -> None:
    np.random.default_rng(0).standard_normal((task.count, task.returns.shape[1]))


def _with_cvaropt(task: MeanViews) -> np.ndarray:
    listed = [co.View("mean", asset, equal=mean) for asset, mean in task.equal.items()]
    listed += [co.View("mean", asset, lower=mean) for asset, mean in task.lower.items()]
    return co.entropy_pooling(task.returns, listed).probabilities.to_numpy()


def _with_fortitudo(task: MeanViews) -> np.ndarray:
    from fortitudo.tech import entropy_pooling

    count = len(task.returns)
    equalities = np.vstack([np.ones(count), task.returns[task.equal.index].to_numpy().T])
    inequalities = -task.returns[task.lower.index].to_numpy().T
    prior, means = np.full((count, 1), 1 / count), np.append(1.0, task.equal)[:, None]
    return entropy_pooling(prior, equalities, means, inequalities, -task.lower.to_numpy()[:, None])[:, 0]


def _with_skfolio(task: MeanViews) -> np.ndarray:
    from skfolio.prior import EntropyPooling

    listed = [f"{asset} == {mean:.17f}" for asset, mean in task.equal.items()]
    listed += [f"{asset} >= {mean:.17f}" for asset, mean in task.lower.items()]
    return EntropyPooling(mean_views=listed).fit(task.returns).return_distribution_.sample_weight
