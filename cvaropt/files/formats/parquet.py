"""Parquet files, and folders of them."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.files.formats import limits
from cvaropt.files.formats.source import reading
from cvaropt.files.layout.fields import is_field
from cvaropt.files.options import Options
from cvaropt.files.raw import RawTable, cell_text

PARQUET_MAGIC = b"PAR1"
PARQUET_SUFFIXES = (".parquet", ".parq", ".pq")


def _pyarrow(name: str) -> Any:
    try:
        import pyarrow.parquet
    except ImportError as error:
        raise InputError(f"Reading {name} needs pyarrow: pip install pyarrow.") from error
    return pyarrow


def read_parquet(data: bytes, name: str, options: Options) -> RawTable:
    """The table in one file."""
    arrow = _pyarrow(name)
    with reading(name, "Parquet"):
        file = arrow.parquet.ParquetFile(arrow.BufferReader(data))
        _check_size([file.metadata], len(data), name)
        return _as_raw(file.read().to_pandas(), name, options)


def read_folder(folder: Path, options: Options) -> RawTable:
    """The rows of all the Parquet files in a folder."""
    name, parts, arrow = str(folder), list_parts(folder), _pyarrow(str(folder))
    with reading(name, "Parquet"):
        footers = [arrow.parquet.read_metadata(part) for part in parts]
        _check_size(footers, sum(part.stat().st_size for part in parts), name)
        frames = [pd.read_parquet(part, partitioning=None) for part in parts]
        # Each file may number its own rows from 0.
        counted = all(frame.index.names == [None] and frame.index.dtype.kind == "i" for frame in frames)
        return _as_raw(
            pd.concat([frame for frame in frames if len(frame)], ignore_index=counted), name, options
        )


def sample_parts(parts: list[Path], options: Options, rows: int) -> Iterator[RawTable]:
    """The first rows of each file that has any."""
    for part in parts:
        arrow = _pyarrow(str(part))
        with reading(str(part), "Parquet"), arrow.parquet.ParquetFile(part) as file:
            batch = next(file.iter_batches(rows), None)
            if batch is None:
                continue
            table = _as_raw(arrow.Table.from_batches([batch]).to_pandas(), str(part), options)
        yield table


def find_parts(folder: Path) -> list[Path]:
    """The Parquet files under a folder, part.2 before part.10."""
    parts = [
        path.absolute()
        for path in folder.rglob("*")
        if path.suffix.lower() in PARQUET_SUFFIXES
        and path.is_file()
        and not any(step.startswith((".", "_")) for step in path.relative_to(folder).parts)
    ]
    return sorted(parts, key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path)))


def list_parts(folder: Path) -> list[Path]:
    """The Parquet files of one table, which must all have the same columns."""
    parts = find_parts(folder)
    if not parts:
        raise InputError(f"{folder} is a folder without .parquet files. Name a file in it.")
    arrow, expected = _pyarrow(str(folder)), None
    for part in parts:
        with reading(str(part), "Parquet"):
            names = {name for name in arrow.parquet.read_schema(part).names if not name.startswith("__")}
        expected = expected or names
        if names != expected:
            raise InputError(f"{part} and {parts[0].name} differ in the column {min(names ^ expected)!r}.")
    return parts


def _check_size(footers: list[Any], packed: int, name: str) -> None:
    rows, columns = sum(footer.num_rows for footer in footers), footers[0].num_columns
    limits.check_shape(rows, columns, name)
    groups = (footer.row_group(group) for footer in footers for group in range(footer.num_row_groups))
    limits.check_expansion(max(rows * columns, sum(group.total_byte_size for group in groups)), packed, name)


def _as_raw(frame: pd.DataFrame, name: str, options: Options) -> RawTable:
    if frame.empty:
        raise InputError(f"{name} is empty.")
    names, fields = [cell_text(label) for label in frame.columns], None
    if frame.columns.nlevels == 2:
        levels = ([cell_text(label) for label in frame.columns.get_level_values(level)] for level in (0, 1))
        names, fields = sorted(levels, key=lambda level: sum(map(is_field, level)))
    columns = [column.array for _, column in frame.items()]
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None:
        columns[:0] = [frame.index.get_level_values(level).array for level in range(frame.index.nlevels)]
        names[:0] = ["" if str(label).startswith("__") else cell_text(label) for label in frame.index.names]
        fields = fields and [""] * frame.index.nlevels + fields
    cells = pd.DataFrame({place: _plain_column(pd.Series(column)) for place, column in enumerate(columns)})
    cells.index += 1
    return RawTable(name, cells, names, fields, decimal=options.decimal)


def _plain_column(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiu":
        return column
    if column.dtype.kind == "M":
        return pd.Series(pd.DatetimeIndex(column))
    if column.dtype.kind in "fiu" or pd.api.types.infer_dtype(column) == "decimal":
        return pd.Series(column.to_numpy(dtype=np.float64, na_value=np.nan))
    return pd.Series([cell_text(cell) or np.nan for cell in column.tolist()], dtype=object)
