"""The values in a mandate file: numbers, names, numbers by asset, and the files that hold those."""

import math
import os
import re
import unicodedata
from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cvaropt.cli.inputs import DIALECT, VECTOR_DIALECT, Inputs, assets_of, for_rows, rows_of
from cvaropt.cli.rewording import side_file
from cvaropt.cli.spelling import as_key_beside_file
from cvaropt.cli.typed_numbers import read_number
from cvaropt.errors import InputError, suggestion
from cvaropt.files.layout.vector import respell
from cvaropt.files.read import read_returns
from cvaropt.inputs.labels import locate

_BY_ASSET_COUNT = re.compile(r"/ ?[nN] ?$")
_STRESS_KEYS = ("file", "kind", "start", "end", "missing", "returns", *DIALECT)


def check_keys(table: Mapping[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"Unknown key {key!r}. {suggestion(key, known)}")


@dataclass(frozen=True)
class ValueReader:
    """Each method turns one kind of TOML value into what the Python API takes."""

    folder: Path
    inputs: Inputs
    returns: Any

    def number(self, value: Any) -> float:
        """As in 0.25, "25%", or "5/n", where n is the number of assets."""
        number = value
        if isinstance(value, str):
            shared = _BY_ASSET_COUNT.search(value)
            number = read_number(value[: shared.start()] if shared else value)
            if shared and number is not None:
                number /= len(assets_of(self.returns))
        if isinstance(number, bool) or not isinstance(number, int | float) or number != number:
            raise InputError(f'It must be a number, such as 0.25 or "25%", not {value!r}.')
        return float(number) if abs(number) < 1e308 else math.inf if number > 0 else -math.inf

    def count(self, value: Any) -> int:
        number = self.number(value)
        if not number.is_integer():
            raise InputError(f"It must be a whole number, not {value!r}.")
        return int(number)

    def text(self, value: Any) -> str:
        if not isinstance(value, str):
            raise InputError(f"It must be text in quotes, not {value!r}.")
        return value

    def number_or_pair(self, value: Any) -> Any:
        return tuple(map(self.number, value)) if isinstance(value, list) else self.number(value)

    def names(self, value: Any) -> list[Hashable]:
        """Assets, spelled as in the data."""
        listed = value if isinstance(value, list) else [value]
        if not listed or not all(type(name) in (str, int) for name in listed):
            raise InputError(f'It must be a list of assets, such as ["AAPL", "MSFT"], not {value!r}.')
        return self._known([str(name) for name in listed]).tolist()

    def by_asset(self, value: Any) -> Any:
        """A table of numbers by asset, a file of them, or one number for every asset."""
        if type(value) in (int, float) or (_meant_as_number(value) and not os.path.isfile(self._path(value))):
            return pd.Series(self.number(value), assets_of(self.returns))
        if isinstance(value, str) or _names_file(value):
            vector = self._vector_file(value, assets_of(self.returns))
            if isinstance(vector, pd.Series):
                self._known(vector.index.tolist())
            return vector
        if not isinstance(value, dict):
            raise InputError(f"It must be a table such as {{ AAPL = 0.1 }} or a file's name, not {value!r}.")
        names, numbers = [], []
        for name, item in _flattened(value):
            names.append(name)
            numbers.append(self.number(item))
        return pd.Series(numbers, self._known(names), dtype=float)

    def number_or_by_asset(self, value: Any) -> Any:
        plain = not isinstance(value, str | dict) or _meant_as_number(value)
        return self.number(value) if plain else self.by_asset(value)

    def by_row(self, value: Any) -> Any:
        """A file of one number for each scenario."""
        if not (isinstance(value, str) or _names_file(value)):
            raise InputError(f"It must be a file's name, not {value!r}.")
        return for_rows(self._vector_file(value, rows_of(self.returns)), self.returns)

    def stress_table(self, value: Any) -> pd.DataFrame:
        """Scenarios from another file, from a period of the main one, or written out."""
        if not isinstance(value, dict):
            raise InputError('It must be a table such as { file = "stress.csv", kind = "returns" }.')
        check_keys(value, _STRESS_KEYS)
        if "file" in value:
            return self._stress_file(value)
        if set(value) == {"returns"} and isinstance(value["returns"], dict):
            return self._written_out(value["returns"])
        if not value or not set(value) <= {"start", "end"}:
            raise InputError("It needs one of: file and kind; start and end; a table of returns by asset.")
        if not isinstance(rows_of(self.returns), pd.DatetimeIndex):
            raise InputError("start and end pick dates of the main file, which has none.")
        start, end = (None if key not in value else str(value[key]) for key in ("start", "end"))
        try:
            # pandas would guess the order of day and month in any other form.
            if not all(re.fullmatch(r"\d{4}(-\d\d){0,2}( .*)?", str(date)) for date in value.values()):
                raise ValueError
            period = self.returns.loc[start:end]
        except (KeyError, TypeError, ValueError) as error:
            raise InputError('start and end must be dates such as 2008-09-15, or "2008-09".') from error
        if period.empty:
            raise InputError(f"The data has no returns from {start or 'its start'} to {end or 'its end'}.")
        return period

    def _stress_file(self, value: dict[str, Any]) -> pd.DataFrame:
        if "kind" not in value or "returns" in value:
            raise InputError('Beside file, it needs kind = "prices", "returns" or "losses", and no returns.')
        options: dict[str, Any] = value | {key: str(value[key]) for key in ("start", "end") if key in value}
        path, assets = self.inputs.claim(self._path(options.pop("file"))), assets_of(self.returns)
        with side_file(as_key_beside_file):
            return read_returns(path, columns=assets.tolist(), **options).set_axis(assets, axis="columns")

    def _written_out(self, table: dict[str, Any]) -> pd.DataFrame:
        columns = {
            name: [*map(self.number, item if isinstance(item, list) else [item])]
            for name, item in _flattened(table)
        }
        if len({len(column) for column in columns.values()}) != 1:
            raise InputError("Every asset in returns needs the same number of scenarios.")
        return pd.DataFrame(columns).set_axis(self._known(list(columns)), axis="columns")

    def _vector_file(self, value: Any, labels: pd.Index | None) -> Any:
        options = {"file": value} if isinstance(value, str) else dict(value)
        check_keys(options, ("file", *VECTOR_DIALECT))
        with side_file(as_key_beside_file):
            return self.inputs.vector(self._path(options.pop("file")), labels, options)

    def _path(self, name: Any) -> Path:
        # A mandate written on Windows must open elsewhere too.
        return (self.folder / os.path.expanduser(self.text(name).replace("\\", "/"))).absolute()

    def _known(self, names: list[Any]) -> pd.Index:
        assets = assets_of(self.returns)
        loosely = {_loose(asset): asset for asset in assets if isinstance(asset, str)}
        tidy = [name if name in assets else loosely.get(_loose(name), _loose(name)) for name in names]
        spelled = respell(pd.Series(0.0, pd.Index(tidy, dtype=object)), assets).index
        return assets[locate(spelled, assets, "it")]


def _loose(name: Hashable) -> str:
    """A name whatever its spacing, and however its accents are stored."""
    return " ".join(unicodedata.normalize("NFC", str(name)).split())


def _names_file(value: Any) -> bool:
    """An asset may be called "file" too, but then a number follows."""
    return (
        isinstance(value, dict) and isinstance(value.get("file"), str) and not _meant_as_number(value["file"])
    )


def _meant_as_number(value: Any) -> bool:
    if not isinstance(value, str):
        return False
    text = _BY_ASSET_COUNT.sub("", value)
    return not text.strip("0123456789+-−.,% ") or read_number(text) is not None


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads BRK.B = 0.1 as a table inside a table."""
    for key, item in table.items():
        if isinstance(item, dict):
            yield from _flattened(item, f"{prefix}{key}.")
        else:
            yield prefix + key, item
