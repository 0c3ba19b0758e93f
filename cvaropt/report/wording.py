"""Numbers and names as text for people."""

import math
import re
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.inputs.dates import is_dated
from cvaropt.results import label_text

ABSENT = "–"
_LONGEST_IN_A_CELL = 24
# Beyond these, nobody can count the zeros.
_LEAST_WRITTEN_OUT, _MOST_WRITTEN_OUT = 1e-4, 1e14
# Control characters, and the marks that turn the direction of the text around them.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def visible(label: Hashable) -> str:
    """A name with each control character spelled out, so that it can move no cursor and hide no text."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], label_text(label))


def number(value: Any, digits: int = 4) -> str:
    """So many significant digits, without an exponent unless the number is extreme."""
    return numbers([value], digits)[0]


def numbers(values: Iterable[Any], digits: int = 4, *, like: Iterable[Any] | None = None) -> list[str]:
    """A column with the same decimals throughout: ``digits`` of a typical entry, or of ``like``."""
    values = list(values)
    typical = _typical(values if like is None else like)
    if typical and not _LEAST_WRITTEN_OUT <= typical < _MOST_WRITTEN_OUT:
        return [_written(value, f".{digits - 1}e") for value in values]
    decimals = decimals_for([typical], digits)
    return [fixed(value, decimals) for value in values]


def decimals_for(values: Iterable[Any], digits: int, scale: float = 1.0) -> int:
    """The decimals that show so many digits of a typical entry, once it is multiplied by ``scale``."""
    typical = float(f"{scale * _typical(values):.{digits}g}")
    return max(digits - 1 - math.floor(math.log10(typical)), 0) if typical else 0


def trimmed(value: Any, digits: int = 4) -> str:
    """A number that stands alone, such as a limit, without trailing zeros."""
    mantissa, e, exponent = number(value, digits).partition("e")
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + e + exponent


def short_percent(value: float, digits: int = 6) -> str:
    """A percentage without trailing zeros."""
    return trimmed(100 * value, digits) + ("%" if math.isfinite(value) else "")


def fixed(value: Any, decimals: int) -> str:
    return _written(value, f"z,.{decimals}f")


def percent(value: Any, decimals: int = 2) -> str:
    return _written(value, f"z,.{decimals}%")


def signed(figure: str) -> str:
    """A change, with a plus if it is a rise."""
    return f"+{figure}" if figure[0].isdigit() and figure.strip("0.%") else figure


def p_value(value: Any) -> str:
    return "<0.001" if value < 0.001 else fixed(value, 3)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else noun + 's'}"


def span(index: pd.Index) -> str:
    """The first and the last label."""
    return f"{label_text(index[0])} to {label_text(index[-1])}"


def label_title(index: pd.Index) -> str:
    """The title of a column of row labels."""
    return "Date" if is_dated(index) else "Row"


def listed(names: Iterable[Hashable], most: int = 3) -> str:
    """Such as "A, B and C", or "A, B, C and 12 more"."""
    words = [*map(label_text, names)]
    if len(words) > most + 1:
        words[most:] = [f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def shortened(label: Hashable) -> str:
    """A name that shares its cell with others. The table of holdings has it whole."""
    name = label_text(label)
    return name if len(name) <= _LONGEST_IN_A_CELL else name[: _LONGEST_IN_A_CELL - 1] + "…"


def capitalised(words: str) -> str:
    """Unlike ``str.capitalize``, this leaves "CVaR" alone."""
    return words[:1].upper() + words[1:]


def _typical(values: Iterable[Any]) -> float:
    floats = np.array([math.nan if pd.isna(value) else value for value in values], np.float64)
    sizes = np.abs(floats[np.isfinite(floats) & (floats != 0)])
    # An outlier must not round the rest away, nor rounding error fill the column with digits.
    return max(float(np.median(sizes)), float(sizes.max()) / 1000) if len(sizes) else 0.0


def _written(value: Any, form: str) -> str:
    if pd.isna(value):
        return ABSENT
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    return format(value, form)
