"""A command's result, and its forms for other programs: JSON, CSV and a workbook."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from cvaropt.errors import InputError
from cvaropt.report.document import Document, View
from cvaropt.report.wording import printable
from cvaropt.results import jsonable

OUTPUT_SUFFIXES = (".csv", ".json", ".xlsx")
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
    timing : str
        A remark for standard error.
    """

    data: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    document: Callable[[View], Document]
    view: View = field(default_factory=View)
    timing: str = ""


def by_period(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename_axis("date" if isinstance(table.index, pd.DatetimeIndex) else "period")


def as_json(result: CommandResult) -> str:
    return json.dumps(jsonable(result.data), indent=2, allow_nan=False) + "\n"


def encode(result: CommandResult, suffix: str) -> bytes:
    """The content of an output file."""
    if suffix == ".json":
        return as_json(result).encode()
    return _csv(next(iter(result.tables.values()))) if suffix == ".csv" else _workbook(result.tables)


def _cells(table: pd.DataFrame) -> Iterator[list[Any]]:
    """The header and the rows, as numbers, booleans, printable text and None."""
    for row in [(table.index.name, *table.columns), *table.itertuples(name=None)]:
        yield [printable(cell) if isinstance(cell, str) else cell for cell in jsonable(row)]


def _csv(table: pd.DataFrame) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [f"'{cell}" if isinstance(cell, str) and _NEEDS_APOSTROPHE.match(cell) else cell for cell in row]
        for row in _cells(table)
    )
    # Excel takes a file without a byte-order mark to be in the local code page.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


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
