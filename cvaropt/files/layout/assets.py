"""Which columns of numbers are assets, and not other fields of one, volumes or probabilities."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, spell, warn
from cvaropt.files.cells.words import NOT_ASSET_NAMES, find_name, key
from cvaropt.files.layout.fields import (
    choose_field,
    closes_by_shape,
    is_field,
    is_quote,
    may_be_ticker,
    split_joined,
)
from cvaropt.files.layout.header import kind_of
from cvaropt.files.layout.rows import Roles, find_column
from cvaropt.files.options import Options, bad_option, some
from cvaropt.files.raw import RawTable, cell_text
from cvaropt.inputs.one_date import split_date


def check_named(table: RawTable, columns: list[int]) -> None:
    """Refuse numbers beyond the header, since they usually mean that the cells of a line have shifted."""
    for column in columns:
        if table.headed and not table.names[column]:
            row = int(np.argmax(table.cells[column].notna()))
            raise table.fault(
                row,
                column,
                f"{cell_text(table.cells[column].iloc[row])[:60]!r} has no name above it. Name the column, "
                f"quote numbers that hold commas, or point to the names with {spell('header_line')}.",
                "header_line",
            )


def wide_assets(
    table: RawTable, roles: Roles, kind: str, wanted: Sequence[Hashable] | None, options: Options
) -> dict[Hashable, int]:
    """The name and the column of each wanted asset, where each has a column of its own."""
    check_named(table, roles.values)
    columns = sorted(roles.values + mistyped_numbers(table, roles.texts))
    if not columns:
        raise InputError(f"{table.name} has no column of numbers.")
    _refuse_sideways(table, roles)
    named: dict[int, Hashable] = {
        column: table.names[column] if table.headed else place for place, column in enumerate(columns)
    }
    written = [table.names[column] for column in columns]
    folded = {str(name).casefold() for name in named.values()}
    by_name = wanted is not None and all(str(name).strip().casefold() in folded for name in wanted)
    levels = None if by_name else split_joined(written)
    if table.fields is not None:
        levels = written, [table.fields[column] for column in columns]
    if levels is not None:
        assets, fields = levels
        field = choose_field(list(dict.fromkeys(fields)), kind, table.name, options.value_column)
        named = {
            column: asset for column, asset, own in zip(columns, assets, fields, strict=True) if own == field
        }
        if lost := sorted(set(assets).difference(named.values())):
            warn(f"{table.name}: left out {some([repr(name) for name in lost])}, for want of {field!r}.")
    elif not by_name:
        named = {
            column: named.get(column, 0) for column in _asset_columns(table, roles, columns, kind, options)
        }
    columns, names = list(named), list(named.values())
    places = select_assets(names, wanted, table.name)
    counts = pd.Index(names).value_counts()
    for name in (names[place] for place in places if counts[names[place]] > 1):
        twins = [str(column + 1) for column, other in zip(columns, names, strict=True) if other == name]
        raise InputError(f"{table.name}: the name {name!r} is a duplicate, over columns {some(twins)}.")
    return {names[place]: columns[place] for place in places}


def _asset_columns(
    table: RawTable, roles: Roles, columns: list[int], kind: str, options: Options
) -> list[int]:
    """The columns of numbers that are assets, and not other fields of one."""
    names = [table.names[column] for column in columns]
    if options.value_column is not None:
        chosen = find_column(table, options.value_column, "value_column")
        return [
            column for column in columns if table.headed and table.names[column] == table.names[chosen]
        ] or [chosen]
    if is_quote(names):
        field = choose_field(list(dict.fromkeys(names)), kind, table.name, None)
        return [column for column in columns if table.names[column] == field]
    if kind == "prices" and (closes := closes_by_shape(table, columns, roles.labels)):
        return closes
    if texts := [column for column in roles.texts if column not in columns]:
        warn(f"{table.name}: left out the text in {some([table.title(column) for column in texts])}.")
    columns = _without_weights_and_volumes(table, columns)
    fields = [name for column in columns if is_field(name := table.names[column]) and not may_be_ticker(name)]
    if fields and len(columns) > 1:
        warn(
            f"{table.name}: each column is read as an asset, but {fields[0]!r} is the name of a field. If "
            f"they are one asset's fields, choose with {spell('value_column')}."
        )
    return columns


def _without_weights_and_volumes(table: RawTable, columns: list[int]) -> list[int]:
    """The columns but for probabilities and volumes, which an optimizer would take for the best of assets."""
    others = [column for column in columns if key(table.names[column]) in NOT_ASSET_NAMES]
    if not others or others == columns:
        return columns
    warn(
        f"{table.name}: left out {some([table.title(column) for column in others])}, which is no asset and "
        f"does not weight the rows. To read it as an asset, name it in {spell('columns')}."
    )
    return [column for column in columns if column not in others]


def mistyped_numbers(table: RawTable, texts: list[int]) -> list[int]:
    """Columns of text that were meant as numbers. They are read, and fail, rather than left out."""

    def is_mistyped(column: int) -> bool:
        sample = table.sample(column)
        if all(kind_of(text) == "text" and text.lstrip("-+(.$")[:1].isdigit() for text in sample):
            return True
        cells = table.cells[column].dropna().unique()
        return any(kind_of(cell_text(cell)) == "fraction" for cell in cells)

    return [column for column in texts if is_mistyped(column)]


def _refuse_sideways(table: RawTable, roles: Roles) -> None:
    names = [table.names[column] for column in roles.values[:50]]
    by_name = roles.labels is not None and roles.labels.inferred_type == "string"
    if by_name and len(names) > 1 and all(split_date(name) for name in names):
        raise InputError(
            f"{table.name} has its dates across the top. Transpose it, so that each date is a row and each "
            "asset a column."
        )


def select_assets(names: list[Hashable], wanted: Sequence[Hashable] | None, file: str) -> list[int]:
    """Where the wanted assets stand among the names; by default, all."""
    if wanted is None:
        return list(range(len(names)))
    places = [find_name(name, names, f"the assets of {file}", "columns") for name in wanted]
    if len(set(places)) < len(places):
        twice = next(place for place in places if places.count(place) > 1)
        raise bad_option("columns", f"names {names[twice]!r} twice.")
    return places
