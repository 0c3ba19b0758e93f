"""UTF-8 text for pandas to parse. A file that needs no mending stays on disk, where pandas is fastest."""

import codecs
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

HEAD_BYTES = 2**19
# Arrays of this size reuse their memory. Larger ones get fresh pages each time, which triples the cost.
_PIECE_BYTES = 2**16
_LONE_RETURN = re.compile(rb"\r(?!\n|\Z)")
# Ctrl-Z ends files from old DOS programs.
_DOS_END = b"\x1a"


@dataclass(frozen=True)
class Utf8Text:
    """Text without a byte-order mark whose lines end in LF or CR LF, and the number of its lines."""

    content: bytes | Path
    lines: int
    ends_in_digit: bool = False
    # From this byte on there are only plain numbers, dates and commas. None if that is not known.
    plain_from: int | None = None

    def open(self, offset: int = 0) -> IO[bytes]:
        """A stream of the bytes from ``offset`` on."""
        stream = self.content.open("rb") if isinstance(self.content, Path) else io.BytesIO(self.content)
        stream.seek(offset)
        return stream


def text_in_memory(data: bytes) -> Utf8Text:
    """The text of UTF-8 bytes, with its line ends mended."""
    data = data.removesuffix(_DOS_END)
    if _LONE_RETURN.search(data[:HEAD_BYTES]):
        data = re.sub(rb"\r*\n|\r", b"\n", data)
    return Utf8Text(data, data.count(b"\n") + (not data.endswith(b"\n")))


def text_on_disk(path: Path) -> Utf8Text | None:
    """The text of a file, or None where it would first have to be unpacked, decoded or mended."""
    decoder, lines = codecs.getincrementaldecoder("utf-8")(), 0
    with path.open("rb") as file:
        chunk = last = file.read(HEAD_BYTES)
        if chunk.startswith(codecs.BOM_UTF8) or _LONE_RETURN.search(chunk):
            return None
        odd = np.flatnonzero(_odd_bytes(chunk))
        plain_from: int | None = int(odd[-1]) + 1 if len(odd) else 0
        try:
            while chunk:
                if b"\0" in chunk:
                    return None
                if not chunk.isascii():
                    decoder.decode(chunk)
                lines += int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))
                last, chunk = chunk, file.read(_PIECE_BYTES)
                if plain_from is not None and _odd_bytes(last[-1:] + chunk).any():
                    plain_from = None
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            return None
    if last.endswith(_DOS_END):
        return None
    ends_in_digit = re.search(rb"\d\r?\n?\Z", last[-3:]) is not None
    return Utf8Text(path.absolute(), lines + (not last.endswith(b"\n")), ends_in_digit, plain_from)


def _odd_bytes(chunk: bytes) -> np.ndarray:
    """Which bytes are no part of plain numbers between commas: letters, symbols, and a lone - or point."""
    codes = np.frombuffer(chunk, np.uint8)
    odd: np.ndarray = (codes > ord("9")) & (codes != ord("e"))
    odd |= (codes < ord("+")) & (codes > ord("\r"))
    odd[:-1] |= ((codes[:-1] - np.uint8(ord("-"))) < 2) & (codes[1:] < ord("-"))
    return odd
