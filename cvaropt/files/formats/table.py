"""From a source in any format to its table, without the empty rows and the notes below it."""

import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from cvaropt.errors import InputError, warn
from cvaropt.files.cells.words import SUMMARY_NAMES, key
from cvaropt.files.formats import limits
from cvaropt.files.formats.delimited import read_delimited
from cvaropt.files.formats.encoding import as_utf8
from cvaropt.files.formats.npy import NPY_MAGIC, read_npy
from cvaropt.files.formats.parquet import PARQUET_MAGIC, read_folder, read_parquet
from cvaropt.files.formats.source import ZIP_MAGIC, Source, load, local_path
from cvaropt.files.formats.text import Text, text_in_memory, text_on_disk
from cvaropt.files.formats.workbook import read_workbook
from cvaropt.files.layout.header import kind_of
from cvaropt.files.options import Options, option
from cvaropt.files.raw import RawTable, cell_text, is_numeric

_UNREAD = (
    (rb"\xd0\xcf\x11\xe0", "an old .xls workbook or one with a password. Save it as plain .xlsx or CSV"),
    (
        rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar",
        "an archive of a kind that is not read. Unpack it first",
    ),
    (rb"\x80[\x02-\x05]", "a pickle, which could run code and is never loaded. Save it as CSV or Parquet"),
    (
        rb"(?i)\s*<(?:!doctype|html|\?xml|table)",
        "HTML or XML, as a failed download often is. Export it as CSV",
    ),
    (rb'\s*(?:\{\s*"|\[\s*[\[{])', "JSON. Export it as CSV"),
)
_LONGEST_FOOTER = 30


def read_table(source: Source, options: Options) -> RawTable:
    """The table in a source. It has at least one row, and a name, perhaps empty, for each column."""
    path = local_path(source)
    if path is not None and os.path.isdir(path):
        return read_folder(path, options)
    if path is not None and (text := _plain_file(path, options)) is not None:
        return _tidy(read_delimited(text, str(path), options))
    data, name, decoded = load(source)
    if data.startswith(ZIP_MAGIC):
        return _tidy(read_workbook(data, name, options))
    if options.sheet is not None:
        raise InputError(f"{name} is not a workbook, so {option('sheet')} does not apply.")
    if data.startswith(NPY_MAGIC):
        return read_npy(data, name)
    if data.startswith(PARQUET_MAGIC) and b"\0" in data[:4096] + data[-8:]:
        return read_parquet(data, name, options)
    _refuse_other_formats(data[:1000], name)
    text = text_in_memory(as_utf8(data, name, "utf-8" if decoded else options.encoding))
    return _tidy(read_delimited(text, name, options))


def _plain_file(path: Path, options: Options) -> Text | None:
    """A file of UTF-8 text, left on disk. None leaves the file, and any fault in opening it, to `load`."""
    if options.sheet is not None or options.encoding is not None or not os.path.isfile(path):
        return None
    try:
        limits.check_bytes(path.stat().st_size, str(path))
        text = text_on_disk(path)
    except OSError:
        return None
    if text is not None:
        with text.open() as stream:
            _refuse_other_formats(stream.read(1000), str(path))
    return text


def _refuse_other_formats(start: bytes, name: str) -> None:
    for pattern, what in _UNREAD:
        if re.match(pattern, start):
            raise InputError(f"{name} is {what}.")


def _tidy(table: RawTable) -> RawTable:
    width = max(table.cells.shape[1], len(table.names))
    if width > table.cells.shape[1]:
        table = replace(table, cells=table.cells.reindex(columns=range(width)))
    padding = [""] * (width - len(table.names))
    table = replace(table, names=table.names + padding, fields=table.fields and table.fields + padding)
    table = _without_empty_rows(table)
    if table.cells.empty:
        raise InputError(f"{table.name} has no rows of numbers.")
    return _without_footer(table)


def _without_empty_rows(table: RawTable) -> RawTable:
    empty = np.arange(len(table.cells))
    # Columns of numbers go first, as they rule out nearly every row at once.
    for place in np.argsort([dtype.kind not in "fiu" for dtype in table.cells.dtypes], kind="stable"):
        column = table.cells[place]
        cells = column.iloc[empty] if len(empty) < len(column) else column
        blank = cells.isna() if is_numeric(cells) else [not cell_text(cell) for cell in cells.tolist()]
        empty = empty[np.asarray(blank, dtype=bool)]
        if not len(empty):
            return table
    return table.keep(np.delete(np.arange(len(table.cells)), empty))


def _without_footer(table: RawTable) -> RawTable:
    """Drop the notes and statistics below the data. Where they could as well be data, they stay."""
    dated = any(kind_of(text) == "date" for text in map(cell_text, table.cells.iloc[0, :24].tolist()) if text)
    lines, end, shown = table.cells.index, len(table.cells), ""
    for row in range(end - 1, max(end - _LONGEST_FOOTER, 0), -1):
        texts = [text for text in map(cell_text, table.cells.iloc[row].tolist()) if text]
        kinds = {kind_of(text) for text in texts[:24]}
        label = cell_text(table.cells.iat[row, 0])
        numbered = kind_of(cell_text(table.cells.iat[0, 0]) or "-") in ("whole", "fraction")
        summary = any(key(text) in SUMMARY_NAMES for text in texts[:2] + texts[-1:]) and "date" not in kinds
        if not (kinds == {"text"} or (summary and (dated or numbered))):
            break
        if (
            summary
            or dated
            or lines[row] > lines[row - 1] + 1
            or re.match(r"(?i)#|```|(source|note)s?\b", label)
        ):
            end = row
            shown = " ".join(texts)[:60]
    if end < len(table.cells):
        if shown != "```":
            warn(f"{table.place(end)}: the table ends before {shown!r}. Skipped the rest.")
        return table.keep(slice(end))
    return table
