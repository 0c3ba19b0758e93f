"""The door through which in-memory data enters: arrays or any dataframe in, clean float arrays out."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, spell, warn
from cvaropt.inputs.arguments import check_choice
from cvaropt.inputs.frames import as_pandas, has_row_labels
from cvaropt.inputs.labels import align_probabilities, as_floats, check_unique
from cvaropt.results import BoolArray, FloatArray, label_text


@dataclass(frozen=True)
class Table:
    """Rows × columns of numbers with their labels. ``values`` may be the caller's memory: never write to it.

    ``single`` says that the input was one series rather than a table. ``probabilities`` sum to 1, or are
    None for equal ones. ``labelled`` and ``named`` say that the rows and the columns came with labels, by
    which they are to be matched; otherwise they are numbered here, and count in their order.
    """

    values: FloatArray
    index: pd.Index
    columns: pd.Index
    single: bool = False
    probabilities: FloatArray | None = None
    labelled: bool = False
    named: bool = False

    def rows(self, kept: BoolArray) -> "Table":
        """A copy of some rows, whose probabilities sum to 1 again."""
        index = self.index[kept]
        weights = None if self.probabilities is None else align_probabilities(self.probabilities[kept], index)
        return replace(self, values=self.values[kept], index=index, probabilities=weights)


def label_table(data: Any, name: str = "data", *, dummies: bool = False) -> Table:
    """Check the shape, types and labels of ``data`` without reading its numbers. float32 stays float32.

    With ``dummies``, True and False are 1 and 0. Among returns they are a mistake, but not among regressors.
    """
    given = data = data.compute() if hasattr(data, "__dask_graph__") else data
    if isinstance(data, dict):
        try:
            data = pd.DataFrame(data)
        except ValueError as error:
            raise InputError(f"{name} cannot be read as a table: {error}.") from error
    if isinstance(data, str | os.PathLike):
        raise InputError(f"{name} must be numbers, not {os.fspath(data)!r}. For a file, use read_returns.")
    data = as_pandas(data, name)
    single, labelled = isinstance(data, pd.Series), has_row_labels(given, data)
    named = isinstance(data, pd.DataFrame) or (single and data.name is not None)
    if single:
        data = data.to_frame()
    if isinstance(data, pd.DataFrame):
        check_unique(data.columns, f"the columns of {name}")
        values, index, columns = _frame_values(data, name, dummies), data.index, data.columns
    else:
        if isinstance(data, np.ma.MaskedArray):
            data = np.ma.filled(data.astype(np.float64), np.nan)
        values = data if isinstance(data, np.ndarray) and data.dtype == np.float32 else as_floats(data, name)
        if values.ndim not in (1, 2):
            raise InputError(
                f"{name} must be one series or a table of rows × columns, not shape {values.shape}."
            )
        single = values.ndim == 1
        values = np.asarray(values[:, None] if single else values)
        index, columns = pd.RangeIndex(values.shape[0]), pd.RangeIndex(values.shape[1])
    if values.size == 0:
        raise InputError(f"{name} is empty: it has {len(index)} rows and {len(columns)} columns.")
    return Table(values, index, columns, single, labelled=labelled, named=named)


def _frame_values(frame: pd.DataFrame, name: str, dummies: bool) -> FloatArray:
    dtypes = set(frame.dtypes)
    if dtypes in ({np.dtype(np.float64)}, {np.dtype(np.float32)}):
        return frame.to_numpy()
    for label, column in frame.items():
        if column.dtype.kind not in ("fiub" if dummies else "fiu") and len(column):
            held = pd.api.types.infer_dtype(column, skipna=True)
            if held not in ("floating", "integer", "mixed-integer-float", "decimal", "empty"):
                hint = " Move dates to the index, or drop them." if "date" in held else ""
                raise InputError(f"Column {label!r} of {name} holds {held} values, not numbers.{hint}")
    return frame.to_numpy(dtype=np.float64, na_value=np.nan)


def not_finite(name: str, value: float, row: Any, column: Any = None) -> InputError:
    """The error for a NaN or an infinity in the data."""
    place = f"row {label_text(row)}" + ("" if column is None else f", column {column!r}")
    return InputError(f"{name} has {'NaN' if np.isnan(value) else value} at {place}. Mend or drop that row.")


def first_not_finite(values: FloatArray) -> tuple[int, int] | None:
    """The row and column of the first NaN or infinity. It looks block by block, as the matrix may be huge."""
    step = max((1 << 20) // values.shape[1], 1)
    for start in range(0, len(values), step):
        finite = np.isfinite(values[start : start + step])
        if not finite.all():
            row, column = np.argwhere(~finite)[0]
            return start + int(row), int(column)
    return None


def as_table(
    data: Any, name: str = "data", *, probabilities: Any = None, missing: str = "raise", dummies: bool = False
) -> Table:
    """A finite float64 table. NaN or inf is an error, unless ``missing="drop"`` drops its row and warns."""
    check_choice(missing, "missing", ("raise", "drop"))
    table = label_table(data, name, dummies=dummies)
    weights = align_probabilities(probabilities, table.index)
    table = replace(table, values=table.values.astype(np.float64, copy=False), probabilities=weights)
    return complete_rows(table, name, missing)


def complete_rows(table: Table, name: str, missing: str) -> Table:
    """The rows that have a number in every column. Any other is an error, or is dropped with a warning."""
    if missing == "raise":
        check_finite(table, name)
    if missing == "raise" or first_not_finite(table.values) is None:
        return table
    kept = np.asarray(np.isfinite(table.values).all(axis=1))
    if not kept.any():
        raise InputError(f"Every row of {name} has a missing value, so dropping them leaves nothing.")
    warn(f"Dropped {len(kept) - int(kept.sum())} of {len(kept)} rows of {name} that hold NaN or inf.")
    return table.rows(kept)


def check_finite(table: Table, name: str) -> None:
    """Refuse NaN and inf, by their place."""
    if place := first_not_finite(table.values):
        column = None if table.single else table.columns.tolist()[place[1]]
        raise not_finite(name, table.values[place], table.index[place[0]], column)


def loss_sign(kind: str) -> float:
    """The factor that turns data of this kind into losses."""
    if isinstance(kind, str) and kind == "prices":
        raise InputError(
            f"{spell('kind', 'prices')} is for files. Convert prices with read_returns or pct_change first.",
            option="kind",
        )
    return -1.0 if check_choice(kind, "kind", ("returns", "losses")) == "returns" else 1.0
