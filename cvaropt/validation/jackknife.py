"""A figure of a series with its standard error, by the jackknife over blocks of neighbours (Künsch 1989)."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cvaropt.results import FloatArray

# Few enough that a block holds a whole spell of high volatility, and enough to estimate a variance.
_BLOCKS = 20


class Uncertain(NamedTuple):
    """A figure, and its standard error from so many blocks."""

    value: float
    standard_error: float = math.nan
    blocks: int = 0

    def upper_bound(self, confidence: float) -> float:
        """What the true figure is below, with this confidence."""
        from scipy.special import stdtrit

        return self.value + float(stdtrit(self.blocks - 1, confidence)) * self.standard_error


def jackknife(
    figure: Callable[..., float], series: Sequence[FloatArray], probabilities: FloatArray | None
) -> Uncertain:
    """``figure(*series, probabilities)``, and how it moves as each block of rows is left out in turn."""
    count, value = len(series[0]), figure(*series, probabilities)
    reached = (
        np.arange(count + 1) / count if probabilities is None else np.append(0.0, probabilities.cumsum())
    )
    # Blocks of equal probability, as far as whole rows allow.
    ends = np.searchsorted(reached, np.arange(1, _BLOCKS) / _BLOCKS - 1e-12)
    edges = np.unique([0, *ends[reached[ends] < reached[-1]], count])
    masses = np.diff(reached[edges])
    if len(masses) < 2:
        return Uncertain(value)
    moves = []
    for start, stop in pairwise(edges):
        rest = [np.delete(one, slice(start, stop)) for one in series]
        shares = None if probabilities is None else np.delete(probabilities, slice(start, stop))
        moves.append(value - figure(*rest, None if shares is None else shares / shares.sum()))
    # For a mean, these are the blocks' sums of deviations from it.
    influence = (1 - masses) * np.array(moves)
    influence -= masses * influence.sum()
    return Uncertain(value, math.sqrt(influence @ influence * len(masses) / (len(masses) - 1)), len(masses))
