"""What a command found, and its forms for other programs: JSON, CSV, a workbook, Parquet and .npy."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.inputs.arguments import check_choice
from cvaropt.report.document import Display, Document
from cvaropt.report.wording import visible
from cvaropt.results import jsonable

OUTPUT_SUFFIXES = (".csv", ".json", ".xlsx")
MATRIX_SUFFIXES = (*OUTPUT_SUFFIXES, ".parquet", ".npy")
ONE_TABLE_SUFFIXES = (".csv", ".parquet", ".npy")
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384
_FORMULA = re.compile(r"\s*[=+\-@]")
# The reader takes one apostrophe off such a name, so one that has its own gets another.
_NEEDS_APOSTROPHE = re.compile(f"'*{_FORMULA.pattern}")


@dataclass(frozen=True)
class CommandResult:
    """What a command found.

    Attributes
    ----------
    data : mapping
        The JSON value, before `jsonable`.
    tables : mapping
        The sheets of a workbook, each with its index as the first column. The first is the CSV file.
    document : callable
        What to show to people.
    remark : str
        For standard error, such as a timing.
    status : int
        The exit status.
    """

    data: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    document: Callable[[Display], Document]
    display: Display = field(default_factory=Display)
    remark: str = ""
    status: int = 0

    def extended(
        self,
        data: Mapping[str, Any],
        tables: Mapping[str, pd.DataFrame] | None = None,
        add_sections: Callable[[Document, Display], Document] = lambda document, display: document,
    ) -> "CommandResult":
        """The same with more JSON keys, sheets and sections."""
        return replace(
            self,
            data={**self.data, **data},
            tables={**self.tables, **(tables or {})},
            document=lambda display: add_sections(self.document(display), display),
        )


def summary_table(result: object, figures: Iterable[str]) -> pd.DataFrame:
    values = {figure: getattr(result, figure) for figure in figures}
    return pd.Series(values, name="value").rename_axis("figure").to_frame()


def by_period(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename_axis("date" if isinstance(table.index, pd.DatetimeIndex) else "period")


def as_json(result: CommandResult) -> str:
    return json.dumps(jsonable(result.data), indent=2, allow_nan=False) + "\n"


def encode(result: CommandResult, suffix: str, table: str | None = None) -> bytes:
    """The content of an output file. A format that holds one table gets that one, or else the first."""
    if suffix == ".json":
        return as_json(result).encode()
    if suffix == ".xlsx":
        return _workbook(result.tables)
    name = next(iter(result.tables)) if table is None else check_choice(table, "table", result.tables)
    return {".csv": _csv, ".parquet": _parquet, ".npy": _npy}[suffix](result.tables[name])


def _cells(table: pd.DataFrame) -> Iterator[list[Any]]:
    """The header and the rows, as numbers, booleans, visible text and None."""
    for row in [(table.index.name, *table.columns), *table.itertuples(name=None)]:
        yield [visible(cell) if isinstance(cell, str) else cell for cell in jsonable(row)]


def _csv(table: pd.DataFrame) -> bytes:
    text = io.StringIO()
    # Millions of scenarios need no look at each cell.
    plain = isinstance(table.index, pd.RangeIndex) and (table.dtypes == np.float64).all()
    plain = plain and np.isfinite(table.to_numpy()).all()
    csv.writer(text, lineterminator="\n").writerows(
        [f"'{cell}" if isinstance(cell, str) and _NEEDS_APOSTROPHE.match(cell) else cell for cell in row]
        for row in _cells(table.iloc[:0] if plain else table)
    )
    if plain:
        text.writelines(
            f"{label},{','.join(map(repr, row.tolist()))}\n"
            for label, row in zip(table.index, table.to_numpy(), strict=True)
        )
    content = text.getvalue()
    # Excel takes a file without a byte-order mark to be in the local code page.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _parquet(table: pd.DataFrame) -> bytes:
    try:
        return table.rename(columns=str).to_parquet(engine="pyarrow")
    except ImportError as error:
        raise InputError("Writing Parquet needs PyArrow. Install cvaropt with its parquet extra.") from error


def _npy(table: pd.DataFrame) -> bytes:
    content = io.BytesIO()
    np.save(content, np.ascontiguousarray(table.to_numpy()))
    return content.getvalue()


def _workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, content = Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, table in tables.items():
        if len(table) >= _SHEET_ROWS or len(table.columns) >= _SHEET_COLUMNS:
            raise InputError(f"The table of {name} is too large for a workbook. Write .csv or .json instead.")
        sheet = book.create_sheet(name)
        for row_number, row in enumerate(_cells(table), 1):
            for column_number, value in enumerate(row, 1):
                cell = sheet.cell(row_number, column_number, value)
                if isinstance(value, str):
                    # openpyxl takes "=..." for a formula and "#N/A" for an error.
                    cell.data_type, cell.quotePrefix = "s", bool(_FORMULA.match(value))
        for cell in sheet[1]:
            cell.font = Font(bold=True)
            sheet.column_dimensions[get_column_letter(cell.column)].width = 28 if cell.column == 1 else 16
        sheet.freeze_panes = "B2"
    book.save(content)
    return content.getvalue()
