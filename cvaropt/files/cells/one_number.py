"""One number as people write it: 1,234.50 or 1.234,50 or (12%) or $5."""

import re
from collections import Counter
from collections.abc import Iterable

from cvaropt.inputs.characters import plain

_CURRENCY = (
    r"[A-Z]{0,2}\$|[€£¥￥₹₩₽₺₪₫฿円元]|kr\.?|zł|Kč|Ft|S?Fr\.|Rs\.?"
    r"|USD|EUR|GBP|GBp|GBX|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|INR|KRW|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR"
)
_NUMBER = re.compile(
    rf"(?P<before>(?:[-+(\s]|{_CURRENCY})*+)"
    r"(?P<digits>[.,]?\d(?:[\d.,']| (?=\d))*+)(?:[eE](?P<exponent>[-+]?\d{1,4}))?"
    rf"(?P<after>(?:[-%)\s]|{_CURRENCY})*+)",
    re.ASCII,
)
_USUAL = re.compile(r"-?[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})")
# The last form of the first is Indian: 12,34,567.
_DIGITS = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}([,' ])\d{3}(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}([.' ])\d{3}(?:\1\d{3})*)(?:,\d+)?"),
}
_UNGROUP = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}


def parse_number(text: str, decimal: str) -> float | None:
    """The value of a number written with this decimal mark, or None where the text is not one."""
    match = _NUMBER.fullmatch(plain(text))
    if match is None or not _DIGITS[decimal].fullmatch(match["digits"]):
        return None
    marks = match["before"] + match["after"]
    negatives = marks.count("-") + marks.count("(")
    if negatives + marks.count("+") > 1 or marks.count("(") != marks.count(")") or marks.count("%") > 1:
        return None
    # Moving the exponent rounds once, where dividing by 100 would round twice.
    exponent = int(match["exponent"] or 0) - 2 * marks.count("%")
    value = float(f"{match['digits'].translate(_UNGROUP[decimal])}e{exponent}")
    return -value if negatives else value


def mark_shown(text: str) -> str | None:
    """What a cell shows of the decimal mark.

    That is ``"."`` or ``","``; ``"either"`` for the likes of 1.234; ``"whole"`` for a number without either
    mark; and None for what is not a number.
    """
    if _USUAL.fullmatch(text):
        return "."
    match = _NUMBER.fullmatch(plain(text))
    if match is None:
        return None
    digits = match["digits"]
    fits = [mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(digits)]
    if len(fits) < 2:
        return fits[0] if fits else None
    written = next((mark for mark in ".," if mark in digits), "whole")
    if written == "whole" or match["exponent"] or "%" in match["after"]:
        return written
    return "either"


def proven_decimal(cells: Iterable[str], enough: int = 200) -> str | None:
    """The decimal mark that most cells prove, or None where none proves one."""
    votes: Counter[str] = Counter()
    for cell in cells:
        mark = mark_shown(cell)
        if mark in (".", ","):
            votes[mark] += 1
            if votes[mark] == enough:
                break
    return votes.most_common(1)[0][0] if votes else None
