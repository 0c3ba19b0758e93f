"""The files beside FILE: numbers by asset or by row, a benchmark's returns, and tables by date."""

from argparse import Namespace
from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from cvaropt.cli.data_file import TABLE_OPTIONS, rows_of
from cvaropt.cli.inputs import Inputs, short_name
from cvaropt.cli.spelling import AsSetting
from cvaropt.cli.typed_numbers import whole_or_text
from cvaropt.errors import InputError, spell, spelled_by, suggestion, warn
from cvaropt.files.layout.vector import respell
from cvaropt.files.options import DIALECT
from cvaropt.files.read import read_returns, read_vector
from cvaropt.inputs.arguments import check_choice
from cvaropt.report.wording import counted
from cvaropt.results import label_text

VECTOR_KEYS = tuple(name for name in DIALECT if name != "date_column")
TABLE_KEYS = ("missing", *TABLE_OPTIONS)
SERIES_KEYS = ("column", *TABLE_KEYS)
FORECAST_KEYS = tuple(key for key in TABLE_KEYS if key != "kind")
_SWITCHES = {"true": True, "false": False}


def read_flagged(
    options: Namespace, inputs: Inputs, name: str, keys: Collection[str], read: Callable[..., Any]
) -> Any:
    """``read(file, settings)`` for the file of a flag and its ``-option`` settings; None without the flag."""
    if name not in options:
        return None
    source, flag = getattr(options, name), options.flags[name]
    settings = _settings(getattr(options, f"{name}_option"), f"{flag}-option", keys)
    if source is None:
        if settings:
            raise InputError(f"{flag}-option needs {flag}.")
        return None
    inputs.note(flag.removeprefix("--").replace("-", " ").capitalize(), source)
    inputs.claim(source)
    with spelled_by(AsSetting(f"{flag}-option")):
        return read(source, settings)


def flagged_vector(options: Namespace, inputs: Inputs, name: str, labels: pd.Index | None) -> Any:
    return read_flagged(options, inputs, name, VECTOR_KEYS, partial(read_numbers, labels=labels))


def read_numbers(source: str | Path, settings: Mapping[str, Any], labels: pd.Index | None) -> Any:
    """A file of one number for each label, or else of bare numbers, which are taken in order."""
    vector = read_vector(source, labels=labels, **settings)
    return vector.to_numpy() if isinstance(vector.index, pd.RangeIndex) else vector


def read_benchmark(source: str | Path, settings: Mapping[str, Any], returns: Any) -> Any:
    """One series of returns, over the same periods as the rows of ``returns``."""
    reading = {key: value for key, value in settings.items() if key != "column"}
    table = read_returns(source, columns=settings.get("column"), **reading)
    if len(table.columns) > 1:
        raise InputError(
            f"{source} has {len(table.columns):,} series, and a benchmark is one. Choose it, as with "
            f"{spell('column', str(table.columns[0]))}.",
            option="column",
        )
    series, rows = table.iloc[:, 0], rows_of(returns)
    name, dated = short_name(str(source)), isinstance(series.index, pd.DatetimeIndex)
    if dated and isinstance(rows, pd.DatetimeIndex):
        _check_calendar(series.index.tz_localize(None), rows.tz_localize(None), name)
    elif dated or isinstance(rows, pd.DatetimeIndex):
        warn(f"{name} and the data cannot be matched by date, so their rows are paired in order.")
        return series.to_numpy()
    return series.to_numpy() if rows is None else series


def read_table(source: str | Path, settings: Mapping[str, Any], assets: pd.Index) -> pd.DataFrame:
    """Other returns of the same assets."""
    return read_returns(source, columns=assets.tolist(), **settings).set_axis(assets, axis="columns")


def read_forecasts(source: str | Path, settings: Mapping[str, Any], assets: pd.Index) -> pd.DataFrame:
    """Expected returns by date and asset. An asset that lists late or delists needs none outside its life."""
    return read_table(source, {"kind": "returns", "ragged": True, **settings}, assets)


def read_matrix(source: str | Path, settings: Mapping[str, Any], assets: pd.Index) -> pd.DataFrame:
    """A number for each pair of these assets. The file may cover others too."""
    table = read_table(source, {"kind": "returns", "percent": False, **settings}, assets)
    rows = respell(pd.Series(range(len(table)), [*map(label_text, table.index)]), assets)
    for absent in assets[~assets.isin(rows.index)]:
        raise InputError(f"{source} has no row for {absent!r}. Its first column must name each row's asset.")
    return table.iloc[rows.loc[assets]].set_axis(assets)


def for_rows(probabilities: Any, returns: Any) -> Any:
    """Dated probabilities of the rows in use. The first price, for one, has a date but no return."""
    rows = rows_of(returns)
    if rows is None and isinstance(probabilities, pd.Series):
        raise InputError(
            "The probabilities have labels, but the rows of a .npy file or a Parquet folder are known by "
            "their order alone. Give one bare number for each row."
        )
    if not isinstance(probabilities, pd.Series) or not isinstance(rows, pd.DatetimeIndex):
        return probabilities
    if len(probabilities) > len(rows) and rows.isin(probabilities.index).all():
        unused = counted(len(probabilities) - len(rows), "date")
        warn(f"Left out the probabilities of {unused} with no return in use, and rescaled the others.")
        return probabilities.loc[rows]
    return probabilities


def _check_calendar(dates: pd.DatetimeIndex, rows: pd.DatetimeIndex, name: str) -> None:
    """Returns are matched by their last date, which does not show that they began on the same one."""
    between = dates[(dates > rows[0]) & (dates < rows[-1]) & ~dates.isin(rows)]
    if between.empty or not rows.isin(dates).all():
        return
    found = (
        f"{name} has {counted(len(between), 'date')} that the data lacks, from {label_text(between[0])} on"
    )
    if len(between) >= len(rows) - 1:
        raise InputError(f"{found}, so its returns are for shorter periods. Give it the dates of the data.")
    warn(f"{found}. Its returns on those dates are left out.")


def _settings(typed: list[str], flag: str, keys: Collection[str]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for setting in typed:
        key, equals, value = setting.partition("=")
        key = key.replace("-", "_")
        if not equals:
            raise InputError(f"{flag} takes KEY=VALUE, such as value_column=weight, not {setting!r}.")
        if key not in keys:
            raise InputError(f"Unknown key {key!r} in {flag}. {suggestion(key, keys)}")
        if key in ("sheet", "header_line"):
            settings[key] = whole_or_text(value)
        elif key in ("percent", "newest_first"):
            settings[key] = _SWITCHES[check_choice(value.lower(), f"{key} in {flag}", _SWITCHES)]
        else:
            settings[key] = value.split(",") if key == "missing_values" else value
    return settings
