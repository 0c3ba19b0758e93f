"""Excel workbooks, .xlsx and .xls. A formula gives the value that was last saved for it."""

import contextlib
import datetime
import functools
import io
import itertools
import math
import re
import zipfile
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import pandas as pd

from cvaropt.errors import InputError, spell, warn
from cvaropt.files.cells.words import find_name
from cvaropt.files.formats import limits
from cvaropt.files.formats.source import reading
from cvaropt.files.layout.header import HEAD_ROWS, Row, find_header
from cvaropt.files.options import Options, some
from cvaropt.files.raw import RawTable, cell_text

XLS_MAGIC = b"\xd0\xcf\x11\xe0"
# A percent sign in a number format multiplies by 100, unless it is quoted or escaped.
_PERCENT_FORMAT = re.compile(r'(?:"[^"]*"|\\.|[^"\\%])*+%')


class _Sheet(NamedTuple):
    """``rows`` yields each row's number, and the column, value and number format of each of its cells."""

    title: str
    visible: bool
    rows: Callable[[], Iterator[tuple[int, list[tuple[int, Any, str]]]]]


def read_workbook(data: bytes, name: str, options: Options) -> RawTable:
    """The table on one sheet."""
    percent = bool(options.percent)
    with reading(name, "a workbook"):
        sheets = _xls_sheets(data, name, percent) if data.startswith(XLS_MAGIC) else _xlsx_sheets(data, name)
        sheet = _choose_sheet(sheets, name, options.sheet)
        rows = dict(_filled_rows(sheet, name, percent))
    if len(sheets) > 1:
        name = f"{name}, sheet {sheet.title!r}"
    head = _head(iter(rows.items()), (options.header_line or 0) + HEAD_ROWS)
    header = find_header(head, name, "row", options.header_line)
    lines = list(rows)[header.start :]
    width = max(len(rows[line]) for line in lines)
    padded = [rows[line] + [math.nan] * (width - len(rows[line])) for line in lines]
    cells = pd.DataFrame(padded, index=lines, dtype=object).infer_objects()
    return RawTable(name, cells, header.names, header.fields, decimal=options.decimal)


def _xlsx_sheets(data: bytes, name: str) -> list[_Sheet]:
    # load_workbook also reads what a table does not need, such as styles and print areas, and warns of
    # their faults. Those warnings could be silenced only for the whole process, so its steps are taken here.
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.styles import numbers, stylesheet
    from openpyxl.utils.datetime import from_excel
    from openpyxl.worksheet._reader import ROW_TAG, WorkSheetParser
    from openpyxl.xml.functions import fromstring, iterparse

    # The stated sizes can be trusted, since zipfile stops reading a member at its stated size.
    size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
    limits.check_expansion(size, len(data), name)
    limits.check_bytes(size, name, limits.MAX_WORKBOOK_BYTES)
    book = ExcelReader(io.BytesIO(data), read_only=True, keep_links=False)
    book.read_manifest()
    book.read_strings()
    book.read_workbook()
    styles = stylesheet.Stylesheet()
    if stylesheet.ARC_STYLE in book.valid_files:
        styles = stylesheet.Stylesheet.from_tree(fromstring(book.archive.read(stylesheet.ARC_STYLE)))
    codes = numbers.BUILTIN_FORMATS | dict(enumerate(styles.number_formats, numbers.BUILTIN_FORMATS_MAX_SIZE))
    formats = {place: codes.get(style.numFmtId, "") for place, style in enumerate(styles.cell_styles)}

    def unpacked(cell: dict[str, Any]) -> tuple[int, Any, str]:
        value, style = cell["value"], cell["style_id"]
        if style in styles.date_formats and cell["data_type"] == "n" and value is not None:
            with contextlib.suppress(OverflowError, ValueError):
                value = from_excel(value, book.wb.epoch, timedelta=style in styles.timedelta_formats)
        return cell["column"] - 1, value, formats.get(style, "")

    def rows(member: str) -> Iterator[tuple[int, list[tuple[int, Any, str]]]]:
        parser = WorkSheetParser(None, book.shared_strings, data_only=True)
        for _, element in iterparse(book.archive.open(member)):
            if element.tag == ROW_TAG:
                line, cells = parser.parse_row(element)
                element.clear()
                yield line, [unpacked(cell) for cell in cells]

    links = [(sheet, book.parser.rels[sheet.id]) for sheet in book.parser.sheets if sheet.id]
    return [
        _Sheet(sheet.name, sheet.state == "visible", functools.partial(rows, link.target))
        for sheet, link in links
        if "chartsheet" not in link.Type and link.target in book.valid_files
    ]


