"""Putting the rows in the order of time, and keeping those from a start to an end."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, warn
from cvaropt.files.cells.words import DATE_NAMES, key
from cvaropt.files.layout.panel import Panel
from cvaropt.files.options import option
from cvaropt.results import label_text


def oldest_first(panel: Panel, kind: str) -> Panel:
    """Rows in the order of their dates. Without dates, the order of the file stands."""
    index = panel.index
    timed = isinstance(index, pd.DatetimeIndex) or key(str(index.name)) in DATE_NAMES
    if index.inferred_type == "string":
        if timed or kind == "prices":
            warn(
                f"{panel.name}: labels such as {index[0]!r} were not read as dates. The top row counts "
                "as the oldest."
            )
        return panel
    if index.is_monotonic_increasing:
        return panel
    if index.is_monotonic_decreasing and (timed or 1900 <= index[-1] <= index[0] <= 2100):
        return panel.keep(slice(None, None, -1))
    if not timed:
        if kind == "prices":
            warn(f"{panel.name}: the row numbers do not rise. The top row counts as the oldest.")
        return panel
    rises = index[1:] > index[:-1]
    row = 1 + int(np.argmax(rises != (rises.mean() >= 0.5)))
    warn(
        f"{panel.name}, {panel.unit} {panel.lines[row, 0]}: {label_text(index[row])} is out of order. "
        "The rows were sorted by date."
    )
    return panel.keep(index.argsort())


def between(panel: Panel, start: Any, end: Any) -> Panel:
    """The rows from ``start`` to ``end``, both included."""
    if start is None and end is None:
        return panel
    index, kept = panel.index, np.ones(len(panel.index), dtype=bool)
    if start is not None:
        kept &= index >= _bound(start, "start", panel)
    if end is not None:
        kept &= index <= _bound(end, "end", panel)
    if not kept.any():
        raise InputError(
            f"{panel.name} runs from {label_text(index[0])} to {label_text(index[-1])}, so no row lies "
            f"within start={start!r} and end={end!r}."
        )
    return panel.keep(kept)


def _bound(value: Any, name: str, panel: Panel) -> Any:
    if not isinstance(panel.index, pd.DatetimeIndex):
        if panel.index.inferred_type == "string" or not re.fullmatch(r"-?\d{1,18}", str(value)):
            raise InputError(f"{panel.name} has no dates, so {option(name)} cannot be {value!r}.")
        return int(value)
    try:
        if isinstance(value, datetime.datetime | np.datetime64):
            return pd.Timestamp(value).tz_localize(None)
        # Only the year first: 01/02/2024 would be a guess.
        if re.fullmatch(r"\d{4}(?:\d{4}|Q[1-4]|[-/]\d\d?(?:[-/]\d\d?(?:[T ][\d:.]+)?)?)?", str(value)):
            period = pd.Period(str(value))
            if name == "start":
                return period.start_time
            return (period + 1).start_time - pd.Timedelta(1, "us")
    except (ValueError, OverflowError) as error:
        raise InputError(f"{option(name)} is not a date: {error}.") from error
    raise InputError(f"{option(name)} must be a date such as 2024-01-31, 2024-01 or 2024, not {value!r}.")
