"""A folder of Parquet files as a Dask DataFrame, so that its rows stay on disk."""

from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

from cvaropt.data.files.layout import ticker_column, wide_assets
from cvaropt.data.files.numbers import read_numbers
from cvaropt.data.files.options import Options
from cvaropt.data.files.parquet import list_parts, sample_folder
from cvaropt.data.files.plausibility import SAMPLE_ROWS, check_returns
from cvaropt.data.files.raw import is_numeric
from cvaropt.data.files.rows import find_roles
from cvaropt.data.files.source import reading
from cvaropt.errors import InputError


def open_folder(folder: Path, columns: Sequence[Hashable] | None, options: Options) -> Any:
    """The assets' columns of returns. Only the first rows are read, to tell the assets from the labels."""
    name, parts = str(folder), list_parts(folder)
    try:
        import dask.dataframe
    except ImportError as error:
        raise InputError(f'Reading the folder {name} needs Dask: pip install "cvaropt[dask]".') from error
    table = sample_folder(parts, name, options, SAMPLE_ROWS)
    roles = find_roles(table, options)
    if table.fields is not None or ticker_column(table, roles) is not None:
        raise InputError(f"The files in {name} must have one column for each asset, under a plain name.")
    assets = wide_assets(table, roles, "returns", columns, options)
    for column in assets.values():
        if not is_numeric(table.cells[column]):
            raise InputError(f"{name}: {table.title(column)} is stored as text. Store it as floats.")
    check_returns(read_numbers(table, list(assets.values())), list(assets), name, "returns")
    with reading(name, "Parquet"):
        frame = dask.dataframe.read_parquet([str(part) for part in parts], dataset={"partitioning": None})
        stored = {str(label).strip(): label for label in frame.columns}
        frame = frame[[stored[table.names[column]] for column in assets.values()]]
    return (
        frame
        if list(frame.columns) == list(assets)
        else frame.rename(columns=dict(zip(frame.columns, assets, strict=True)))
    )
