"""Scenarios in a NumPy array or a memory-mapped file, float64 or float32, always summed in float64."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cvaropt.results import BoolArray, FloatArray, IntArray
from cvaropt.risk import PROBABILITY_GUARD, floor_rank, largest, var_cvar, worst_first
from cvaropt.stores.scenarios import Band, Losses, LossSample, Meter, Misplaced, Rows, Scenarios, Shortlist

_BLOCK_ENTRIES = 1 << 16  # a block converted to float64 stays in the processor's cache
_SHORTLIST_FROM_ENTRIES = 1 << 21
_SHORTLIST_MOST_SHARE = 0.24
_SHORTLIST_MOST_BYTES = 1 << 31
_FOLDED_WIDTH = 4096
_RUN = 8  # neighbouring rows share cache lines when the matrix is stored by column
_TIE_MARGIN = 1e-100


class ArrayScenarios(Scenarios):
    """Rows of an array that is only ever read.

    Without ``probabilities`` each row has probability ``unit``. A store that is part of a larger one has
    less than 1 in all. A shortlist serves only the start, so it is kept and multiplied in float32.
    """

    def __init__(
        self,
        matrix: FloatArray,
        probabilities: FloatArray | None = None,
        *,
        unit: float | None = None,
        is_shortlist: bool = False,
        meter: Meter | None = None,
    ) -> None:
        self.matrix, self.probabilities, self.is_shortlist = matrix, probabilities, is_shortlist
        self.count, self.width = matrix.shape
        self.unit = unit or 1 / self.count
        self.meter = meter or Meter()
        self._tail_sums: dict[float, tuple[BoolArray, FloatArray]] = {}

    @cached_property
    def mean(self) -> FloatArray:
        matrix, fold = self.matrix, max(_FOLDED_WIDTH // self.width, 1)
        if self.probabilities is not None or self.count < 64 * fold or not _is_plain(matrix):
            return self.weighted_sum(self.probabilities_of(slice(None)))
        # BLAS adds up long rows faster than short ones, so several are laid side by side.
        whole = self.count // fold * fold
        self.meter.rows += self.count
        with np.errstate(invalid="ignore", over="ignore"):
            folded = np.full(whole // fold, self.unit) @ matrix[:whole].reshape(whole // fold, -1)
            return np.asarray(folded.reshape(fold, -1).sum(axis=0) + self.unit * matrix[whole:].sum(axis=0))

    @cached_property
    def lengths(self) -> FloatArray:
        """Each row's Euclidean length."""
        self.meter.rows += self.count
        return np.sqrt(np.concatenate([np.einsum("ij,ij->i", block, block) for _, block in self._blocks()]))

    def losses(self, exposure: FloatArray) -> "ArrayLosses":
        self.meter.rows += self.count
        if self.is_shortlist:
            return ArrayLosses(self, (self.matrix @ exposure.astype(np.float32)).astype(np.float64))
        values = np.empty(self.count)
        for rows, block in self._blocks():
            np.matmul(block, exposure, out=values[rows])
        return ArrayLosses(self, values)

    def draw(self, size: int) -> FloatArray:
        if self.probabilities is not None:
            cumulative = np.cumsum(self.probabilities)
            return self.rows(np.searchsorted(cumulative, (np.arange(size) + 0.5) * (cumulative[-1] / size)))
        if self.count <= size:
            return self.matrix.astype(np.float64, copy=False)
        starts = np.linspace(0, self.count - _RUN, max(size // _RUN, 1)).astype(np.intp)
        return self.rows((starts[:, None] + np.arange(_RUN)).ravel().clip(0, self.count - 1))

    def arrays(self) -> tuple[FloatArray, FloatArray]:
        return self.matrix.astype(np.float64, copy=False), self.probabilities_of(slice(None))

    def probabilities_of(self, places: IntArray | slice) -> FloatArray:
        if self.probabilities is not None:
            return self.probabilities[places]
        return np.full(self.count if isinstance(places, slice) else len(places), self.unit)

    def mass_of(self, places: IntArray) -> float:
        return (
            len(places) * self.unit if self.probabilities is None else float(self.probabilities[places].sum())
        )

    def rows(self, places: IntArray) -> FloatArray:
        return self.gather(places).astype(np.float64, copy=False)

    def gather(self, places: IntArray) -> FloatArray:
        """A copy of some rows, in the matrix's own type."""
        self.meter.rows += len(places)
        if self.matrix.flags.f_contiguous:
            return self.matrix.T.take(places, axis=1).T
        # take is the faster, but it would first copy a matrix that is not contiguous.
        return self.matrix.take(places, axis=0) if self.matrix.flags.c_contiguous else self.matrix[places]

    def weighted_sum(self, weights: FloatArray) -> FloatArray:
        """Σ weight_k row_k over all rows. NaN or inf anywhere in a column shows in its sum."""
        self.meter.rows += self.count
        total = np.zeros(self.width)
        with np.errstate(invalid="ignore", over="ignore"):
            for rows, block in self._blocks():
                total += weights[rows] @ block
        return total

    def sum_of(self, places: IntArray) -> FloatArray:
        """Σ p_k row_k over some rows."""
        if len(places) > self.count // 8:
            weights = np.zeros(self.count)
            weights[places] = self.probabilities_of(places)
            return self.weighted_sum(weights)
        total, step = np.zeros(self.width), max(4 * _BLOCK_ENTRIES // self.width, 1)
        for start in range(0, len(places), step):
            part = places[start : start + step]
            total += self.probabilities_of(part) @ self.rows(part)
        return total

    def tail_sum(self, places: IntArray, mass: float) -> FloatArray:
        """`sum_of` a tail. A shortlist is mostly tail, so it reads only the rows that changed sides."""
        if not self.is_shortlist:
            return self.sum_of(places)
        members = np.zeros(self.count, bool)
        members[places] = True
        before, total = self._tail_sums.get(mass, (np.zeros(self.count, bool), np.zeros(self.width)))
        joined, left = np.flatnonzero(members & ~before), np.flatnonzero(before & ~members)
        self._tail_sums[mass] = members, total + self.sum_of(joined) - self.sum_of(left)
        return self._tail_sums[mass][1]

    def _blocks(self) -> Iterator[tuple[slice, FloatArray]]:
        """The matrix in pieces that BLAS can take: whole where possible, so that all its threads work."""
        matrix = self.matrix
        if matrix.dtype == np.float64 and matrix.itemsize in matrix.strides and min(matrix.strides) > 0:
            yield slice(None), matrix
            return
        step = max(_BLOCK_ENTRIES // self.width, 64)
        buffer = np.empty_like(matrix[:step], dtype=np.float64)
        for start in range(0, self.count, step):
            block = buffer[: min(step, self.count - start)]
            block[...] = matrix[start : start + step]
            yield slice(start, start + step), block


@dataclass(frozen=True)
class ArraySample(LossSample):
    """Losses that make up the worst ``share`` of probability. Their own ``probabilities`` sum to 1."""

    values: FloatArray
    probabilities: FloatArray | None
    share: float = 1.0

    def var_cvar(self, alpha: float) -> tuple[float, float]:
        if alpha not in self._known:
            level = alpha if self.share == 1 else 1 - (1 - alpha) / self.share
            self._known[alpha] = var_cvar(self.values, level, self.probabilities)
        return self._known[alpha]

    def arrays(self) -> tuple[FloatArray, FloatArray | None]:
        return self.values, self.probabilities

    @cached_property
    def _known(self) -> dict[float, tuple[float, float]]:
        return {}


class ArrayLosses(Losses):
    def __init__(self, scenarios: ArrayScenarios, values: FloatArray) -> None:
        self.scenarios, self.values = scenarios, values

    @cached_property
    def sample(self) -> ArraySample:
        scenarios, probabilities = self.scenarios, self.scenarios.probabilities
        if not scenarios.is_shortlist:
            return ArraySample(self.values, probabilities)
        if probabilities is None:
            return ArraySample(self.values, None, scenarios.count * scenarios.unit)
        return ArraySample(self.values, probabilities / probabilities.sum(), float(probabilities.sum()))

    def beyond(self, threshold: float) -> tuple[float, float]:
        places = np.flatnonzero(self.values > threshold)
        excess = self.scenarios.probabilities_of(places) @ (self.values[places] - threshold)
        return self.scenarios.mass_of(places), float(excess)

    def band(self, mass: float, half: int) -> Band:
        return self.cut(*self._bracket(mass, half), mass, half)

    def wide_band(self, mass: float, size: int) -> Band:
        band, scenarios = self.band(mass, 0), self.scenarios
        distances = np.abs(band.sides) / (scenarios.lengths + _TIE_MARGIN)
        if scenarios.probabilities is not None:
            distances[scenarios.probabilities == 0] = np.inf
        nearest = np.sort(np.argpartition(distances, size)[:size])
        return band._replace(rows=self._rows(nearest[distances[nearest] < np.inf], band.sides))

    def cut(self, low: float, high: float, mass: float, half: int) -> Band:
        """The band of the losses from ``low`` to ``high``, between which the cut at ``mass`` must fall."""
        scenarios, values = self.scenarios, self.values
        reached = np.flatnonzero(values >= low)
        is_past = values[reached] > high
        past, near = reached[is_past], reached[~is_past]
        if scenarios.probabilities is not None:
            near = near[scenarios.probabilities[near] > 0]
        near = near[np.argsort(-values[near])]
        room = mass - scenarios.mass_of(past) + PROBABILITY_GUARD
        first_below = int(np.searchsorted(np.cumsum(scenarios.probabilities_of(near)), room, "right"))
        threshold = float(values[near[min(first_below, len(near) - 1)]]) if len(near) else low
        # A margin is positive for a scenario that is put above, even for one that ties.
        margins = values - threshold
        margins[near[:first_below]] += _TIE_MARGIN
        margins[near[first_below:]] -= _TIE_MARGIN
        above = np.concatenate([past, near[:first_below]])
        held = near[max(first_below - half, 0) : first_below + half + 1]
        return Band(
            threshold,
            self._rows(held, margins),
            scenarios.tail_sum(above, mass),
            scenarios.mass_of(above),
            margins,
        )

    def misplaced(self, band: Band, threshold: float, held: IntArray, most: int) -> Misplaced:
        scenarios, margins = self.scenarios, band.sides
        wrong = np.flatnonzero((self.values > threshold) != (margins > 0))
        wrong = wrong[~np.isin(wrong, held, assume_unique=True)]
        distance = np.abs(self.values[wrong] - threshold)
        errors = scenarios.probabilities_of(wrong) * distance
        wrong, distance = wrong[errors > 0], distance[errors > 0]
        start = np.abs(margins[wrong])
        crossed_at = start / (start + distance)
        first = np.argpartition(crossed_at, most)[:most] if len(wrong) > most else slice(None)
        return Misplaced(float(errors.sum()), self._rows(wrong[first], margins), crossed_at[first])

    def tail_row(self, alpha: float) -> FloatArray:
        return tail_row_from(*self.sums_at(self.sample.var_cvar(alpha)[0]), alpha)

    def sums_at(self, threshold: float) -> tuple[FloatArray, FloatArray]:
        """(Σ p_k row_k, Σ p_k) as one vector, for the losses above the threshold and for those at it."""
        above, tied = np.flatnonzero(self.values > threshold), np.flatnonzero(self.values == threshold)
        scenarios = self.scenarios
        return (
            np.append(scenarios.sum_of(above), scenarios.mass_of(above)),
            np.append(scenarios.sum_of(tied), scenarios.mass_of(tied)),
        )

    def shortlist(self, mass: float) -> Shortlist | None:
        scenarios = self.scenarios
        if not _worth_a_shortlist(scenarios, mass):
            return None
        stride = max(scenarios.count // 20_000, 1) | 1
        weights = None if scenarios.probabilities is None else scenarios.probabilities[::stride]
        if weights is not None and not weights.any():
            return None
        floor = var_cvar(
            self.values[::stride], 1 - mass, None if weights is None else weights / weights.sum()
        )[0]
        ids = np.flatnonzero(self.values > floor)
        if len(ids) > _SHORTLIST_MOST_SHARE * scenarios.count or scenarios.mass_of(ids) < 0.7 * mass:
            return None
        probabilities = None if scenarios.probabilities is None else scenarios.probabilities[ids]
        rows: Any = np.empty((len(ids), scenarios.width), np.float32)
        step = max(_BLOCK_ENTRIES // scenarios.width, 1)
        for start in range(0, len(ids), step):
            rows[start : start + step] = scenarios.gather(ids[start : start + step])
        store = ArrayScenarios(
            rows, probabilities, unit=scenarios.unit, is_shortlist=True, meter=scenarios.meter
        )
        return Shortlist(store, ArrayLosses(store, self.values[ids]), floor)

    def _bracket(self, mass: float, half: int) -> tuple[float, float]:
        """The losses ``half`` places below and above the cut at ``mass``."""
        values, probabilities = self.values, self.scenarios.probabilities
        if probabilities is None:
            cut = max(len(values) - 1 - floor_rank(mass / self.scenarios.unit), 0)
            first = max(cut - half, 0)
            upper = largest(values, len(values) - first)
            low, last = float(upper[0]), min(cut + half - first, len(upper) - 1)
            upper.partition(last)
            return low, float(upper[last])
        order = worst_first(values, probabilities, mass, half)
        cut = min(int(np.searchsorted(np.cumsum(probabilities[order]), mass, "right")), len(order) - 1)
        return float(values[order[min(cut + half, len(order) - 1)]]), float(values[order[max(cut - half, 0)]])

    def _rows(self, places: IntArray, margins: FloatArray) -> Rows:
        scenarios = self.scenarios
        return Rows(places, scenarios.rows(places), scenarios.probabilities_of(places), margins[places] > 0)


def _is_plain(matrix: FloatArray) -> bool:
    return matrix.dtype == np.float64 and matrix.flags.c_contiguous


def _worth_a_shortlist(scenarios: ArrayScenarios, mass: float) -> bool:
    """Whether the matrix is large enough for a copy of its worst rows to pay, and that copy small enough."""
    return (
        scenarios.matrix.size >= _SHORTLIST_FROM_ENTRIES
        and mass <= _SHORTLIST_MOST_SHARE
        and mass * 4 * scenarios.matrix.size <= _SHORTLIST_MOST_BYTES
        and 1e-20 < scenarios.magnitudes.max() < 1e20
        and mass * scenarios.count >= 10 * scenarios.width
    )


def tail_row_from(above: FloatArray, tied: FloatArray, alpha: float) -> FloatArray:
    """The mean tail row from the two sums of `ArrayLosses.sums_at`, taken at VaR."""
    share = (1 - alpha - above[-1]) / tied[-1]
    return (above[:-1] + share * tied[:-1]) / (1 - alpha)
