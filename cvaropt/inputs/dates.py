"""What row labels say about time: whether they are dates, their order, and how often they come.

Labels are never changed. Dates may be timestamps, periods, `datetime` objects, text or whole numbers.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.inputs.many_dates import (
    calendar_days,
    likely_readings,
    numeric_dates,
    possible_readings,
    with_clock,
)
from cvaropt.inputs.one_date import split_date
from cvaropt.results import label_text

_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
# Numbers that could as well be row numbers are dates only under one of these names.
DATE_HEADINGS = frozenset({"date", "dates", "datetime", "timestamp", "month"})
_FIRST_YEAR, _LAST_YEAR = 1800, 2200
_LEAST_YYYYMM, _MOST_YYYYMMDD = 1800_01, 2200_01_01


class Frequency(NamedTuple):
    """How often rows come: ``Frequency("monthly", 12)``."""

    name: str
    per_year: int


# The least and the most days between two rows, with room for weekends and holidays.
_STEPS = {
    Frequency("daily", 252): (0.9, 4),
    Frequency("weekly", 52): (5, 9),
    Frequency("monthly", 12): (26, 35),
    Frequency("quarterly", 4): (85, 97),
    Frequency("yearly", 1): (355, 375),
}
_REGULAR_SHARE = 0.8
# Two days in seven fall on a weekend in a market that never closes. Others trade on one of them at most.
_WEEKEND_SHARE = 0.25


class _Times(NamedTuple):
    """What the local clock showed, and the same moments in UTC if the labels have a zone. NaT is no date."""

    local: pd.DatetimeIndex
    utc: pd.DatetimeIndex | None = None

    @property
    def moments(self) -> pd.DatetimeIndex:
        return self.local if self.utc is None else self.utc


def as_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    """The labels as local dates and times, with no zone; None unless all of them are dates."""
    times = _read(index)
    return None if times is None or times.local.hasnans else times.local


def is_dated(index: pd.Index) -> bool:
    """Whether the labels are dates, in any form."""
    return as_dates(index) is not None


def frequency(index: pd.Index) -> Frequency | None:
    """Daily, weekly, monthly, quarterly or yearly; None for other steps, and for labels that are no dates."""
    dates = as_dates(index)
    if dates is None or len(dates := dates.unique().sort_values()) < 3:
        return None
    steps = np.diff(dates.to_numpy()) / np.timedelta64(1, "D")
    for found, (least, most) in _STEPS.items():
        if np.mean((steps >= least) & (steps <= most)) >= _REGULAR_SHARE:
            if found.name != "daily":
                return found
            if np.median(steps) < 2:
                return Frequency("daily", 365) if np.mean(dates.day_of_week >= 5) > _WEEKEND_SHARE else found
    return None


def check_oldest_first(index: pd.Index, name: str) -> None:
    """Refuse dates that do not run oldest first. Other labels say nothing of the order."""
    if (times := _read(index)) is None:
        return
    if index.nlevels == 1 and index.hasnans:
        raise InputError(f"{name} has no date on row {int(np.argmax(index.isna())) + 1}.")
    dated = np.flatnonzero(times.moments.notna())
    backwards = np.flatnonzero(np.diff(times.moments.asi8[dated]) < 0)
    if len(backwards):
        before, after = (label_text(index[row]) for row in dated[backwards[0] : backwards[0] + 2])
        # Text sorts by its letters, not by its dates.
        advice = "Sort it by date." if index.inferred_type == "string" else "Sort it with sort_index()."
        raise InputError(f"{name} must run oldest first, but {after} follows {before}. {advice}")


def comparable(first: pd.Index, second: pd.Index) -> tuple[pd.Index, pd.Index]:
    """Two sets of labels in one form, if both are dates. Otherwise they are returned as they are."""
    one = _read(first)
    other = None if one is None else _read(second)
    if one is None or other is None or one.local.hasnans or other.local.hasnans:
        return first, second
    periods = [index.freq for index in (first, second) if isinstance(index, pd.PeriodIndex)]
    if len(periods) == 1:
        return one.local.to_period(periods[0]), other.local.to_period(periods[0])
    if periods:
        return first, second
    # Midnight stands for the whole day, wherever that day was.
    whole_days = one.local.is_normalized and other.local.is_normalized
    if one.utc is None or other.utc is None or whole_days:
        return one.local, other.local
    return one.utc, other.utc


def _read(index: pd.Index) -> _Times | None:
    if isinstance(index, pd.DatetimeIndex):
        return _Times(index) if index.tz is None else _Times(index.tz_localize(None), index.tz_convert(None))
    if isinstance(index, pd.PeriodIndex):
        return _Times(index.to_timestamp())
    if isinstance(index, pd.MultiIndex):
        levels = (index.get_level_values(level) for level in range(index.nlevels))
        return next((times for level in levels if level.is_unique and (times := _read(level))), None)
    if not len(index):
        return None
    if index.dtype.kind in "iuf":
        return _from_numbers(index)
    labels = index.astype(object)
    held = pd.api.types.infer_dtype(labels, skipna=True)
    if held in ("string", "mixed"):
        return _from_text(labels)
    if held in ("datetime", "datetime64", "date"):
        return _from_objects(labels)
    return _from_numbers(labels) if held == "integer" and not labels.hasnans else None


def _from_objects(labels: pd.Index) -> _Times:
    utc = pd.to_datetime(labels, utc=True, errors="coerce").tz_localize(None)
    if not any(getattr(label, "tzinfo", None) for label in labels):
        return _Times(utc)
    offsets = [label.utcoffset() if getattr(label, "tzinfo", None) else pd.Timedelta(0) for label in labels]
    return _Times(utc + pd.TimedeltaIndex(offsets), utc)


def _from_numbers(labels: pd.Index) -> _Times | None:
    """20200131, 202001 and Unix times; under a name such as "date", also years and a spreadsheet's days."""
    heading = str(labels.name).casefold()
    headed = heading in DATE_HEADINGS
    if labels.hasnans or labels.min() < (_FIRST_YEAR if headed or heading == "year" else _LEAST_YYYYMM):
        return None
    if labels.max() >= 2**63 or ((numbers := labels.to_numpy(dtype=np.int64)) != labels).any():
        return None
    if numbers.max() <= _LAST_YEAR:
        return _Times(pd.DatetimeIndex(calendar_days(numbers, np.ones_like(numbers), 1)))
    dates = numeric_dates(numbers)
    # Any large number is some Unix time, but identifiers do not all fall on a whole minute.
    if dates is None or not (
        headed or numbers.max() <= _MOST_YYYYMMDD or (dates == dates.floor("min")).all()
    ):
        return None
    return _Times(dates)


