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

from cvaropt.lp.interior.cones import ConeMap
from cvaropt.lp.interior.rows import SortedRows
from cvaropt.lp.program import MOST_MASS, Cone, Duals, Program
from cvaropt.results import BoolArray, FloatArray, IntArray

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
        self.program, self.parts, matrix = program, parts, program.matrix
        self._rises = matrix.indices[matrix.indptr[program.kinks + 1] - 1].astype(np.intp)
        free = program.lower < program.upper
        self._fixed = np.where(free, 0.0, program.lower)
        free[self._rises] = False
        self.variables = np.flatnonzero(free)
        moving = max([program.span, *(cone.root.shape[1] for cone in program.cones)])
        self.moving = max(int(np.searchsorted(self.variables, moving)), 1)
        self.thresholds = [j for j, tail in enumerate(program.tails) if not tail.pinned]
        self.limits = [j for j, tail in enumerate(program.tails) if tail.is_limit]
        self.size = len(self.variables) + len(self.thresholds)
        self._rows = SortedRows(program, self.variables, self._rises, self._fixed, self.size)
        self.equalities, self.targets = self._rows.equalities.slopes.toarray(), -self._rows.equalities.offsets
        kink_masses = self._write_linear_parts()
        self._write_scenarios(self._write_sparse_elements(), kink_masses)
        self.logs = np.zeros(self.count)
        if program.logs is not None:
            logs = self._padded(np.pad(program.logs, (0, program.size - len(program.logs))))
            self.logs[self.count - len(self.floored) :] = logs[self.floored]
        self.cones = [self._cone(cone) for cone in program.cones]

    @property
    def count(self) -> int:
        return len(self.offsets)

    @property
    def bounds(self) -> slice:
        return slice(self.hinges.stop + len(self._rows.short.rows), self.count)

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
        narrow.cost = self.cost + slopes[0]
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
        point[self._rises] = np.maximum(self._rows.kinks.slopes @ y + self._rows.kinks.offsets, 0.0)
        return point, thresholds

    def duals(self, multipliers: Multipliers) -> Duals:
        """The program's multipliers. Those of the hinges must lie within their caps."""
        program, elements = self.program, multipliers.elements
        prices = np.array([tail.weight for tail in program.tails])
        prices[self.limits], owners = np.split(multipliers.owners, [len(self.limits)])
        kinks, rows = np.zeros(len(self._rises)), self._rows
        kinks[self._priced] = elements[self.kinks]
        row_slopes = rows.slopes(
            (rows.equalities, multipliers.equalities),
            (rows.owners, owners),
            (rows.long, elements[: self.hinges.start]),
            (rows.kinks, kinks),
            (rows.short, elements[self.hinges.stop : self.bounds.start]),
        )
        sums = []
        for own, parts in zip(self.scenarios, self.parts, strict=True):
            weights = np.split(elements[own], np.cumsum([len(part.values) for part in parts])[:-1])
            sums.append(np.sum([one @ part.values for one, part in zip(weights, parts, strict=True)], axis=0))
        masses = np.array([elements[own].sum() for own in self.scenarios])
        return Duals(row_slopes, prices, sums, masses, multipliers.cones)

    def _write_linear_parts(self) -> FloatArray:
        """The objective and the owners. Returns the kinks' masses in each of them."""
        program, owners = self.program, self._rows.owners
        linear = np.zeros((1 + len(self.limits), program.size))
        for place, part in enumerate([program.cost, *(program.tails[j].linear for j in self.limits)]):
            linear[place] = 0.0 if part is None else part
        self.cost = self._padded(linear[0])
        self.owner_rows = np.concatenate([self._padded(linear[1:]), owners.slopes.toarray()])
        room = [program.tails[j].limit for j in self.limits] - linear[1:] @ self._fixed
        self.owner_limits = np.concatenate([room, -owners.offsets])
        masses = np.concatenate([linear[:, self._rises], self._rows.owner_masses])
        # A kink that costs nothing anywhere is no hinge.
        self._priced = np.flatnonzero(masses.any(axis=0))
        return masses[:, self._priced]

    def _write_sparse_elements(self) -> FloatArray:
        """The kinks, the short inequalities and the bounds. Returns their offsets."""
        program, kinks, short = self.program, self._rows.kinks, self._rows.short
        endless = np.full(len(self.thresholds), np.inf)
        self.lower = np.append(program.lower[self.variables], -endless)
        self.upper = np.append(program.upper[self.variables], endless)
        capped, self.floored = np.flatnonzero(self.upper < np.inf), np.flatnonzero(self.lower > -np.inf)
        signs = np.repeat([1.0, -1.0], [len(capped), len(self.floored)])
        entries = signs, np.append(capped, self.floored), np.arange(len(signs) + 1)
        bounds = sparse.csr_array(entries, (len(signs), self.size))
        self.sparse = sparse.vstack([kinks.slopes[self._priced], short.slopes, bounds], "csr")
        self.transposed = self.sparse.T.tocsr()
        return np.concatenate(
            [kinks.offsets[self._priced], short.offsets, -self.upper[capped], self.lower[self.floored]]
        )

    def _write_scenarios(self, sparse_offsets: FloatArray, kink_masses: FloatArray) -> None:
        """The dense elements, and with them the places, offsets and masses of all."""
        program, long = self.program, self._rows.long
        first = len(long.rows)
        ends = first + np.cumsum([0] + [sum(len(part.values) for part in parts) for parts in self.parts])
        self.scenarios = [slice(start, end) for start, end in pairwise(ends)]
        self.kinks = slice(ends[-1], ends[-1] + len(self._priced))
        self.hinges = slice(first, self.kinks.stop)
        self.dense = np.empty((ends[-1], self.size))
        self.dense[:first] = long.slopes.toarray()
        self.offsets = np.concatenate([long.offsets, np.empty(ends[-1] - first), sparse_offsets])
        masses = np.zeros((len(kink_masses), self.kinks.stop))
        masses[:, self.kinks] = kink_masses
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
                shares = np.minimum(shares, MOST_MASS)
                self.dense[own, threshold], self.cost[threshold] = -1.0, tail.weight
            masses[0, own] = tail.weight * shares
            if owner is not None:
                masses[1 + owner, own] = shares
            if owner is not None and threshold is not None:
                self.owner_rows[owner, threshold] = 1.0
        self.masses, self.owner_masses = masses[0, first:], masses[1:, first:]

    def _cone(self, cone: Cone) -> ConeMap:
        columns = self.variables[self.variables < cone.root.shape[1]]
        bound = int(np.searchsorted(self.variables, cone.bound))
        return ConeMap(bound, cone.root.take(columns, axis=1), cone.vector(self._fixed), self.size)

    def _padded(self, coefficients: FloatArray) -> FloatArray:
        """Coefficients of the program's variables, as those of y."""
        padded = np.zeros((*coefficients.shape[:-1], self.size))
        padded[..., : len(self.variables)] = coefficients[..., self.variables]
        return padded


def _copy_columns(source: FloatArray, columns: IntArray, gain: float, target: FloatArray) -> None:
    """In blocks that stay in the cache, since the source is often stored by column."""
    chosen = slice(len(columns)) if not len(columns) or columns[-1] == len(columns) - 1 else columns
    step = max(_COPIED_ENTRIES // max(len(columns), 1), 64)
    for start in range(0, len(source), step):
        rows = slice(start, start + step)
        np.multiply(source[rows, chosen], gain, out=target[rows, : len(columns)], dtype=np.float64)
