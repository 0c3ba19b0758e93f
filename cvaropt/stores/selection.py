"""Exact quantiles of losses that lie in many blocks, from a few hundred numbers of each block at a time."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cvaropt.results import FloatArray

_MARKS = 400


class Ranking(NamedTuple):
    """Distinct losses of one block, rising, with its probability of a loss at least each, and above each.

    In a block's whole ranking, and in a ``complete`` part of it, no loss lies between two neighbours.
    """

    values: FloatArray
    at_least: FloatArray
    above: FloatArray
    complete: bool = True

    @classmethod
    def of(cls, losses: FloatArray, probabilities: FloatArray | None, unit: float) -> "Ranking":
        if probabilities is None:
            values, counts = np.unique(losses, return_counts=True)
            at_least = np.cumsum(counts[::-1], dtype=np.float64)[::-1] * unit
        else:
            values, places = np.unique(losses[probabilities > 0], return_inverse=True)
            masses = np.bincount(places, probabilities[probabilities > 0])
            at_least = np.cumsum(masses[::-1], dtype=np.float64)[::-1]
        return cls(values, at_least, np.append(at_least[1:], 0.0)[: len(values)])

    def sketch(self, low: float, high: float) -> "Ranking":
        """Evenly spaced marks that cover the losses from ``low`` to ``high``, and one more on each side."""
        first = max(int(np.searchsorted(self.values, low)) - 1, 0)
        end = min(int(np.searchsorted(self.values, high, "right")) + 1, len(self.values))
        marks = np.linspace(first, end - 1, min(end - first, _MARKS)).round().astype(np.intp)
        return Ranking(self.values[marks], self.at_least[marks], self.above[marks], end - first <= _MARKS)

    def mass_above(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The least and the most that the block's probability of a loss above each value can be."""
        following = np.searchsorted(self.values, values, "right")
        least = np.append(self.at_least, 0.0)[following]
        return least, least if self.complete else np.append(self.at_least[:1], self.above)[following]


class Quantile(NamedTuple):
    """A loss, and each block's probability of a loss above it and of one equal to it."""

    value: float
    above: FloatArray
    tied: FloatArray


def select(
    masses: Sequence[float], sketches: Callable[[list[tuple[float, float]]], list[list[Ranking]]]
) -> list[Quantile]:
    """For each mass, the least loss that has no more than that probability above it.

    ``sketches`` asks every block for its sketch of each of some ranges, and gives them range by range. Each
    request narrows a range about two hundred times.
    """
    ranges = [(-np.inf, np.inf)] * len(masses)
    while True:
        answers = sketches(ranges)
        ranges = [_narrow(*one) for one in zip(masses, ranges, answers, strict=True)]
        if all(sketch.complete for blocks in answers for sketch in blocks):
            return [_quantile(high, blocks) for (_, high), blocks in zip(ranges, answers, strict=True)]


def _narrow(mass: float, known: tuple[float, float], blocks: list[Ranking]) -> tuple[float, float]:
    marks = np.unique(np.concatenate([block.values for block in blocks]))
    marks = marks[(marks >= known[0]) & (marks <= known[1])]
    least, most = np.sum([block.mass_above(marks) for block in blocks], axis=0)
    too_low, high_enough = marks[least > mass], marks[most <= mass]
    return too_low[-1] if len(too_low) else marks[0], high_enough[0] if len(high_enough) else marks[-1]


def _quantile(value: float, blocks: list[Ranking]) -> Quantile:
    above = [block.mass_above(np.array([value]))[0][0] for block in blocks]
    tied = [(block.at_least - block.above)[block.values == value].sum() for block in blocks]
    return Quantile(float(value), np.array(above), np.array(tied))
