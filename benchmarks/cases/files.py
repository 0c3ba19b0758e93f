"""Reading a file."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import cvaropt as co
from benchmarks import units
from benchmarks.figures import Figure, time_multiple
from benchmarks.portfolios.markets import simulated
from benchmarks.session import Session
from benchmarks.task import Task


@dataclass(frozen=True)
class CsvFile(Task):
    path: Path
    short_path: Path

    def tiny(self) -> "CsvFile":
        return CsvFile(self.short_path, self.short_path)


def csv(session: Session) -> Iterator[Figure]:
    """A clean 100 MB CSV file of dated returns, against pandas.read_csv."""
    returns = simulated(session.size(43_700, 1000), 200)
    returns.index = pd.bdate_range(end="2024-12-31", periods=len(returns), name="date")
    task = CsvFile(session.folder / "returns.csv", session.folder / "short.csv")
    returns.round(8).to_csv(task.path)
    returns.iloc[:50].round(8).to_csv(task.short_path)
    title = f"Reading a clean CSV file of {units.megabytes(task.path.stat().st_size)}"
    race = session.race(title, task, {"cvaropt": _with_cvaropt, "pandas.read_csv": _with_pandas})
    ours, theirs = (entry.measured.answer for entry in race.entries.values())
    differ = ours is not None and theirs is not None and not _same(ours, theirs)
    yield time_multiple(race, 1.5, "pandas.read_csv").unless("the tables differ" * differ)


def _with_cvaropt(task: CsvFile) -> pd.DataFrame:
    return co.read_returns(task.path, kind="returns")


def _with_pandas(task: CsvFile) -> pd.DataFrame:
    return pd.read_csv(task.path, index_col=0, parse_dates=True)


def _same(ours: pd.DataFrame, theirs: pd.DataFrame) -> bool:
    labels = ours.index.equals(theirs.index) and ours.columns.equals(theirs.columns)
    return labels and np.allclose(ours, theirs, rtol=1e-12, atol=0.0)
