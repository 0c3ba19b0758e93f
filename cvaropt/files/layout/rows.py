"""Which columns label the rows (dates, row numbers, scenario names), so that none is taken for an asset."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cvaropt.errors import spell, warn
from cvaropt.files.cells.date_column import is_monotone, read_dates
from cvaropt.files.cells.words import DATE_NAMES, TICKER_NAMES, find_name, key, names_rows
from cvaropt.files.layout.header import kind_of
from cvaropt.files.options import Options
from cvaropt.files.raw import RawTable, cell_text, is_numeric, whole_numbers
from cvaropt.inputs.many_dates import calendar_days, compact_dates, numeric_dates
from cvaropt.inputs.one_date import is_clock


@dataclass(frozen=True)
class Roles:
    """The labels of the rows, if any; the columns of other text; and the columns that may hold numbers."""

    labels: pd.Index | None
    texts: list[int]
    values: list[int]


def column_kind(table: RawTable, column: int) -> str:
    """What a column holds: ``empty``, ``date``, ``clock``, ``text`` or ``number``."""
    if table.dtype_kinds[column] == "M":
        return "date"
    if table.dtype_kinds[column] in "fiu":
        return "number" if table.names[column] or table.cells[column].notna().any() else "empty"
    sample = table.sample(column)
    kinds = [kind for kind in map(kind_of, sample) if kind != "missing"]
    if not kinds:
        return "number" if table.names[column] or sample else "empty"
    if 2 * kinds.count("date") >= len(kinds):
        return "date"
    if all(map(is_clock, sample)):
        return "clock"
    return "text" if set(kinds) <= {"text", "date"} else "number"


def find_roles(table: RawTable, options: Options) -> Roles:
    """Sort the columns by their roles, and read the labels."""
    kinds = {column: column_kind(table, column) for column in range(len(table.names))}
    kinds = {column: kind for column, kind in kinds.items() if kind != "empty"}
    if (options.date_column or "").casefold() == "none":
        return _roles(None, kinds, [])
    if options.date_column is not None:
        column = find_column(table, options.date_column, "date_column")
        labels = _labels(table, column, kinds.get(column, "text"), options, stated=True)
        return _roles(labels, kinds, [column, *_counters(table, kinds, column)])
    dated = [column for column, kind in kinds.items() if kind == "date"]
    if dated:
        return _dated_roles(table, kinds, dated, options)
    return _calendar_roles(table, kinds) or _undated_roles(table, kinds, options)


def find_column(table: RawTable, wanted: str, option: str) -> int:
    """A column by its name, or by its number from 1."""
    if wanted not in table.names and wanted.isdecimal() and 1 <= int(wanted) <= len(table.names):
        return int(wanted) - 1
    return find_name(wanted, table.names, f"the columns of {table.name}", option)


def _roles(labels: pd.Index | None, kinds: dict[int, str], used: list[int]) -> Roles:
    rest = [column for column in kinds if column not in used]
    return Roles(
        labels,
        [column for column in rest if kinds[column] != "number"],
        [column for column in rest if kinds[column] == "number"],
    )


def _dated_roles(table: RawTable, kinds: dict[int, str], dated: list[int], options: Options) -> Roles:
    column = next((column for column in dated if key(table.names[column]) in DATE_NAMES), dated[0])
    dates = read_dates(table, column, options.date_order)
    for other in dated:
        if other != column and (differs := read_dates(table, other, options.date_order) != dates).any():
            raise table.fault(
                int(np.argmax(differs)),
                other,
                f"this date differs from the one in {table.title(column)}. Line the assets up on one "
                f"column of dates, or name the column that dates them all with {spell('date_column')}.",
                "date_column",
            )
    clocks = [other for other, kind in kinds.items() if kind == "clock"][:1]
    if clocks:
        days = dates.strftime("%Y-%m-%d ")
        joined = [day + cell_text(clock) for day, clock in zip(days, table.cells[clocks[0]], strict=True)]
        cells = pd.DataFrame({clocks[0]: joined}, index=table.cells.index)
        dates = read_dates(replace(table, cells=cells), clocks[0], None)
    return _roles(
        dates.rename(table.names[column] or None), kinds, dated + clocks + _counters(table, kinds, column)
    )


def _calendar_roles(table: RawTable, kinds: dict[int, str]) -> Roles | None:
    """Dates from separate columns for the year, the month and perhaps the day."""
    places = {key(table.names[column]): column for column in kinds}
    used = [places[part] for part in ("year", "month", "day") if part in places]
    if "year" not in places or "month" not in places:
        return None
    parts = [part for column in used if (part := whole_numbers(table.cells[column])) is not None]
    if len(parts) < len(used):
        return None
    days = calendar_days(parts[0], parts[1], parts[2] if len(parts) == 3 else 1)
    if np.isnat(days).any():
        raise table.fault(int(np.argmax(np.isnat(days))), None, "the year, month and day are not a date.")
    dates = pd.DatetimeIndex(days.astype("datetime64[us]"), name="date")
    return _roles(dates, kinds, used + _counters(table, kinds, used[0]))


def _undated_roles(table: RawTable, kinds: dict[int, str], options: Options) -> Roles:
    if len(kinds) < 2:
        return _roles(None, kinds, [])
    first = min(kinds)
    numbers = [column for column, kind in kinds.items() if kind == "number"]
    named = [
        column for column in kinds if key(table.names[column]) in DATE_NAMES and _may_label(table, column)
    ]
    compact = [column for column in numbers if _is_compact(table, column)] if len(numbers) > 1 else []
    texts = [column for column in kinds if kinds[column] != "number" and _is_row_text(table, column, first)]
    for column in named or compact or texts or _counters(table, kinds, None):
        labels = _labels(table, column, kinds[column], options, stated=column in named)
        return _roles(labels, kinds, [column, *_counters(table, kinds, column)])
    return _roles(None, kinds, [])


def _may_label(table: RawTable, column: int) -> bool:
    """Whether a column with a date's name is one. DAY and DT are also tickers."""
    if key(table.names[column]) in ("date", "dates", "datetime", "timestamp", "time"):
        return True
    return not has_fractions(table, column)


