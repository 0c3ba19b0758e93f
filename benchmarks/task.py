"""What a contestant is given, and how its answer is judged."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

import numpy as np

ALPHA = 0.95


class Score(NamedTuple):
    """An answer's objective, to be minimised, and its worst violation of a constraint."""

    objective: float
    violation: float = 0.0


class Task(ABC):
    """The data of one race. It is pickled to each contestant's process, and judged without cvaropt."""

    @abstractmethod
    def tiny(self) -> "Task":
        """A small task of the same kind, for the untimed call that loads a contestant's imports."""

    def opened(self) -> AbstractContextManager[Any]:
        """What the contestant receives. Opening it is not timed."""
        return nullcontext(self)

    def score(self, answer: Any) -> Score | None:
        """Recomputed from the answer alone. None if the task has no optimum to reach."""
        return None

    def bound(self, answer: Any) -> float | None:
        """A proven lower bound on the objective, which is the optimum if this answer is optimal."""
        return None


# A module-level function, or a partial of one, that imports its library inside. A baseline that solves
# nothing returns None.
Contestant = Callable[[Any], Any]


def cvar(losses: np.ndarray, alpha: float) -> float:
    """The mean of the worst 1 − alpha of equally likely losses, the last of them counted in part."""
    tail = (1 - alpha) * len(losses)
    place = len(losses) - 1 - int(tail)
    threshold = np.partition(losses, place)[place]
    return float(threshold + np.maximum(losses - threshold, 0.0).sum() / tail)
