"""What row labels say about time: whether they are dates, their order, and how often they come.

Labels are never changed. Dates may be timestamps, periods, `datetime` objects, text or whole numbers.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.results import label_text

# Layouts of a date in text, once every run of separators is one space.
_LAYOUTS = (
    *("%Y %m %d", "%m %d %Y", "%d %m %Y", "%m %d %y", "%d %m %y", "%y %m %d", "%Y %m", "%m %Y", "%YM%m"),
    *(
        layout.replace("%b", month)
        for month in ("%b", "%B")
        for layout in ("%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%d%b%Y", "%b %Y", "%Y %b", "%b %y")
    ),
)
_MAY_BE_DATE = re.compile(r"\d{4}|\d[-/. ]\w+[-/. ]\d\d|^[A-Za-z]{3}[- ]\d\d$")
_DAY_AND_CLOCK = r"^(?:[A-Za-z]{3,6}day,? |(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? )?(.*?)(?:[T ]+(\d\d?:\d\d.*))?$"
_UTC_OFFSET = r"\s*(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)$"
_FIRST_YEAR, _LAST_YEAR = 1700, 2200
# Numbers that could as well be row numbers are dates only under one of these names.
_DATE_NAMES = frozenset({"date", "dates", "datetime", "timestamp", "month", "year"})
_UNIX_SECONDS = (1e8, 7e9)
_SPREADSHEET_DAYS = (10_000, 80_000)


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
    if first.dtype == second.dtype and (first.dtype.kind != "O" or first.isin(second).all()):
        return first, second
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
    if held == "string":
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
    if labels.hasnans:
        return None
    low, high = labels.min(), labels.max()
    named = str(labels.name).casefold() in _DATE_NAMES
    if low < _FIRST_YEAR or not np.isfinite(high) or high >= 2**63:
        return None
    numbers = labels.to_numpy(dtype=np.int64)
    if (numbers != labels).any():
        return None
    for digits, layout in ((0, "%Y"), (2, "%Y%m"), (4, "%Y%m%d")):
        if (digits or named) and _FIRST_YEAR * 10**digits <= low <= high < _LAST_YEAR * 10**digits:
            dates = pd.to_datetime(numbers.astype(str), format=layout, errors="coerce")
            return None if dates.hasnans else _Times(dates)
    if named and _SPREADSHEET_DAYS[0] <= low <= high <= _SPREADSHEET_DAYS[1]:
        return _Times(pd.to_datetime(numbers, unit="D", origin="1899-12-30"))
    for unit, per_second in (("s", 1), ("ms", 10**3), ("us", 10**6), ("ns", 10**9)):
        in_range = _UNIX_SECONDS[0] <= low / per_second and high / per_second <= _UNIX_SECONDS[1]
        if in_range and (named or not (numbers % (60 * per_second)).any()):
            return _Times(pd.to_datetime(numbers, unit=unit))
    return None


def _from_text(labels: pd.Index) -> _Times | None:
    if not any(_MAY_BE_DATE.search(str(label)) for label in _probes(labels)):
        return None
    text = pd.Series(labels.fillna(""), dtype=object).str.strip()
    if text.str.fullmatch(r"[0-9]{1,18}").all():
        return _from_numbers(pd.Index(text.astype(np.int64), name=labels.name))
    day, clock = (part for _, part in text.str.extract(_DAY_AND_CLOCK).items())
    days = _days(day.fillna(""))
    if days is None or clock.isna().all():
        return None if days is None else _Times(days)
    clock, start = clock.fillna("00:00"), pd.Series(days.strftime("%Y-%m-%d "), dtype=object)
    local = clock.str.replace(_UTC_OFFSET, "", regex=True)
    # The name of a zone, such as EST, is no offset that can be relied on.
    unnamed = local.str.replace(r"\s+(?![AP]M$)[A-Z]{2,5}$", "", regex=True)
    zoned = (local != clock).all()
    return _Times(_with_clock(start, unnamed), _with_clock(start, clock) if zoned else None)


def _with_clock(days: pd.Series, clock: pd.Series) -> pd.DatetimeIndex:
    moments = pd.to_datetime(days + clock, format="mixed", utc=True, errors="coerce")
    return pd.DatetimeIndex(moments).tz_localize(None)


def _days(text: pd.Series) -> pd.DatetimeIndex | None:
    """The best reading of dates in text. Most must be dates: a stray label does not hide their order."""
    quarters = text.str.replace(r"^Q([1-4])\W?(\d{4})$", r"\2Q\1", regex=True)
    if quarters.str.fullmatch(r"[12]\d{3}-?Q[1-4]").all():
        return pd.PeriodIndex(quarters, freq="Q").to_timestamp()
    words = pd.Index(text.str.replace(r"[-/.,\s年月日]+", " ", regex=True).str.strip())
    probes = _probes(words)
    readings = [
        pd.to_datetime(words, format=layout, errors="coerce")
        for layout in _LAYOUTS
        if pd.to_datetime(probes, format=layout, errors="coerce").notna().any()
    ]
    best = min(readings, key=_implausibility, default=None)
    return best if best is not None and best.notna().mean() > 0.5 else None


def _implausibility(dates: pd.DatetimeIndex) -> tuple[int, bool, float]:
    """01/02/2020 reads two ways. Prefer the one that fits more labels, is in some order, and is even."""
    steps = np.diff(dates.dropna().to_numpy()) / np.timedelta64(1, "D")
    sizes = np.abs(steps[steps != 0])
    unordered = bool((steps > 0).any() and (steps < 0).any())
    return int(dates.isna().sum()), unordered, float(sizes.max() / np.median(sizes)) if len(sizes) else 1.0


def _probes(labels: pd.Index) -> pd.Index:
    return labels[[0, len(labels) // 2, -1]]
