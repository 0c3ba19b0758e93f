import numpy as np
import pandas as pd
import pytest

import cvaropt as co
from cvaropt.inputs.labels import align
from cvaropt.inputs.losses import read_sample
from cvaropt.inputs.tables import as_table

FRAME = pd.DataFrame({"ALFA": [0.01, -0.02, 0.03], "BETA": [0.0, 0.04, -0.01]}, index=["x", "y", "z"])


def test_positions_and_probabilities_are_matched_by_label():
    labelled = {"positions": {"BETA": 2, "ALFA": 1}, "probabilities": {"z": 2, "x": 1, "y": 1}}
    table = read_sample(FRAME, kind="returns", missing="raise", **labelled).table
    assert table.values[:, 0] == pytest.approx([-0.01, -0.06, -0.01])
    assert table.probabilities == pytest.approx([0.25, 0.25, 0.5])


def test_dropping_a_row_renormalises_the_probabilities():
    with pytest.warns(co.CvaroptWarning, match="Dropped 1 of 3"):
        table = as_table([1.0, np.nan, 3.0], probabilities=[1, 5, 3], missing="drop")
    assert table.probabilities == pytest.approx([0.25, 0.75])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FRAME.replace(0.04, np.nan), "NaN at row y, column 'BETA'"),
        (FRAME.replace(0.03, -np.inf), "-inf at row z, column 'ALFA'"),
        (np.ma.masked_equal([1.0, 2.0], 2.0), "NaN at row 1"),
        (FRAME.iloc[:0], "empty"),
        (np.zeros((2, 2, 2)), "shape"),
        ([[1, 2], [3]], "real numbers"),
        ([1j, 2], "real numbers"),
        (FRAME.assign(day=pd.date_range("2020", periods=3)), "Column 'day'.*index"),
        (FRAME.set_axis(["A", "A"], axis=1), "'A' appears twice"),
        ("prices.csv", "read_returns"),
    ],
)
def test_bad_data_is_named(data, message):
    with pytest.raises(co.InputError, match=message):
        as_table(data)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"ALPA": 1, "BETA": 1}, "Did you mean 'ALFA'"),
        ({"ALFA": 1}, "no value for 'BETA'"),
        (pd.Series([1, 2], ["ALFA", "ALFA"]), "appears twice"),
        ([1, 2, 3], "must hold 2 numbers"),
        ([1, np.nan], "nan at 'BETA'"),
    ],
)
def test_bad_labelled_input_is_named(values, message):
    with pytest.raises(co.InputError, match=message):
        align(values, FRAME.columns, "means")
