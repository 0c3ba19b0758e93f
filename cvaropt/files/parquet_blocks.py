"""Parquet files as blocks of rows for Dask. A block that cannot be read names its file."""

from collections.abc import Hashable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cvaropt.files.formats.source import reading

# Row groups are joined up to about this many numbers, 32 MB. A larger group cannot be split.
_BLOCK_CELLS = 1 << 22


class RowGroups(NamedTuple):
    """Neighbouring row groups of one file, and the number of their first row in the whole folder."""

    path: Path
    row_groups: range
    first_row: int


def lazy_frame(parts: list[Path], columns: Mapping[Hashable, str]) -> Any:
    """A Dask DataFrame of floats. ``columns`` gives each asset's heading in the files."""
    import dask.dataframe

    empty = pd.DataFrame(columns=list(columns), dtype=np.float64)
    blocks = list(_blocks(parts, len(columns)))
    return dask.dataframe.from_map(_read, blocks, args=[dict(columns)], meta=empty, enforce_metadata=False)


def _blocks(parts: list[Path], width: int) -> Iterator[RowGroups]:
    import pyarrow.parquet

    first_row = 0
    for part in parts:
        with reading(str(part), "Parquet"):
            footer = pyarrow.parquet.read_metadata(part)
        first_group = rows = 0
        for group in range(footer.num_row_groups):
            rows += footer.row_group(group).num_rows
            if rows and (rows * width >= _BLOCK_CELLS or group == footer.num_row_groups - 1):
                yield RowGroups(part, range(first_group, group + 1), first_row)
                first_group, first_row, rows = group + 1, first_row + rows, 0


def _read(block: RowGroups, headings: Mapping[Hashable, str]) -> pd.DataFrame:
    import pyarrow.parquet

    with reading(str(block.path), "Parquet"), pyarrow.parquet.ParquetFile(block.path) as file:
        stored = {name.strip(): name for name in file.schema_arrow.names}
        wanted = [stored[heading] for heading in headings.values()]
        # Dask has threads of its own, and each of Arrow's would keep a pool of memory.
        table = file.read_row_groups(block.row_groups, wanted, use_threads=False, use_pandas_metadata=True)
        values = np.empty((len(table), len(wanted)), order="F")
        for place, name in enumerate(wanted):
            values[:, place] = table[name].cast(pyarrow.float64(), safe=False).to_numpy()
        labels = table.drop_columns(wanted)
        numbered = pd.RangeIndex(block.first_row, block.first_row + len(table))
        index = labels.to_pandas(use_threads=False).index if labels.num_columns else numbered
    return pd.DataFrame(values, index, list(headings), copy=False)
