"""Excel workbooks."""

import datetime
import io
import itertools
import math
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import pandas as pd

from cvaropt.errors import InputError, warn
from cvaropt.files.cells.words import find_name
from cvaropt.files.formats import limits
from cvaropt.files.formats.source import reading
from cvaropt.files.layout.header import HEAD_ROWS, Row, find_header
from cvaropt.files.options import Options, option, some
from cvaropt.files.raw import RawTable, cell_text

_LAST_EXCEL_ROW = 2**20


def read_workbook(data: bytes, name: str, options: Options) -> RawTable:
    """The table on one sheet. A formula gives the value that was last saved for it."""
    import openpyxl

    with reading(name, "a workbook"):
        # The stated sizes can be trusted, since zipfile stops reading a member at its stated size.
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        limits.check_expansion(size, len(data), name)
        limits.check_bytes(size, name, limits.MAX_WORKBOOK_BYTES)
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it would lose on saving.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            try:
                sheet = _choose_sheet(book.worksheets, name, options.sheet)
                rows = dict(_filled_rows(sheet, name))
            finally:
                book.close()
    if len(book.worksheets) > 1:
        name = f"{name}, sheet {sheet.title!r}"
    head = _head(iter(rows.items()), (options.header_line or 0) + HEAD_ROWS)
    header = find_header(head, name, "row", options.header_line)
    lines = list(rows)[header.start :]
    cells = pd.DataFrame([rows[line] for line in lines], index=lines, dtype=object).infer_objects()
    return RawTable(name, cells, header.names, header.fields, decimal=options.decimal)


def _choose_sheet(sheets: list[Any], name: str, wanted: str | int | None) -> Any:
    titles = [sheet.title for sheet in sheets]
    if wanted is not None:
        if wanted not in titles and str(wanted).isdecimal() and 1 <= int(wanted) <= len(sheets):
            return sheets[int(wanted) - 1]
        return sheets[find_name(wanted, titles, f"the sheets of {name}")]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    if len(visible) == 1:
        return visible[0]
    counts = [
        sum(row.has("whole", "fraction") for row in _head(_filled_rows(sheet, name), HEAD_ROWS))
        for sheet in visible
    ]
    tables = [sheet for sheet, count in zip(visible, counts, strict=True) if count >= min(2, max(counts))]
    if len(tables) > 1 and max(counts):
        listed = some([repr(sheet.title) for sheet in tables], 20)
        raise InputError(
            f"{name} has numbers on several sheets: {listed}. Choose one with {option('sheet')}."
        )
    if sum(map(bool, counts)) > 1:
        warn(f"{name}: read the sheet {tables[0].title!r}. To read another, pass {option('sheet')}.")
    return tables[0]


def _filled_rows(sheet: Any, name: str) -> Iterator[tuple[int, list[Any]]]:
    # Some writers state the extent of a sheet wrongly, and openpyxl would cut the data to it.
    sheet.reset_dimensions()
    filled = width = 0
    for line, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        if line > _LAST_EXCEL_ROW:
            raise InputError(f"{name} has more rows than a workbook may.")
        if row:
            filled, width = filled + 1, max(width, len(row))
            limits.check_shape(filled, width, name, limits.MAX_WORKBOOK_CELLS)
            cells = [_plain_cell(cell) for cell in row]
            if any(cell is not math.nan for cell in cells):
                yield line, cells


def _plain_cell(cell: Any) -> float | str:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return cell_text(cell) or math.nan


def _head(rows: Iterator[tuple[int, list[Any]]], count: int) -> list[Row]:
    return [Row(line, [cell_text(cell) for cell in cells]) for line, cells in itertools.islice(rows, count)]
