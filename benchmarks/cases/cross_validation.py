"""Ten folds beside one solve."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

import cvaropt as co
from benchmarks import units
from benchmarks.figures import Figure, memory_against, time_multiple
from benchmarks.portfolios.markets import simulated
from benchmarks.session import Session
from benchmarks.task import ALPHA, Task


@dataclass(frozen=True)
class Folded(Task):
    """Minimum CVaR, or maximum return if there is a limit."""

    returns: pd.DataFrame
    limit: float | None

    def tiny(self) -> "Folded":
        return replace(self, returns=self.returns.iloc[:1000])

    def arguments(self) -> tuple[object, ...]:
        if self.limit is None:
            return self.returns, co.MinCVaR(ALPHA)
        return self.returns, co.MaxReturn(), [co.CVaRLimit(self.limit, ALPHA), co.Bounds(0, 0.1)]


def cross_validation(session: Session) -> Iterator[Figure]:
    """Cross-validation in ten folds, against one solve of the same problem."""
    returns = simulated(session.size(100_000, 10_000), 100)
    for limit, problem in ((None, "minimum CVaR"), (0.02, "a CVaR limit")):
        title = f"Ten folds of {problem}, {units.shape(*returns.shape)}"
        race = session.race(title, Folded(returns, limit), {"cvaropt": _ten_folds, "one solve": _one_solve})
        yield time_multiple(race, 12, "one solve")
    yield memory_against(f"{title}: memory", race, 8 * returns.size, "the matrix", 0.5)


def _ten_folds(task: Folded) -> None:
    co.cross_validate(*task.arguments(), folds=10)


def _one_solve(task: Folded) -> None:
    co.optimize(*task.arguments())
