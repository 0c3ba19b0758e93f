"""Columns of cells as floats. The decimal mark is decided once, for the whole table."""

import contextlib
import math
from collections.abc import Iterator, Sequence

import numpy as np

from cvaropt.errors import InputError, spell, warn
from cvaropt.files.cells.one_number import mark_shown, parse_number, proven_decimal
from cvaropt.files.cells.words import is_missing
from cvaropt.files.options import Options
from cvaropt.files.raw import RawTable, cell_text, is_numeric
from cvaropt.inputs.characters import plain
from cvaropt.results import FloatArray, IntArray

# Wide enough for a code that was stored as a float32.
_CODE_TOLERANCE = 6e-8
_AS_WRITTEN = Options()


def read_numbers(
    table: RawTable, columns: Sequence[int], options: Options = _AS_WRITTEN, *, prices: bool = False
) -> FloatArray:
    """A new array of the columns, with NaN for a missing value. Text is an error."""
    values = np.empty((len(table.cells), len(columns)), order="F")
    series = [table.cells[column] for column in columns]
    written = [column for column, cells in zip(columns, series, strict=True) if not is_numeric(cells)]
    decimal = table.decimal or _decide_decimal(table, written, prices)
    codes = [_code_value(code, decimal) for code in options.missing_values]
    for numbers, column, cells in zip(values.T, columns, series, strict=True):
        numbers[:], signed = (
            (cells.to_numpy(), []) if is_numeric(cells) else _read_column(table, column, decimal, options)
        )
        if codes or options.percent:
            # A cell with a percent sign of its own has been divided already.
            scale = np.ones(len(numbers))
            scale[signed] = 100.0
            for code in codes:
                with np.errstate(all="ignore"):
                    numbers[np.isclose(scale * numbers, code, rtol=_CODE_TOLERANCE, atol=0.0)] = np.nan
            if options.percent:
                numbers /= 100.0 / scale
    return values


def sample_numbers(table: RawTable, rows: IntArray, columns: list[int]) -> FloatArray:
    """Some rows of the columns, for a look at their shape. What is no number is NaN."""
    cells = np.array([table.cells[column].to_numpy()[rows] for column in columns]).T
    if cells.dtype.kind not in "fiu":
        decimal = table.decimal or proven_decimal(cell for cell in cells.flat if isinstance(cell, str)) or "."
        cells = np.array([[_read_cell(cell, decimal) for cell in row] for row in cells.tolist()])
    return cells.astype(np.float64)


def _code_value(code: str, decimal: str) -> float:
    with contextlib.suppress(ValueError):
        return float(code)
    value = parse_number(code, decimal)
    return math.nan if value is None else value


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
        f"{text.strip()!r} is {parse_number(text, '.'):g} with {spell('decimal', '.')} and "
        f"{parse_number(text, ','):g} with {spell('decimal', ',')}. No other number settles it, so "
        "pass one.",
        "decimal",
    )


def _read_column(
    table: RawTable, column: int, decimal: str, options: Options
) -> tuple[list[float], list[int]]:
    """The numbers of a column of text, and the rows that have a percent sign."""
    cells, codes = table.cells[column].tolist(), options.missing_values
    values = []
    percents, others = [], []
    for row, cell in enumerate(cells):
        value = math.nan if codes and cell_text(cell) in codes else _read_cell(cell, decimal)
        if value is None:
            raise _not_a_number(table, row, column, decimal, codes)
        values.append(value)
        if isinstance(cell, str) and "%" in cell:
            percents.append(row)
        elif abs(value) > 0:
            others.append(row)
    if percents and others and not options.percent:
        row, has = (others[0], "no") if len(others) <= len(percents) else (percents[0], "a")
        warn(
            f"{table.place(row, column)}: {cell_text(cells[row])!r} has {has} percent sign, unlike others in "
            f"its column. It was read as {100 * values[row]:g}%."
        )
    return values, percents


def _not_a_number(table: RawTable, row: int, column: int, decimal: str, codes: Sequence[str]) -> InputError:
    text, other = cell_text(table.cells[column].iloc[row])[:60], "," if decimal == "." else "."
    option, advice = (
        "missing_values",
        f". If it marks a missing value, pass {spell('missing_values', [*codes, text])}",
    )
    if parse_number(text, other) is not None:
        option = "decimal"
        advice = (
            f" where the decimal mark is {decimal!r}. Use one mark throughout; for {other!r}, pass "
            f"{spell('decimal', other)}"
        )
    return table.fault(row, column, f"{text!r} is not a number{advice}.", option)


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
