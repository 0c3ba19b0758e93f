"""The bytes of a path, an open file or standard input, unpacked. Content decides, never the extension."""

import bz2
import difflib
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, TypeAlias

from cvaropt.errors import InputError
from cvaropt.files.formats import limits
from cvaropt.files.options import some

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

ZIP_MAGIC = b"PK\x03\x04"
_CHUNK = 2**23
_MAX_NESTING = 2


@contextmanager
def reading(name: str, form: str) -> Iterator[None]:
    """Turn a library's failure on a damaged file into an InputError. They raise all sorts."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = str(error).strip().rstrip(".")[:300] or type(error).__name__
        raise InputError(f"{name} cannot be read as {form}: {cause}.") from error


def local_path(source: object) -> Path | None:
    """The path that ``source`` names, or None for standard input or an open file."""
    if not isinstance(source, str | os.PathLike):
        if not hasattr(source, "read"):
            raise InputError(
                f'The source must be a path, "-" or an open file, not a {type(source).__name__}.'
            )
        return None
    text = os.fsdecode(source)
    if re.match(r"[A-Za-z][\w+.-]+://", text):
        raise InputError(f"{text} is a URL, and only local files are read. Download it first.")
    if not text or "\n" in text or "\0" in text:
        raise InputError(
            f"{text[:40]!r} is not a path. To read text that is in memory, wrap it in io.StringIO."
        )
    return None if text == "-" else Path(os.path.expanduser(text))


def source_name(source: Source) -> str:
    """What messages call a source."""
    if (path := local_path(source)) is not None:
        return str(path)
    name = getattr(source, "name", None) if hasattr(source, "read") else "standard input"
    return name if isinstance(name, str) else "the file"


def load(source: Source) -> tuple[bytes, str, bool]:
    """The unpacked content, its name for messages, and whether Python decoded it (it is then UTF-8)."""
    path, name = local_path(source), source_name(source)
    if path is not None:
        return _unpack(_read_path(path), name), name, False
    stream: Any = source if hasattr(source, "read") else getattr(sys.stdin, "buffer", sys.stdin)
    with reading(name, "a stream"):
        decoded = isinstance(stream.read(0), str)
        data = _read_stream(stream, name)
    return _unpack(data, name), name, decoded


def _read_path(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            if not path.is_file():
                return _read_stream(file, str(path))
            limits.check_bytes(path.stat().st_size, str(path))
            return file.read()
    except FileNotFoundError as error:
        neighbours = [entry.name for entry in path.parent.glob("*")]
        nearest = difflib.get_close_matches(path.name, neighbours, n=1, cutoff=0.8)
        hint = f" Did you mean {path.with_name(nearest[0])}?" if nearest else ""
        raise InputError(f"There is no file {path}.{hint}") from error
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}.") from error


def _read_stream(stream: Any, name: str, packed: int | None = None) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        content.write(chunk.encode() if isinstance(chunk, str) else chunk)
        limits.check_expansion(content.tell(), packed or content.tell(), name)
    return content.getvalue()


def _unpack(data: bytes, name: str) -> bytes:
    packed = len(data)
    for _ in range(_MAX_NESTING):
        with reading(name, "a compressed file"):
            stream = _open_packed(data, name)
            if stream is None:
                break
            with stream:
                data = _read_stream(stream, name, packed)
    return data


def _open_packed(data: bytes, name: str) -> Any:
    """A stream of what ``data`` packs, or None where it is not compressed or is a workbook."""
    if data.startswith(b"\x1f\x8b"):
        return gzip.open(io.BytesIO(data))
    if re.match(rb"BZh[1-9]1AY&SY", data):
        return bz2.open(io.BytesIO(data))
    if data.startswith(b"\xfd7zXZ\0"):
        return lzma.open(io.BytesIO(data))
    if not data.startswith(ZIP_MAGIC):
        return None
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = [member for member in archive.namelist() if not re.search(r"/$|^__MACOSX/|\.DS_Store$", member)]
    if "mimetype" in members or "xl/workbook.bin" in members:
        raise InputError(f"{name} is an .ods or .xlsb workbook, which is not read. Save it as .xlsx or CSV.")
    if "[Content_Types].xml" in members:
        return None
    if len(members) != 1:
        listed = some([repr(member) for member in members])
        raise InputError(f"{name} holds {len(members)} files ({listed}). Unpack the one to read.")
    return archive.open(members[0])
