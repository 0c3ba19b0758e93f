"""One number for each asset or scenario: positions, holdings, expected returns or probabilities."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, spell, warn
from cvaropt.files.cells.date_column import read_dates
from cvaropt.files.cells.number_column import read_numbers
from cvaropt.files.cells.words import (
    AMOUNT_NAMES,
    DATE_NAMES,
    TICKER_NAMES,
    TOTAL_NAMES,
    key,
    names_rows,
    plain_name,
)
from cvaropt.files.layout.assets import check_named
from cvaropt.files.layout.header import kind_of
from cvaropt.files.layout.panel import check_unique_rows
from cvaropt.files.layout.rows import column_kind, find_column
from cvaropt.files.options import Options, some
from cvaropt.files.raw import RawTable, cell_text, whole_numbers
from cvaropt.inputs.labels import check_unique
from cvaropt.inputs.many_dates import compact_dates, numeric_dates
from cvaropt.results import FloatArray, label_text

_SHORT = ("short", "sell", "sold")


def table_as_vector(table: RawTable, options: Options) -> pd.Series:
    """The finite numbers of a table, with their labels, in the order of the file."""
    table = replace(table, names=table.names or [""] * table.cells.shape[1])
    kinds = {column: column_kind(table, column) for column in range(len(table.names))}
    columns = [column for column, kind in kinds.items() if kind != "empty"]
    numbers = [column for column in columns if kinds[column] == "number"]
    if not numbers:
        raise InputError(f"{table.name} has no column of numbers.")
    if options.value_column is None and _is_one_row(table, columns, numbers):
        return _read_row(table, numbers)
    label = _label_column(table, kinds, columns) if len(columns) > 1 else None
    column = _value_column(table, [column for column in numbers if column != label], options)
    values = _finite(table, [column])[:, 0]
    _refuse_sides(table, [other for other in columns if kinds[other] == "text" and other != label], values)
    if label is None:
        return pd.Series(values, name=table.names[column] or None)
    if _ends_in_total(table, label, values):
        warn(f"{table.place(-1)}: skipped the total.")
        table, values = table.keep(slice(-1)), values[:-1]
    index = _read_labels(table, label, options).rename(table.names[label] or None)
    check_unique_rows(table, index)
    return pd.Series(values, index=index, name=table.names[column] or None)


def _is_one_row(table: RawTable, columns: list[int], numbers: list[int]) -> bool:
    """Whether the names run across the top, as opposed to a list that has only one entry."""
    if len(table.cells) > 1 or any(key(table.names[column]) in AMOUNT_NAMES for column in numbers):
        return False
    if key(table.names[columns[0]]) in TICKER_NAMES and len(columns) == 2:
        return False
    return len(numbers) > 1 or (table.headed and len(columns) == 1)


def _read_row(table: RawTable, numbers: list[int]) -> pd.Series:
    if not table.headed:
        return pd.Series(_finite(table, numbers)[0])
    if len(numbers) > 1 and table.names[numbers[0]].casefold() in ("", "date"):
        numbers = numbers[1:]
    texts = [column for column in range(max(numbers[0], 1), len(table.names)) if table.names[column]]
    numbers = sorted({*numbers, *texts})
    check_named(table, numbers)
    names = pd.Index([table.names[column] for column in numbers])
    if not names.is_unique:
        raise InputError(f"{table.name}: the name {names[names.duplicated()][0]!r} is a duplicate.")
    return pd.Series(_finite(table, numbers)[0], index=names)


def _label_column(table: RawTable, kinds: dict[int, str], columns: list[int]) -> int | None:
    tickers = [column for column in columns if key(table.names[column]) in TICKER_NAMES]
    tickers.sort(key=lambda column: key(table.names[column]) in ("name", "fund"))
    texts = [column for column in columns if kinds[column] == "text"]
    dates = [column for column in columns if kinds[column] == "date"]
    named = [column for column in columns if table.names[column] and names_rows(table.names[column])]
    codes = [] if any(kind_of(text) == "fraction" for text in table.sample(columns[0])) else columns[:1]
    return next(iter(tickers + texts + dates + named + codes), None)


def _value_column(table: RawTable, candidates: list[int], options: Options) -> int:
    if options.value_column is not None:
        return find_column(table, options.value_column, "value_column")
    if len(candidates) > 1 and table.headed and candidates[0] == 0 and names_rows(table.names[0]):
        candidates = candidates[1:]
    if not candidates:
        raise InputError(f"{table.name} has labels, but no column of numbers beside them.")
    if len(candidates) > 1:
        check_named(table, candidates)
        listed = some([table.title(column) for column in candidates])
        raise InputError(
            f"{table.name} has numbers in {listed}. Choose one with {spell('value_column')}.",
            option="value_column",
        )
    return candidates[0]


def _finite(table: RawTable, columns: list[int]) -> FloatArray:
    values = read_numbers(table, columns)
    for row, place in np.argwhere(~np.isfinite(values))[:1]:
        fault = "missing" if np.isnan(values[row, place]) else "infinite"
        raise table.fault(row, columns[place], f"the value is {fault}. Write a number; 0 if there is none.")
    for place, column in enumerate(columns):
        marked = "%" in table.names[column] and not any("%" in text for text in table.sample(column))
        if marked and np.abs(values[:, place]).max() > 1:
            warn(f"{table.name}: {table.title(column)} seems to be in percent. It was not divided by 100.")
    return values


def _refuse_sides(table: RawTable, texts: list[int], values: FloatArray) -> None:
    """A short position that only a word marks would be read as a long one."""
    for column in texts:
        words = [key(cell_text(cell)) for cell in table.cells[column].tolist()]
        lettered = key(table.names[column]) in ("side", "direction", "longshort", "ls", "buysell", "bs")
        for row, word in enumerate(words):
            if (word in _SHORT or (lettered and word == "s")) and values[row] > 0:
                raise table.fault(
                    row,
                    column,
                    f"this marks a short position, but its amount is {values[row]:g}. Write short positions "
                    "as negative numbers, or delete this column if it means something else.",
                )


def _ends_in_total(table: RawTable, label: int, values: FloatArray) -> bool:
    """Total is also a company, so the sum must agree, give or take rounding."""
    with np.errstate(all="ignore"):
        adds_up = abs(values[:-1].sum() - values[-1]) <= 0.02 * np.abs(values[:-1]).sum()
    word = key(cell_text(table.cells[label].iloc[-1]))
    return len(values) > 1 and (not word or word in TOTAL_NAMES) and bool(adds_up)


def _read_labels(table: RawTable, column: int, options: Options) -> pd.Index:
    name = table.names[column]
    if column_kind(table, column) == "date":
        return read_dates(table, column, options.date_order)
    texts = [plain_name(cell_text(cell)) for cell in table.cells[column].tolist()]
    if "" in texts:
        raise table.fault(texts.index(""), column, "the name is missing.")
    counts = None if key(name) in TICKER_NAMES else whole_numbers(table.cells[column])
    if counts is None:
        return pd.Index(texts)
    dates = numeric_dates(counts) if key(name) in DATE_NAMES else compact_dates(counts)
    if dates is not None:
        return dates
    counted = counts.min() in (0, 1) or (name and names_rows(name))
    return pd.Index(counts if counted else texts)


def respell(vector: pd.Series, labels: Sequence[Hashable] | pd.Index) -> pd.Series:
    """The vector with each label spelled as in ``labels``, where they differ only in case or in type."""
    known = pd.Index(labels)
    if isinstance(vector.index, pd.RangeIndex) or vector.index.isin(known).all():
        return vector
    spellings: dict[str, list[Hashable]] = {}
    for label in known:
        spellings.setdefault(label_text(label).casefold(), []).append(label)
    matches = [spellings.get(label_text(label).casefold(), []) for label in vector.index]
    respelled = [
        match[0] if len(match) == 1 else own for own, match in zip(vector.index, matches, strict=True)
    ]
    index = pd.Index(respelled, name=vector.index.name)
    check_unique(index, "the file, letter case aside")
    return vector.set_axis(index)
