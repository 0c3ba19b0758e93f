"""The scenarios that the dense path reads from a store: all of them or, from a tall one, a wide band.

The rest of a tall store enter as two rows, the means of those above the band and of those below it. The hinge
of a mean is at most the mean of the hinges, so that is a relaxation, and exact if each of them stays on its
side.
"""

import numpy as np

from cvaropt.lp.interior.form import Part
from cvaropt.lp.program import Tail
from cvaropt.stores.scenarios import Band, Losses, Rows

# A band pays only if it is less than this share of the store.
_MOST_SHARE = 0.2
_LEAST_ROWS = 3000
# The band and the subsample that places it, as multiples of `balanced_size`.
_BAND = 0.5
_SUBSAMPLE = 0.25
_LEAST_MASS = 1e-12
# Scenarios that make up less than this share of a tail, all together, change no CVaR beyond rounding.
_NEGLIGIBLE = 1e-14


def balanced_size(tail: Tail) -> float:
    """The rows of a subsample whose error is as wide as a band of as many (Portnoy and Koenker 1997)."""
    count, thin = tail.scenarios.count, min(tail.alpha, 1 - tail.alpha)
    return float(max(count ** (2 / 3) * (tail.span / thin) ** (1 / 3), _LEAST_ROWS))


def is_tall(tail: Tail) -> bool:
    return _BAND * balanced_size(tail) < _MOST_SHARE * tail.scenarios.count


def subsample(tail: Tail) -> list[Part]:
    if not is_tall(tail):
        return everything(tail)
    rows = tail.scenarios.draw(int(_SUBSAMPLE * balanced_size(tail)))
    return [Part(rows, np.full(len(rows), 1 / len(rows)))]


def everything(tail: Tail) -> list[Part]:
    rows, probabilities = tail.scenarios.arrays()
    tail.scenarios.meter.rows += len(rows)
    possible = probabilities > _NEGLIGIBLE * (1 - tail.alpha) / len(rows)
    return [Part(rows, probabilities) if possible.all() else Part(rows[possible], probabilities[possible])]


class Pool:
    """A band of a tall store around the threshold of these ``losses``, which grows by those that cross it."""

    def __init__(self, tail: Tail, losses: Losses) -> None:
        self.tail = tail
        self._band: Band = losses.wide_band(tail.mass_above(losses), int(_BAND * balanced_size(tail)))
        self._held: list[Rows] = [self._band.rows]

    def parts(self) -> list[Part]:
        band, mean = self._band, self.tail.scenarios.mean
        sums, masses = (
            np.array([band.above_sum, mean - band.above_sum]),
            np.array([band.above_mass, 1 - band.above_mass]),
        )
        for rows in self._held:
            sides = np.array([rows.above, ~rows.above]) * rows.probabilities
            sums, masses = sums - sides @ rows.values, masses - sides.sum(axis=1)
        left = masses > _LEAST_MASS
        means = Part(sums[left] / masses[left, None], masses[left])
        return [*(Part(rows.values, rows.probabilities) for rows in self._held), means]

    def take_in(self, losses: Losses, threshold: float, rounding: float) -> bool:
        """Hold the scenarios that are on the wrong side, and say whether there were any that matter."""
        held = np.concatenate([rows.ids for rows in self._held])
        found = losses.misplaced(self._band, threshold, held, len(held))
        if found.error <= rounding * (1 - self.tail.alpha):
            return False
        self._held.append(found.rows)
        return True
