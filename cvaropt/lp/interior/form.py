"""A scaled program as hinges and inequalities on a few variables, which is how the dense path sees it.

Each *element* is an affine function r_k = slope_k·y + offset_k. An inequality asks for r_k ≤ 0. A hinge adds
mass_k · r_k⁺ to the objective and to the rows that *own* it. Scenarios are hinges with dense slopes.
Leverage, turnover and costs are hinges on single weights, so they need no variables or rows.
"""

import copy
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cvaropt.errors import InfeasibleError
from cvaropt.lp.certificate import ROUNDING
from cvaropt.lp.interior.cones import ConeMap
from cvaropt.lp.program import Cone, Duals, Program
from cvaropt.results import BoolArray, FloatArray, IntArray

# An inequality with more entries than this is stored with the scenarios.
_MOST_SPARSE_ENTRIES = 4
# Tail weights add up to 1, so a larger mass changes no CVaR, and would only spoil the scaling.
_MOST_MASS = 2.0
_COPIED_ENTRIES = 1 << 17


class Part(NamedTuple):
    """Some rows of a store, or means of its rows, with their probabilities."""

    values: FloatArray
    probabilities: FloatArray


class Multipliers(NamedTuple):
    """Of the elements, the owners, the equalities and the cones."""

    elements: FloatArray
    owners: FloatArray
    equalities: FloatArray
    cones: list[FloatArray]


