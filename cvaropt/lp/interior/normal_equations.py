"""The linear system of one iteration: a Gram product and a Cholesky factor, on whichever side is smaller.

With the dense rows A and their weights D, and the sparse elements' and cones' curvature Λ, it is

    Λ·step + A'·changes = pull,    changes = pushes + D·A·step,    equalities·step = shortfall.

All threaded work is NumPy's. SciPy has a BLAS of its own, whose threads would fight NumPy's for the cores, so
it serves only for the triangular solves, which use none.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dtrsv

from cvaropt.lp.interior.cones import ConeScaling
from cvaropt.lp.interior.form import HingeForm
from cvaropt.results import FloatArray

# A Gram product in float32 takes half the time. It serves while no pivot is below this share of its diagonal.
_LEAST_ROUGH_PIVOT = 1e-4
_ROUGH_FROM_ENTRIES = 100_000
# Shares of the diagonal that are added to it, until the matrix has a Cholesky factor.
_RIDGES = (1e-14, 1e-12, 1e-9, 1e-6)
# The least curvature of any variable, which keeps one that nothing holds from running away.
_FLOOR = 1e-10
# The side with a row for each dense row is taken if those are fewer than this share of the variables.
_BY_ROWS_BELOW = 0.85
# The weighted rows are made in pieces of about this size, which stay in the processor's cache.
_PIECE_ENTRIES = 1 << 20


class NewtonStep(NamedTuple):
    """The step, its change in every element, and the changes in the multipliers."""

    step: FloatArray
    moves: FloatArray
    changes: FloatArray
    owners: FloatArray
    equalities: FloatArray


class NormalEquations:
    """Factors the system of each iteration in turn."""

    def __init__(self, form: HingeForm) -> None:
        self.form, entries = form, np.diff(form.sparse.indptr)
        self.is_rough = form.dense.size >= _ROUGH_FROM_ENTRIES
        self._squares = form.sparse.multiply(form.sparse).T.tocsr()
        self._linking = np.flatnonzero(entries > 1)
        self._links = form.sparse[self._linking]
        self._loose = np.flatnonzero(np.diff(self._squares.indptr) == 0)
        sample = form.dense[:: 1 + len(form.dense) // 256]
        self._sizes = np.einsum("ij,ij->j", sample, sample) / max(len(sample), 1) + 1e-6
        self._space = np.empty(0)

    def factor(self, weights: FloatArray, owners: FloatArray, scalings: Sequence[ConeScaling]) -> None:
        """``weights`` are every element's. ``owners`` are further dense rows, of weight 1."""
        form, count = self.form, len(self.form.dense)
        self._weights, self._owners = weights, owners
        diagonal = self._squares @ weights[count:]
        rows = count + len(owners) + len(form.equalities) + len(self._loose)
        self._by_rows = rows < _BY_ROWS_BELOW * form.size and not scalings and not len(self._linking)
        while True:
            kind = np.float32 if self.is_rough else np.float64
            if self._by_rows:
                matrix, border, stiffness = self._on_rows(diagonal, kind)
            else:
                matrix, border, stiffness = self._on_variables(diagonal, scalings, kind)
            if factor := _rough_factor(matrix) if self.is_rough else Cholesky.of(matrix):
                self._system = _Bordered(factor, border, stiffness)
                return
            self.is_rough = False

    def solve(
        self, pull: FloatArray, pushes: FloatArray, overruns: FloatArray, shortfall: FloatArray
    ) -> NewtonStep:
        """``pushes`` are every element's, and the owners' changes are owners·step + ``overruns``."""
        form, count = self.form, len(self.form.dense)
        if not self._by_rows:
            step, equalities = self._system.solve(
                pull - form.combine(pushes) - overruns @ self._owners, shortfall
            )
            moves = form.times(step)
            return NewtonStep(
                step, moves, pushes + self._weights * moves, self._owners @ step + overruns, equalities
            )
        pull = pull - form.transposed @ pushes[count:]
        gaps = np.concatenate([pushes[:count] / self._weights[:count], overruns, -shortfall])
        step, changes = self._solve_by_rows(pull, gaps)
        if not self.is_rough:
            # The step is a small difference divided by a small curvature, so its error is worth one more
            # solve.
            errors = (
                gaps + np.concatenate([form.dense @ step, self._others @ step]) - self._yielding * changes
            )
            more_step, more_changes = self._solve_by_rows(np.zeros(form.size), errors)
            step, changes = step + more_step, changes + more_changes
        moves = form.times(step)
        dense, owners, equalities = np.split(changes, [count, count + len(overruns)])
        changes = np.concatenate([dense, pushes[count:] + self._weights[count:] * moves[count:]])
        return NewtonStep(step, moves, changes, owners, equalities)

    def _solve_by_rows(self, pull: FloatArray, gaps: FloatArray) -> tuple[FloatArray, FloatArray]:
        dense, freely = self.form.dense, pull * self._freedom
        seen = np.concatenate([dense @ freely, self._others @ freely])
        changes, loose = self._system.solve(seen + gaps, pull[self._loose])
        step = self._freedom * (pull - changes[: len(dense)] @ dense - changes[len(dense) :] @ self._others)
        step[self._loose] = -loose
        return step, changes

    def _on_variables(
        self, diagonal: FloatArray, scalings: Sequence[ConeScaling], kind: Any
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Λ + A'DA, which has a row for each variable."""
        form, count = self.form, len(self.form.dense)
        weights = self._weights[:count]
        typical = float(weights.sum() * self._sizes.mean()) or float(np.median(diagonal))
        stiffness = typical / np.einsum("ij,ij->i", form.equalities, form.equalities)
        others = np.concatenate([self._owners, np.sqrt(stiffness)[:, None] * form.equalities])
        pieces = -(-count // max(_PIECE_ENTRIES // form.size, 2 * form.size)) or 1
        matrix, roots = np.zeros((form.size, form.size)), np.sqrt(weights)[:, None]
        for piece, scales in zip(
            np.array_split(form.dense, pieces), np.array_split(roots, pieces), strict=True
        ):
            rows = self._buffer(len(piece) + len(others), kind)
            np.multiply(piece, scales, out=rows[: len(piece)], casting="same_kind")
            rows[len(piece) :], others = others, others[:0]
            matrix += rows.T @ rows
        matrix.flat[:: form.size + 1] += diagonal + _FLOOR
        if len(self._linking):
            scaled = sparse.diags_array(self._weights[count:][self._linking]) @ self._links
            links = (self._links.T @ scaled).tocoo()
            matrix[links.row, links.col] += links.data * (links.row != links.col)
        for cone, scaling in zip(form.cones, scalings, strict=True):
            scaling.add_curvature(cone, matrix)
        return matrix, form.equalities, stiffness

    def _on_rows(self, diagonal: FloatArray, kind: Any) -> tuple[FloatArray, FloatArray, FloatArray]:
        """AΛ⁻¹A' + D⁻¹, which has a row for each dense row. Variables with no curvature border it."""
        form, count = self.form, len(self.form.dense)
        self._others = np.concatenate([self._owners, form.equalities])
        self._freedom = 1 / (diagonal + _FLOOR)
        self._freedom[self._loose] = 0.0
        border = np.concatenate([form.dense[:, self._loose], self._others[:, self._loose]]).T
        typical = float(self._freedom @ self._sizes)
        stiffness = typical / np.maximum(np.einsum("ij,ij->i", border, border), 1e-300)
        roots = np.sqrt(self._freedom)
        roots[self._loose] = np.sqrt(stiffness)
        rows = self._buffer(count + len(self._others), kind)
        np.multiply(form.dense, roots, out=rows[:count], casting="same_kind")
        rows[count:] = self._others * roots
        matrix = (rows @ rows.T).astype(np.float64, copy=False)
        self._yielding = np.concatenate(
            [1 / self._weights[:count], np.ones(len(self._owners)), 0 * form.targets]
        )
        matrix.flat[:: len(matrix) + 1] += self._yielding
        return matrix, border, stiffness

    def _buffer(self, rows: int, kind: Any) -> Any:
        """The same memory for every iteration, since new pages are slow to touch."""
        entries = rows * self.form.size
        if self._space.dtype != kind or len(self._space) < entries:
            self._space = np.empty(entries, kind)
        return self._space[:entries].reshape(rows, self.form.size)


class Cholesky:
    """The upper factor R of a positive definite matrix, stored by column as BLAS reads it."""

    def __init__(self, matrix: FloatArray) -> None:
        self._root = np.linalg.cholesky(matrix.T).T
        self.pivots = self._root.diagonal()

    @classmethod
    def of(cls, matrix: FloatArray) -> "Cholesky":
        """For a matrix that may be singular. Its diagonal is raised until it has a factor."""
        diagonal = matrix.diagonal().copy()
        for ridge in _RIDGES:
            matrix.flat[:: len(matrix) + 1] = diagonal * (1 + ridge)
            with suppress(np.linalg.LinAlgError):
                return cls(matrix)
        return cls(matrix)

    def forward(self, vector: FloatArray) -> FloatArray:
        return np.asarray(dtrsv(self._root, vector, trans=1)) if len(vector) else vector

    def back(self, vector: FloatArray) -> FloatArray:
        return np.asarray(dtrsv(self._root, vector)) if len(vector) else vector

    def solve(self, vector: FloatArray) -> FloatArray:
        return self.back(self.forward(vector))


class _Bordered:
    """Solves P·a + B'·b = first and B·a = second, from the factor of P + B'·stiffness·B.

    P alone is nearly singular where the border holds the point in place.
    """

    def __init__(self, factor: Cholesky, border: FloatArray, stiffness: FloatArray) -> None:
        self._factor, self._border, self._stiffness = factor, border, stiffness
        self._seen = np.reshape([factor.forward(row) for row in border], border.shape)
        # Rows of the border may repeat each other.
        complement = self._seen @ self._seen.T
        sizes = np.sqrt(complement.diagonal()) + 1e-150
        scale = np.outer(sizes, sizes)
        self._inverse = np.linalg.inv(complement / scale + 1e-13 * np.eye(len(border))) / scale

    def solve(self, first: FloatArray, second: FloatArray) -> tuple[FloatArray, FloatArray]:
        half = self._factor.forward(first + (self._stiffness * second) @ self._border)
        bordering = self._inverse @ (self._seen @ half - second)
        return self._factor.back(half - bordering @ self._seen), bordering


def _rough_factor(matrix: FloatArray) -> Cholesky | None:
    """The factor of a matrix that was formed in float32, unless that has lost too much."""
    try:
        factor = Cholesky(matrix)
    except np.linalg.LinAlgError:
        return None
    return factor if (factor.pivots**2 >= _LEAST_ROUGH_PIVOT * matrix.diagonal()).all() else None
