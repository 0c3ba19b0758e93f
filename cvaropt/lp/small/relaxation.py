"""The small LP that stands for the full one: a band of scenarios held, the rest folded in or left out.

Write z = loss_k − β. A scenario put above the threshold counts as z, one put below as 0, and both are at most
z⁺, so this LP is a relaxation. Holding a scenario adds the hinge that makes its term exact: (−z)⁺ if it was
put above, z⁺ if below.
"""

from collections.abc import Sequence

import numpy as np

from cvaropt.lp.program import MOST_MASS, Duals, Program
from cvaropt.lp.small.highs import Packed
from cvaropt.lp.small.hinges import OBJECTIVE, HingeLP, Hinges, SmallOptimum
from cvaropt.results import BoolArray, FloatArray, IntArray
from cvaropt.stores.scenarios import Band, Rows

_MOST_MAGNIFICATION = 1e3


class Relaxation:
    """A scaled program on the held scenarios and the ``awake`` variables; the others stay at ``centre``.

    The LP's variables are steps from the centre: first each free threshold's, then the awake variables'.
    """

    def __init__(self, program: Program, bands: Sequence[Band], centre: FloatArray, awake: BoolArray) -> None:
        self.program, self.bands, self.awake = program, bands, awake
        self.centre = centre
        tails = program.tails
        self.thresholds = np.array(
            [0.0 if t.pinned else b.threshold for t, b in zip(tails, bands, strict=True)]
        )
        self._free = np.flatnonzero([not tail.pinned for tail in tails])
        self._limits = np.flatnonzero([tail.is_limit for tail in tails])
        self._batches = [(j, band.rows) for j, band in enumerate(bands)]
        # The objective and the limits are multiplied by this, so that a hinge's mass is near 1.
        tail_counts = [tail.scenarios.count * (1 - tail.alpha) for tail in tails]
        self.magnification = min(max([1.0, *tail_counts]), _MOST_MAGNIFICATION)

    @property
    def held(self) -> int:
        return sum(len(rows.ids) for _, rows in self._batches)

    def held_ids(self, j: int) -> IntArray:
        return np.concatenate([rows.ids for owner, rows in self._batches if owner == j])

    def hold(self, batches: list[tuple[int, Rows]]) -> Hinges:
        """Hold more scenarios of the numbered tails, and return their hinges."""
        self._batches += batches
        return self._hinges(batches)

    def column(self, variables: IntArray) -> IntArray:
        """Where awake variables stand in the LP."""
        return len(self._free) + np.cumsum(self.awake)[variables] - 1

    def limit_prices(self, multipliers: FloatArray) -> FloatArray:
        """The tails' multipliers, by row of the LP."""
        return np.concatenate([np.zeros(len(self.program.row_lower)), multipliers[self._limits]])

    def lp(self) -> HingeLP:
        program, awake, scale = self.program, self.awake, self.magnification
        linear = [self._linear_part(j) for j in range(len(program.tails))]
        cost = np.concatenate([np.zeros(len(self._free)), program.cost[awake]])
        for tail, (slope, _) in zip(program.tails, linear, strict=True):
            cost += tail.weight * slope
        matrix, kept = program.matrix, awake[program.matrix.indices]
        starts = np.concatenate([[0], np.cumsum(kept)])[matrix.indptr]
        rows = Packed(starts, self.column(matrix.indices[kept]), matrix.data[kept])
        limit_rows = np.reshape([linear[j][0] for j in self._limits], (len(self._limits), len(cost)))
        room = np.array([program.tails[j].limit - linear[j][1] for j in self._limits])
        activity, free = matrix @ self.centre, np.full(len(self._free), np.inf)
        return HingeLP(
            scale * cost,
            np.concatenate([-free, (program.lower - self.centre)[awake]]),
            np.concatenate([free, (program.upper - self.centre)[awake]]),
            rows.then(Packed.dense(scale * limit_rows)),
            np.concatenate([program.row_lower - activity, np.full(len(room), -np.inf)]),
            np.concatenate([program.row_upper - activity, scale * room]),
            self._hinges(self._batches),
        )

    def objective(self, lp_value: float) -> float:
        """The program's objective, from the LP's."""
        program = self.program
        at_centre = sum(tail.weight * self._folded_value(j) for j, tail in enumerate(program.tails))
        return float(
            program.constant + program.cost @ self.centre + at_centre + lp_value / self.magnification
        )

    def expand(self, step: FloatArray) -> tuple[FloatArray, FloatArray]:
        """A step of the LP, as changes in all variables and all thresholds."""
        variables, thresholds = np.zeros(self.program.size), np.zeros(len(self.thresholds))
        thresholds[self._free], variables[self.awake] = np.split(step, [len(self._free)])
        return variables, thresholds

    def arrive(self, step: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The point and the thresholds after a step."""
        variables, thresholds = self.expand(step)
        return self.program.snapped(self.centre + variables), self.thresholds + thresholds

    def duals(self, answer: SmallOptimum) -> Duals:
        """Multipliers for the full program, with every tail weight forced into its box."""
        tails, rows = self.program.tails, len(self.program.row_lower)
        multipliers = np.array([tail.weight for tail in tails])
        multipliers[self._limits] = np.maximum(-answer.row_duals[rows:], 0.0)
        shares = multipliers / [1 - tail.alpha for tail in tails]
        sums = [share * band.above_sum for share, band in zip(shares, self.bands, strict=True)]
        masses = shares * [band.above_mass for band in self.bands]
        start = 0
        for j, held in self._batches:
            weights = answer.hinge_duals[start : start + len(held.ids)] / self.magnification
            weights = np.clip(weights, 0.0, shares[j] * held.probabilities) * np.where(held.above, -1, 1)
            sums[j] += weights @ held.values
            masses[j] += weights.sum()
            start += len(held.ids)
        return Duals(answer.row_duals[:rows] / self.magnification, multipliers, sums, masses, answer.cones)

    def _folded_value(self, j: int) -> float:
        tail = self.program.tails[j]
        return tail.folded_value(self.bands[j]._replace(threshold=self.thresholds[j]), self.centre)

    def _linear_part(self, j: int) -> tuple[FloatArray, float]:
        """The slope and the value at the centre of a tail's term without its hinges."""
        tail, band, size = self.program.tails[j], self.bands[j], self.program.size
        slope, value = tail.slope(band.above_sum, size) / (1 - tail.alpha), self._folded_value(j)
        if tail.linear is not None:
            slope, value = slope + tail.linear, value + float(tail.linear @ self.centre)
        in_threshold = (self._free == j) * (1 - band.above_mass / (1 - tail.alpha))
        return np.concatenate([in_threshold, slope[self.awake]]), value

    def _hinges(self, batches: list[tuple[int, Rows]]) -> Hinges:
        moving, first = np.flatnonzero(self.awake[: self.program.span]), len(self._free)
        parts = []
        for j, rows in batches:
            tail, signs = self.program.tails[j], np.where(rows.above, -1.0, 1.0)
            slopes = np.empty((len(signs), first + len(moving)))
            slopes[:, :first] = -signs[:, None] * (self._free == j)
            np.multiply(rows.values[:, moving], (tail.gain * signs)[:, None], out=slopes[:, first:])
            offsets = signs * (rows.values @ tail.exposure(self.centre) - self.thresholds[j])
            masses = rows.probabilities / (1 - tail.alpha)
            if not tail.pinned:
                masses = np.minimum(masses, MOST_MASS)
            owner = len(self.program.row_lower) + int(np.searchsorted(self._limits, j))
            parts.append(
                Hinges(
                    slopes,
                    offsets,
                    masses * self.magnification * (1.0 if tail.is_limit else tail.weight),
                    np.full(len(signs), owner if tail.is_limit else OBJECTIVE),
                )
            )
        return Hinges.join(first + len(moving), parts)