class HingeForm:
    """Minimise cost·y + masses·r⁺ − Σ logs·ln(−r), where owner_rows·y + owner_masses·r⁺ ≤ owner_limits.

    ``parts`` has the scenarios of each tail. y is the program's variables that are neither fixed nor stand
    for a kink, followed by the thresholds. The elements are, in order: long inequalities, scenarios, kinks,
    short inequalities and bounds. The first two kinds are the rows of ``dense``, and the rest those of
    ``sparse``.
    """

    def __init__(self, program: Program, parts: Sequence[Sequence[Part]]) -> None:
        self.program, self.parts = program, parts
        self._kink_rows, self._rises = _kinks(program)
        free = program.lower < program.upper
        self._fixed = np.where(free, 0.0, program.lower)
        free[self._rises] = False
        self.variables = np.flatnonzero(free)
        moving = max([program.span, *(cone.root.shape[1] for cone in program.cones)])
        self.moving = max(int(np.searchsorted(self.variables, moving)), 1)
        self.thresholds = [j for j, tail in enumerate(program.tails) if not tail.pinned]
        self.limits = [j for j, tail in enumerate(program.tails) if tail.is_limit]
        self.size = len(self.variables) + len(self.thresholds)
        self._write_rows()
        self._write_scenarios()
        self.cones = [self._cone(cone) for cone in program.cones]

    @property
    def count(self) -> int:
        return len(self.offsets)

    @property
    def bounds(self) -> slice:
        return slice(self.hinges.stop + len(self._short), self.count)

    def reaches(self) -> FloatArray:
        """The most that each inequality changes when every variable moves by 1."""
        long = np.abs(self.dense[: self.hinges.start]).sum(axis=1)
        return np.concatenate([long, np.zeros(len(self.dense) - len(long)), abs(self.sparse).sum(axis=1)])

    def times(self, step: FloatArray) -> FloatArray:
        """The change in every element over a step."""
        return np.concatenate([self.dense @ step, self.sparse @ step])

    def combine(self, weights: FloatArray) -> FloatArray:
        """Σ weight_k slope_k."""
        return np.asarray(
            weights[: len(self.dense)] @ self.dense + self.transposed @ weights[len(self.dense) :]
        )

    def caps(self, prices: FloatArray) -> FloatArray:
        """The largest multiplier that each hinge can have, at these prices of the owners."""
        return self.masses + prices @ self.owner_masses

    def owner_slopes(self, shares: FloatArray) -> FloatArray:
        """The owners' gradients, if each hinge moves by its share of its element."""
        slopes, weights = self.owner_rows.copy(), np.zeros(self.count)
        for owner, masses in enumerate(self.owner_masses):
            weights[self.hinges] = masses * shares
            slopes[owner] += self.transposed @ weights[len(self.dense) :]
            if owner < len(self.limits):
                own = self.scenarios[self.limits[owner]]
                slopes[owner] += weights[own] @ self.dense[own]
        return slopes

    def gradient(self, multipliers: Multipliers) -> FloatArray:
        """The Lagrangian's, in y. It is 0 at an optimum."""
        gradient = self.cost + self.combine(multipliers.elements) + multipliers.owners @ self.owner_rows
        gradient += multipliers.equalities @ self.equalities
        for cone, dual in zip(self.cones, multipliers.cones, strict=True):
            gradient -= cone.combine(dual)
        return np.asarray(gradient)

    def narrowed(self, kept: BoolArray, above: BoolArray) -> "HingeForm":
        """The relaxation on the ``kept`` dense rows. Each other one counts as r if ``above``, else as 0."""
        narrow, first, dense = copy.copy(self), self.hinges.start, len(self.dense)
        elements = np.concatenate([kept, np.ones(self.count - dense, bool)])
        hinges, folded = elements[self.hinges], np.flatnonzero(above & ~kept)
        masses = np.vstack([self.masses[folded - first], self.owner_masses[:, folded - first]])
        slopes, values = masses @ self.dense[folded], masses @ self.offsets[folded]
        narrow.cost, narrow.constant = self.cost + slopes[0], self.constant + float(values[0])
        narrow.owner_rows, narrow.owner_limits = self.owner_rows + slopes[1:], self.owner_limits - values[1:]
        narrow.dense, narrow.offsets, narrow.logs = (
            self.dense[kept],
            self.offsets[elements],
            self.logs[elements],
        )
        narrow.masses, narrow.owner_masses = self.masses[hinges], self.owner_masses[:, hinges]
        places = np.concatenate([[0], np.cumsum(elements)])
        narrow.hinges, narrow.kinks, *narrow.scenarios = (
            slice(places[span.start], places[span.stop])
            for span in (self.hinges, self.kinks, *self.scenarios)
        )
        return narrow

    def point(self, y: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The program's variables and its tails' thresholds."""
        program, point, thresholds = self.program, self._fixed.copy(), np.zeros(len(self.program.tails))
        point[self.variables], thresholds[self.thresholds] = np.split(y, [len(self.variables)])
        point = program.snapped(point)
        excess = (program.matrix @ point - program.row_upper)[self._kink_rows]
        point[self._rises] = np.maximum(excess / self._rise_sizes, 0.0)
        return point, thresholds

    def duals(self, multipliers: Multipliers) -> Duals:
        """The program's multipliers. Those of the hinges must lie within their caps."""
        program, elements = self.program, multipliers.elements
        prices = np.array([tail.weight for tail in program.tails])
        prices[self.limits], owners = np.split(multipliers.owners, [len(self.limits)])
        shorts = elements[self.hinges.stop :][: len(self._short)]
        signed = np.zeros(len(self._rows))
        signed[self._owning], signed[self._long], signed[self._short] = (
            owners,
            elements[: len(self._long)],
            shorts,
        )
        rows = -np.bincount(self._rows, self._signs * signed, len(program.row_lower)).astype(np.float64)
        rows[self._equal] = -multipliers.equalities
        rows[self._kink_rows[self._priced]] = -elements[self.kinks] / self._rise_sizes[self._priced]
        sums = []
        for own, parts in zip(self.scenarios, self.parts, strict=True):
            weights = np.split(elements[own], np.cumsum([len(part.values) for part in parts])[:-1])
            sums.append(np.sum([one @ part.values for one, part in zip(weights, parts, strict=True)], axis=0))
        masses = np.array([elements[own].sum() for own in self.scenarios])
        return Duals(rows, prices, sums, masses, multipliers.cones)

    def _write_rows(self) -> None:
        """Everything but the scenarios. A row with two limits becomes two inequalities."""
        program, tails = self.program, self.program.tails
        matrix, activity = program.matrix, program.matrix @ self._fixed
        on_free, on_rises = self._columns(matrix), matrix[:, self._rises]
        self._rise_sizes = -on_rises[self._kink_rows].diagonal() if len(self._rises) else np.empty(0)
        entries = np.diff(on_free.indptr)
        has_rises = np.diff(on_rises.indptr) > 0
        plain = (entries > 0) | has_rises
        if (
            np.maximum(program.row_lower - activity, activity - program.row_upper)[~plain].max(initial=0.0)
            > ROUNDING
        ):
            raise InfeasibleError("No point meets the constraints.")
        plain[self._kink_rows] = False
        equal = plain & (program.row_lower == program.row_upper)
        self._equal = np.flatnonzero(equal)
        self.equalities, self.targets = on_free[self._equal].toarray(), (program.row_upper - activity)[equal]
        above = np.flatnonzero(plain & ~equal & (program.row_upper < np.inf))
        below = np.flatnonzero(plain & ~equal & (program.row_lower > -np.inf))
        rows = self._rows = np.concatenate([above, below])
        signs = self._signs = np.concatenate([np.ones(len(above)), -np.ones(len(below))])
        room = np.concatenate([(program.row_upper - activity)[above], (activity - program.row_lower)[below]])
        self._owning = np.flatnonzero(has_rises[rows])
        self._long = np.flatnonzero(~has_rises[rows] & (entries[rows] > _MOST_SPARSE_ENTRIES))
        self._short = np.flatnonzero(~has_rises[rows] & (entries[rows] <= _MOST_SPARSE_ENTRIES))

        def signed(block: sparse.csr_array, chosen: IntArray) -> FloatArray:
            return np.asarray(signs[chosen, None] * block[rows[chosen]].toarray())

        linear = np.zeros((len(self.limits), program.size))
        for owner, j in enumerate(self.limits):
            linear[owner] = 0.0 if tails[j].linear is None else tails[j].linear
        self.cost = self._padded(program.cost)
        self.constant = program.constant + float(program.cost @ self._fixed)
        self.owner_rows = np.concatenate([self._padded(linear), signed(on_free, self._owning)])
        self.owner_limits = np.concatenate(
            [[tails[j].limit for j in self.limits] - linear @ self._fixed, room[self._owning]]
        )
        masses = np.vstack(
            [program.cost[self._rises], linear[:, self._rises], signed(on_rises, self._owning)]
        )
        self._priced = masses.any(axis=0)
        self._kink_masses = masses[:, self._priced]
        self._long_rows, self._long_offsets = signed(on_free, self._long), -room[self._long]
        kinks, sizes = self._kink_rows[self._priced], self._rise_sizes[self._priced]
        self.lower = np.concatenate([program.lower[self.variables], np.full(len(self.thresholds), -np.inf)])
        self.upper = np.concatenate([program.upper[self.variables], np.full(len(self.thresholds), np.inf)])
        self.floored, capped = np.flatnonzero(self.lower > -np.inf), np.flatnonzero(self.upper < np.inf)
        slopes = on_free[np.concatenate([kinks, rows[self._short]])]
        slopes.data *= np.repeat(np.concatenate([1 / sizes, signs[self._short]]), np.diff(slopes.indptr))
        bounded = np.concatenate([capped, self.floored])
        self.sparse = sparse.csr_array(
            (
                np.concatenate([slopes.data, np.ones(len(capped)), -np.ones(len(self.floored))]),
                np.concatenate([slopes.indices, bounded]),
                np.concatenate([slopes.indptr, slopes.nnz + 1 + np.arange(len(bounded))]),
            ),
            (slopes.shape[0] + len(bounded), self.size),
        )
        self.transposed = self.sparse.T.tocsr()
        self._sparse_offsets = np.concatenate(
            [
                (activity - program.row_upper)[kinks] / sizes,
                -room[self._short],
                -self.upper[capped],
                self.lower[self.floored],
            ]
        )

    def _write_scenarios(self) -> None:
        program, first = self.program, len(self._long)
        ends = first + np.cumsum([0] + [sum(len(part.values) for part in parts) for parts in self.parts])
        self.scenarios = [slice(start, end) for start, end in pairwise(ends)]
        self.kinks = slice(ends[-1], ends[-1] + self._kink_masses.shape[1])
        self.hinges = slice(first, self.kinks.stop)
        self.dense = np.empty((ends[-1], self.size))
        self.dense[:first] = self._long_rows
        self.offsets = np.concatenate([self._long_offsets, np.empty(ends[-1] - first), self._sparse_offsets])
        masses = np.zeros((len(self._kink_masses), self.kinks.stop))
        masses[:, self.kinks] = self._kink_masses
        for j, (tail, parts, own) in enumerate(zip(program.tails, self.parts, self.scenarios, strict=True)):
            columns, exposure = self.variables[self.variables < tail.span], tail.exposure(self._fixed)
            self.dense[own, len(columns) :], start = 0.0, own.start
            for part in parts:
                places = slice(start, start := start + len(part.values))
                _copy_columns(part.values, columns, tail.gain, self.dense[places])
                self.offsets[places] = part.values @ exposure if exposure.any() else 0.0
            shares = np.concatenate([part.probabilities for part in parts]) / (1 - tail.alpha)
            owner = self.limits.index(j) if tail.is_limit else None
            threshold = None if tail.pinned else len(self.variables) + self.thresholds.index(j)
            if threshold is not None:
                shares = np.minimum(shares, _MOST_MASS)
                self.dense[own, threshold], self.cost[threshold] = -1.0, tail.weight
            masses[0, own] = tail.weight * shares
            if owner is not None:
                masses[1 + owner, own] = shares
            if owner is not None and threshold is not None:
                self.owner_rows[owner, threshold] = 1.0
        self.masses, self.owner_masses = masses[0, first:], masses[1:, first:]
        self.logs = np.zeros(self.count)
        if program.logs is not None:
            logs = self._padded(np.concatenate([program.logs, np.zeros(program.size - len(program.logs))]))
            self.logs[self.count - len(self.floored) :] = logs[self.floored]

    def _cone(self, cone: Cone) -> ConeMap:
        columns = self.variables[self.variables < cone.root.shape[1]]
        bound = int(np.searchsorted(self.variables, cone.bound))
        return ConeMap(bound, cone.root.take(columns, axis=1), cone.vector(self._fixed), self.size)

    def _columns(self, matrix: sparse.csr_array) -> sparse.csr_array:
        chosen = matrix[:, self.variables]
        return sparse.csr_array((chosen.data, chosen.indices, chosen.indptr), (matrix.shape[0], self.size))

    def _padded(self, coefficients: FloatArray) -> FloatArray:
        """Coefficients of the program's variables, as those of y."""
        padded = np.zeros((*coefficients.shape[:-1], self.size))
        padded[..., : len(self.variables)] = coefficients[..., self.variables]
        return padded


def _kinks(program: Program) -> tuple[IntArray, IntArray]:
    """The rows that define a hinge, and the variables that stand for those hinges."""
    matrix = program.matrix
    return program.kinks, matrix.indices[matrix.indptr[program.kinks + 1] - 1].astype(np.intp)


def _copy_columns(source: FloatArray, columns: IntArray, gain: float, target: FloatArray) -> None:
    """In blocks that stay in the cache, since the source is often stored by column."""
    chosen = slice(len(columns)) if not len(columns) or columns[-1] == len(columns) - 1 else columns
    step = max(_COPIED_ENTRIES // max(len(columns), 1), 64)
    for start in range(0, len(source), step):
        rows = slice(start, start + step)
        np.multiply(source[rows, chosen], gain, out=target[rows, : len(columns)], dtype=np.float64)
