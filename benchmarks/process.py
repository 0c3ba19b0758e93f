"""One contestant in a process of its own: its first call under a time limit, and more calls on request."""

import multiprocessing
import statistics
import time
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import joblib
import psutil

from benchmarks.task import Contestant

# For all that is not the first call: imports, loading the task, the warm-up and a round.
_PATIENCE = 180.0
# BLAS's threads spin for a moment after a call, which would slow the next contestant.
_COOLING = 0.05
_CLOSING = 20.0
_CAN_FORK = "forkserver" in multiprocessing.get_all_start_methods()


@dataclass(frozen=True)
class Measurement:
    """The first call's seconds, peak bytes and answer, and the median call of each later round.

    If ``stopped``, the first two are lower bounds.
    """

    first_seconds: float = 0.0
    memory: int = 0
    answer: Any = None
    stopped: bool = False
    error: str = ""
    rounds: tuple[float, ...] = ()

    @property
    def seconds(self) -> float:
        return statistics.median(self.rounds) if self.rounds else self.first_seconds

    @property
    def finished(self) -> bool:
        return not (self.stopped or self.error)


class _ContestantError(Exception):
    """Why a contestant gave no answer."""


class Runner:
    """Starts a contestant and times its first call, watching the memory that it allocates."""

    def __init__(self, contestant: Contestant, task_file: Path, limit: float) -> None:
        context: Any = multiprocessing.get_context("forkserver" if _CAN_FORK else "spawn")
        if _CAN_FORK:
            context.set_forkserver_preload(["cvxpy", "benchmarks.cases"])
        self._pipe, far_end = context.Pipe()
        self._child = context.Process(target=_serve, args=(far_end, contestant, task_file))
        self._child.start()
        far_end.close()
        self.measured = Measurement(stopped=True)
        try:
            self.measured = self._first_call(limit)
        except _ContestantError as error:
            self.measured = Measurement(error=str(error))
        except BaseException:
            self.close()
            raise
        if not self.measured.finished:
            self.close()

    def take_turn(self, seconds: float) -> None:
        """One round: call it for so long, and at least once."""
        time.sleep(_COOLING)
        try:
            self._pipe.send(seconds)
            self.measured = replace(self.measured, rounds=(*self.measured.rounds, self._receive()))
        except (_ContestantError, ConnectionError) as error:
            self.measured = Measurement(error=str(error))

    def close(self) -> None:
        """A contestant that is waiting gets a moment to close what its task opened."""
        if not self._pipe.closed and self.measured.finished:
            with suppress(ConnectionError):
                self._pipe.send(None)
            self._child.join(_CLOSING)
        self._child.kill()
        self._child.join()
        self._pipe.close()

    def _first_call(self, limit: float) -> Measurement:
        self._receive()
        try:
            memory, in_time = _watch(psutil.Process(self._child.pid), self._pipe, limit)
        except (ConnectionError, psutil.NoSuchProcess):
            raise self._ended() from None
        if not in_time:
            return Measurement(limit, memory, stopped=True)
        return Measurement(self._receive(), memory, self._receive())

    def _receive(self) -> Any:
        if not self._pipe.poll(_PATIENCE):
            raise _ContestantError(f"failed: no sign of life for {_PATIENCE:.0f} s")
        try:
            message = self._pipe.recv()
        except (EOFError, ConnectionError):
            raise self._ended() from None
        if isinstance(message, _ContestantError):
            raise message
        return message

    def _ended(self) -> _ContestantError:
        self._child.join(5)
        return _ContestantError(f"failed: its process ended with code {self._child.exitcode}")


def _watch(process: psutil.Process, pipe: Connection, limit: float) -> tuple[int, bool]:
    """Start the first call. Return the most memory that it added, and whether it ended in time."""
    before = peak = _allocated(process)
    pipe.send("start")
    began, ended = time.perf_counter(), False
    while not ended and (elapsed := time.perf_counter() - began) < limit:
        # Ever more rarely, so that a slow call, whose only run this is, keeps its cores to itself.
        time.sleep(min(max(elapsed / 200, 2e-4), 0.05))
        ended = pipe.poll()
        peak = max(peak, _allocated(process))
    pipe.send("watched")
    return peak - before, ended


def _allocated(process: psutil.Process) -> int:
    """Resident bytes less the pages of mapped files, which only Linux tells apart."""
    usage = process.memory_info()
    return usage.rss - getattr(usage, "shared", 0)


def _serve(pipe: Connection, contestant: Contestant, task_file: Path) -> None:
    warnings.simplefilter("ignore")
    try:
        task = joblib.load(task_file)
        with task.tiny().opened() as given:
            contestant(given)
        with task.opened() as given:
            pipe.send("ready")
            pipe.recv()
            seconds, answer = _timed(contestant, given)
            pipe.send(seconds)
            # Sending the answer takes memory, so it waits until the watch is over.
            pipe.recv()
            pipe.send(answer)
            while (turn := pipe.recv()) is not None:
                times, until = [], time.perf_counter() + turn
                while not times or time.perf_counter() < until:
                    times.append(_timed(contestant, given)[0])
                pipe.send(statistics.median(times))
    except ModuleNotFoundError as error:
        pipe.send(_ContestantError(f"not installed: {error.name}"))
    except Exception as error:
        pipe.send(_ContestantError(f"failed: {type(error).__name__}: {' '.join(str(error).split())[:160]}"))


def _timed(contestant: Contestant, given: Any) -> tuple[float, Any]:
    began = time.perf_counter()
    answer = contestant(given)
    return time.perf_counter() - began, answer
