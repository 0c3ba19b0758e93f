"""The doors through which files enter."""

import os
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import pandas as pd

from cvaropt.errors import spell
from cvaropt.files.formats.npy import map_npy
from cvaropt.files.formats.parquet import find_parts
from cvaropt.files.formats.source import Source, local_path, source_name
from cvaropt.files.formats.table import read_table
from cvaropt.files.history import History
from cvaropt.files.layout.gaps import check_missing, to_returns
from cvaropt.files.layout.panel import read_panel
from cvaropt.files.layout.periods import between, oldest_first
from cvaropt.files.layout.plausibility import check_missing_codes, check_prices, check_returns
from cvaropt.files.layout.several import asset_files, read_several
from cvaropt.files.layout.vector import respell, table_as_vector
from cvaropt.files.lazy import open_folder
from cvaropt.files.messages import without_folders
from cvaropt.files.options import KINDS, Options, as_list, bad_option
from cvaropt.inputs.arguments import check_choice


def read_returns(
    source: Source | Sequence[Source],
    *,
    kind: str,
    columns: Sequence[Hashable] | str | None = None,
    start: Any = None,
    end: Any = None,
    missing: str = "raise",
    ragged: bool = False,
    percent: bool | None = None,
    missing_values: Sequence[float | str] | float | str | None = None,
    newest_first: bool | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    header_line: int | None = None,
    date_column: str | None = None,
    value_column: str | None = None,
) -> pd.DataFrame:
    """Read a file of prices, returns or losses as returns, gains positive, oldest row first.

    Prices become simple returns, p_t / p_{t−1} − 1, log returns r become exp(r) − 1, and losses are negated.
    The format, the encoding, the delimiter, the forms of numbers and dates and the layout are detected.
    Where a file leaves one of them open, the error names the option that settles it.

    Parameters
    ----------
    source : path, "-", open file, or list of them
        CSV or TSV (also compressed), .xlsx, .xls, Parquet (also a folder) or .npy. ``"-"`` is standard
        input. A list, or a folder, has one asset in each file, named after it. URLs are not fetched.
    kind : {"prices", "returns", "log_returns", "losses"}
        What the file holds. It is never guessed.
    columns : list of str, optional
        The assets to read, in this order. By default, all.
    start, end : str or date, optional
        The first and last rows of the file to use, such as ``"2020-03-31"``, ``"2020-03"`` or ``"2020"``.
        With prices, the first return is that of the row after ``start``.
    missing : {"raise", "drop", "align"}
        A missing value is an error, or its row is dropped with a warning. With "drop", a missing price takes
        the returns on both sides of it along. "align" takes returns between the rows that have every price.
        Nothing is ever filled in.
    ragged : bool
        Let columns start late and end early, as `walk_forward` does. They are NaN there.
    percent : bool, optional
        Whether a bare 1.5 means 1.5%. By default it does not, and numbers that look like percents get a
        warning.
    missing_values : list of numbers or text, optional
        More codes for a missing value, as the file writes them, such as ``[-99.99, "C"]``.
    newest_first : bool, optional
        Whether the top row is the newest, in a file without dates. By default it is the oldest, and prices
        get a warning that says so.
    sheet : str or int, optional
        The sheet of a workbook, by name or by number from 1.
    encoding : str, optional
        The text encoding, such as ``"cp1251"``.
    delimiter : str, optional
        The character between fields, or ``"tab"`` or ``"space"``.
    decimal : {".", ","}, optional
        The decimal mark.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in dates such as 01/02/2024.
    header_line : int, optional
        The line that holds the column names, counted from 1; 0 if there is none.
    date_column : str, optional
        The column that labels the rows; ``"none"`` if every column of numbers is an asset.
    value_column : str, optional
        The column or field that holds the numbers, in a long or an Open/High/Low/Close file.

    Returns
    -------
    DataFrame
        One column for each asset, indexed by the file's dates or row labels. Finite, unless ``ragged``.

    Examples
    --------
    >>> import io
    >>> import cvaropt as co
    >>> export = io.StringIO("Datum;Bonds;Stocks\\n31.01.2024;101,00;1.140,00\\n30.01.2024;100,00;1.200,00")
    >>> co.read_returns(export, kind="prices")
                Bonds  Stocks
    Datum
    2024-01-31   0.01   -0.05
    """
    check_missing(missing, check_choice(kind, "kind", KINDS))
    dialect = sheet, encoding, delimiter, decimal, date_order, header_line, date_column, value_column
    options = Options(
        *dialect, percent=percent, missing_values=missing_values, newest_first=newest_first, ragged=ragged
    )
    panel = _read_history(source, kind, columns, start, end, options).panel
    with without_folders([panel.name]):
        return to_returns(panel, kind, missing, ragged)


