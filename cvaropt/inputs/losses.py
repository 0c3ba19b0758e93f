"""Reading losses in one pass, without copying a table that may be huge or on disk."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.inputs.arguments import check_choice
from cvaropt.inputs.labels import align_positions, align_probabilities
from cvaropt.inputs.prices import warn_of_prices
from cvaropt.inputs.tables import Table, as_table, first_not_finite, label_table, loss_sign
from cvaropt.results import FloatArray, label_text

_CELLS_AT_ONCE = 1 << 19


@dataclass(frozen=True)
class Sample:
    """A finite table, still in the caller's memory and precision, and the sign that makes it losses."""

    table: Table
    sign: float

    def losses(self, column: int = 0) -> FloatArray:
        """One column as contiguous float64 losses, copied only if it is not that already."""
        values = self.table.values[:, column]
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
    """The checked data by column, or the single column of a portfolio's losses if there are positions."""
    sign = loss_sign(kind)
    check_choice(missing, "missing", ("raise", "drop"))
    table = label_table(data)
    if kind == "returns":
        warn_of_prices(table, "data")
    table = replace(table, probabilities=align_probabilities(probabilities, table.index))
    if positions is None:
        clean = first_not_finite(table.values) is None
        return Sample(table if clean else as_table(data, probabilities=probabilities, missing=missing), sign)
    amounts = sign * align_positions(positions, table.columns)
    losses = _product(table.values, amounts)
    if losses is None:
        table = as_table(data, probabilities=probabilities, missing=missing)
        with np.errstate(over="ignore", invalid="ignore"):
            losses = table.values @ amounts
        if place := first_not_finite(losses[:, None]):
            raise InputError(f"The portfolio's loss overflows at row {label_text(table.index[place[0]])}.")
    return Sample(
        Table(losses[:, None], table.index, pd.Index(["portfolio"]), True, table.probabilities), 1.0
    )


def _product(values: FloatArray, amounts: FloatArray) -> FloatArray | None:
    """values @ amounts in double precision, block by block; None if anything in it is not finite."""
    losses = np.empty(len(values))
    step = max(_CELLS_AT_ONCE // values.shape[1], 1)
    # A NaN in a column that is held shows in the product. BLAS may skip a column that is not.
    all_held = amounts.all()
    with np.errstate(over="ignore", invalid="ignore"):
        for start in range(0, len(values), step):
            block = values[start : start + step].astype(np.float64, copy=False)
            part = np.matmul(block, amounts, out=losses[start : start + step])
            if not np.isfinite(part).all() or not (all_held or np.isfinite(block).all()):
                return None
    return losses
