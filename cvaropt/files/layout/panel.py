"""From a table in any layout (wide, long, or quotes with several fields) to one column an asset."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, warn
from cvaropt.files.cells.date_column import is_monotone
from cvaropt.files.cells.number_column import read_numbers
from cvaropt.files.cells.words import SUMMARY_NAMES, TICKER_NAMES, key
from cvaropt.files.formats import limits
from cvaropt.files.layout.assets import check_named, mistyped_numbers, select_assets, wide_assets
from cvaropt.files.layout.fields import (
    choose_field,
    closes_by_shape,
    is_field,
    preferred_field,
)
from cvaropt.files.layout.rows import Roles, find_column, find_roles, has_fractions
from cvaropt.files.options import Options
from cvaropt.files.raw import RawTable, cell_text
from cvaropt.results import BoolArray, FloatArray, IntArray, label_text


@dataclass(frozen=True)
class Panel:
    """Rows × assets of numbers, NaN where missing, and the line that each came from.

    ``lines`` has one column where a line holds a whole row, and else one for each asset, with 0 where the
    file has no such line. ``labelled`` says that the index comes from the file. ``files`` names
    the file of each asset, where each has its own.
    """

    name: str
    unit: str
    values: FloatArray
    index: pd.Index
    columns: pd.Index
    lines: IntArray
    labelled: bool = True
    files: list[str] | None = None

    def row_name(self, row: int) -> str:
        """A row's label, or else its line."""
        return label_text(self.index[row]) if self.labelled else f"{self.unit} {self.lines[row, 0]}"

    def place(self, row: int, column: int) -> str:
        """The file, line, label and asset of a number."""
        line = self.lines[row, min(column, self.lines.shape[1] - 1)]
        where = f"{self.unit} {line}" if line else f"no {self.unit}"
        label = f" ({label_text(self.index[row])})" if self.labelled else ""
        file = self.files[column] if self.files else self.name
        return f"{file}, {where}{label}, column {self.columns.tolist()[column]!r}"

    def keep(self, rows: slice | np.ndarray) -> "Panel":
        """The panel of some of the rows."""
        return replace(self, values=self.values[rows], index=self.index[rows], lines=self.lines[rows])


def read_panel(table: RawTable, kind: str, columns: Sequence[Hashable] | None, options: Options) -> Panel:
    """The wanted assets of a table, in the order of its rows."""
    if table.unit == "array row":
        width = table.cells.shape[1]
        table, roles = replace(table, names=[""] * width), Roles(None, [], list(range(width)))
    else:
        roles = find_roles(table, options)
    ticker = ticker_column(table, roles)
    if ticker is not None:
        return _read_long(table, roles, ticker, kind, columns, options)
    assets = wide_assets(table, roles, kind, columns, options)
    if roles.labels is not None:
        check_unique_rows(table, roles.labels)
        if isinstance(last := roles.labels[-1], str) and key(last) in SUMMARY_NAMES:
            warn(f"{table.place(-1)}: {last!r} is read as data. If it sums up the other rows, delete it.")
    return Panel(
        table.name,
        table.unit,
        read_numbers(table, list(assets.values()), options, prices=kind == "prices"),
        pd.RangeIndex(len(table.cells)) if roles.labels is None else roles.labels,
        pd.Index(list(assets)),
        table.cells.index.to_numpy()[:, None],
        labelled=roles.labels is not None,
    )


def _has_repeats(labels: pd.Index) -> bool:
    # Dates in order need no hash table.
    return not (labels.dtype.kind in "iM" and is_monotone(labels.to_numpy())) and not labels.is_unique


def check_unique_rows(table: RawTable, labels: pd.Index) -> None:
    """Refuse a date or a label that stands twice."""
    if _has_repeats(labels):
        row = int(np.argmax(labels.duplicated()))
        earlier = table.cells.index[int(np.argmax(labels == labels[row]))]
        raise table.fault(
            row, None, f"{label_text(labels[row])!r} is a duplicate: it is also on {table.unit} {earlier}."
        )