def read_history(
    source: Source | Sequence[Source],
    *,
    kind: str,
    columns: Sequence[Hashable] | str | None = None,
    start: Any = None,
    end: Any = None,
    **options: Any,
) -> History:
    """As `read_returns`, with its options but ``missing``, stopping short of the returns."""
    return _read_history(source, check_choice(kind, "kind", KINDS), columns, start, end, Options(**options))


def _read_history(source: Any, kind: str, columns: Any, start: Any, end: Any, options: Options) -> History:
    wanted = _check_columns(columns)
    if isinstance(source, Iterator) and not hasattr(source, "read"):
        # Such as Path.glob gives, in no order.
        source = sorted(source, key=str)
    if options.percent and kind == "prices":
        raise bad_option("percent", f"is for returns and losses, not for {spell('kind', 'prices')}.")
    name = f"the list of {len(source)} files" if isinstance(source, list | tuple) else source_name(source)
    with without_folders([name]):
        files = asset_files(source, options)
    with without_folders([name, *map(source_name, files or [])]):
        if files is None:
            panel = read_panel(read_table(source, options), kind, wanted, options)
            panel = oldest_first(panel, kind, options.newest_first)
        else:
            panel = read_several(files, name, kind, wanted, options)
        panel = between(panel, start, end)
        if kind == "prices":
            check_prices(panel)
        else:
            check_returns(
                panel.values, panel.columns.tolist(), panel.name, kind, options.percent, panel.index
            )
            check_missing_codes(panel, options.percent)
    return History(panel, kind, options.ragged)


def read_vector(
    source: Source,
    *,
    labels: Sequence[Hashable] | pd.Index | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    header_line: int | None = None,
    value_column: str | None = None,
) -> pd.Series:
    """Read positions, holdings, expected returns or probabilities.

    The file has names or dates beside numbers, with or without a header; or one row of numbers under their
    names; or bare numbers, which come back with a RangeIndex. A missing value is an error.

    Parameters
    ----------
    source : path, "-" or open file
        In any format that `read_returns` reads.
    labels : list, optional
        The labels that the numbers are for, such as ``returns.columns``. A label of the file that differs
        from one of them only in letter case, or as 7203 does from "7203", takes its spelling.
    value_column : str, optional
        The column to read, where several hold numbers.
    sheet, encoding, delimiter, decimal, date_order, header_line
        As for `read_returns`.

    Returns
    -------
    Series
        Finite floats, in the order of the file.

    Examples
    --------
    >>> import io
    >>> import cvaropt as co
    >>> co.read_vector(io.StringIO("ticker,weight\\nAAPL,60%\\nXOM,(10%)")).to_dict()
    {'AAPL': 0.6, 'XOM': -0.1}
    """
    options = Options(sheet, encoding, delimiter, decimal, date_order, header_line, None, value_column)
    with without_folders([source_name(source)]):
        # Positions in a second table would be part of the book, so they are an error and are not left out.
        vector = table_as_vector(read_table(source, options, first_of_several=False), options)
    return vector if labels is None else respell(vector, labels)


def open_on_disk(
    source: Source | Sequence[Source],
    *,
    kind: str,
    columns: Sequence[Hashable] | str | None = None,
    start: Any = None,
    end: Any = None,
    missing: str = "raise",
    **given: Any,
) -> Any:
    """The returns of a store that need not be loaded, unchecked for NaN; else None.

    A float64 or float32 .npy file of returns that needs no selection comes back as a read-only memory map,
    and a folder of Parquet files of returns or losses as a Dask DataFrame of returns.
    """
    options = Options(**given)
    check_missing(missing, check_choice(kind, "kind", KINDS))
    path = None if isinstance(source, list | tuple) else local_path(source)
    converted = options.percent or options.missing_values or options.newest_first or options.ragged
    if path is None or converted or kind not in ("returns", "losses"):
        return None
    by_row = {"start": start is not None, "end": end is not None, "missing": missing == "drop"}
    selections = [name for name, is_given in by_row.items() if is_given]
    if os.path.isdir(path):
        with without_folders([str(path)]):
            if asset_files(path, options) is not None:
                return None
        if selections:
            raise bad_option(
                selections[0],
                f"cannot be applied to the folder {path}, whose rows stay on disk. "
                "Write the rows that you want to another folder or to one file.",
            )
        with without_folders([str(path), *map(str, find_parts(path))]):
            return open_folder(path, kind, _check_columns(columns), options)
    as_stored = kind == "returns" and columns is None and not selections and options.sheet is None
    mapped = map_npy(path) if as_stored and os.path.isfile(path) else None
    if mapped is not None:
        check_returns(mapped, range(mapped.shape[1]), path.name, kind, options.percent)
    return mapped


def _check_columns(columns: Any) -> list[Hashable] | None:
    wanted = None if columns is None else as_list(columns)
    if wanted == []:
        raise bad_option("columns", "is empty. Name at least one asset, or leave it out to read all.")
    return wanted
