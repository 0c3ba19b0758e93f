"""Random tables in random dialects come back exactly, and no content gives any error but InputError."""

import contextlib
import csv
import gzip
import io
import struct
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cvaropt as co

SEEDED = settings(max_examples=200, derandomize=True, deadline=None, database=None)
DIALECTS = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from(",;\t|"),
        "marks": st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), ("\xa0", ","), ("'", ".")]),
        "places": st.sampled_from([1, 2, 4, 6, 12]),
        "unit": st.sampled_from(["{}", "{}", "${}", "{} €", "{}%"]),
        "negative": st.sampled_from(["-{}", "({})"]),
        "dates": st.sampled_from(
            [None, "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%b %d, %Y", "%Y%m%d"]
        ),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "title": st.sampled_from([[], [["Daily P&L"]], [["Desk 7"], []]]),
        "empty_columns": st.integers(0, 2),
        **dict.fromkeys(["newest_first", "long", "empty_row", "packed"], st.booleans()),
    }
)


def spell(number, dialect):
    """The text of a number, and the float that it stands for."""
    digits = f"{abs(number):,.{dialect['places']}f}"
    value = float(Decimal(digits.replace(",", "")) / (100 if "%" in dialect["unit"] else 1))
    text = dialect["unit"].format(
        digits.translate(str.maketrans(dict(zip(",.", dialect["marks"], strict=True))))
    )
    return (dialect["negative"].format(text), -value) if number < 0 else (text, value)


def write(texts, names, days, dialect):
    header, rows = names, texts
    if dialect["dates"]:
        header = ["Date", *names]
        rows = [[day, *row] for day, row in zip(days.strftime(dialect["dates"]), texts, strict=True)]
        rows = rows[::-1] if dialect["newest_first"] else rows
        if dialect["long"]:
            header = ["Date", "Ticker", "Value"]
            rows = [[day, *pair] for day, *row in rows for pair in zip(names, row, strict=True)]
    rows = [header, rows[0], *[[]] * dialect["empty_row"], *rows[1:]]
    text = io.StringIO()
    style = {
        "delimiter": dialect["delimiter"],
        "lineterminator": dialect["line_end"],
        "quoting": dialect["quoting"],
    }
    csv.writer(text, **style).writerows(
        row + [""] * dialect["empty_columns"] for row in dialect["title"] + rows
    )
    data = text.getvalue().encode(dialect["encoding"])
    return gzip.compress(data) if dialect["packed"] else data


@SEEDED
@given(st.integers(0, 2**32), st.integers(2, 30), st.integers(1, 5), st.integers(-2, 6), DIALECTS)
def test_random_tables_in_random_dialects(seed, rows, width, magnitude, dialect):
    rng = np.random.default_rng(seed)
    names = rng.choice(
        ["AAPL", "BRK.B", "Nestlé", "S&P 500", "T", "a, b", "^GSPC", "LOW"], width, False
    ).tolist()
    days = pd.bdate_range(f"{rng.integers(1980, 2030)}-01-20", periods=rows)
    spelled = [
        [spell(number, dialect) for number in row] for row in rng.normal(0, 10.0**magnitude, (rows, width))
    ]
    data = write([[text for text, _ in row] for row in spelled], names, days, dialect)
    result = co.read_returns(io.BytesIO(data), kind="returns")
    assert result.to_numpy().tolist() == [[value for _, value in row] for row in spelled]
    assert result.columns.tolist() == names
    assert result.index.tolist() == (days.tolist() if dialect["dates"] else list(range(rows)))


def read_every_way(data):
    for kind in ("prices", "returns", None):
        with contextlib.suppress(co.InputError):
            source = io.BytesIO(data)
            result = co.read_returns(source, kind=kind, missing="drop") if kind else co.read_vector(source)
            assert result.size
            assert np.isfinite(result.to_numpy()).all()


MAGIC = [
    b"",
    b"\x1f\x8b",
    b"PK\x03\x04",
    b"PAR1",
    b"\x93NUMPY\x01\x00",
    b"\xff\xfe",
    b"\xef\xbb\xbf",
    b"A,B\n1,2\n",
]
CELLS = [
    *("", " ", "date", "ticker", "Close", "Open", "year", "month", "Total", "A", "B", "NA", "#", '"', "9:30"),
    *("0", "1", "2", "-1", "1.5", "1,5", "1.234", "1e308", "1e-320", "inf", "5%", "9" * 25, "45000", "TRUE"),
    *("2024-01-02", "2024-01-03", "0001-01-01", "13/01/24", "20240131", "Jan 99", "\r", "٣"),
]


@SEEDED
@given(st.sampled_from(MAGIC), st.binary(max_size=200))
def test_random_bytes(magic, data):
    read_every_way(magic + data)


@SEEDED
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=6), st.sampled_from(",;\t "))
def test_random_cells(rows, delimiter):
    read_every_way("\n".join(delimiter.join(row) for row in rows).encode())


def test_damaged_files(prices):
    rng, book = np.random.default_rng(0), io.BytesIO()
    prices.to_excel(book)
    for content in (prices.to_csv().encode(), book.getvalue(), prices.to_parquet()):
        for _ in range(25):
            damaged = np.frombuffer(content, np.uint8).copy()
            damaged[rng.integers(len(damaged), size=2)] = rng.integers(128, size=2)
            read_every_way(damaged.tobytes())


@pytest.mark.parametrize(
    "text",
    [f"A,B\n1,2\n{'9' * 400},3\n4,5", "A,B,C\n" + "1.5,2.5,1e308\n" * 4],
    ids=["number beyond a float", "median beyond a float"],
)
def test_found_by_fuzzing(text):
    read_every_way(text.encode())


def test_xls_whose_short_sectors_form_a_loop():
    data = bytearray((Path(__file__).parent / "exports" / "legacy.xls").read_bytes())
    # The file gains a table of short sectors that is all zeros, so that sector 0 is followed by itself.
    added = len(data) // 512 - 1
    (directory,), (allocation,) = struct.unpack_from("<i", data, 48), struct.unpack_from("<i", data, 76)
    struct.pack_into("<iii", data, 56, 2**20, added, 1)
    struct.pack_into("<i", data, 512 * (allocation + 1) + 4 * added, -2)
    struct.pack_into("<i", data, 512 * (directory + 1) + 120, 64)
    with pytest.raises(co.InputError, match="sectors form a loop"):
        co.read_returns(io.BytesIO(data + bytes(512)), kind="prices")