def ticker_column(table: RawTable, roles: Roles) -> int | None:
    """The column that names the asset of each line, where the layout is long."""
    if roles.labels is None or table.fields is not None:
        return None
    repeats = _has_repeats(roles.labels)
    words = TICKER_NAMES | {"id"}
    named = [column for column in roles.texts + roles.values if key(table.names[column]) in words]
    # A column called Stock or Fund may as well hold prices.
    named = [
        column for column in named if column in roles.texts or (repeats and not has_fractions(table, column))
    ]
    named.sort(key=lambda column: key(table.names[column]) == "name")
    if not repeats:
        # Assets may follow one another in time. A name for each row is rather a scenario's.
        most = max(len(table.cells) - 1, 1)
        return next((column for column in named if table.cells[column].nunique() <= most), None)
    # A few repeats beside a column of remarks are duplicates, not a layout.
    mostly = 3 * roles.labels.nunique() <= 2 * len(roles.labels)
    unnamed = [column for column in roles.texts if mostly and table.cells[column].nunique() > 1]
    return next(iter(named + unnamed), None)


def _long_values(
    table: RawTable, roles: Roles, ticker: int, one_asset: BoolArray, kind: str, options: Options
) -> int:
    """The column to read in a long file. ``one_asset`` marks the rows in which to look for quotes."""
    assert roles.labels is not None
    # A column of returns may begin with a run of letter codes.
    coded = [column for column in roles.texts if is_field(table.names[column])]
    columns = [column for column in sorted(roles.values + mistyped_numbers(table, coded)) if column != ticker]
    check_named(table, columns)
    if not columns:
        raise InputError(f"{table.name} has no column of numbers.")
    if options.value_column is not None:
        return find_column(table, options.value_column, "value_column")
    fields = [table.names[column] or str(column + 1) for column in columns]
    if kind == "prices" and len(columns) > 2 and preferred_field(fields, kind) is None:
        closes = closes_by_shape(table.keep(one_asset), columns, roles.labels[one_asset])
        if len(closes) == 1:
            return closes[0]
    return columns[fields.index(choose_field(fields, kind, table.name, None))]


def _read_long(
    table: RawTable, roles: Roles, ticker: int, kind: str, wanted: Sequence[Hashable] | None, options: Options
) -> Panel:
    assert roles.labels is not None
    codes, written = pd.factorize(table.cells[ticker], use_na_sentinel=False)
    merged, names = pd.factorize(pd.Index([cell_text(cell) for cell in written.tolist()]))
    assets = merged[codes]
    if "" in names:
        raise table.fault(int(np.argmax(assets == names.get_loc(""))), ticker, "the asset's name is missing.")
    longest = assets == np.argmax(np.bincount(assets))
    column = _long_values(table, roles, ticker, longest, kind, options)
    places = select_assets(names.tolist(), wanted, table.name)
    assets = pd.Index(places).get_indexer(assets)
    # The dates of the other assets stay, or a return could span a date on which the chosen ones are absent.
    rows, index = roles.labels.factorize(sort=roles.labels.inferred_type != "string")
    chosen = assets >= 0
    table, labels, rows, assets = table.keep(chosen), roles.labels[chosen], rows[chosen], assets[chosen]
    limits.check_shape(len(index), len(places), table.name)
    slots = pd.Index(rows * len(places) + assets)
    if not slots.is_unique:
        pairs = [
            f"{names[places[asset]]} at {label_text(label)}"
            for asset, label in zip(assets, labels, strict=True)
        ]
        check_unique_rows(table, pd.Index(pairs))
    values = np.full((len(index), len(places)), np.nan)
    lines = np.zeros(values.shape, dtype=np.intp)
    values[rows, assets] = read_numbers(table, [column], options, prices=kind == "prices")[:, 0]
    lines[rows, assets] = table.cells.index
    return Panel(table.name, table.unit, values, index.rename(labels.name), names[places], lines)
