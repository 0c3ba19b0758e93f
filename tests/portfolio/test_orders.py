import itertools
import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import cvaropt as co

WEIGHTS, PRICES = {"A": 0.6, "B": 0.4}, {"A": 70.0, "B": 45.0, "C": 10.0}


def enumerated(weights, lot_values, value):
    """The least distance over every holding of the right side, out to well beyond the book's value."""
    reach = [int(2 * value / lot) + 1 for lot in lot_values]
    choices = [np.sign(w) * np.arange(most if w else 1) for w, most in zip(weights, reach, strict=True)]
    amounts = np.array(list(itertools.product(*choices))) * lot_values
    affordable = amounts[amounts.sum(axis=1) <= value * weights.sum() + 1e-9]
    return np.abs(affordable / value - weights).sum(axis=1).min()


@pytest.mark.parametrize("shorts", [False, True])
def test_it_equals_enumeration_and_never_overspends(shorts):
    rng = np.random.default_rng(0)
    for _ in range(80):
        weights = rng.dirichlet(np.ones(4)) * (rng.choice([-1, 0, 1, 1], 4) if shorts else 1)
        lots = rng.choice([1, 2], 4)
        prices = (rng.uniform([60, 150, 200, 300], [150, 450, 700, 990]) / lots).round(2)
        found = co.orders(weights, prices, 1000, lots=lots)
        shares = found.table["shares"].to_numpy()
        assert np.abs(shares * prices / 1000 - weights).sum() == pytest.approx(found.distance)
        assert found.distance == pytest.approx(enumerated(weights, prices * lots, 1000), abs=1e-12)
        assert found.cash == pytest.approx(1000 - shares @ prices)
        assert shares @ prices <= 1000 * weights.sum() + 1e-9
        assert not (shares % lots).any()
        assert (shares * weights >= 0).all()


@pytest.mark.parametrize("seed", range(4))
def test_it_equals_an_integer_program_on_forty_names(seed):
    rng = np.random.default_rng(seed)
    weights, prices = rng.dirichlet(np.ones(40)), rng.lognormal(4.5, 0.8, 40).round(2)
    # Shares, and then each amount's distance from its target.
    rows = np.block([[np.diag(prices), -np.eye(40)], [-np.diag(prices), -np.eye(40)], [prices, np.zeros(40)]])
    limits = optimize.LinearConstraint(rows, ub=1e5 * np.r_[weights, -weights, 1])
    kinds = np.repeat([1, 0], 40)
    oracle = optimize.milp(1 - kinds, constraints=limits, integrality=kinds, options={"mip_rel_gap": 0})
    assert 1e5 * co.orders(weights, prices, 1e5).distance == pytest.approx(oracle.fun, abs=1e-4)


def test_many_names_share_the_cost_of_a_dear_lot():
    prices = np.r_[700_000, np.random.default_rng(0).uniform(10, 200, 1999).round(2)]
    weights = np.r_[0.06, np.full(1999, 0.94 / 1999)]
    found = co.orders(weights, prices, 1e7)
    # Its one share is 1% too much, which the others must give up.
    assert found.table["shares"].iloc[0] == 1
    assert found.distance == pytest.approx(0.02, rel=0.01)
    assert found.cash >= 0
    assert (found.table["weight"] > 0.85 * weights).all()


def test_weights_that_are_whole_shares_are_met_exactly():
    found = co.orders([0.1, 0.2, 0.7], [0.1, 0.2, 0.7], 1000)
    assert (found.table["shares"].tolist(), found.cash) == ([1000] * 3, 0.0)


def test_trades_start_from_the_shares_held_and_close_what_has_no_weight():
    found = co.orders(pd.Series(WEIGHTS)[::-1], PRICES, 1000, shares={"C": -3, "A": 2.5})
    assert found.table["trade"].to_dict() == {"B": 9, "A": 5.5, "C": 3}
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["table"]["A"]["shares"] == 8


def test_fractions_of_a_share_and_assets_that_need_no_price():
    found = co.orders({"coin": 1.0, "gone": 1e-17}, {"coin": 3000, "gone": None}, 1000, lots={"coin": 0.1})
    assert (found.table["shares"].tolist(), found.cash) == ([0.3, 0], pytest.approx(100))


def test_weights_in_percent_get_a_warning():
    with pytest.warns(co.CvaroptWarning, match="add up to 100"):
        co.orders([60, 40], [70, 45], 1000)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"prices": {"A": 70}}, "price of 'B' is missing"),
        ({"prices": pd.Series({"A": 70, "B": pd.NA})}, "price of 'B' is missing"),
        ({"prices": {"A": 70, "B": 0}}, "above 0 and finite, but is 0 for 'B'"),
        ({"prices": [70, -np.inf]}, "-inf for 'B'"),
        ({"prices": [70]}, "1 numbers for 2 assets"),
        ({"prices": [70, 1e-15]}, "'B' needs too many shares"),
        ({"prices": pd.DataFrame([PRICES] * 3)}, "prices must be one row"),
        ({"lots": {"A": 100}}, "One lot of 'A' costs 7,000.00"),
        ({"lots": {"AA": 10}}, "Unknown label 'AA' in lots. Did you mean 'A'"),
        ({"lots": 0}, "lots must be above 0"),
        ({"lots": [1, 2.5]}, "whole number of shares.*'B'"),
        ({"shares": {"Z": 1}}, "Unknown label 'Z' in shares"),
        ({"shares": {"A": np.nan}}, "shares must be a finite number.*'A'"),
        ({"weights": {"A": np.nan}}, "weights is nan at 'A'"),
        ({"weights": {}}, "weights is empty"),
        ({"value": -1}, "value must be above 0"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(co.InputError, match=message):
        co.orders(**{"weights": WEIGHTS, "prices": PRICES, "value": 1000, **change})
