"""What every format is first read into: named columns of cells that know their lines."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError


@dataclass(frozen=True)
class RawTable:
    """The cells below a header. The index of ``cells`` holds line numbers, and its columns count from 0.

    A column is numeric, or holds text, numbers and NaN (an empty cell) mixed. ``names`` are all empty
    without a header. ``fields`` is the second level of a header such as yfinance's. ``decimal`` is None
    while the decimal mark is still open.
    """

    name: str
    cells: pd.DataFrame
    names: list[str]
    fields: list[str] | None = None
    unit: str = "row"
    delimiter: str | None = None
    decimal: str | None = None

    @property
    def headed(self) -> bool:
        return any(self.names)

    @cached_property
    def dtype_kinds(self) -> list[str]:
        """NumPy's letter for the type of each column. Taking a column out to ask is slow in a wide table."""
        return [dtype.kind for dtype in self.cells.dtypes]

    def title(self, column: int) -> str:
        """A column as messages name it."""
        return f"column {self.names[column]!r}" if self.names[column] else f"column {column + 1}"

    def place(self, row: int, column: int | None = None) -> str:
        """The file, line and column of the cell at a position."""
        line = f"{self.name}, {self.unit} {self.cells.index[row]}"
        return line if column is None else f"{line}, {self.title(column)}"

    def fault(self, row: int, column: int | None, message: str, option: str | None = None) -> InputError:
        """An error that names its place."""
        return InputError(f"{self.place(row, column)}: {message}", option=option)

    def sample(self, column: int, size: int = 50) -> list[str]:
        """The text of the first filled cells of a column."""
        first = self.cells[column].iloc[:size].dropna()
        if len(first) < size < len(self.cells):
            first = self.cells[column].dropna().iloc[:size]
        return [text for text in map(cell_text, first.tolist()) if text]

    def keep(self, rows: Any) -> "RawTable":
        """The table of some of the rows."""
        return replace(self, cells=self.cells.iloc[rows])


def cell_text(cell: Any) -> str:
    """A cell as a person would read it: 7203.0 is ``7203``, and an empty cell is empty."""
    if isinstance(cell, str):
        return cell.strip()
    if cell is None or cell is pd.NaT or cell is pd.NA:
        return ""
    if isinstance(cell, float):
        return "" if np.isnan(cell) else str(float(cell)).removesuffix(".0")
    return str(cell)


def is_numeric(column: pd.Series) -> bool:
    """Whether a column already holds numbers."""
    return column.dtype.kind in "fiu"


def whole_numbers(column: pd.Series) -> np.ndarray | None:
    """The column as integers, or None unless every cell is a whole number."""
    first = cell_text(column.iloc[0])
    if column.dtype.kind in "Mmb" or not first.removeprefix("-").removesuffix(".0").isdecimal():
        return None
    try:
        numbers = pd.to_numeric(column, errors="coerce").to_numpy()
    except OverflowError:
        return None
    if numbers.dtype.kind == "i":
        return numbers.astype(np.int64, copy=False)
    whole = (
        numbers.dtype.kind in "fu"
        and (np.abs(numbers) < 2**63).all()
        and (numbers == np.floor(numbers)).all()
    )
    return numbers.astype(np.int64) if whole else None
