"""Limits on what is read into memory."""

from cvaropt.errors import InputError

MAX_BYTES = 4 * 2**30
MAX_ROWS = 50_000_000
MAX_COLUMNS = 100_000
MAX_CELLS = 500_000_000
# A workbook's cells become Python objects, which cost far more than a number each.
MAX_WORKBOOK_BYTES = 2**30
MAX_WORKBOOK_CELLS = 20_000_000
# Tables of real numbers pack 2 to 20 times. A small file may pack as well as it likes.
MAX_EXPANSION = 200
FREE_EXPANSION_BYTES = 64 * 2**20

_WAY_OUT = "For more scenarios, give the command line a .npy file or a folder of Parquet files of returns."


def check_bytes(size: int, name: str, limit: int | None = None) -> None:
    """Refuse a file that is too large."""
    limit = limit or MAX_BYTES
    if size > limit:
        raise InputError(f"{name} is over the size limit of {limit / 2**30:g} GiB. {_WAY_OUT}")


def check_expansion(size: int, packed: int, name: str) -> None:
    """Refuse a compressed file that unpacks to far more than a table of numbers would."""
    if size > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed):
        raise InputError(
            f"{name} expands to more than {MAX_EXPANSION} times its {packed:,} bytes, which is over the "
            "limit. If you trust it, save it uncompressed."
        )
    check_bytes(size, name)


def check_shape(rows: int, columns: int, name: str, cells: int | None = None) -> None:
    """Refuse a table with too many rows, columns or cells."""
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, cells or MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(f"{name} is over the limit of {limit:,} {what}. {_WAY_OUT}")
