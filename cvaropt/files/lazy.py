"""A folder of Parquet files as a Dask DataFrame, so that its rows stay on disk."""

from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

from cvaropt.errors import InputError
from cvaropt.files.cells.number_column import read_numbers
from cvaropt.files.formats.parquet import list_parts, sample_parts
from cvaropt.files.formats.source import reading
from cvaropt.files.layout.assets import wide_assets
from cvaropt.files.layout.panel import ticker_column
from cvaropt.files.layout.plausibility import check_returns
from cvaropt.files.layout.rows import find_roles
from cvaropt.files.options import Options
from cvaropt.files.parquet_blocks import lazy_frame
from cvaropt.files.raw import is_numeric
from cvaropt.inputs.prices import SAMPLE_ROWS


def open_folder(folder: Path, kind: str, columns: Sequence[Hashable] | None, options: Options) -> Any:
    """The assets' columns of returns. Only the first rows are read, to tell the assets from the labels."""
    name, parts = str(folder), list_parts(folder)
    try:
        import dask.dataframe  # noqa: F401
    except ImportError as error:
        raise InputError(f'Reading the folder {name} needs Dask: pip install "dask[complete]".') from error
    table = next(sample_parts(parts, options, SAMPLE_ROWS), None)
    if table is None:
        raise InputError(f"{name} has no rows.")
    roles = find_roles(table, options)
    if table.fields is not None or ticker_column(table, roles) is not None:
        raise InputError(f"The files in {name} must have one column for each asset, under a plain name.")
    assets = wide_assets(table, roles, kind, columns, options)
    for column in assets.values():
        if not is_numeric(table.cells[column]):
            raise InputError(f"{name}: {table.title(column)} is stored as text. Store it as floats.")
    check_returns(read_numbers(table, list(assets.values())), list(assets), name, kind, options.percent)
    with reading(name, "Parquet"):
        frame = lazy_frame(parts, {asset: table.names[column] for asset, column in assets.items()})
    return frame if kind == "returns" else 0.0 - frame
