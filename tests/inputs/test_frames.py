import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import cvaropt as co
from cvaropt.inputs.labels import align
from cvaropt.inputs.tables import as_table, label_table

DAYS = pd.bdate_range("2020-01-01", periods=3, name="Date")
FRAME = pd.DataFrame({"A": [0.01, -0.02, 0.03], "B": [1, 0, -1], "C": [0.5, 0.25, 0.0]}, DAYS)
POLARS = pl.from_pandas(FRAME.reset_index()).with_columns(pl.col("Date").dt.date())


@pytest.mark.parametrize(
    "data",
    [
        FRAME.reset_index(),
        POLARS,
        POLARS.lazy(),
        POLARS.select("A", "B", "Date", "C"),
        POLARS.with_row_index(),
        POLARS.with_columns(pl.col("C").cast(pl.Decimal(9, 2))),
        POLARS.to_arrow(),
        POLARS.to_arrow().to_batches()[0],
        pa.Table.from_pandas(FRAME),
    ],
)
def test_every_library_gives_the_same_table(data):
    table = as_table(data)
    assert (table.columns.tolist(), table.index.tolist()) == (["A", "B", "C"], DAYS.tolist())
    assert (table.values == FRAME.to_numpy()).all()
    assert (table.labelled, table.named) == (True, True)


@pytest.mark.parametrize(
    "labels",
    [
        ["01/31/2020", "02/03/2020", "02/04/2020"],
        [20200131, 20200203, 20200204],
        ["crash", "rally", "2008 again"],
        DAYS.tz_localize("Asia/Tokyo").tolist(),
    ],
)
def test_a_column_of_labels_is_never_an_asset(labels):
    frame = pd.DataFrame({"when": labels, "A": [0.1, 0.2, 0.3]})
    for data in (frame, pl.from_pandas(frame), pa.Table.from_pandas(frame)):
        table = as_table(data)
        assert (table.index.tolist(), table.columns.tolist()) == (labels, ["A"])


def test_dates_that_were_read_as_floats_need_their_heading():
    assert as_table(pl.DataFrame({"A": [0.1, 0.2], "DATE": [20200131.0, 20200203.0]})).columns.tolist() == [
        "A"
    ]


def test_whole_numbers_that_are_no_dates_stay_numbers():
    table = as_table(pl.DataFrame({"year": [2001, 2002, 2003], "month": [1, 2, 3], "pnl": [200101] * 3}))
    assert (table.columns.tolist(), table.labelled) == (["year", "month", "pnl"], False)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pl.DataFrame({"A": ["n/a", "1.5%"], "B": [0.1, 0.2]}), "Column 'A' of data holds string"),
        (pl.DataFrame({"ticker": ["X", "X"], "B": [0.1, 0.2]}), "Column 'ticker'"),
        (POLARS.with_columns(settled=pl.col("Date")), "Column 'settled'"),
        (POLARS.with_columns(up=pl.col("A") > 0), "Column 'up'"),
        (POLARS.with_columns(B=pl.Series([1, None, 2])), "NaN at row 2020-01-02, column 'B'"),
        (POLARS.lazy().select("Z"), "cannot be read as a table"),
        (POLARS.clear(), "empty"),
        (pa.table([[1.0], [2.0]], names=["A", "A"]), "'A'"),
    ],
)
def test_bad_tables_are_named(data, message):
    with pytest.raises(co.InputError, match=message):
        as_table(data)


@pytest.mark.parametrize(
    "values",
    [
        pl.DataFrame({"7203": [2.0], "A": [1]}),
        pl.LazyFrame({"weight": [2, 1], "asset": ["7203", "A"]}),
        pa.table({"asset": ["7203", "A"], "weight": [2.0, 1.0]}),
        pd.DataFrame({"asset": ["7203", "A"], "weight": [2.0, 1.0]}),
        pl.Series([1.0, 2.0]),
        pl.DataFrame({"weight": [1.0, 2.0]}),
        pa.array([1, 2]),
    ],
)
def test_labelled_arguments_of_every_library(values):
    assert align(values, pd.Index(["A", "7203"]), "weights").tolist() == [1, 2]


def test_a_matrix_is_not_copied_or_only_once():
    matrix = np.ones((20_000, 20), dtype=np.float32)
    assert np.shares_memory(label_table(pd.DataFrame(matrix, copy=False)).values, matrix)
    arrow = pa.table(
        {"Date": np.arange(20_000).astype("M8[D]"), **{f"A{j}": matrix[:, j] for j in range(20)}}
    )
    label_table(arrow[:5])
    tracemalloc.start()
    table = label_table(arrow)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert table.values.dtype == np.float32
    # pandas 2 has no copy-on-write, so it copies the matrix twice more as the dates join and leave it.
    copies = 1 if int(pd.__version__.split(".")[0]) >= 3 else 3
    assert peak < (copies + 0.6) * matrix.nbytes
