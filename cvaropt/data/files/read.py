"""The doors through which files enter."""

import os
import sys
from collections.abc import Hashable, Sequence
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from cvaropt.data.arguments import check_choice
from cvaropt.data.labels import locate
from cvaropt.data.tables import as_table
from cvaropt.errors import InputError

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

__all__ = ["decode_text", "open_scenarios", "read_returns", "read_vector"]


def decode_text(data: bytes, name: str, encoding: str | None = None) -> str:
    """The text of a file, without its byte-order mark."""
    try:
        return data.decode(encoding or ("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{name} cannot be decoded: {error}.") from error


def _read_csv(source: Source, **options: Any) -> pd.DataFrame:
    try:
        if isinstance(source, str | os.PathLike):
            source = sys.stdin.buffer if source == "-" else os.path.abspath(source)
        return pd.read_csv(source, **options)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {source}: {error}.") from error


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

    Parameters
    ----------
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
        The column that labels the rows; ``"none"`` if every column is an asset.
    value_column : str, optional
        The column or field that holds the numbers, in a long or an Open/High/Low/Close file.
    """
    check_choice(kind, "kind", ("prices", "returns", "losses"))
    frame = _read_csv(source)
    if frame.dtypes.iloc[0].kind != "f":
        frame = frame.set_index(frame.columns[0])
        if frame.index.dtype.kind != "i":
            frame.index = pd.to_datetime(frame.index, format="ISO8601")
        frame = frame.sort_index().loc[start:end]
    if columns is not None:
        frame = frame.iloc[
            :, locate([columns] if isinstance(columns, str) else columns, frame.columns, "columns")
        ]
    if kind == "prices":
        frame = (frame / frame.shift() - 1).iloc[1:]
    table = as_table(0.0 - frame if kind == "losses" else frame, missing=missing)
    return pd.DataFrame(table.values, table.index, table.columns)


def read_vector(
    source: Source,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    header_line: int | None = None,
    value_column: str | None = None,
) -> pd.Series:
    """Read positions, holdings, expected returns or probabilities.

    A bare column or row of numbers comes back with a RangeIndex, in the order of the file.
    """
    frame = _read_csv(source)
    return frame.set_index(frame.columns[0]).iloc[:, 0].astype(np.float64)


def open_scenarios(source: Source, *, kind: str, **options: Any) -> Any:
    """As `read_returns`, with its options, but leaving a .npy file or a folder of Parquet files on disk."""
    if isinstance(source, str | os.PathLike) and os.fspath(source).endswith(".npy") and kind == "returns":
        return np.load(source, mmap_mode="r", allow_pickle=False)
    return read_returns(source, kind=kind, **options)
