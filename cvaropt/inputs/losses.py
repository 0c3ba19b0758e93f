"""Reading losses in one pass, without copying a table that may be huge or on disk."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, warn
from cvaropt.inputs.arguments import check_choice
from cvaropt.inputs.labels import align_positions, align_probabilities
from cvaropt.inputs.prices import SAMPLE_ROWS, warn_of_prices
from cvaropt.inputs.tables import Table, check_finite, complete_rows, first_not_finite, label_table, loss_sign
from cvaropt.results import FloatArray, IntArray, label_text

_CELLS_AT_ONCE = 1 << 19
_COLUMNS_NAMED = 5


@dataclass(frozen=True)
class Sample:
    """A table, still in the caller's memory and precision, and the sign that makes it losses.

    It is finite, unless ``ragged``: then its several columns each have their own rows, which `column` gives.
    """

    table: Table
    sign: float
    ragged: bool = False

    def column(self, column: int) -> "Sample":
        """One column on the rows that it has, with their labels and probabilities."""
        only = slice(column, column + 1)
        table = replace(self.table, values=self.table.values[:, only], columns=self.table.columns[only])
        return Sample(table.rows(np.isfinite(table.values[:, 0])) if self.ragged else table, self.sign)

    def losses(self, column: int = 0) -> FloatArray:
        """One column as contiguous float64 losses, copied only if it is not that already."""
        values = self.column(column).table.values[:, 0] if self.ragged else self.table.values[:, column]
        if self.sign > 0:
            return np.ascontiguousarray(values, dtype=np.float64)
        # Subtracting from 0 keeps a zero return from becoming a loss of -0.0.
        return np.subtract(0.0, values, dtype=np.float64)

    def only_series(self) -> FloatArray:
        """The losses, where the caller has a use for just one series."""
        if (count := len(self.table.columns)) > 1:
            raise InputError(
                f"This needs one series, but data has {count} columns. Pick one or give positions."
            )
        return self.losses()


def read_sample(data: Any, *, kind: str, positions: Any, probabilities: Any, missing: str) -> Sample:
    """The checked data by column, or the single column of a portfolio's losses if there are positions.

    A gap in one column never changes another, and one in a column that is not held is no error.
    """
    sign = loss_sign(kind)
    check_choice(missing, "missing", ("raise", "drop"))
    table = label_table(data)
    table = replace(table, probabilities=align_probabilities(probabilities, table.index))
    if positions is not None:
        return Sample(_portfolio(table, sign * align_positions(positions, table.columns), kind, missing), 1.0)
    if kind == "returns":
        warn_of_prices(table, "data")
    if missing == "raise" or len(table.columns) == 1 or first_not_finite(table.values) is None:
        return Sample(complete_rows(table, "data", missing), sign)
    _report_gaps(table)
    return Sample(table, sign, ragged=True)


def _report_gaps(table: Table) -> None:
    count, labels = len(table.index), table.columns.tolist()
    gaps = {label: count - int(np.isfinite(table.values[:, j]).sum()) for j, label in enumerate(labels)}
    for label, dropped in gaps.items():
        if dropped == count:
            raise InputError(f"Column {label!r} of data has no numbers, so dropping its gaps leaves nothing.")
    told = [f"{dropped} of {count} rows of {label!r}" for label, dropped in gaps.items() if dropped]
    more = f", and rows of {len(told) - _COLUMNS_NAMED} more columns," if len(told) > _COLUMNS_NAMED else ""
    warn(
        f"Dropped {', '.join(told[:_COLUMNS_NAMED])}{more} that hold NaN or inf. "
        "Each column keeps its own rows."
    )


def _portfolio(table: Table, amounts: FloatArray, kind: str, missing: str) -> Table:
    """The loss of the amounts held, on the rows that every held column has."""
    held = np.flatnonzero(amounts)
    if kind == "returns" and len(held):
        latest = replace(table, values=table.values[-SAMPLE_ROWS:, held], columns=table.columns[held])
        warn_of_prices(latest, "data")
    losses = _product(table.values, amounts, held)
    for row in np.flatnonzero(~np.isfinite(losses)):
        numbers = table.values[row : row + 1, held]
        if np.isfinite(numbers).all():
            raise InputError(f"The portfolio's loss overflows at row {label_text(table.index[row])}.")
        if missing == "raise":
            check_finite(
                Table(numbers, table.index[row : row + 1], table.columns[held], table.single), "data"
            )
    book = replace(table, values=losses[:, None], columns=pd.Index(["portfolio"]), single=True)
    return complete_rows(book, "data", missing)


def _product(values: FloatArray, amounts: FloatArray, held: IntArray) -> FloatArray:
    """values @ amounts in double precision, block by block. A gap shows only if its column is held."""
    losses = np.empty(len(values))
    step = max(_CELLS_AT_ONCE // values.shape[1], 1)
    with np.errstate(over="ignore", invalid="ignore"):
        for start in range(0, len(values), step):
            block = values[start : start + step].astype(np.float64, copy=False)
            part = np.matmul(block, amounts, out=losses[start : start + step])
            if not np.isfinite(part).all():
                np.matmul(block[:, held], amounts[held], out=part)
    return losses
