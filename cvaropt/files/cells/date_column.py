"""A column of dates. The order of day and month is decided once, for the whole column."""

import contextlib
import re

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, spell
from cvaropt.files.raw import RawTable, cell_text
from cvaropt.inputs.many_dates import likely_readings, possible_readings, with_clock
from cvaropt.inputs.one_date import DateText, split_date

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?")


def is_monotone(values: np.ndarray) -> bool:
    """Whether the values only rise or only fall."""
    return bool((values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all())


def read_dates(table: RawTable, column: int, order: str | None) -> pd.DatetimeIndex:
    """The dates of a column of text or timestamps, without a time zone."""
    cells = table.cells[column]
    dates = None
    if cells.dtype.kind == "M":
        dates = _without_zone(pd.DatetimeIndex(cells))
    elif all(_ISO.fullmatch(text) for text in [*table.sample(column), cell_text(cells.iloc[-1])]):
        dates = _read_iso(cells)
    if dates is None or dates.hasnans:
        dates = _read_text(table, column, order)
    return dates.as_unit("us")


def _read_iso(cells: pd.Series) -> pd.DatetimeIndex | None:
    if getattr(cells.dtype, "storage", None) == "pyarrow":
        # Arrow reads its own strings ten times as fast. What it refuses, pandas may still read.
        with contextlib.suppress(ValueError):
            return pd.DatetimeIndex(cells.array.__arrow_array__().cast("timestamp[us]").to_numpy())
    try:
        stamps = pd.to_datetime(cells, format="ISO8601", cache=False, utc=True)
    except (ValueError, TypeError, OverflowError):
        return None
    return pd.DatetimeIndex(stamps).tz_localize(None)


def _without_zone(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Local time, unless a change of the clocks makes two moments read the same."""
    local = dates.tz_localize(None)
    return local if dates.tz is None or local.nunique() == dates.nunique() else dates.tz_convert(None)


def _read_text(table: RawTable, column: int, order: str | None) -> pd.DatetimeIndex:
    codes, unique = pd.factorize(table.cells[column], use_na_sentinel=False)
    texts = [cell_text(cell) for cell in unique.tolist()]

    def fault(place: int, message: str, option: str | None = None) -> InputError:
        return table.fault(int(np.argmax(codes == place)), column, message, option)

    parts: list[DateText] = []
    for place, text in enumerate(texts):
        part = split_date(text)
        if part is None:
            raise fault(place, f"{text[:60]!r} is not a date." if text else "the date is missing.")
        parts.append(part)
    readings = possible_readings(parts, order)
    valid = {name: days for name, days in readings.items() if not np.isnat(days).any()}
    if not valid:
        name = min(readings, key=lambda name: np.isnat(readings[name]).sum())
        place = int(np.argmax(np.isnat(readings[name])))
        why = (
            f" in the order {name}, which {spell('date_order')} sets" if len(parts[place].orders) > 1 else ""
        )
        raise fault(place, f"{texts[place]!r} is not a date{why}.", "date_order" if why else None)
    (name, days), *rivals = likely_readings(valid, parts).items()
    for rival, other in rivals:
        if (other != days).any():
            place = int(np.argmax(other != days))
            raise fault(
                place,
                f"{texts[place]!r} is {days[place]} with {spell('date_order', name)} and "
                f"{other[place]} with {spell('date_order', rival)}. No other date settles it, so pass one.",
                "date_order",
            )
    local, universal = with_clock(days, parts)
    stamps = local if len(np.unique(local)) >= len(np.unique(universal)) else universal
    fixed = np.array([len(part.orders) == 1 for part in parts])
    if fixed.any() and not fixed.all() and not is_monotone(stamps):
        place = int(np.argmax(fixed != fixed[0]))
        raise fault(
            place,
            f"{texts[place]!r} is written unlike {texts[0]!r}, and the dates are out of order. A spreadsheet "
            "may have swapped day and month in some of them. Export the dates again in one form.",
        )
    return pd.DatetimeIndex(stamps[codes])
