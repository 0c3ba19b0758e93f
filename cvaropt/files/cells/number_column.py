"""Columns of cells as floats. The decimal mark is decided once, for the whole table."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cvaropt.errors import warn
from cvaropt.files.cells.one_number import mark_shown, parse_number, proven_decimal
from cvaropt.files.cells.words import is_missing
from cvaropt.files.options import option
from cvaropt.files.raw import RawTable, cell_text, is_numeric
from cvaropt.inputs.characters import plain
from cvaropt.results import FloatArray


def read_numbers(table: RawTable, columns: Sequence[int], *, prices: bool = False) -> FloatArray:
    """A new array of the columns, with NaN for a missing value. Text is an error."""
    values = np.empty((len(table.cells), len(columns)), order="F")
    series = [table.cells[column] for column in columns]
    written = [column for column, cells in zip(columns, series, strict=True) if not is_numeric(cells)]
    decimal = table.decimal or _decide_decimal(table, written, prices)
    for place, (column, cells) in enumerate(zip(columns, series, strict=True)):
        values[:, place] = cells.to_numpy() if is_numeric(cells) else _read_column(table, column, decimal)
    return values


def _texts(table: RawTable, columns: list[int]) -> Iterator[tuple[int, int, str]]:
    for column in columns:
        for row, cell in enumerate(table.cells[column].tolist()):
            if isinstance(cell, str):
                yield row, column, cell


def _decide_decimal(table: RawTable, columns: list[int], prices: bool) -> str:
    proven = proven_decimal(text for _, _, text in _texts(table, columns))
    if proven is not None:
        return proven
    doubtful = next((cell for cell in _texts(table, columns) if mark_shown(cell[2]) == "either"), None)
    if doubtful is None:
        return "."
    row, column, text = doubtful
    shown = [(mark_shown(cell), "." in plain(cell)) for _, _, cell in _texts(table, columns)]
    dotted = {has_dot for mark, has_dot in shown if mark == "either"}
    # Beside a 987, a 1.234 looks grouped: a writer of three decimals would have put 987.000.
    uniform = not any(mark == "whole" for mark, _ in shown)
    if len(dotted) == 1:
        written = "." if dotted.pop() else ","
        if table.delimiter == "," or (written == "," and "$" in text):
            return "."
        # Returns are the same whichever way a factor of 1,000 on every price goes.
        if uniform and (prices or written == ("," if table.delimiter == ";" else ".")):
            return written
    raise table.fault(
        row,
        column,
        f"{text.strip()!r} is {parse_number(text, '.'):g} with {option('decimal', '.')} and "
        f"{parse_number(text, ','):g} with {option('decimal', ',')}. No other number settles it, so "
        "pass one.",
    )


def _read_column(table: RawTable, column: int, decimal: str) -> list[float]:
    cells = table.cells[column].tolist()
    values = []
    percents, others = [], []
    for row, cell in enumerate(cells):
        value = _read_cell(cell, decimal)
        if value is None:
            text, other = cell_text(cell), "," if decimal == "." else "."
            hint = ""
            if parse_number(text, other) is not None:
                hint = (
                    f" where the decimal mark is {decimal!r}. Use one mark throughout; for {other!r}, pass "
                    f"{option('decimal', other)}"
                )
            raise table.fault(row, column, f"{text[:60]!r} is not a number{hint}.")
        values.append(value)
        if isinstance(cell, str) and "%" in cell:
            percents.append(row)
        elif abs(value) > 0:
            others.append(row)
    if percents and others:
        row, has = (others[0], "no") if len(others) <= len(percents) else (percents[0], "a")
        warn(
            f"{table.place(row, column)}: {cell_text(cells[row])!r} has {has} percent sign, unlike others in "
            f"its column. It was read as {100 * values[row]:g}%."
        )
    return values


def _read_cell(cell: object, decimal: str) -> float | None:
    if isinstance(cell, float):
        return cell
    text = cell_text(cell)
    if "_" not in text and (decimal == "." or "." not in text):
        try:
            return float(text)
        except ValueError:
            pass
    return math.nan if is_missing(text) else parse_number(text, decimal)