def has_fractions(table: RawTable, column: int) -> bool:
    """Whether a column begins with numbers that are not whole, as no code or row number is."""
    return any(kind_of(text) == "fraction" and not text.endswith(".0") for text in table.sample(column))


def _is_compact(table: RawTable, column: int) -> bool:
    numbers = whole_numbers(table.cells[column])
    return numbers is not None and compact_dates(numbers) is not None


def _is_row_text(table: RawTable, column: int, first: int) -> bool:
    if key(table.names[column]) in TICKER_NAMES and not table.cells[column].is_unique:
        return False
    return column == first or (bool(table.names[column]) and names_rows(table.names[column]))


def _counters(table: RawTable, kinds: dict[int, str], labelled: int | None) -> list[int]:
    """The columns that count rows, but for the one that labels them. One column of numbers stays."""
    numbers = [column for column, kind in kinds.items() if kind == "number" and column != labelled]
    found: list[int] = []
    first, top = min(kinds, default=0), table.cells.iloc[0].tolist()
    for column in numbers:
        name, leading = table.names[column], column == first
        if not leading and isinstance(top[column], float) and not top[column].is_integer():
            continue
        if len(found) + 1 == len(numbers) or (key(name) in TICKER_NAMES and not leading):
            continue
        if table.headed and not name and leading:
            found.append(column)
        elif (counts := whole_numbers(table.cells[column])) is None:
            if leading and _are_moments(table.cells[column]):
                found.append(column)
                _warn_of_guess(table, column)
        elif name and names_rows(name) and _counts_up(counts, name):
            found.append(column)
        elif key(name) not in TICKER_NAMES and _only_counts(counts, leading):
            found.append(column)
            if table.headed or counts[0] not in (0, 1):
                _warn_of_guess(table, column)
    return found


