"""Many dates at once, from text or numbers. The order of day and month is one for all of them."""

import numpy as np
import pandas as pd

from cvaropt.inputs.one_date import DateText

_STAMP = "datetime64[us]"
_FIRST_YEAR, _LAST_YEAR = 1000, 9999
# Days since 1899-12-30, as spreadsheets count: 1927 to 2119.
_SERIALS = (10_000, 80_000)


def possible_readings(parts: list[DateText], order: str | None = None) -> dict[str, np.ndarray]:
    """The days in each order that the dates' form allows, or in ``order`` alone. NaT is no such day."""
    forms = {part.orders for part in parts if len(part.orders) > 1}
    possible = [name for name in ("dmy", "mdy", "ymd") if all(name in form for form in forms)]
    return {name: _in_order(parts, name) for name in possible if order not in possible or name == order}


def likely_readings(valid: dict[str, np.ndarray], parts: list[DateText]) -> dict[str, np.ndarray]:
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
    return float(steps.max() / steps.min()) if len(steps) else 1.0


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


def with_clock(days: np.ndarray, parts: list[DateText]) -> tuple[np.ndarray, np.ndarray]:
    """The moments by the local clock, and in UTC as far as they state an offset."""
    local = days.astype(_STAMP) + _duration(np.array([part.seconds for part in parts]))
    return local, local - _duration(np.array([part.utc_offset or 0 for part in parts]))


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
