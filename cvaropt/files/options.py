"""The options that settle what a file leaves open, and how messages name them."""

from dataclasses import dataclass

from cvaropt.errors import InputError
from cvaropt.inputs.arguments import check_choice, check_count

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def option(name: str, value: str | None = None) -> str:
    """An option as it is spelled on the command line and in Python, since one message serves both."""
    flag = "--" + name.replace("_", "-")
    if value is None:
        return f"{flag} ({name}=)"
    typed = value if value.replace("-", "").isalnum() else f'"{value}"'
    return f'{flag} {typed} ({name}="{value}")'


def some(items: list[str], shown: int = 6) -> str:
    """The first few items, and how many more there are."""
    more = f" and {len(items) - shown} more" if len(items) > shown else ""
    return ", ".join(items[:shown]) + more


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

    def __post_init__(self) -> None:
        for name in ("encoding", "delimiter", "date_column", "value_column"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{name} must be text, not {getattr(self, name)!r}.")
        if not isinstance(self.sheet, str | None):
            check_count(self.sheet, "sheet")
        if self.decimal is not None:
            check_choice(self.decimal, "decimal", (".", ","))
        if self.date_order is not None:
            check_choice(self.date_order, "date_order", ("dmy", "mdy", "ymd"))
        if self.header_line is not None:
            check_count(self.header_line, "header_line", low=0)
        if self.delimiter is not None:
            character = _DELIMITER_NAMES.get(self.delimiter.lower(), self.delimiter)
            if (
                len(character) != 1
                or not character.isascii()
                or character.isalnum()
                or character in '"\r\n\0'
            ):
                raise InputError(
                    f'delimiter must be a punctuation mark, "tab" or "space", not {self.delimiter!r}.'
                )
            object.__setattr__(self, "delimiter", character)
