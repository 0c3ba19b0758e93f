"""Numbers as people type them, in flags and in mandate files."""

import re
from decimal import Decimal

_NUMBER = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(%?)\s*", re.ASCII)


def read_number(text: str) -> float | None:
    """The value of "0.028" or "2.8%", which are the same float; None for any other text."""
    found = _NUMBER.fullmatch(text.replace("−", "-"))
    return None if found is None else float(Decimal(found[1]).scaleb(-2 if found[2] else 0))


def whole_or_text(word: str) -> int | str:
    return int(word) if re.fullmatch(r"[0-9]{1,18}", word) else word
