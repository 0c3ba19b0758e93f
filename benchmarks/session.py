"""What every case is handed: the options of the run, its data and a way to hold a race."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import joblib
import pandas as pd

from benchmarks.process import Runner
from benchmarks.race import Entry, Race
from benchmarks.tables import race_table
from benchmarks.task import Contestant, Task

Size = TypeVar("Size")

# A peer is stopped at this multiple of the time of one that has reached the optimum, but never very early.
_CLEARLY_LONGER = 1.25
_SOONEST_STOP = 4.0
_OUR_LIMIT = 180.0
_QUICK_LIMIT = 10.0
_ROUNDS, _TURN = 3, 0.3
# Calls under so many seconds are repeated; cvaropt's and the fastest peer's, under _CHIEF times that.
_REPEAT_BELOW, _BRIEF, _CHIEF = 2.0, 0.15, 4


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
        repeat_below: float = _REPEAT_BELOW,
    ) -> Race:
        """Run the contestants, cvaropt first, and print their table.

        A peer has ``limit`` seconds, or up to three times that if it takes so long to show the ``speedup``
        that the case aims for. List the peers that are likely to be fastest first: it stops the rest sooner.
        """
        print(f"\n{title}", flush=True)
        limits = partial(self._limit, limit=limit, speedup=speedup, stop_slow_peers=stop_slow_peers)
        race = self.duel(title, task, contestants, limits, repeat_below=repeat_below, turn=_TURN)
        print(race_table(race), flush=True)
        return race

    def duel(
        self,
        title: str,
        task: Task,
        contestants: Mapping[str, Contestant],
        peer_limit: Callable[[Race], float],
        *,
        repeat_below: float = _BRIEF,
        turn: float = _BRIEF / 4,
    ) -> Race:
        """One call of each contestant, and then rounds in which they take turns, so that drift hits all.

        A contestant whose first call took ``repeat_below`` seconds or more sits the rounds out.
        """
        race, task_file, runners = Race(title), self.folder / "task.pickle", {}
        joblib.dump(task, task_file)
        with ExitStack() as stack:
            for name, contestant in contestants.items():
                runner = Runner(contestant, task_file, peer_limit(race) if race.entries else _OUR_LIMIT)
                runners[name] = stack.enter_context(closing(runner))
                answer = runner.measured.answer
                if answer is not None and not race.entries:
                    race.bound = task.bound(answer)
                race.entries[name] = Entry(
                    name, runner.measured, None if answer is None else task.score(answer)
                )
            # Of the slow peers, only the one that sets the ratio is worth the time.
            chief = [race.ours, race.fastest_peer()]
            for _ in range(self.size(_ROUNDS, 1)):
                for entry in race.entries.values():
                    below = repeat_below * (_CHIEF if any(entry is one for one in chief) else 1)
                    if runners[entry.name].measured.finished and entry.measured.seconds < below:
                        runners[entry.name].take_turn(self.size(turn, 0.0))
        task_file.unlink()
        race.entries = {
            name: replace(one, measured=runners[name].measured) for name, one in race.entries.items()
        }
        return race

    def _limit(self, race: Race, limit: float, speedup: float, stop_slow_peers: bool) -> float:
        decisive = min(1.1 * speedup * race.ours.measured.seconds, 3 * limit)
        limit = self.time_limit or self.size(max(limit, decisive), _QUICK_LIMIT)
        times = [peer.measured.seconds for peer in race.peers if race.is_optimal(peer)]
        if times and stop_slow_peers:
            return min(limit, max(_CLEARLY_LONGER * min(times), _SOONEST_STOP))
        return limit
