"""The narrow interface through which scenarios reach the engine.

A store holds a matrix with a row for each scenario. The loss in scenario k at an exposure z is row_k · z,
so the sign and the scale belong to z and the matrix is never copied, negated or scaled. Anything with one
number per scenario stays with the store; only sums and chosen rows come out.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cvaropt.results import BoolArray, FloatArray, IntArray

_QUIET_PRODUCTS, _QUIET_ENTRIES = 100_000, 400_000


class Rows(NamedTuple):
    """Chosen scenarios. ``above`` says on which side of its threshold the band had put each one."""

    ids: IntArray
    values: FloatArray
    probabilities: FloatArray
    above: BoolArray

    def take(self, places: IntArray) -> "Rows":
        return Rows(*(field[places] for field in self))  # type: ignore[arg-type]

    @staticmethod
    def join(*parts: "Rows") -> "Rows":
        return Rows(*map(np.concatenate, zip(*parts, strict=True)))


class Band(NamedTuple):
    """Every scenario put above or below a threshold, with the rows of those nearest to it, worst first.

    ``above_sum`` is Σ p_k row_k over all the scenarios above, and ``above_mass`` is Σ p_k. ``sides`` is the
    store's own record of where each scenario went.
    """

    threshold: float
    rows: Rows
    above_sum: FloatArray
    above_mass: float
    sides: Any


class Misplaced(NamedTuple):
    """Scenarios found on the other side of the threshold than their band assumed.

    ``error`` is Σ p_k |loss_k − threshold| over all of them. ``rows`` are those that crossed first on the way
    from the band's point, and ``crossed_at`` says at what fraction of that way.
    """

    error: float
    rows: Rows
    crossed_at: FloatArray


class Shortlist(NamedTuple):
    """A store of the scenarios whose loss is above ``floor``, and those losses."""

    scenarios: "Scenarios"
    losses: "Losses"
    floor: float


class LossSample(ABC):
    """The loss in every scenario, without the scenarios. It is what a result keeps."""

    @abstractmethod
    def var_cvar(self, alpha: float) -> tuple[float, float]:
        """Exact VaR and CVaR."""

    @abstractmethod
    def arrays(self) -> tuple[FloatArray, FloatArray | None]:
        """The losses and their probabilities (None if equal), in this process."""


class Losses(ABC):
    """The scenarios' losses at one exposure."""

    @property
    @abstractmethod
    def sample(self) -> LossSample:
        """The losses alone."""

    @abstractmethod
    def beyond(self, threshold: float) -> tuple[float, float]:
        """Σ p_k and Σ p_k (loss_k − threshold), over the losses above the threshold."""

    @abstractmethod
    def band(self, mass: float, half: int) -> Band:
        """Put the worst scenarios above, up to probability ``mass``, and hold about ``half`` on each side."""

    @abstractmethod
    def misplaced(self, band: Band, threshold: float, held: IntArray, most: int) -> Misplaced:
        """Check every scenario that is not in ``held`` against its side, and bring up to ``most`` rows."""

    @abstractmethod
    def tail_row(self, alpha: float) -> FloatArray:
        """The mean row over the worst 1 − alpha of probability. Scenarios tied at VaR share alike."""

    def wide_band(self, mass: float, size: int) -> Band:
        """Like `band`, with about ``size`` rows: those most likely to change sides, if the store can tell."""
        return self.band(mass, size)

    def shortlist(self, mass: float) -> Shortlist | None:
        """About the worst ``mass`` of probability, if a copy of those scenarios would save time."""
        return None


@dataclass
class Meter:
    """How many rows of a matrix have been read."""

    rows: float = 0


class Scenarios(ABC):
    """A store of ``count`` scenarios × ``width`` columns, with their probabilities."""

    count: int
    width: int
    meter: Meter

    @property
    @abstractmethod
    def mean(self) -> FloatArray:
        """Σ p_k row_k."""

    @abstractmethod
    def losses(self, exposure: FloatArray) -> Losses:
        """One pass over the matrix."""

    @abstractmethod
    def draw(self, size: int) -> FloatArray:
        """About ``size`` equally likely rows that stand for all of them, the same on every call."""

    @abstractmethod
    def arrays(self) -> tuple[FloatArray, FloatArray]:
        """The whole matrix and its probabilities in this process, for the textbook LP."""

    @cached_property
    def subsample(self) -> FloatArray:
        """Enough rows for a covariance that costs a fraction of one pass."""
        return self.draw(min(max(4 * self.count // self.width, 2000), 16_000))

    @cached_property
    def magnitudes(self) -> FloatArray:
        """The typical size of each column's entries."""
        rows = self.subsample[:: 1 + len(self.subsample) // 512]
        return np.maximum(np.abs(rows).mean(axis=0), np.abs(self.mean))

    @cached_property
    def covariance_root(self) -> FloatArray:
        """A matrix R with R'R near the covariance of the columns, and no more rows than it needs."""
        rows = self.subsample
        centred = (rows - rows.mean(axis=0)) / np.sqrt(len(rows))
        if len(rows) <= self.width:
            return centred
        # In one piece this would wake BLAS's threads, whose spinning slows the rest of a small solve.
        step = _QUIET_PRODUCTS // self.width**2 if self.count * self.width < _QUIET_ENTRIES else 0
        parts = np.split(centred, range(step, len(rows), step)) if step >= 50 else [centred]
        covariance = np.sum([part.T @ part for part in parts], axis=0)
        covariance.flat[:: self.width + 1] += 1e-13 * covariance.diagonal().max() + 1e-300
        return np.asarray(np.linalg.cholesky(covariance).T, dtype=np.float64)
