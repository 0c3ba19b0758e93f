"""The values in a mandate file: numbers, names, numbers by asset, and the files that hold those."""

import datetime
import math
import os
import re
import unicodedata
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from cvaropt.cli.data_file import assets_of, rows_of
from cvaropt.cli.inputs import Inputs
from cvaropt.cli.side_files import (
    FORECAST_KEYS,
    SERIES_KEYS,
    TABLE_KEYS,
    VECTOR_KEYS,
    for_rows,
    read_benchmark,
    read_forecasts,
    read_matrix,
    read_numbers,
    read_table,
)
from cvaropt.cli.spelling import as_key_beside_file
from cvaropt.cli.typed_numbers import read_number
from cvaropt.errors import InputError, spelled_by, suggestion
from cvaropt.files.layout.vector import respell
from cvaropt.files.options import DIALECT
from cvaropt.inputs.arguments import check_choice
from cvaropt.inputs.labels import align, locate

_BY_ASSET_COUNT = re.compile(r"/ ?[nN] ?$")
# A float holds every whole number up to here.
_LARGEST_COUNT = 10**15 - 1
_STRESS_KEYS = ("file", "returns", *TABLE_KEYS)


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
        if not number.is_integer() or abs(number) > _LARGEST_COUNT:
            raise InputError(f"It must be a whole number of at most 15 digits, not {value!r}.")
        return int(number)

    def text(self, value: Any) -> str:
        if not isinstance(value, str):
            raise InputError(f"It must be text in quotes, not {value!r}.")
        return value

    def choice(self, value: Any, among: Collection[str]) -> str:
        return check_choice(value, "value", among)

    def switch(self, value: Any) -> bool:
        if not isinstance(value, bool):
            raise InputError(f"It must be true or false, without quotes, not {value!r}.")
        return value

    def schedule(self, value: Any) -> int | str | list[str]:
        """A number of periods, a calendar period, or dates."""
        if isinstance(value, list | datetime.date):
            return [*map(str, value if isinstance(value, list) else [value])]
        return value if isinstance(value, str) and read_number(value) is None else self.count(value)

    def by_level(self, value: Any) -> dict[float, float]:
        if not isinstance(value, dict):
            raise InputError(f'It must be a table such as {{ "90%" = 0.5, "99%" = 0.5 }}, not {value!r}.')
        pairs = [(self.number(level), self.number(weight)) for level, weight in _flattened(value)]
        if len(dict(pairs)) < len(pairs):
            raise InputError("It has the same level twice.")
        return dict(pairs)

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

    def subject(self, value: Any) -> Any:
        """What a view is about: an asset, weights by asset, or a pair of those."""
        if isinstance(value, list):
            return tuple(map(self.subject, value))
        return self.by_asset(value) if isinstance(value, dict) else self.names(value)[0]

    def matrix(self, value: Any) -> pd.DataFrame:
        """A number for each pair of assets, in a file with their names along both sides, or row by row."""
        assets = assets_of(self.returns)
        if isinstance(value, str) or _names_file(value):
            return self._file(value, DIALECT, partial(read_matrix, assets=assets))
        if not isinstance(value, dict) or not all(isinstance(row, dict) for row in value.values()):
            raise InputError("It must be a file's name, or a table with a table by asset for each asset.")
        rows = [align(self.by_asset(row), assets, f"the row of {name!r}") for name, row in value.items()]
        return pd.DataFrame(rows, self._known(list(value)), assets)

    def series(self, value: Any) -> Any:
        """A file of a benchmark's prices or returns."""
        if not (_names_file(value) and "kind" in value):
            raise InputError(
                'It must name a file and its kind, as in { file = "index.csv", kind = "prices" }.'
            )
        return self._file(value, SERIES_KEYS, partial(read_benchmark, returns=self.returns))

    def forecasts(self, value: Any) -> pd.DataFrame:
        """A file of expected returns by date and asset."""
        return self._file(value, FORECAST_KEYS, partial(read_forecasts, assets=assets_of(self.returns)))

    def by_row(self, value: Any) -> Any:
        """A file of one number for each scenario."""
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
            raise InputError('Beside file, it needs kind, such as kind = "prices", and no returns.')
        return self._file(value, TABLE_KEYS, partial(read_table, assets=assets_of(self.returns)))

    def _written_out(self, table: dict[str, Any]) -> pd.DataFrame:
        columns = {
            name: [*map(self.number, item if isinstance(item, list) else [item])]
            for name, item in _flattened(table)
        }
        if len({len(column) for column in columns.values()}) != 1:
            raise InputError("Every asset in returns needs the same number of scenarios.")
        return pd.DataFrame(columns).set_axis(self._known(list(columns)), axis="columns")

    def _vector_file(self, value: Any, labels: pd.Index | None) -> Any:
        return self._file(value, VECTOR_KEYS, partial(read_numbers, labels=labels))

    def _file(self, value: Any, keys: Collection[str], read: Callable[..., Any]) -> Any:
        """``read(path, settings)``, for a file's name or for a table of ``file`` and how it is written."""
        settings = {"file": value} if isinstance(value, str) else value
        if not isinstance(settings, dict) or "file" not in settings:
            raise InputError(f"It must be a file's name, not {value!r}.")
        check_keys(settings, ("file", *keys))
        settings = settings | {key: str(settings[key]) for key in ("start", "end") if key in settings}
        path = self.inputs.claim(self._path(settings.pop("file")))
        with spelled_by(as_key_beside_file):
            return read(path, settings)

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
