"""Stopping a solve: by the clock, or by Ctrl-C while a solver's own code is running."""

import math
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from cvaropt.errors import TimeLimitError, spell

Value = TypeVar("Value")


class Deadline:
    """The moment, ``seconds`` from now, at which work must stop. None is never."""

    def __init__(self, seconds: float | None = None) -> None:
        self.seconds = seconds
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    @property
    def has_passed(self) -> bool:
        return time.monotonic() >= self._end

    def remaining(self) -> float:
        """The seconds left; raises `TimeLimitError` when there are none."""
        left = self._end - time.monotonic()
        if left <= 0:
            raise self.error()
        return left

    def share(self, fraction: float) -> "Deadline":
        """An earlier deadline, which leaves the rest of the time for other work."""
        return Deadline(None if self.seconds is None else fraction * self.remaining())

    def error(self) -> TimeLimitError:
        return TimeLimitError(
            f"The time limit of {self.seconds:g} s ran out before a solution was found. "
            f"Raise {spell('time_limit')}, or leave it out."
        )


def interruptibly(work: Callable[[], Value], cancel: Callable[[], None] | None = None) -> Value:
    """Run native code in a thread, so that Ctrl-C still reaches this one.

    On an interrupt ``cancel`` asks the work to stop. Work that cannot be asked is left to end by itself.
    """
    answers: list[Value] = []
    errors: list[BaseException] = []
    done = threading.Event()

    def run() -> None:
        try:
            answers.append(work())
        except BaseException as error:
            errors.append(error)
        finally:
            done.set()

    threading.Thread(target=run, daemon=True).start()
    try:
        while not done.wait(0.1):
            pass
    except BaseException:
        if cancel is not None:
            cancel()
            done.wait(2.0)
        raise
    if errors:
        raise errors[0]
    return answers[0]
