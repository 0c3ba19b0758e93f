"""Where a table ends: before empty rows, notes and totals, or another table."""

import re
from dataclasses import replace

import numpy as np

from cvaropt.errors import InputError, spell, warn
from cvaropt.files.cells.words import SUMMARY_NAMES, key
from cvaropt.files.layout.header import Row, kind_of
from cvaropt.files.options import some
from cvaropt.files.raw import RawTable, cell_text, is_numeric

_LONGEST_NOTE = 30
_MOST_TABLES = 200


def trim(table: RawTable, first_of_several: bool) -> RawTable:
    """The rows of data, with as many columns as names."""
    width = max(table.cells.shape[1], len(table.names))
    if width > table.cells.shape[1]:
        table = replace(table, cells=table.cells.reindex(columns=range(width)))
    padding = [""] * (width - len(table.names))
    table = replace(table, names=table.names + padding, fields=table.fields and table.fields + padding)
    table = _without_empty_rows(table)
    if table.cells.empty:
        raise InputError(f"{table.name} has no rows of numbers.")
    return _without_footer(_first_table(table) if first_of_several else table)


def _without_empty_rows(table: RawTable) -> RawTable:
    empty = np.arange(len(table.cells))
    # Columns of numbers go first, as they rule out nearly every row at once.
    for place in np.argsort([kind not in "fiu" for kind in table.dtype_kinds], kind="stable"):
        column = table.cells[place]
        cells = column.iloc[empty] if len(empty) < len(column) else column
        blank = cells.isna() if is_numeric(cells) else [not cell_text(cell) for cell in cells.tolist()]
        empty = empty[np.asarray(blank, dtype=bool)]
        if not len(empty):
            return table
    return table.keep(np.delete(np.arange(len(table.cells)), empty))


def _row(table: RawTable, place: int) -> Row:
    return Row(int(table.cells.index[place]), [cell_text(cell) for cell in table.cells.iloc[place].tolist()])


def _first_table(table: RawTable) -> RawTable:
    """Another table begins where an empty line is followed by names, perhaps under a title, and numbers."""
    starts = np.flatnonzero(np.diff(table.cells.index) > 1) + 1
    if len(starts) > _MOST_TABLES:
        # A file with empty lines all through it. A row with a fraction in it begins no table.
        fractions = table.cells.iloc[starts].select_dtypes("float").notna().any(axis=1)
        starts = starts[~fractions.to_numpy()][:_MOST_TABLES]
    headers: dict[int, int] = {}
    for start in starts.tolist():
        above: list[Row] = []
        for place in range(start, min(start + _LONGEST_NOTE, len(table.cells))):
            row = _row(table, place)
            if row.cells == table.names or not row.has("whole", "fraction", "date"):
                above.append(row)
                continue
            names = [
                one for one in above if one.cells == table.names or (len(one.kinds) > 1 and one.has("text"))
            ]
            if names and row.has("whole", "fraction"):
                headers.setdefault(max(names, key=lambda one: len(one.kinds)).line, start)
            break
    if not headers:
        return table
    end = min(headers.values())
    warn(
        f"{table.name} holds several tables. Read the one that ends on {table.unit} "
        f"{table.cells.index[end - 1]}. Later ones have their names on {table.unit} "
        f"{some([str(line) for line in headers])}. To read the next, pass "
        f"{spell('header_line', min(headers))}."
    )
    return table.keep(slice(end))


def _without_footer(table: RawTable) -> RawTable:
    """Drop the notes and statistics below the data. Where they could as well be data, they stay."""
    dated = any(kind_of(text) == "date" for text in map(cell_text, table.cells.iloc[0, :24].tolist()) if text)
    lines, end, shown = table.cells.index, len(table.cells), ""
    for row in range(end - 1, max(end - _LONGEST_NOTE, 0), -1):
        texts = [text for text in map(cell_text, table.cells.iloc[row].tolist()) if text]
        kinds = {kind_of(text) for text in texts[:24]}
        label = cell_text(table.cells.iat[row, 0])
        numbered = kind_of(cell_text(table.cells.iat[0, 0]) or "-") in ("whole", "fraction")
        summary = any(key(text) in SUMMARY_NAMES for text in texts[:2] + texts[-1:]) and "date" not in kinds
        if not (kinds == {"text"} or (summary and (dated or numbered))):
            break
        if (
            summary
            or dated
            or lines[row] > lines[row - 1] + 1
            or re.match(r"(?i)#|```|(source|note)s?\b", label)
        ):
            end = row
            shown = " ".join(texts)[:60]
    if end < len(table.cells):
        if shown != "```":
            warn(f"{table.place(end)}: the table ends before {shown!r}. Skipped the rest.")
        return table.keep(slice(end))
    return table
