"""Quantile regression as a program: one CVaR term whose threshold is pinned at zero.

With residuals r and the check function ρ(r) = r⁺ − (1 − τ)·r, the loss Σ w ρ(r) is 1 − τ times
Σ w r⁺ / (1 − τ) − Σ w r. The first sum is F_τ at β = 0, and the second is linear.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cvaropt.lp.engine import solve
from cvaropt.lp.program import Guess, Program, Tail
from cvaropt.lp.starts.quantile import guess_quantile
from cvaropt.results import FloatArray, IntArray
from cvaropt.stores.arrays import ArrayScenarios

# A column is a combination of those before it if less than this share of its length is its own.
_ALIASED = 1e-11
# With many columns the Cholesky factor of their Gram matrix is several times quicker than QR. It loses twice
# the digits, so it serves only if this share of every column is its own, and its square does not underflow.
_GRAM_FROM_COLUMNS = 40
_CLEARLY_OWN, _LEAST_LENGTH = 1e-4, 1e-140
_SAMPLE_ROWS, _ROWS_PER_COLUMN = 1024, 10
_START_ROWS = 4096
# A regression with this many times the rows of its subsample starts from the subsample's own fit.
_TALL = 10
_BLOCK_ROWS = 2048


class Fit(NamedTuple):
    """The coefficients, and the weighted means of the check loss and of the residuals' positive parts."""

    coefficients: FloatArray
    loss: float
    excess: float


class Design:
    """A regression's data in coordinates that suit the solver, for any number of quantiles.

    The columns are made about orthonormal, and the response is replaced by its least-squares residual, so
    that no digits are lost to columns that are large, far from zero or nearly collinear. ``independent``
    lists the columns that are used; the others get the coefficient 0. ``intercept`` puts ones first.
    """

    def __init__(
        self,
        response: FloatArray,
        columns: FloatArray,
        weights: FloatArray | None,
        *,
        intercept: bool = False,
    ) -> None:
        if weights is not None and not weights.all():
            response, columns, weights = response[weights > 0], columns[weights > 0], weights[weights > 0]
        self._parts = response, columns, intercept
        count, self.width = len(response), columns.shape[1] + intercept
        stride = 1 + count // max(_SAMPLE_ROWS, _ROWS_PER_COLUMN * self.width)
        sample = self._rows(slice(None, None, stride))
        root = _triangle(sample) / np.sqrt(len(sample))
        self.independent = _independent(root[:, :-1])
        if len(self.independent) < self.width and stride > 1:
            # A column may be rare rather than redundant, and only all rows can tell.
            roots = [_triangle(self._rows(block)) for block in _blocks(count)]
            root = _triangle(np.concatenate(roots)) / np.sqrt(count)
            self.independent = _independent(root[:, :-1])
        used, rank = np.append(self.independent, self.width), len(self.independent)
        root = _triangle(root[:, used])
        self._basis = np.linalg.inv(root[:rank, :rank])
        self._least_squares = self._basis @ root[:rank, rank]
        change = np.zeros((self.width + 1, rank + 1))
        change[self.independent] = np.column_stack([self._basis, -self._least_squares])
        change[-1, -1] = 1.0
        matrix = np.empty((count, rank + 1))
        for block in _blocks(count):
            np.matmul(self._rows(block), change, out=matrix[block])
        self._scale = float(np.abs(matrix[::stride, -1]).mean() or np.abs(matrix[:, -1]).max() or 1.0)
        matrix[:, -1] /= self._scale
        self._scenarios = ArrayScenarios(matrix, weights)

    def fit(self, quantile: float, start: FloatArray | str = "closed_form", engine: str = "auto") -> Fit:
        """``start`` is coefficients, or the name of a formula for the residuals' quantile."""
        scenarios, guess = self._scenarios, self._guess(quantile, start)
        if (
            guess is not None
            and isinstance(start, str)
            and scenarios.count > _TALL * len(scenarios.subsample)
        ):
            guess = Guess(solve(_program(ArrayScenarios(scenarios.subsample), quantile), guess).point)
        solution = solve(_program(scenarios, quantile), guess, engine=engine)
        coefficients = np.zeros(self.width)
        coefficients[self.independent] = self._least_squares + self._scale * (self._basis @ solution.point)
        excess = self._scale * solution.loss_scales[0] * solution.losses[0].beyond(0.0)[1]
        return Fit(coefficients, max(self._scale * (1 - quantile) * solution.objective, 0.0), excess)

    def _guess(self, quantile: float, start: FloatArray | str) -> Guess | None:
        if not isinstance(start, str):
            return Guess(
                np.linalg.solve(self._basis, start[self.independent] - self._least_squares) / self._scale
            )
        if start == "none":
            return None
        # The least-squares fit of the rows that carry weight, moved by the residuals' quantile.
        rows = self._scenarios.subsample[:: 1 + len(self._scenarios.subsample) // _START_ROWS]
        columns, residuals = rows[:, :-1], rows[:, -1]
        gram = columns.T @ columns + 1e-6 * len(rows) * np.eye(columns.shape[1])
        fit, one = np.linalg.solve(gram, np.column_stack([residuals @ columns, columns.sum(axis=0)])).T
        return Guess(fit + one * guess_quantile(residuals - columns @ fit, quantile, start))

    def _rows(self, rows: slice) -> FloatArray:
        """Some rows of [1, columns, response]."""
        response, columns, intercept = self._parts
        block = np.empty((len(response[rows]), self.width + 1))
        block[:, 0], block[:, int(intercept) : -1], block[:, -1] = 1.0, columns[rows], response[rows]
        return block


def fit_quantile(
    response: FloatArray,
    design: FloatArray,
    quantile: float,
    weights: FloatArray | None = None,
    start: FloatArray | None = None,
) -> FloatArray:
    """The coefficients for clean arrays. The design includes any intercept, and the weights sum to 1."""
    return (
        Design(response, design, weights)
        .fit(quantile, "closed_form" if start is None else start)
        .coefficients
    )


def _program(scenarios: ArrayScenarios, quantile: float) -> Program:
    """For rows of [columns, response]."""
    rank = scenarios.width - 1
    tail = Tail(scenarios, quantile, rank, -1.0, np.eye(rank + 1)[-1], weight=1.0, pinned=True)
    return Program.unconstrained(scenarios.mean[:rank], tail, -float(scenarios.mean[rank]))


def _triangle(matrix: FloatArray) -> FloatArray:
    """R of the QR decomposition: as few rows as possible with the same lengths and angles of columns."""
    if matrix.shape[1] >= _GRAM_FROM_COLUMNS:
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            gram = matrix.T @ matrix
            root = np.linalg.cholesky(gram).T
            if (root.diagonal() > _CLEARLY_OWN * np.sqrt(gram.diagonal()) + _LEAST_LENGTH).all():
                return np.asarray(root)
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def _blocks(count: int) -> list[slice]:
    return [slice(start, start + _BLOCK_ROWS) for start in range(0, count, _BLOCK_ROWS)]


def _independent(columns: FloatArray) -> IntArray:
    """The columns that are not combinations of those before them."""
    sizes = np.abs(columns).max(axis=0)
    kept = np.flatnonzero(sizes > 0)
    while True:
        own = np.abs(_triangle(columns[:, kept] / sizes[kept]).diagonal())
        if not (own < _ALIASED).any():
            return kept[: len(own)]
        kept = np.delete(kept, np.argmax(own < _ALIASED))
