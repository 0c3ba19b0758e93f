"""From a source in any format to its table."""

import os
import re
from pathlib import Path

from cvaropt.errors import InputError, spell
from cvaropt.files.formats import limits
from cvaropt.files.formats.delimited import read_delimited
from cvaropt.files.formats.encoding import as_utf8
from cvaropt.files.formats.npy import NPY_MAGIC, read_npy
from cvaropt.files.formats.parquet import PARQUET_MAGIC, read_folder, read_parquet
from cvaropt.files.formats.source import ZIP_MAGIC, Source, load, local_path
from cvaropt.files.formats.text import Utf8Text, text_in_memory, text_on_disk
from cvaropt.files.formats.workbook import XLS_MAGIC, read_workbook
from cvaropt.files.layout.extent import trim
from cvaropt.files.options import Options
from cvaropt.files.raw import RawTable

_UNREAD = (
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


def read_table(source: Source, options: Options, *, first_of_several: bool = True) -> RawTable:
    """The table in a source. It has at least one row, and a name, perhaps empty, for each column."""
    path = local_path(source)
    if path is not None and os.path.isdir(path):
        return read_folder(path, options)
    if path is not None and (text := _plain_file(path, options)) is not None:
        return trim(read_delimited(text, str(path), options), first_of_several)
    data, name, decoded = load(source)
    if data.startswith((ZIP_MAGIC, XLS_MAGIC)):
        return trim(read_workbook(data, name, options), first_of_several)
    if options.sheet is not None:
        raise InputError(f"{name} is not a workbook, so {spell('sheet')} does not apply.", option="sheet")
    if data.startswith(NPY_MAGIC):
        return read_npy(data, name)
    if data.startswith(PARQUET_MAGIC) and b"\0" in data[:4096] + data[-8:]:
        return read_parquet(data, name, options)
    _refuse_other_formats(data[:1000], name)
    text = text_in_memory(as_utf8(data, name, "utf-8" if decoded else options.encoding))
    return trim(read_delimited(text, name, options), first_of_several)


def _plain_file(path: Path, options: Options) -> Utf8Text | None:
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
