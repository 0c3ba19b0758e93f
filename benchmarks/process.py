"""Timing one contestant in a process of its own, under a time limit."""

import multiprocessing
import statistics
import time
import warnings
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import joblib
import psutil

from benchmarks.task import Contestant

REPEAT_BELOW = 2.0
FEWEST_REPEATS = 3
# For all that is not the timed call: imports, loading the task, the warm-up and the repeats.
_PATIENCE = 180.0


@dataclass(frozen=True)
class Measurement:
    """Seconds, peak bytes and the answer. If ``stopped``, the first two are lower bounds."""

    seconds: float = 0.0
    memory: int = 0
    answer: Any = None
    stopped: bool = False
    error: str = ""
    first_seconds: float = 0.0

    @property
    def finished(self) -> bool:
        return not (self.stopped or self.error)


class _ContestantError(Exception):
    """Why a contestant gave no answer."""


def measure(
    contestant: Contestant, task_file: Path, limit: float, repeat_for: float, repeat_below: float
) -> Measurement:
    """Time the whole call, and watch the memory that it allocates.

    The first call is watched. If it takes under ``repeat_below`` seconds, it is repeated unwatched for
    ``repeat_for`` seconds, at least `FEWEST_REPEATS` times, and the time is the median of those.
    """
    context = multiprocessing.get_context("spawn")
    pipe, far_end = context.Pipe()
    child = context.Process(target=_serve, args=(far_end, contestant, task_file, repeat_for, repeat_below))
    child.start()
    far_end.close()
    try:
        _receive(pipe)
        memory, in_time = _watch(psutil.Process(child.pid), pipe, limit)
        if not in_time:
            return Measurement(limit, memory, stopped=True)
        _receive(pipe)
        pipe.send("repeat")
        first, seconds, answer = _receive(pipe)
        return Measurement(seconds, memory, answer, first_seconds=first)
    except _ContestantError as error:
        return Measurement(error=str(error))
    except (EOFError, ConnectionError, psutil.NoSuchProcess):
        child.join(5)
        return Measurement(error=f"failed: its process ended with code {child.exitcode}")
    finally:
        child.kill()
        child.join()
        pipe.close()


def _receive(pipe: Connection) -> Any:
    if not pipe.poll(_PATIENCE):
        raise _ContestantError(f"failed: no sign of life for {_PATIENCE:.0f} s outside the timed call")
    message = pipe.recv()
    if isinstance(message, _ContestantError):
        raise message
    return message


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
    return peak - before, ended


def _allocated(process: psutil.Process) -> int:
    """Resident bytes less the pages of mapped files, which only Linux tells apart."""
    usage = process.memory_info()
    return usage.rss - getattr(usage, "shared", 0)


def _serve(
    pipe: Connection, contestant: Contestant, task_file: Path, repeat_for: float, repeat_below: float
) -> None:
    warnings.simplefilter("ignore")
    try:
        task = joblib.load(task_file)
        with task.tiny().opened() as given:
            contestant(given)
        with task.opened() as given:
            pipe.send("ready")
            pipe.recv()
            first, answer = _timed(contestant, given)
            seconds = first
            pipe.send("done")
            pipe.recv()
            if seconds < repeat_below:
                times: list[float] = []
                until = time.perf_counter() + repeat_for
                while len(times) < FEWEST_REPEATS or time.perf_counter() < until:
                    times.append(_timed(contestant, given)[0])
                seconds = statistics.median(times)
        pipe.send((first, seconds, answer))
    except ModuleNotFoundError as error:
        pipe.send(_ContestantError(f"not installed: {error.name}"))
    except Exception as error:
        pipe.send(_ContestantError(f"failed: {type(error).__name__}: {' '.join(str(error).split())[:160]}"))


def _timed(contestant: Contestant, given: Any) -> tuple[float, Any]:
    began = time.perf_counter()
    answer = contestant(given)
    return time.perf_counter() - began, answer