def _from_text(labels: pd.Index) -> _Times | None:
    """Most labels must be dates: a stray one, such as "Total", does not hide the order of the rest."""
    probes = [str(labels[row]) for row in (0, len(labels) // 2, -1)]
    if all(map(str.isdecimal, probes)):
        numbers = pd.to_numeric(labels, errors="coerce")
        return _from_numbers(pd.Index(numbers, name=labels.name))
    if all(map(_ISO_DAY.fullmatch, probes)):
        quick = pd.to_datetime(labels.astype(str), format="%Y-%m-%d", errors="coerce")
        if not quick.hasnans:
            return _Times(quick)
    if not any(map(split_date, probes)):
        return None
    found = {row: part for row, label in enumerate(labels) if (part := split_date(str(label)))}
    parts = list(found.values())
    if 2 * len(parts) <= len(labels) or not (readings := possible_readings(parts)):
        return None
    valid = {order: days for order, days in readings.items() if not np.isnat(days).any()}
    days = min((likely_readings(valid, parts) or readings).values(), key=_implausibility)
    local, utc = np.full((2, len(labels)), np.datetime64("NaT", "us"))
    local[list(found)], utc[list(found)] = with_clock(days, parts)
    zoned = all(part.utc_offset is not None for part in parts)
    return _Times(pd.DatetimeIndex(local), pd.DatetimeIndex(utc) if zoned else None)


def _implausibility(days: np.ndarray) -> tuple[int, bool, float]:
    """Where 01/02/2020 still reads two ways, prefer what fits most labels, is in order, and is short."""
    real = days[~np.isnat(days)].astype(np.int64)
    steps = np.diff(real)
    return len(days) - len(real), bool((steps > 0).any() and (steps < 0).any()), float(np.abs(steps).sum())
