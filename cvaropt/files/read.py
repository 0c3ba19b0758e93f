"""The doors through which files enter."""

import os
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import pandas as pd

from cvaropt.errors import InputError
from cvaropt.files.formats.npy import map_npy
from cvaropt.files.formats.source import Source, local_path
from cvaropt.files.formats.table import read_table
from cvaropt.files.layout.gaps import to_returns
from cvaropt.files.layout.panel import read_panel
from cvaropt.files.layout.periods import between, oldest_first
from cvaropt.files.layout.plausibility import check_missing_codes, check_prices, check_returns
from cvaropt.files.layout.vector import respell, table_as_vector
from cvaropt.files.lazy import open_folder
from cvaropt.files.options import Options, option
from cvaropt.inputs.arguments import check_choice


def read_returns(
    source: Source,
    *,
    kind: str,
    columns: Sequence[Hashable] | str | None = None,
    start: Any = None,
    end: Any = None,
    missing: str = "raise",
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

    Prices become simple returns, p_t / p_{t−1} − 1, and losses are negated. The format, the encoding, the
    delimiter, the forms of numbers and dates and the layout are detected. Where a file leaves one of them
    open, the error names the option that settles it.

    Parameters
    ----------
    source : path, "-" or open file
        CSV or TSV (also compressed), .xlsx, Parquet (also a folder) or .npy. ``"-"`` is standard input.
        URLs are not fetched.
    kind : {"prices", "returns", "losses"}
        What the file holds. It is never guessed.
    columns : list of str, optional
        The assets to read, in this order. By default, all.
    start, end : str or date, optional
        The first and last rows of the file to use, such as ``"2020-03-31"``, ``"2020-03"`` or ``"2020"``.
        With prices, the first return is that of the row after ``start``.
    missing : {"raise", "drop"}
        A missing value is an error, or its row is dropped with a warning. A missing price takes the returns
        on both sides of it along. Nothing is ever filled in.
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
        Finite floats, one column for each asset, indexed by the file's dates or row labels.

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
    check_choice(kind, "kind", ("prices", "returns", "losses"))
    check_choice(missing, "missing", ("raise", "drop"))
    wanted = _check_columns(columns)
    options = Options(sheet, encoding, delimiter, decimal, date_order, header_line, date_column, value_column)
    panel = read_panel(read_table(source, options), kind, wanted, options)
    panel = between(oldest_first(panel, kind), start, end)
    if kind == "prices":
        check_prices(panel)
    else:
        check_returns(panel.values, panel.columns.tolist(), panel.name, kind)
        check_missing_codes(panel)
    return to_returns(panel, kind, missing)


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
    vector = table_as_vector(read_table(source, options), options)
    return vector if labels is None else respell(vector, labels)


def open_scenarios(
    source: Source,
    *,
    kind: str,
    columns: Sequence[Hashable] | str | None = None,
    start: Any = None,
    end: Any = None,
    missing: str = "raise",
    **dialect: Any,
) -> Any:
    """As `read_returns`, with its options, but leaving large stores of returns on disk.

    A float64 or float32 .npy file of returns that needs no selection comes back as a read-only memory map,
    and a folder of Parquet files of returns or losses as a Dask DataFrame of returns. Neither has been
    checked for NaN.
    """
    path, options = local_path(source), Options(**dialect)
    check_choice(missing, "missing", ("raise", "drop"))
    by_row = {"start": start is not None, "end": end is not None, "missing": missing == "drop"}
    selections = [name for name, given in by_row.items() if given]
    if path is not None and os.path.isdir(path) and kind in ("returns", "losses"):
        if selections:
            raise InputError(
                f"{option(selections[0])} cannot be applied to the folder {path}, whose rows stay on disk. "
                "Write the rows that you want to another folder or to one file."
            )
        return open_folder(path, kind, _check_columns(columns), options)
    as_stored = kind == "returns" and columns is None and not selections and options.sheet is None
    if path is not None and as_stored and os.path.isfile(path) and (mapped := map_npy(path)) is not None:
        check_returns(mapped, range(mapped.shape[1]), str(path), kind)
        return mapped
    return read_returns(source, kind=kind, columns=columns, start=start, end=end, missing=missing, **dialect)


def _check_columns(columns: Any) -> list[Hashable] | None:
    if columns is None:
        return None
    wanted = list(columns) if isinstance(columns, Iterable) and not isinstance(columns, str) else [columns]
    if not wanted:
        raise InputError("columns is empty. Name at least one asset, or leave it out to read all.")
    return wanted
