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
    """A figure, with the standard error and the skewness of its estimate, from so many blocks."""

    value: float
    standard_error: float = math.nan
    skewness: float = 0.0
    blocks: int = 0

    def upper_bound(self, confidence: float) -> float:
        """What the true figure is below, with this confidence.

        A sample that lacks the worst losses understates both the figure and its error, so Student's quantile
        gets the first Cornish-Fisher term for skewness (Johnson 1978).
        """
        from scipy.special import stdtrit

        quantile = float(stdtrit(self.blocks - 1, confidence))
        margin = quantile + max(self.skewness, 0.0) * (2 * quantile**2 + 1) / 6
        return self.value + margin * self.standard_error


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
    blocks = len(masses)
    error = math.sqrt(influence @ influence * blocks / (blocks - 1))
    if blocks < 3 or not error > 0:
        return Uncertain(value, error, 0.0, blocks)
    skewness = float(np.sum((influence / error) ** 3)) * blocks**2 / ((blocks - 1) * (blocks - 2))
    return Uncertain(value, error, skewness, blocks)
