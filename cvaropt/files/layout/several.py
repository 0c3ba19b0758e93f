"""A folder or a list of files, with one asset in each."""

import os
import re
from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, collected_warnings, spell, warn
from cvaropt.files.formats import limits
from cvaropt.files.formats.parquet import PARQUET_SUFFIXES, find_parts, sample_parts
from cvaropt.files.formats.source import Source, local_path, reading, source_name
from cvaropt.files.formats.table import read_table
from cvaropt.files.layout.assets import select_assets
from cvaropt.files.layout.panel import Panel, read_panel, ticker_column
from cvaropt.files.layout.periods import oldest_first
from cvaropt.files.layout.rows import find_roles
from cvaropt.files.options import Options, some

_TABLE_SUFFIXES = re.compile(r"(?i)(?:\.(?:csv|tsv|txt|dat|xls[xm]?|parquet|parq|pq|gz|bz2|xz|zip))+$")
# Enough for decades of one asset's quotes, so that one that lists late is seen to overlap the others.
_PARTS_COMPARED, _CELLS_COMPARED = 5, 100_000


def asset_files(source: Source | Sequence[Source], options: Options) -> list[Source] | None:
    """The files of a source that has one for each asset. None if the source is one table."""
    if isinstance(source, list | tuple):
        if not source:
            raise InputError("The list of files is empty.")
        return list(source)
    folder = local_path(source)
    if folder is None or not os.path.isdir(folder):
        return None
    parts = find_parts(folder)
    with reading(str(folder), "a folder"):
        # Excel's ~$ files mark a workbook that is open.
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "_", "~$")))
        files = [path for path in entries if _TABLE_SUFFIXES.search(path.name) and path.is_file()]
    if parts and not _share_dates(parts, options):
        if others := [repr(path.name) for path in files if path.suffix.lower() not in PARQUET_SUFFIXES]:
            warn(f"{folder}: read the Parquet files as one table, and left out {some(others)}.")
        return None
    files += [part for part in parts if part.parent != folder.absolute()]
    if not files:
        raise InputError(f"{folder} is a folder without CSV, Excel or Parquet files. Name a file in it.")
    used = {*files, *(parent for part in parts for parent in part.parents)}
    if others := [repr(path.name) for path in entries if path not in used and path.absolute() not in used]:
        warn(f"{folder}: left out {some(others)}. Only CSV, Excel and Parquet files are read.")
    return list(files)


def _share_dates(parts: list[Path], options: Options) -> bool:
    """Whether Parquet files hold an asset each, and not other rows of the same table."""
    first = next(sample_parts(parts, options, 1), None)
    if first is None or len(parts) < 2:
        return False
    seen = pd.DatetimeIndex([])
    for table in sample_parts(parts[:_PARTS_COMPARED], options, _CELLS_COMPARED // len(first.names) + 1):
        with collected_warnings():
            roles = find_roles(table, options)
        dates = roles.labels
        if (
            not isinstance(dates, pd.DatetimeIndex)
            or not dates.is_unique
            or ticker_column(table, roles) is not None
        ):
            return False
        if dates.isin(seen).any():
            return True
        seen = seen.append(dates) if len(seen) else dates
    return False


def read_several(
    files: list[Source], name: str, kind: str, wanted: Sequence[Hashable] | None, options: Options
) -> Panel:
    """The wanted assets side by side, on all the dates that any of them has."""
    assets = _asset_names([Path(source_name(file)) for file in files])
    places = select_assets(list(assets), wanted, name)
    panels = [_read_one(files[place], kind, options) for place in places]
    index = panels[0].index.append([panel.index for panel in panels[1:]]).unique().sort_values()
    limits.check_shape(len(index), len(panels), name)
    values = np.full((len(index), len(panels)), np.nan, order="F")
    lines = np.zeros(values.shape, dtype=np.intp)
    for column, panel in enumerate(panels):
        rows = index.get_indexer(panel.index)
        values[rows, column], lines[rows, column] = panel.values[:, 0], panel.lines[:, 0]
    columns, names = pd.Index(assets)[places], [panel.name for panel in panels]
    return Panel(name, panels[0].unit, values, index, columns, lines, files=names)


def _asset_names(paths: list[Path]) -> list[str]:
    """The files' names without their suffixes; or, if those are all alike, the names of their folders."""
    names = [_TABLE_SUFFIXES.sub("", path.name) or path.name for path in paths]
    # A partitioned store has folders such as ticker=AAPL.
    by_folder = len(set(names)) == 1 or all("=" in path.parent.name for path in paths)
    if by_folder and len({path.parent.name for path in paths}) > 1:
        names = [path.parent.name.rpartition("=")[2] for path in paths]
    for place in np.flatnonzero(pd.Index(names).duplicated())[:1]:
        raise InputError(
            f"{paths[names.index(names[place])]} and {paths[place]} would both be the asset "
            f"{names[place]!r}. Each asset is named after its file."
        )
    return names


def _read_one(file: Source, kind: str, options: Options) -> Panel:
    panel = read_panel(read_table(file, options), kind, None, options)
    if not isinstance(panel.index, pd.DatetimeIndex):
        raise InputError(
            f"{panel.name} has no dates, so it cannot be lined up with other files. If a column holds them, "
            f"name it with {spell('date_column')}.",
            option="date_column",
        )
    if len(panel.columns) > 1:
        raise InputError(
            f"{panel.name} has numbers in {some([repr(name) for name in panel.columns])}, but each of "
            f"several files must hold one asset. Choose the column with {spell('value_column')}. If these "
            f"are Parquet files of separate scenarios, pass {spell('date_column', 'none')}.",
            option="value_column",
        )
    return oldest_first(panel, kind, options.newest_first)
