"""CSV and its kin: the first lines are studied here, and pandas reads the rest."""

import contextlib
import csv
import functools
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import pandas as pd

from cvaropt.errors import InputError, spell
from cvaropt.files.cells.one_number import mark_shown, proven_decimal
from cvaropt.files.cells.words import TICKER_NAMES, key
from cvaropt.files.formats import limits
from cvaropt.files.formats.source import reading
from cvaropt.files.formats.text import HEAD_BYTES, Utf8Text
from cvaropt.files.layout.header import HEAD_ROWS, Header, Row, find_header, kind_of
from cvaropt.files.options import Options
from cvaropt.files.raw import RawTable

# A character that no text holds, for a file of one column.
_NO_DELIMITER = "\x1f"
_DELIMITERS = ("\t", ";", "|", ",", _NO_DELIMITER)
# Other spellings are found later, at the price of a slower column.
_COMMON_MISSING = frozenset(("NA", "N/A", "NaN", "nan", "null", "NULL", "#N/A", "#N/A N/A", ".", "-"))
_CHUNK_CELLS = 2**20
# Longer whole numbers, such as times in nanoseconds, do not survive as floats.
_PLAIN_NUMBER = re.compile(r"(?:-?\d{1,15}(?:[.,]\d+)?(?:[eE][-+]?\d+)?)?")


def read_delimited(text: Utf8Text, name: str, options: Options) -> RawTable:
    """The table in UTF-8 text."""
    with text.open() as stream:
        raw_lines = _first_lines(stream, (options.header_line or 0) + HEAD_ROWS)
    lines = [line.decode() for line in raw_lines]
    declared = re.fullmatch(r'"?sep=([\t -/:-@|])"?[\s,;]*', lines[0], re.IGNORECASE) if lines else None
    if declared:
        lines[0] = "\n"
    lines = ["\n" if line.startswith("```") else line for line in lines]
    with reading(name, "delimited text"):
        delimiter = options.delimiter or (
            declared[1] if declared else _detect_delimiter(lines, name, options)
        )
        limits.check_shape(0, max((line.count(delimiter) for line in lines), default=0), name)
        head = list(_rows(lines, delimiter))
    _refuse_uneven_lines(head, name)
    header = find_header(head, name, "line", options.header_line)
    sample = head[header.start :]
    decimal = options.decimal or _sampled_decimal(sample, delimiter)
    settings = _parser_settings(header, sample, lines, delimiter, decimal)
    above, width = raw_lines[: sample[0].line - 1], _width(header, sample)
    with reading(name, "delimited text"):
        try:
            cells = _read_body(text, above, sample[-1], width, name, settings)
        except pd.errors.ParserError as error:
            # A later line may have more fields. They may be empty; if not, a later error names their place.
            widest, open_quote = _survey(text, above, delimiter)
            if "EOF inside string" in str(error) and open_quote:
                raise InputError(f"{name}, line {open_quote}: a quotation mark is never closed.") from error
            cells = _read_body(text, above, sample[-1], max(width, widest), name, settings)
    if delimiter == " " and options.ragged:
        _refuse_short_lines(text, above, len(header.names) or len(sample[0].cells), name)
    return RawTable(name, cells, header.names, header.fields, "line", delimiter, decimal)


def _first_lines(stream: IO[bytes], count: int) -> list[bytes]:
    lines: list[bytes] = []
    size = filled = 0
    for line in itertools.islice(stream, 100 * count):
        lines.append(line)
        size += len(line)
        filled += bool(line.strip(b" \t\r\n,;"))
        if filled >= count or (size > HEAD_BYTES and filled > count - HEAD_ROWS + 10):
            break
    return lines


