"""Numbers and names as text for people."""

import math
import re
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.results import label_text

ABSENT = "–"
# Control characters, and the marks that turn the direction of the text around them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(label: Hashable) -> str:
    """A name with each control character spelled out, so that it can move no cursor and hide no text."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], label_text(label))


def number(value: Any, digits: int = 4) -> str:
    """So many significant digits, without an exponent unless the number is extreme."""
    return numbers([value], digits)[0]


def numbers(values: Iterable[Any], digits: int = 4) -> list[str]:
    """A column with the same decimals throughout, enough for ``digits`` of a typical entry."""
    floats = np.array([math.nan if pd.isna(value) else value for value in values], np.float64)
    sizes = np.abs(floats[np.isfinite(floats) & (floats != 0)])
    # An outlier must not round the rest away, nor rounding error fill the column with digits.
    typical = max(float(np.median(sizes)), sizes.max() / 1000) if len(sizes) else 0.0
    if typical and not 1e-7 <= typical < 1e14:
        return [_written(value, f".{digits - 1}e") for value in floats]
    decimals = max(digits - 1 - math.floor(math.log10(float(f"{typical:.{digits}g}"))), 0) if typical else 0
    return [_written(value, f"z,.{decimals}f") for value in floats]


def trimmed(value: Any, digits: int = 4) -> str:
    """A number that stands alone, such as a limit, without trailing zeros."""
    text = number(value, digits)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def amount(value: float, fraction: bool) -> str:
    """A small change in a return or a loss, also in basis points if it is a fraction of value."""
    return trimmed(value, 2) + (f" ({trimmed(1e4 * value, 2)} bp)" if fraction else "")


def fixed(value: Any, decimals: int) -> str:
    return _written(value, f"z,.{decimals}f")


def percent(value: Any, decimals: int = 2) -> str:
    return _written(value, f"z,.{decimals}%")


def p_value(value: Any) -> str:
    return "<0.001" if value < 0.001 else fixed(value, 3)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else noun + 's'}"


def span(index: pd.Index) -> str:
    """The first and the last label."""
    return f"{label_text(index[0])} to {label_text(index[-1])}"


def _written(value: Any, form: str) -> str:
    if pd.isna(value):
        return ABSENT
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    return format(value, form)
