"""Good points for a program whose binaries switch weights on and off: by rounding, and then by swaps.

Every point that it keeps is the exact optimum of the program with its binaries fixed.
"""

import math
from collections.abc import Callable

import numpy as np

from cvaropt.lp.deadline import Deadline
from cvaropt.lp.program import Guess, Program, Solution, Start
from cvaropt.results import BoolArray, FloatArray

# The optimum of a program without binaries, or None if it is infeasible.
Solve = Callable[[Program, Start], Solution | None]

# Each step of a dive switches off this share of the weights that must still go.
_DIVE_SHARE = 0.35
# A weight that comes in is tried in place of this many of the smallest.
_SWAPS_EACH = 2
# The swaps end after one failed newcomer for this many weights.
_WEIGHTS_PER_FAILURE = 25
_BETTER = 1e-10


class Rounding:
    """Keeps the ``best`` point so far."""

    def __init__(self, program: Program, solve: Solve) -> None:
        assert program.hint is not None
        self.program, self._solve, self._hint = program, solve, program.hint
        self.best: Solution | None = None
        self._tried: set[bytes] = set()
        links = program.matrix[program.binary_rows].indices
        self._weights = np.setdiff1d(links, program.binary)
        self._plain = program.without_binaries()

    def relax(self, start: Start) -> Solution | None:
        """The optimum if any weights could be held."""
        return self._solve(self._plain, start)

    def try_binaries(self, point: FloatArray, solve: Solve | None = None) -> bool:
        """Solve with the binaries of this point, and say whether that is the best so far."""
        if (key := np.rint(point[self.program.binary]).astype(bool).tobytes()) in self._tried:
            return False
        self._tried.add(key)
        fixed = self.program.with_binaries(point)
        found = None if (fixed.lower > fixed.upper).any() else (solve or self._solve)(fixed, Guess(point))
        least = math.inf if self.best is None else self.best.objective - _BETTER
        if found is None or found.objective >= least:
            return False
        self.best = found
        return True

    def round(self, point: FloatArray) -> bool:
        return self.try_binaries(self._hint(point).rounded)

    def dive(self, relaxed: Solution) -> None:
        """Switch off the smallest weights a few at a time, so that the others can make up for them."""
        point, allowed = relaxed.point, np.ones(len(self._weights), bool)
        while (going := self._going(point) & allowed).any():
            sizes, spare = np.abs(point[self._weights]), allowed & ~self._is_held(self._hint(point).rounded)
            places = np.flatnonzero(spare)
            count = math.ceil(_DIVE_SHARE * np.count_nonzero(going)) + np.count_nonzero(spare & ~going)
            allowed[places[np.argsort(sizes[places], kind="stable")[:count]]] = False
            if (found := self._solve_on(allowed, point)) is None:
                return
            point = found.point
        self.round(point)

    def swap(self, deadline: Deadline, enough: float = -math.inf) -> None:
        """Bring in the weight whose reduced cost promises most, for one of the smallest, while that helps."""
        failed = np.zeros(len(self._weights), bool)
        patience = len(self._weights) // _WEIGHTS_PER_FAILURE
        while self.best is not None and self.best.objective > enough and not deadline.has_passed:
            point, costs = self.best.point, self.best.reduced_costs[self._weights]
            held, plain = self._is_held(point), self._plain
            gains = np.maximum(
                -costs * (plain.upper[self._weights] > 0), costs * (plain.lower[self._weights] < 0)
            )
            gains[held | failed] = 0.0
            if np.count_nonzero(failed) >= patience or gains.max() <= _BETTER:
                return
            newcomer = np.arange(len(held)) == np.argmax(gains)
            failed = np.zeros_like(failed) if self._bring_in(newcomer, held, point) else failed | newcomer

    def _bring_in(self, newcomer: BoolArray, held: BoolArray, point: FloatArray) -> bool:
        if (wider := self._solve_on(held | newcomer, point)) is None:
            return False
        sizes = np.abs(wider.point[self._weights])
        for place in np.flatnonzero(held)[np.argsort(sizes[held])[:_SWAPS_EACH]]:
            swapped = wider.point.copy()
            swapped[self._weights[place]] = 0.0
            if self.round(swapped):
                return True
        return False

    def _solve_on(self, allowed: BoolArray, near: FloatArray) -> Solution | None:
        plain, off = self._plain, self._weights[~allowed]
        # A weight that its bounds keep from 0 stays on.
        off = off[(plain.lower[off] <= 0) & (plain.upper[off] >= 0)]
        return self._solve(plain.with_fixed(off, 0.0), Guess(near))

    def _is_held(self, point: FloatArray) -> BoolArray:
        return np.asarray(point[self._weights] != 0)

    def _going(self, point: FloatArray) -> BoolArray:
        """The weights that are held, and that rounding would switch off."""
        return self._is_held(point) & ~self._is_held(self._hint(point).rounded)