def _xls_sheets(data: bytes, name: str, percent: bool) -> list[_Sheet]:
    import xlrd
    import xlrd.compdoc

    if "EncryptedPackage".encode("utf-16-le") in data:
        raise InputError(f"{name} is a workbook with a password. Save it without one.")
    limits.check_bytes(len(data), name, limits.MAX_WORKBOOK_BYTES)
    # xlrd prints its remarks unless it is given somewhere else to put them.
    _refuse_loop(xlrd.compdoc.CompDoc(data, logfile=io.StringIO()), name)
    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), formatting_info=percent, ragged_rows=True
    )
    codes = {key: form.format_str or "" for key, form in book.format_map.items()}
    formats = {place: codes.get(style.format_key, "") for place, style in enumerate(book.xf_list)}

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            with contextlib.suppress(OverflowError, ValueError):
                moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
                return moment.time() if 0 <= cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return None
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(sheet: Any) -> Iterator[tuple[int, list[tuple[int, Any, str]]]]:
        for line, cells in enumerate(sheet.get_rows(), start=1):
            yield line, [(at, value(cell), formats.get(cell.xf_index, "")) for at, cell in enumerate(cells)]

    return [
        _Sheet(sheet.name, not sheet.visibility, functools.partial(rows, sheet)) for sheet in book.sheets()
    ]


def _refuse_loop(container: Any, name: str) -> None:
    """A small .xls file is a chain of short sectors. xlrd would follow a damaged one round without end."""
    for entry in container.dirlist:
        if entry.name.lower() in ("workbook", "book") and entry.tot_size < container.min_size_std_stream:
            sector, seen = entry.first_SID, set()
            while sector >= 0:
                if sector in seen:
                    raise InputError(f"{name} is damaged: its sectors form a loop.")
                seen.add(sector)
                sector = container.SSAT[sector]


def _choose_sheet(sheets: list[_Sheet], name: str, wanted: str | int | None) -> _Sheet:
    titles = [sheet.title for sheet in sheets]
    if wanted is not None:
        if wanted not in titles and str(wanted).isdecimal() and 1 <= int(wanted) <= len(sheets):
            return sheets[int(wanted) - 1]
        return sheets[find_name(wanted, titles, f"the sheets of {name}", "sheet")]
    visible = [sheet for sheet in sheets if sheet.visible] or sheets
    if not visible:
        raise InputError(f"{name} has no sheet of cells.")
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
            f"{name} has numbers on several sheets: {listed}. Choose one with {spell('sheet')}.",
            option="sheet",
        )
    if sum(map(bool, counts)) > 1:
        warn(f"{name}: read the sheet {tables[0].title!r}. To read another, pass {spell('sheet')}.")
    return tables[0]


def _filled_rows(sheet: _Sheet, name: str, percent: bool = False) -> Iterator[tuple[int, list[float | str]]]:
    """With ``percent``, a cell that shows 3.31% counts as 3.31, so that it is not divided twice."""
    count = width = last = 0
    for line, stored in sheet.rows():
        if not last < line <= limits.MAX_ROWS:
            raise InputError(f"{name} is damaged: row {line} follows row {last}.")
        last = line
        filled = {
            column: _plain_cell(value, percent and _PERCENT_FORMAT.match(form) is not None)
            for column, value, form in stored
        }
        if columns := [column for column, cell in filled.items() if cell is not math.nan]:
            count, width = count + 1, max(width, max(columns) + 1)
            limits.check_shape(count, width, name, limits.MAX_WORKBOOK_CELLS)
            yield line, [filled.get(column, math.nan) for column in range(max(columns) + 1)]


def _plain_cell(cell: Any, in_percent: bool) -> float | str:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return 100.0 * cell if in_percent else float(cell)
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return cell_text(cell) or math.nan


def _head(rows: Iterator[tuple[int, list[Any]]], count: int) -> list[Row]:
    return [Row(line, [cell_text(cell) for cell in cells]) for line, cells in itertools.islice(rows, count)]