def _split(lines: list[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = [line.replace("\t", " ").removeprefix("# ").strip() + "\n" for line in lines]
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    reader, line = _split(lines, delimiter), 1
    for cells in reader:
        trimmed = list(map(str.strip, cells))
        if any(trimmed):
            yield Row(line, trimmed)
        line = reader.line_num + 1


def _cells(lines: list[str], delimiter: str) -> list[str]:
    return [
        cell.strip() for line in lines for row in _split([line], delimiter) for cell in row if cell.strip()
    ]


def _detect_delimiter(lines: list[str], name: str, options: Options) -> str:
    """The delimiter under which the most text makes sense as numbers and dates."""
    filled = [line.strip("\r\n")[:200] for line in lines if line.strip()]
    # Titles and names stand at the top, and say little.
    sample = filled[len(filled) // 2 :][:20]
    if len(filled) < 10:
        sample = [line for line in filled if re.search(r"\d", line)][-4:]

    def sense(delimiter: str) -> int:
        return sum(len(cell) for cell in _cells(sample, delimiter) if kind_of(cell) != "text")

    present = [mark for mark in _DELIMITERS if mark == _NO_DELIMITER or any(mark in line for line in sample)]
    best = max(present, key=sense)
    # Spaces also stand inside names, dates and numbers, so they divide a line only if nothing else does.
    if not any(map(mark_shown, _cells(sample[len(sample) // 2 :], best))):
        best = max((best, " "), key=sense)
    split = [line for line in filled if "," in line and mark_shown(line)]
    if best != _NO_DELIMITER or not split:
        return best
    # Each line reads both as one number with a comma and as two columns.
    names = list(itertools.takewhile(lambda line: mark_shown(line) is None, filled))
    if any(re.search(r"^-0,|,0\d", line) for line in split) or options.decimal == ",":
        return _NO_DELIMITER
    if names:
        return "," if len(next(_split(names[-1:], ","))) > 1 else _NO_DELIMITER
    if all(line.startswith("0,") for line in split):
        return _NO_DELIMITER
    raise InputError(
        f"{name}: {split[0]!r} may be one number or two. Pass {spell('delimiter', ';')} for one, or "
        f"{spell('delimiter', ',')} for two.",
        option="delimiter",
    )


def _refuse_uneven_lines(head: list[Row], name: str) -> None:
    """Without names above them, numbers that are wrapped from line to line form no columns."""
    rows = [row for row in head if not row.has("text", "date")]
    if not rows:
        return
    usual = max(Counter(len(row.cells) for row in rows).items(), key=lambda item: item[::-1])[0]
    odd = [row for row in rows if len(row.cells) != usual]
    named = any(row.has("text", "date") and len(row.cells) >= max(usual - 1, 2) for row in head)
    if len(odd) > 1 and not named and (odd[0] is rows[0] or len(odd) > len(rows) / 10):
        other = next(row for row in rows if len(row.cells) == usual)
        raise InputError(
            f"{name}: this is not a table. Its lines hold different counts of numbers: {len(odd[0].cells)} "
            f"on line {odd[0].line}, {usual} on line {other.line}. Write a row for each period and a column "
            "for each asset."
        )


def _refuse_short_lines(text: Utf8Text, above: list[bytes], width: int, name: str) -> None:
    """Between spaces an empty cell leaves no trace, so the numbers after it would go to other assets."""
    with text.open(sum(map(len, above))) as stream:
        for number, line in enumerate(stream, start=len(above) + 1):
            if 1 < len(line.split()) < width:
                raise InputError(
                    f"{name}, line {number} has fewer than {width} fields, and spaces do not show which are "
                    "empty. Write NA in them."
                )


def _sampled_decimal(sample: list[Row], delimiter: str) -> str | None:
    proven = proven_decimal(cell for row in sample for cell in row.cells[:200] if cell)
    if proven is None and delimiter == "," and not any("," in cell for row in sample for cell in row.cells):
        return "."
    return proven


def _label_columns(header: Header, sample: list[Row]) -> set[int]:
    """Columns to keep as written, since NA and 0005 are tickers."""
    labels = {column for column, name in enumerate(header.names) if key(name) in TICKER_NAMES}
    for row in sample:
        for column, kind in row.kinds.items():
            if kind == "text" or (kind == "whole" and re.match(r"0\d", row[column])):
                labels.add(column)
    return labels


@functools.cache
def _exact_floats() -> dict[str, str]:
    """What makes this pandas round correctly. By default, older ones drop all digits after the 17th."""
    number = "0.00012345678901234567"
    exact = pd.read_csv(io.StringIO(number), header=None).iloc[0, 0] == float(number)
    return {} if exact else {"float_precision": "round_trip"}


@functools.cache
def _checks_every_row() -> bool:
    """Whether this pandas notices every long row. Older ones cut it short if it starts a chunk."""
    try:
        with pd.read_csv(io.StringIO("1\n2\n3,4\n"), names=[0], chunksize=2) as chunks:
            list(chunks)
    except pd.errors.ParserError:
        return True
    return False


def _parser_settings(
    header: Header, sample: list[Row], lines: list[str], delimiter: str, decimal: str | None
) -> dict[str, Any]:
    """The arguments of read_csv. Those that slow it down are given only where the first lines need them."""
    start, labels = "".join(lines[sample[0].line - 1 :]), _label_columns(header, sample)
    settings: dict[str, Any] = {
        "sep": r"\s+" if delimiter == " " else delimiter,
        "decimal": decimal if decimal and decimal != delimiter else ".",
        # While the decimal mark is open, all cells stay text.
        "dtype": (dict.fromkeys(labels, object) or None) if decimal else object,
        "skipinitialspace": f"{delimiter} " in start or "\n " in start or start.startswith(" "),
        "na_values": [""],
        "keep_default_na": False,
        "skip_blank_lines": False,
        "compression": None,
    }
    if any(not _COMMON_MISSING.isdisjoint(row.cells) for row in sample):
        # One column keeps its "NA", to tell a row of missing values from an empty line.
        verbatim = labels | {min(sample[0].kinds)}
        settings["na_values"] = {
            column: [""] if column in verbatim else ["", *_COMMON_MISSING]
            for column in range(_width(header, sample))
        }
    if _exact_floats() and re.search(r"[\d.]{17}|\d,\d{15}|\d[eE]-\d\d", start[: HEAD_BYTES // 8]):
        settings |= _exact_floats()
    return settings


def _width(header: Header, sample: list[Row]) -> int:
    """The columns to read. A spare one catches the long rows that pandas may not notice."""
    return max(len(header.names), *(len(row.cells) for row in sample)) + (not _checks_every_row())


def _survey(text: Utf8Text, above: list[bytes], delimiter: str) -> tuple[int, int | None]:
    """The most fields on a line below those ``above``, and the first line with an unpaired quotation mark."""
    widest, open_quote = 0, None
    with text.open(sum(map(len, above))) as stream:
        for number, line in enumerate(stream, start=len(above) + 1):
            widest = max(widest, len(line.split(None if delimiter == " " else delimiter.encode())))
            if open_quote is None and line.count(b'"') % 2:
                open_quote = number
    return widest, open_quote


def _read_body(
    text: Utf8Text, above: list[bytes], example: Row, width: int, name: str, settings: dict[str, Any]
) -> pd.DataFrame:
    """The cells below the lines ``above``, indexed by their lines.

    pandas warns where its own chunks of a column differ in type, and a warning can be silenced only for the
    whole process. So it is either told the types, or asked for one chunk at a time.
    """
    rows, cells = text.lines - len(above), None
    limits.check_shape(rows, width, name)
    settings = settings | {"names": range(width)}
    # Given a path, pandas reads on several cores. But it skips rows, and a quoted row may span lines.
    large = rows * width > _CHUNK_CELLS
    if large and isinstance(text.content, Path) and not any(line.count(b'"') % 2 for line in above):
        types = _column_types(example, width, settings["dtype"], text.ends_in_digit)
        if text.ends_in_digit and text.plain_from is not None and text.plain_from <= sum(map(len, above)):
            # No column can turn to text, and pandas is faster untold.
            types = settings["dtype"]
        # A cell further down may be text.
        with contextlib.suppress(ValueError, OverflowError, pd.errors.DtypeWarning):
            cells = pd.read_csv(text.content, skiprows=len(above), **settings | {"dtype": types})
    if cells is None or len(cells) != rows:
        with (
            text.open(sum(map(len, above))) as stream,
            pd.read_csv(stream, chunksize=_CHUNK_CELLS // width, low_memory=False, **settings) as chunks,
        ):
            cells = pd.concat(chunks)
    if not isinstance(cells.index, pd.RangeIndex):
        # pandas makes an index of the leading fields of a first row that is longer than the names.
        raise InputError(f"{name}, line {len(above) + 1} has more fields than the lines below it.")
    cells.index += len(above) + 1
    return cells


def _column_types(example: Row, width: int, stated: Any, filled_to_the_end: bool) -> Any:
    if stated is object:
        return object
    types: dict[int, Any] = {}
    for column in range(width):
        if _PLAIN_NUMBER.fullmatch(example[column]) or example[column] in _COMMON_MISSING:
            types[column] = float
        # Dates are read much faster untold, and are text in every chunk unless the last one is empty lines.
        elif not (filled_to_the_end and example.kinds.get(column) == "date"):
            types[column] = str
    return types | (stated or {})
