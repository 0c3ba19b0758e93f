"""Which rows an asset has, where a column starts late or ends early."""

import numpy as np

from cvaropt.errors import InputError
from cvaropt.inputs.tables import Table, not_finite
from cvaropt.results import IntArray, label_text


def listed_rows(table: Table, name: str = "returns") -> tuple[IntArray, IntArray]:
    """The first and the last row at which each column has a number. A gap between them is an error.

    A column with no number at all gets the number of rows and −1, so that no row lies between the two.
    """
    count, width = table.values.shape
    first, last = np.full(width, count, dtype=np.intp), np.full(width, -1, dtype=np.intp)
    for column, label in enumerate(table.columns.tolist()):
        values = table.values[:, column]
        present = np.flatnonzero(~np.isnan(values))
        if not len(present):
            continue
        first[column], last[column] = present[0], present[-1]
        faults = present[0] + np.flatnonzero(~np.isfinite(values[present[0] : present[-1] + 1]))
        if len(faults) and np.isinf(values[faults[0]]):
            raise not_finite(name, values[faults[0]], table.index[faults[0]], label)
        if len(faults):
            raise InputError(
                f"{name} has NaN at row {label_text(table.index[faults[0]])}, column {label!r}. "
                "A column may start late or end early, but not have a gap. Fill it, or drop that row."
            )
    return first, last
