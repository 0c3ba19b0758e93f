"""From the bytes of a mandate file to its TOML, with advice where it is not TOML."""

import re
import tomllib
from typing import Any

from cvaropt.errors import InputError, collected_warnings, warn
from cvaropt.files.formats.encoding import decode_text

# tomllib takes time and memory in the square of a key's depth. A real mandate's is about five.
_DEEPEST = 16
# Longer than any float, and too short for Python's limit on the digits of an integer.
_LONGEST_WORD = 1000
# A string may lack its end, so that no text is scanned twice.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\.?|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]|\\[^\n]?)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)
_MARK_OR_WORDS = re.compile(r"[\[\]{}\n]|[^\[\]{}\n,=]+")
# What to say of a line that is not TOML, by the first pattern that it or the parser's complaint holds.
_ADVICE = {
    "twice|overwrite": "To have several of a kind, head each with double brackets, as in [[group]].",
    "[“”‘’„]": "Quotes must be straight.",
    r"\\": "In a path, write / for \\.",
    "%": 'A percentage takes quotes, as in "25%".',
    r"\d,\d": "Decimals take a point.",
    r"\d */ *n\b": 'A share by the number of assets takes quotes, as in "1/n".',
    "": 'Each line is a [table] or key = value, with text in "quotes".',
}


def decode_mandate(content: bytes, name: str) -> str:
    """A mandate has no place in which to name its encoding, so the reader's advice does not apply."""
    try:
        with collected_warnings() as doubts:
            text = decode_text(content, name)
    except InputError as error:
        raise InputError(f"{name} is not text in a known encoding. Save it as UTF-8.") from error
    if doubts:
        warn(f"{name} is not UTF-8, and was read as Windows-1252, which may garble names. Save it as UTF-8.")
    return text


def parse_toml(text: str) -> dict[str, Any]:
    # Text copied from a web page or a word processor has no-break spaces.
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ")
    _check_depth(text)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:80] if place else ""
        complaint = str(error)[-200:]
        advice = next(words for pattern, words in _ADVICE.items() if re.search(pattern, complaint + line))
        shown = f", in `{line}`" if line else ""
        raise InputError(f"This is not valid TOML: {complaint}{shown}. {advice}") from error


def _check_depth(text: str) -> None:
    """Refuse, in one pass, what would exhaust the parser."""
    bare = _STRING_OR_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    line, depth = 1, 0
    for found in _MARK_OR_WORDS.finditer(bare):
        piece = found[0].strip(" \t")
        line += piece == "\n"
        depth = max(depth + (piece in ("[", "{")) - (piece in ("]", "}")), 0)
        if depth > _DEEPEST:
            raise InputError(f"Line {line} has more than {_DEEPEST} brackets inside one another.")
        if piece.count(".") > _DEEPEST:
            raise InputError(
                f"Line {line} has more than {_DEEPEST} dots in one key or value. A name with dots takes "
                "quotes, and the numbers of a list take commas."
            )
        if len(piece) > _LONGEST_WORD:
            raise InputError(f"Line {line} has a key or number of more than {_LONGEST_WORD:,} characters.")
