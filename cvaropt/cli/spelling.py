"""How the library's messages name an option here: as a flag, or as a key of the mandate file."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

_BLANK = "..."


@dataclass(frozen=True)
class AsTyped:
    """Spells what has a flag or a table of its own as that, and leaves any other name as it is."""

    typed: Mapping[str, str]

    def __call__(self, name: str, value: Any) -> str:
        if name not in self.typed:
            return as_key(name, value)
        if value is False:
            return self.typed[name].replace("--", "--no-", 1)
        return self.typed[name] if value is None or value is True else f"{self.typed[name]} {_words(value)}"


@dataclass(frozen=True)
class AsSetting:
    """Spells how a side file is written, as in ``--positions-option sheet=2``."""

    flag: str

    def __call__(self, name: str, value: Any) -> str:
        return f"{self.flag} {name}={_BLANK if value is None else _words(value, ',')}"


def as_key(name: str, value: Any) -> str:
    return name if value is None else f"{name} = {json.dumps(value, ensure_ascii=False, default=str)}"


def as_key_beside_file(name: str, value: Any) -> str:
    return f'{{ file = "{_BLANK}", {as_key(name, _BLANK if value is None else value)} }}'


def _words(value: Any, between: str = " ") -> str:
    """A value as a shell takes it."""
    if isinstance(value, list | tuple):
        return between.join(map(_words, value))
    text = str(value).lower() if isinstance(value, bool) else str(value)
    plain = any(map(str.isalnum, text)) and all(letter.isalnum() or letter in "-_.:" for letter in text)
    return text if plain else f'"{text}"'