def _warn_of_guess(table: RawTable, column: int) -> None:
    warn(
        f"{table.name}: took {table.title(column)} for dates or row numbers. If it is an asset, "
        f"pass {spell('date_column', 'none')}."
    )


def _are_moments(cells: pd.Series) -> bool:
    """Whether the numbers are a spreadsheet's dates with a time of day, in whole minutes and in order."""
    if not is_numeric(cells) or len(cells) < 10:
        return False
    days = cells.to_numpy(dtype=np.float64)
    if not is_monotone(days) or numeric_dates(days) is None:
        return False
    return bool(np.abs(days * 1440 - np.round(days * 1440)).max() < 0.01)


def _counts_up(counts: np.ndarray, name: str) -> bool:
    """Whether whole numbers bear out their column's name. T is also a ticker, and Index also a price."""
    if key(name) not in ("t", "n", "index", "id", "day", "dt", "data", "tag"):
        return True
    if name in ("T", "N", "DAY", "DT"):
        return False
    # In a long file each number stands once for each asset.
    distinct = pd.unique(counts)
    if len(distinct) > 5:
        return is_monotone(distinct)
    return len(distinct) > 1 and distinct[0] in (0, 1) and bool((np.diff(distinct) == 1).all())


def _only_counts(counts: np.ndarray, leading: bool) -> bool:
    """Whether whole numbers under any other name move as no price or return does."""
    from_the_start = counts[0] in (0, 1) and bool((np.diff(counts) == 1).all())
    if not leading:
        return from_the_start and len(counts) >= 10
    if from_the_start or not is_monotone(counts):
        return from_the_start and len(counts) >= 3
    like_dates = numeric_dates(counts) is not None or 1900 <= counts.min() <= counts.max() <= 2100
    return len(counts) >= (4 if like_dates else 15)


def _labels(table: RawTable, column: int, kind: str, options: Options, *, stated: bool) -> pd.Index:
    """The labels in a column. ``stated`` says that its name or an option calls them dates."""
    cells, name = table.cells[column], table.names[column] or None
    if kind == "date":
        return read_dates(table, column, options.date_order).rename(name)
    counts = whole_numbers(cells)
    if counts is not None:
        dates = numeric_dates(counts) if stated or not (name and names_rows(name)) else compact_dates(counts)
        if dates is None and stated and counts.min() > 1_00_00 and counts.max() < 10**8:
            dates = _undivided_dates(table, column, counts, options)
        return pd.Index(counts, name=name) if dates is None else dates.rename(name)
    texts = [cell_text(cell) for cell in cells.tolist()]
    if "" in texts:
        raise table.fault(
            texts.index(""), column, "the date is missing." if stated else "the row has no label."
        )
    if kind != "number":
        return pd.Index(texts, name=name)
    moments = pd.to_numeric(pd.Series(texts).str.replace(",", "."), errors="coerce").to_numpy(dtype=float)
    if not np.isfinite(moments).all():
        row = int(np.argmin(np.isfinite(moments)))
        raise table.fault(row, column, f"{texts[row][:60]!r} is not a date or a row number like the others.")
    dates = numeric_dates(moments)
    return pd.Index(moments, name=name) if dates is None else dates.rename(name)


def _undivided_dates(table: RawTable, column: int, counts: np.ndarray, options: Options) -> pd.DatetimeIndex:
    """Dates such as 31012024 or 240131, read as if they had slashes. A bad 20240231 gets its error here."""
    digits = 8 if counts.max() >= 10**6 else 6
    cut = (
        4
        if digits == 8 and np.median(counts // 100 % 100) <= 12 and options.date_order in (None, "ymd")
        else 2
    )
    texts = [
        f"{text[:cut]}/{text[cut : cut + 2]}/{text[cut + 2 :]}" for text in (f"{n:0{digits}}" for n in counts)
    ]
    cells = pd.DataFrame({column: texts}, index=table.cells.index)
    return read_dates(replace(table, cells=cells), column, options.date_order)
