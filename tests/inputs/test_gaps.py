import numpy as np
import pandas as pd
import pytest

import cvaropt as co
from cvaropt.inputs.gaps import listed_rows
from cvaropt.inputs.tables import label_table

RAGGED = pd.DataFrame({"old": [-0.2, 0.01, -0.01, 0.02], "new": [np.nan, 0.01, 0.02, -0.01]})


def test_each_column_keeps_its_own_rows():
    with pytest.warns(co.CvaroptWarning, match="Dropped 1 of 4 rows of 'new'"):
        found = co.estimate(RAGGED, 0.75, missing="drop")
    assert found.cvar.to_dict() == pytest.approx({"old": 0.2, "new": 0.01})


def test_each_column_keeps_its_own_probabilities():
    found = co.estimate(RAGGED, 0.5, probabilities=[4, 2, 1, 1], missing="drop")
    assert found.cvar.to_dict() == pytest.approx({"old": 0.2, "new": 0.0})


def test_only_held_assets_count():
    assert co.estimate(RAGGED, 0.75, positions={"old": 2}).cvar == pytest.approx(0.4)
    with pytest.raises(co.InputError, match="NaN at row 0, column 'new'"):
        co.estimate(RAGGED, 0.75, positions={"new": 2})
    wider = RAGGED.assign(unheld=[0.0, 0.0, 0.0, np.inf])
    assert co.estimate(wider, 0.75, positions={"new": 2}, missing="drop").cvar == pytest.approx(0.02)


def test_a_column_with_no_numbers_is_named():
    with pytest.raises(co.InputError, match="Column 'none'"):
        co.estimate(RAGGED.assign(none=np.nan), missing="drop")


def test_listing_and_delisting():
    first, last = listed_rows(label_table(RAGGED.assign(gone=[0.1, 0.1, np.nan, np.nan], never=np.nan)))
    assert (first.tolist(), last.tolist()) == ([0, 1, 0, 4], [3, 3, 1, -1])
    for fault in (np.nan, np.inf):
        with pytest.raises(co.InputError, match="at row 2, column 'halted'"):
            listed_rows(label_table(RAGGED.assign(halted=[np.nan, 0.1, fault, 0.1])))
