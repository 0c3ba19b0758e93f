"""A program's rows, sorted by what each becomes on the dense path, and their multipliers put back."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from cvaropt.errors import InfeasibleError
from cvaropt.lp.certificate import ROUNDING
from cvaropt.lp.program import Program
from cvaropt.results import BoolArray, FloatArray, IntArray

# An inequality with more entries than this is stored with the scenarios.
_MOST_SPARSE_ENTRIES = 4


class RowBlock(NamedTuple):
    """The program's ``rows``, each times its factor, as slopes·y + offsets."""

    rows: IntArray
    factors: FloatArray
    slopes: sparse.csr_array
    offsets: FloatArray


class SortedRows:
    """The rows on the ``variables``, which are the first of y's ``size``. The others are at ``fixed``.

    ``rises`` are the variables that stand for the hinges of the ``kinks``. The blocks of inequalities read
    slopes·y + offsets ≤ 0, and a row with two limits is in them twice. They are the ``owners``, which hold
    rises with the ``owner_masses``, and of the rest the ``long`` and the ``short``.
    """

    def __init__(
        self, program: Program, variables: IntArray, rises: IntArray, fixed: FloatArray, size: int
    ) -> None:
        matrix, lower, upper = program.matrix, program.row_lower, program.row_upper
        chosen, on_rises, activity = matrix[:, variables], matrix[:, rises], matrix @ fixed
        slopes = sparse.csr_array((chosen.data, chosen.indices, chosen.indptr), (len(lower), size))
        entries, has_rises = np.diff(slopes.indptr), np.diff(on_rises.indptr) > 0
        live, self._count = (entries > 0) | has_rises, len(lower)
        if np.maximum(lower - activity, activity - upper)[~live].max(initial=0.0) > ROUNDING:
            raise InfeasibleError("No point meets the constraints.")
        live[program.kinks] = False

        def block(rows: IntArray, factors: FloatArray) -> RowBlock:
            part = slopes[rows]
            part.data *= np.repeat(factors, np.diff(part.indptr))
            limits = np.where(factors > 0, upper[rows], lower[rows])
            return RowBlock(rows, factors, part, factors * (activity[rows] - limits))

        def inequalities(kind: BoolArray) -> RowBlock:
            kind = kind & live & (lower < upper)
            capped, floored = (
                np.flatnonzero(kind & (upper < np.inf)),
                np.flatnonzero(kind & (lower > -np.inf)),
            )
            return block(np.append(capped, floored), np.repeat([1.0, -1.0], [len(capped), len(floored)]))

        equal = np.flatnonzero(live & (lower == upper))
        self.equalities = block(equal, np.ones(len(equal)))
        self.kinks = block(program.kinks, -1 / matrix.data[matrix.indptr[program.kinks + 1] - 1])
        self.owners = inequalities(has_rises)
        self.long = inequalities(~has_rises & (entries > _MOST_SPARSE_ENTRIES))
        self.short = inequalities(~has_rises & (entries <= _MOST_SPARSE_ENTRIES))
        self.owner_masses = self.owners.factors[:, None] * on_rises[self.owners.rows].toarray()

    def slopes(self, *priced: tuple[RowBlock, FloatArray]) -> FloatArray:
        """The optimum's slope in each row's limit, from each block's multipliers."""
        slopes = np.zeros(self._count)
        for block, multipliers in priced:
            np.subtract.at(slopes, block.rows, block.factors * multipliers)
        return slopes
