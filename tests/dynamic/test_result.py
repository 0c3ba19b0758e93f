import json

import numpy as np
import pandas as pd
import pytest

import cvaropt as co

DAYS = pd.date_range("2024-01-01", periods=4)
LOSSES = pd.Series([1.0, 5.0, -2.0, 3.0], index=DAYS)
VAR = pd.Series([2.0, 4.0, 1.0, 3.0], index=DAYS)


def test_forecasts_are_matched_by_label_and_a_loss_equal_to_var_is_no_hit():
    result = co.Forecast(losses=LOSSES, var=VAR[::-1], cvar=(VAR + 1)[::-1], alpha=0.9)
    assert result.var.tolist() == VAR.tolist()
    assert result.hits.tolist() == [False, True, False, False]
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["cvar"]["2024-01-02"] == 5


def test_plain_losses_take_the_labels_of_var_and_are_copied():
    losses = LOSSES.to_numpy().copy()
    result = co.Forecast(losses=losses, var=VAR)
    losses[0] = 99
    assert result.losses.equals(LOSSES)
    assert result.cvar.isna().all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"var": VAR[1:]}, "var has no value for '2024-01-01'"),
        ({"var": VAR.shift(1)}, "var is nan at '2024-01-01'"),
        ({"cvar": [9.0, 9.0]}, "cvar must hold 4 numbers"),
        ({"losses": LOSSES[::-1]}, "oldest first"),
        ({"losses": LOSSES[::-1].rename(lambda day: f"{day:%Y-%m-%d}")}, "oldest first"),
        ({"losses": LOSSES.iloc[[0, 1, 1, 2]]}, "appears twice"),
        ({"losses": np.ones((4, 2))}, "one series"),
        ({"alpha": 95}, "pass 0.95"),
        ({"horizon": 0}, "horizon"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(co.InputError, match=message):
        co.Forecast(**{"losses": LOSSES, "var": VAR, "cvar": VAR + 1} | changes)


def test_cvar_below_var_warns():
    with pytest.warns(co.CvaroptWarning, match="below var in 4 of 4"):
        co.Forecast(losses=LOSSES, var=-VAR, cvar=-VAR - 1)


@pytest.mark.parametrize("index", [DAYS, DAYS.to_period(), DAYS.tz_localize("UTC"), list("abcd"), range(4)])
def test_the_plot_marks_the_exceedances(index):
    from matplotlib.figure import Figure

    result = co.Forecast(losses=LOSSES.set_axis(index), var=VAR.to_numpy(), cvar=9.0)
    ax = result.plot(Figure().subplots())
    assert ax.collections[0].get_offsets()[:, 1].tolist() == [5.0]
