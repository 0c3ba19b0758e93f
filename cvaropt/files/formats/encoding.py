"""From bytes to text."""

import codecs

from cvaropt.errors import InputError, spell, warn

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode_text(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text of a file, without its byte-order mark.

    A byte-order mark decides, then ``encoding``. Otherwise the text is UTF-16 if every other byte is zero,
    UTF-8 if it is valid as that, and else Windows-1252, with a warning since code pages look alike.
    """
    chosen = next((codec for mark, codec in _MARKS if data.startswith(mark)), encoding or _bare_utf16(data))
    if chosen is None and b"\0" in data:
        raise _not_text(name, data.count(b"\n", 0, data.index(b"\0")) + 1)
    try:
        text = _decode_unmarked(data, name) if chosen is None else data.decode(chosen)
    except (LookupError, ValueError) as error:
        if not isinstance(error, UnicodeError):
            raise InputError(
                f"Unknown encoding {encoding!r}. Examples: utf-8, cp1252, cp1251, cp932.", option="encoding"
            ) from error
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, line {line}: this is not {chosen or 'UTF-8 or Windows-1252'} text. "
            f"Name its encoding with {spell('encoding')}.",
            option="encoding",
        ) from error
    if "\0" in text:
        raise _not_text(name, text.count("\n", 0, text.index("\0")) + 1)
    return text.lstrip("\ufeff")


def as_utf8(data: bytes, name: str, encoding: str | None) -> bytes:
    """The same text in UTF-8. Plain ASCII, the usual case, is not copied."""
    if encoding is None and data.isascii() and b"\0" not in data:
        return data
    return decode_text(data, name, encoding).encode(errors="replace")


def _bare_utf16(data: bytes) -> str | None:
    start = data[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) <= len(start) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _decode_unmarked(data: bytes, name: str) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        text = data.decode("cp1252")
        line = data.count(b"\n", 0, error.start) + 1
        sample = text[max(error.start - 10, text.rfind("\n", 0, error.start) + 1) : error.start + 10]
        warn(
            f"{name} is not UTF-8, so it was read as Windows-1252: line {line} has "
            f"{sample.splitlines()[0]!r}. If that looks wrong, name the code page with {spell('encoding')}."
        )
        return text


def _not_text(name: str, line: int) -> InputError:
    return InputError(
        f"{name}, line {line} holds a zero byte, so the file is damaged or in a format that is not read."
    )
