"""Assets that list and delist in the course of a walk-forward."""

import numpy as np
import pandas as pd
import pytest

import cvaropt as co
from examples.calibrated_walk import listings

NAN = np.nan
DAYS = pd.bdate_range("2024-01-01", periods=8)
SMALL = pd.DataFrame(
    {
        "old": [0.01, 0.01, 0.10, 0.00, -0.10, 0.00, 0.00, 0.10],
        "gone": [0.02, 0.02, 0.20, -0.50, NAN, NAN, NAN, NAN],
        "new": [NAN, NAN, NAN, 0.05, 0.05, 0.10, -0.20, 0.00],
    },
    DAYS,
)
MANDATE = {"objective": co.MaxReturn(), "constraints": [co.Bounds(0.1, 0.6)], "window": 2}


def test_against_a_ledger_with_a_delisting():
    walk = co.walk_forward(SMALL, **MANDATE, rebalance=3)
    # Of 100, 60 go to "gone", which has the better mean, and 40 to "old". "new" has no window yet.
    #          old   gone  new   cash
    money = [
        (40.0, 60.0, 0.0, 0.0),
        (44.0, 72.0, 0.0, 0.0),
        (44.0, 0.0, 0.0, 36.0),  # "gone" halves, and is cash from then on
        (30.24, 0.0, 45.36, 0.0),  # "old" falls to 39.6, and the 75.6 are split 40 to 60
        (30.24, 0.0, 49.896, 0.0),
        (30.24, 0.0, 39.9168, 0.0),
        (33.264, 0.0, 39.9168, 0.0),
    ]
    wealth = np.sum(money, axis=1)
    np.testing.assert_allclose(walk.wealth, wealth[1:] / 100)
    np.testing.assert_allclose(walk.positions, np.array(money)[:-1, :3] / wealth[:-1, None], atol=1e-12)
    assert walk.turnover.tolist() == pytest.approx([1, (39.6 - 30.24 + 45.36) / 75.6])
    assert walk.exits == {"gone": DAYS[3]}
    assert walk.to_dict()["exits"] == {"gone": "2024-01-04"}
    np.testing.assert_allclose(walk._rival_wealth[:4], [1.15, 0.85, 0.795, 0.795 * 1.05])
    assert walk._drift_breaches.loc["bounds", "periods"] == 2


def test_becoming_cash_costs_nothing():
    walk = co.walk_forward(
        SMALL, **MANDATE, rebalance=3, costs=co.TradingCosts(0.0, {"old": 0, "gone": 0.01, "new": 0})
    )
    assert walk.exits
    assert not walk.costs.any()


def test_a_decision_does_not_know_that_an_asset_is_about_to_end():
    options = MANDATE | {"rebalance": 2}
    ends, lasts = (
        co.walk_forward(returns, **options) for returns in (SMALL, SMALL.assign(gone=SMALL["gone"].ffill()))
    )
    pd.testing.assert_frame_equal(ends.weights[:2], lasts.weights[:2], check_exact=True)
    assert (ends.weights.loc[DAYS[4], "gone"], ends.positions.loc[DAYS[4], "gone"]) == pytest.approx((0.4, 0))


def test_functions_see_the_eligible_assets_alone():
    seen = []

    def scenarios(window):
        seen.append(window.columns.tolist())
        window.iloc[:] = 0.0
        return window

    before = SMALL.copy()
    walk = co.walk_forward(
        SMALL, **MANDATE, rebalance=3, scenarios=scenarios, expected_returns=lambda _: SMALL.iloc[3]
    )
    assert seen == [["old", "gone"], ["old", "new"]]
    np.testing.assert_allclose(walk.weights, [[0.6, 0.4, 0], [0.4, 0, 0.6]])
    pd.testing.assert_frame_equal(SMALL, before)


def test_rows_without_any_asset():
    assert co.walk_forward(SMALL.shift(), window=2, rebalance=3).weights.index[0] == DAYS[3]
    walk = co.walk_forward(SMALL[["gone"]], window=2, rebalance=3)
    assert walk.infeasible == {DAYS[5]: "No asset has a whole window of returns."}
    assert walk.wealth.iloc[-1] == pytest.approx(0.6)


def test_an_asset_that_can_never_be_bought_is_named():
    with pytest.warns(co.CvaroptWarning, match="never buys 'new'.* each window starts at the first row"):
        assert not co.walk_forward(SMALL, window=2, rebalance=1, expanding=True).weights["new"].any()


@pytest.mark.parametrize(
    ("returns", "options", "words"),
    [
        (SMALL.replace(-0.1, NAN), {}, "NaN at row 2024-01-05, column 'old'"),
        (SMALL, {"holdings": {"new": 1.0}}, "'new', which is not listed"),
        (SMALL * NAN, {}, "0 rows of numbers"),
    ],
)
def test_bad_input(returns, options, words):
    with pytest.raises(co.InputError, match=words):
        co.walk_forward(returns, window=2, rebalance=3, **options)


def test_each_real_stock_is_used_from_its_first_whole_window(market_data):
    table = listings(market_data, rebalance=63)
    assert table["first whole window"].nunique() > 5
    assert (table["first bought"] == table["next rebalance"]).all()
