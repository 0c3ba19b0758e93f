"""A column of dates. The order of day and month is decided once, for the whole column."""

import contextlib
import re

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.files.cells.one_date import DateText, split_date
from cvaropt.files.options import option
from cvaropt.files.raw import RawTable, cell_text

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?")
_STAMP = "datetime64[us]"
_FIRST_YEAR, _LAST_YEAR = 1000, 9999
# Days since 1899-12-30, as spreadsheets count: 1927 to 2119.
_SERIALS = (10_000, 80_000)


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

    def fault(place: int, message: str) -> InputError:
        return table.fault(int(np.argmax(codes == place)), column, message)

    parts: list[DateText] = []
    for place, text in enumerate(texts):
        part = split_date(text)
        if part is None:
            raise fault(place, f"{text[:60]!r} is not a date." if text else "the date is missing.")
        parts.append(part)
    readings = {candidate: _in_order(parts, candidate) for candidate in _candidates(parts, order)}
    valid = {name: days for name, days in readings.items() if not np.isnat(days).any()}
    if not valid:
        name = min(readings, key=lambda name: np.isnat(readings[name]).sum())
        place = int(np.argmax(np.isnat(readings[name])))
        why = (
            f" in the order {name}, which {option('date_order')} sets" if len(parts[place].orders) > 1 else ""
        )
        raise fault(place, f"{texts[place]!r} is not a date{why}.")
    (name, days), *rivals = _likely(valid, parts).items()
    for rival, other in rivals:
        if (other != days).any():
            place = int(np.argmax(other != days))
            raise fault(
                place,
                f"{texts[place]!r} is {days[place]} with {option('date_order', name)} and "
                f"{other[place]} with {option('date_order', rival)}. No other date settles it, so pass one.",
            )
    stamps = _with_clock(days, parts)
    fixed = np.array([len(part.orders) == 1 for part in parts])
    if fixed.any() and not fixed.all() and not is_monotone(stamps):
        place = int(np.argmax(fixed != fixed[0]))
        raise fault(
            place,
            f"{texts[place]!r} is written unlike {texts[0]!r}, and the dates are out of order. A spreadsheet "
            "may have swapped day and month in some of them. Export the dates again in one form.",
        )
    return pd.DatetimeIndex(stamps[codes])


def _candidates(parts: list[DateText], order: str | None) -> list[str]:
    forms = {part.orders for part in parts if len(part.orders) > 1}
    possible = [name for name in ("dmy", "mdy", "ymd") if all(name in form for form in forms)]
    return [order] if order is not None and order in possible else possible


def _likely(valid: dict[str, np.ndarray], parts: list[DateText]) -> dict[str, np.ndarray]:
    """The valid readings without those that nobody means."""
    likely = dict(valid)
    if "dmy" in likely and all("dots" in part.orders for part in parts):
        likely.pop("mdy", None)
    # Taking the days of 15/01/24, 16/01/24 for years scatters them over decades.
    if (
        len(likely) > 1
        and "ymd" in likely
        and np.ptp(likely["ymd"]) >= min(np.ptp(days) for name, days in likely.items() if name != "ymd")
    ):
        del likely["ymd"]
    # The first of each month, read the other way round, is twelve days of January and then a leap.
    if len(likely) == 2 and len(np.unique(next(iter(likely.values())))) >= 6:
        even, uneven = sorted(likely, key=lambda name: _unevenness(likely[name]))
        if _unevenness(likely[even]) < 1.15 and _unevenness(likely[uneven]) > 100:
            del likely[uneven]
    return likely


def _unevenness(days: np.ndarray) -> float:
    """The longest step between dates over the shortest."""
    steps = np.diff(np.unique(days)).astype(np.int64)
    return float(steps.max() / steps.min())


def _in_order(parts: list[DateText], order: str) -> np.ndarray:
    numbers = np.array([part.numbers for part in parts])
    is_open = np.array([len(part.orders) > 1 for part in parts])
    numbers[is_open] = numbers[is_open][:, [order.index(letter) for letter in "ymd"]]
    years, months, days = numbers.T
    return calendar_days(_with_century(years), months, days)


def _with_century(years: np.ndarray) -> np.ndarray:
    """Two-digit years as one unbroken stretch that ends by 2068, so that 1962 does not follow 2024."""
    short = np.unique(years[years < 100])
    if not len(short):
        return years
    last = short[np.argmax(np.diff(short, append=short[0] + 100))]
    return np.where(years < 100, last + (2000 if last < 69 else 1900) - (last - years) % 100, years)


def calendar_days(years: np.ndarray, months: np.ndarray, days: np.ndarray | int) -> np.ndarray:
    """Dates from their parts; NaT where there is no such day."""
    starts = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    dates = starts.astype("datetime64[D]") + np.asarray(days - 1).astype("timedelta64[D]")
    real = (years >= _FIRST_YEAR) & (years <= _LAST_YEAR) & (months >= 1) & (months <= 12)
    return np.where(real & (dates.astype("datetime64[M]") == starts), dates, np.datetime64("NaT", "D"))


def _with_clock(days: np.ndarray, parts: list[DateText]) -> np.ndarray:
    local = days.astype(_STAMP) + _duration(np.array([part.seconds for part in parts]))
    universal = local - _duration(np.array([part.utc_offset for part in parts]))
    return local if len(np.unique(local)) >= len(np.unique(universal)) else universal


def _duration(seconds: np.ndarray) -> np.ndarray:
    return np.round(seconds * 1e6).astype(np.int64).astype("timedelta64[us]")


def compact_dates(numbers: np.ndarray) -> pd.DatetimeIndex | None:
    """The dates that the likes of 20240131 stand for, or None unless all are such."""
    if numbers.min() < 1800_01_01 or numbers.max() > 2200_01_01:
        return None
    return _complete(calendar_days(numbers // 10_000, numbers // 100 % 100, numbers % 100))


def numeric_dates(numbers: np.ndarray) -> pd.DatetimeIndex | None:
    """Dates from 20240131, 202401, 202401311600, spreadsheet serials or Unix time; else None."""
    low, high = numbers.min(), numbers.max()
    if _SERIALS[0] <= low <= high <= _SERIALS[1]:
        return _complete(np.datetime64("1899-12-30", "us") + _duration(np.round(numbers * 86_400.0)))
    if numbers.dtype.kind != "i":
        return None
    if 1800_01 <= low <= high <= 2200_01:
        return _complete(calendar_days(numbers // 100, numbers % 100, 1))
    for scale in (1, 10**4, 10**6):
        dates = compact_dates(numbers // scale)
        if dates is not None:
            clock = numbers % scale * (10**6 // scale)
            return dates + _duration(clock // 10_000 * 3600 + clock // 100 % 100 * 60 + clock % 100)
    for unit, scale in (("s", 1), ("ms", 10**3), ("us", 10**6), ("ns", 10**9)):
        if 10**8 * scale <= int(low) <= int(high) <= 5 * 10**9 * scale:
            return _complete(numbers.astype(f"datetime64[{unit}]"))
    return None


def _complete(dates: np.ndarray) -> pd.DatetimeIndex | None:
    return None if np.isnat(dates).any() else pd.DatetimeIndex(dates.astype(_STAMP))
