"""Putting the rows in the order of time, and keeping those from a start to an end."""

import datetime
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, spell, warn
from cvaropt.files.cells.words import DATE_NAMES, key
from cvaropt.files.layout.panel import Panel
from cvaropt.files.options import bad_option
from cvaropt.results import label_text


def oldest_first(panel: Panel, kind: str, newest_first: bool | None) -> Panel:
    """Rows in the order of their dates. Without dates, the order of the file stands or is reversed."""
    index, backwards = panel.index, slice(None, None, -1)
    dated = isinstance(index, pd.DatetimeIndex)
    if newest_first and not dated:
        return panel.keep(backwards) if panel.labelled else replace(panel.keep(backwards), index=index)
    named = key(str(index.name)) in DATE_NAMES
    years = index.dtype.kind == "i" and 1900 <= index.min() <= index.max() <= 2100
    ordered = index.is_monotonic_increasing or index.is_monotonic_decreasing
    if index.inferred_type == "string" or not (dated or named or (years and ordered)):
        if newest_first is None and (named or kind == "prices") and panel.unit != "array row":
            cause = (
                f"labels such as {index[0]!r} were not read as dates"
                if index.inferred_type == "string"
                else "there are no dates"
            )
            warn(
                f"{panel.name}: {cause}, so the order of the rows is unknown. The top row counts as the "
                f"oldest. If it is the newest, pass {spell('newest_first', True)}; if not, "
                f"{spell('newest_first', False)}."
            )
        return panel
    if index.is_monotonic_increasing:
        if newest_first and len(index) > 1:
            warn(f"{panel.name}: the dates run oldest first, and overrule {spell('newest_first', True)}.")
        return panel
    if ordered:
        return panel.keep(backwards)
    rises = index[1:] > index[:-1]
    row = 1 + int(np.argmax(rises != (rises.mean() >= 0.5)))
    warn(
        f"{panel.name}, {panel.unit} {panel.lines[row, 0]}: {label_text(index[row])} is out of order. "
        "The rows were sorted by date."
    )
    return panel.keep(index.argsort())


def between(panel: Panel, start: Any, end: Any) -> Panel:
    """The rows from ``start`` to ``end``, both included."""
    given = {name: value for name, value in (("start", start), ("end", end)) if value is not None}
    if not given:
        return panel
    index, kept = panel.index, np.ones(len(panel.index), dtype=bool)
    if start is not None:
        kept &= index >= _bound(start, "start", panel)
    if end is not None:
        kept &= index <= _bound(end, "end", panel)
    if not kept.any():
        raise InputError(
            f"{panel.name} runs from {label_text(index[0])} to {label_text(index[-1])}, so no row lies "
            f"within {' and '.join(spell(name, str(value)) for name, value in given.items())}.",
            option=next(iter(given)),
        )
    return panel.keep(kept)


def _bound(value: Any, name: str, panel: Panel) -> Any:
    if not isinstance(panel.index, pd.DatetimeIndex):
        if panel.index.inferred_type == "string" or not re.fullmatch(r"-?\d{1,18}", str(value)):
            raise InputError(f"{panel.name} has no dates, so {spell(name)} cannot be {value!r}.", option=name)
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
        raise bad_option(name, f"is not a date: {error}.") from error
    raise bad_option(name, f"must be a date such as 2024-01-31, 2024-01 or 2024, not {value!r}.")
