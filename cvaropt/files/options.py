"""The options that settle what a file leaves open."""

import numbers
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

from cvaropt.errors import InputError, spell
from cvaropt.inputs.arguments import check_choice, check_count, check_flag

KINDS = ("prices", "returns", "log_returns", "losses")
MISSING = ("raise", "drop", "align")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def some(items: list[str], shown: int = 6) -> str:
    """The first few items, and how many more there are."""
    more = f" and {len(items) - shown} more" if len(items) > shown else ""
    return ", ".join(items[:shown]) + more


def as_list(given: Any) -> list[Any]:
    """The items of an option that takes one value or several."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def bad_option(name: str, complaint: str) -> InputError:
    """An error that begins with the option at fault."""
    return InputError(f"{spell(name)} {complaint}", option=name)


@dataclass(frozen=True)
class Options:
    """How a file is written. None leaves the matter to detection. `read_returns` describes each."""

    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    header_line: int | None = None
    date_column: str | None = None
    value_column: str | None = None
    percent: bool | None = None
    missing_values: Any = None
    newest_first: bool | None = None
    ragged: bool = False

    def __post_init__(self) -> None:
        for name in ("encoding", "delimiter", "date_column", "value_column"):
            if not isinstance(getattr(self, name), str | None):
                raise bad_option(name, f"must be text, not {getattr(self, name)!r}.")
        for name in ("percent", "newest_first", "ragged"):
            if getattr(self, name) is not None:
                check_flag(getattr(self, name), name)
        if not isinstance(self.sheet, str | None):
            check_count(self.sheet, "sheet")
        if self.decimal is not None:
            check_choice(self.decimal, "decimal", (".", ","))
        if self.date_order is not None:
            check_choice(self.date_order, "date_order", ("dmy", "mdy", "ymd"))
        if self.header_line is not None:
            check_count(self.header_line, "header_line", low=0)
        if self.delimiter is not None:
            mark = _DELIMITER_NAMES.get(self.delimiter.lower(), self.delimiter)
            if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0':
                raise bad_option("delimiter", f'must be a punctuation mark, "tab" or "space", not {mark!r}.')
            object.__setattr__(self, "delimiter", mark)
        codes = [] if self.missing_values is None else as_list(self.missing_values)
        for code in codes:
            if isinstance(code, bool) or not isinstance(code, str | numbers.Real):
                raise bad_option("missing_values", f"must hold numbers or text, not {code!r}.")
        object.__setattr__(self, "missing_values", tuple(str(code).strip() for code in codes))


# What a file's text may leave open, as opposed to what its numbers mean.
DIALECT = tuple(field.name for field in fields(Options)[:8])
