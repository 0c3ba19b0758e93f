"""The small LP of one round, in plain arrays, and what a solver of it must offer."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from cvaropt.lp.deadline import Deadline
from cvaropt.lp.small.highs import Packed, Status
from cvaropt.results import FloatArray, IntArray

OBJECTIVE = -1


class Hinges(NamedTuple):
    """Terms mass_k (offset_k + slope_k·d)⁺, each added to the row ``owner`` or to the `OBJECTIVE`.

    The slopes are those of the first variables; in the later ones they are zero.
    """

    slopes: FloatArray
    offsets: FloatArray
    masses: FloatArray
    owners: IntArray

    @staticmethod
    def join(width: int, parts: "list[Hinges]") -> "Hinges":
        if len(parts) == 1:
            return parts[0]
        nothing = Hinges(np.empty((0, width)), np.empty(0), np.empty(0), np.empty(0, np.intp))
        return Hinges(*map(np.concatenate, zip(nothing, *parts, strict=True)))


class HingeLP(NamedTuple):
    """Minimise cost·d plus hinges, within bounds and rows. A row that owns hinges has an upper limit only.

    d is the step from a point near the optimum, so a solver that starts at d = 0 starts there.
    """

    cost: FloatArray
    lower: FloatArray
    upper: FloatArray
    rows: Packed
    row_lower: FloatArray
    row_upper: FloatArray
    hinges: Hinges


class SmallOptimum(NamedTuple):
    """A step, the objective's slopes in the rows' limits, and the hinges' multipliers, which are at least 0.

    The last three come from solvers whose answer has no certificate in those multipliers alone.
    """

    step: FloatArray
    row_duals: FloatArray
    hinge_duals: FloatArray
    bound: float | None = None
    convex: Any = ()
    cones: Any = ()


class Form(Protocol):
    """A `HingeLP` written out for one solver."""

    def add(self, hinges: Hinges) -> None:
        """Take in more hinges, after those that it has."""

    def run(self, deadline: Deadline) -> Status:
        """Solve."""

    def answer(self) -> SmallOptimum:
        """The optimum of the last run."""

    def ray(self) -> FloatArray | None:
        """A direction of endless improvement after an unbounded run, if the solver knows one."""
