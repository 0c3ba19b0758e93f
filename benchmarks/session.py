"""What every case is handed: the options of the run, its data and a way to hold a race."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import joblib
import pandas as pd

from benchmarks.process import REPEAT_BELOW, measure
from benchmarks.race import Entry, Race
from benchmarks.tables import race_table
from benchmarks.task import Contestant, Task

Size = TypeVar("Size")

# A peer is stopped at this multiple of the time of one that has reached the optimum, but never very early.
_CLEARLY_LONGER = 1.25
_SOONEST_STOP = 4.0
_OUR_LIMIT = 180.0
_QUICK_LIMIT = 10.0


class NoDataError(Exception):
    """The real prices are not on this machine."""


@dataclass(frozen=True)
class Session:
    """``folder`` is a temporary one, removed after the case."""

    folder: Path
    data: Path | None
    quick: bool = False
    time_limit: float | None = None

    def size(self, full: Size, quick: Size) -> Size:
        return quick if self.quick else full

    def real_returns(self, name: str = "sp500_20_stocks") -> pd.DataFrame:
        """Daily simple returns from the folder of real prices; in a quick run, the last 1,200."""
        file = f"{name}.csv.gz"
        if self.data is None or not (path := self.data / file).is_file():
            raise NoDataError(f"{file} is absent; give its folder by --data or CVAROPT_MARKET_DATA")
        returns = pd.read_csv(path, index_col=0, parse_dates=True).pct_change().iloc[1:]
        return returns.iloc[-1200:] if self.quick else returns

    def race(
        self,
        title: str,
        task: Task,
        contestants: Mapping[str, Contestant],
        *,
        limit: float = 60.0,
        speedup: float = 0.0,
        stop_slow_peers: bool = True,
        repeat_below: float = REPEAT_BELOW,
    ) -> Race:
        """Run the contestants one after another, cvaropt first, and print their table.

        A peer has ``limit`` seconds, or up to three times that if it takes so long to show the ``speedup``
        that the case aims for. List the peers that are likely to be fastest first: it stops the rest sooner.
        """
        print(f"\n{title}", flush=True)
        race, task_file = Race(title), self.folder / "task.pickle"
        joblib.dump(task, task_file)
        for name, contestant in contestants.items():
            seconds = _OUR_LIMIT if not race.entries else self._limit(race, limit, speedup, stop_slow_peers)
            measured = measure(contestant, task_file, seconds, self.size(1.0, 0.0), repeat_below)
            answered = measured.answer is not None
            if answered and not race.entries:
                race.bound = task.bound(measured.answer)
            race.entries[name] = Entry(name, measured, task.score(measured.answer) if answered else None)
        task_file.unlink()
        print(race_table(race), flush=True)
        return race

    def _limit(self, race: Race, limit: float, speedup: float, stop_slow_peers: bool) -> float:
        decisive = min(1.1 * speedup * race.ours.measured.seconds, 3 * limit)
        limit = self.time_limit or self.size(max(limit, decisive), _QUICK_LIMIT)
        times = [peer.measured.seconds for peer in race.peers if race.is_optimal(peer)]
        if times and stop_slow_peers:
            return min(limit, max(_CLEARLY_LONGER * min(times), _SOONEST_STOP))
        return limit
