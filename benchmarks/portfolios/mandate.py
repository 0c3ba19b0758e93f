"""A portfolio problem as the task of a race."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from benchmarks.portfolios.terms import Terms
from benchmarks.portfolios.textbook import relaxed_optimum
from benchmarks.task import ALPHA, Score, Task, cvar

_TINY_ROWS, _TINY_ASSETS = 200, 10


@dataclass(frozen=True)
class Mandate(Terms, Task):
    """Where many assets are held or many scenarios tie, the relaxed LP takes too long to be ``proven``."""

    proven: bool = True

    def score(self, answer: np.ndarray) -> Score:
        losses = self.losses(answer)
        objective = losses.mean() if self.limits else cvar(losses, ALPHA)
        return Score(float(objective), float(max(self.excesses(answer).values())))

    def bound(self, answer: np.ndarray) -> float | None:
        return relaxed_optimum(self, answer) if self.proven else None

    def tiny(self) -> "Mandate":
        few = np.array(self.matrix[:_TINY_ROWS, :_TINY_ASSETS], dtype=float)
        returns = pd.DataFrame(few).add_prefix("A")
        return replace(
            self, returns=returns, limits=dict.fromkeys(self.limits, 1.0), upper=None, sectors=None
        )
