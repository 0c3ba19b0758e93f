"""A given book against a mandate, and the trades that lead from it to an optimum."""

import json
import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import cvaropt as co
from tests.portfolio.mandates import (
    TWO_ASSETS,
    assert_same_figures,
    evaluated,
    random_mandate,
    random_market,
    tail_mean,
)

T = pd.DataFrame(TWO_ASSETS, index=pd.date_range("2024-01-01", periods=4))
RETURNS = random_market(np.random.default_rng(41), 400, 5)


@pytest.mark.parametrize("seed", range(16))
def test_an_optimum_gets_its_own_figures(seed):
    mandate = random_mandate(seed)
    found = co.optimize(**mandate)
    assert_same_figures(evaluated(found, mandate), found)


@pytest.mark.parametrize(
    "constraint",
    [
        co.Cardinality(3, min_weight=0.2),
        co.Custom(lambda w: [cp.norm2(w) <= 0.5, w[0] == w[1], w[2:] >= 0.1]),
        co.Custom(lambda w: cp.SOC(cp.Constant(0.5), w)),
        co.Custom(lambda w: co.cvar_expression(-100 * RETURNS.to_numpy() @ w, 0.9) <= 2.2),
    ],
    ids=["cardinality", "comparisons", "a cone", "a variable of its own"],
)
def test_so_does_one_under_the_other_kinds(constraint):
    mandate = {"returns": RETURNS, "objective": co.MaxReturn()}
    mandate["constraints"] = [constraint, co.Bounds(), co.Budget()]
    found = co.optimize(**mandate)
    assert_same_figures(evaluated(found, mandate), found)
    assert co.evaluate(RETURNS, [2, 0.1, -1, 0.1, 0.1], [constraint]).breaches


def test_a_small_book_by_hand():
    constraints = [
        co.CVaRLimit(0.05, 0.75, name="risk"),
        co.Bounds(-0.1, 1.5),
        co.Leverage(1.4, name="gross"),
        co.Turnover(1.0, name="turnover"),
        co.MinReturn(0.01, name="return"),
        co.Group(["B"], 0.0, 1.0, name="group"),
    ]
    costs = co.TradingCosts(0.001, 0.002, periods=2, borrow={"A": 0.0005})
    book = co.evaluate(T, {"B": 1.2, "A": -0.2}, constraints, holdings={"A": 1.0}, costs=costs)
    cost = {"A": 1.2 * 0.002 / 2 + 0.2 * 0.0005, "B": 1.2 * 0.001 / 2}
    assert book.trading_cost == pytest.approx(0.0019)
    assert (book.alpha, book.expected_return, book.cvar) == pytest.approx((0.75, 0.022 - 0.0019, 0.0539))
    assert book.constraints.slack.to_dict() == pytest.approx(
        {"risk": -0.0039, "bounds": 0.3, "bounds (lower)": -0.1, "gross": 0, "turnover": -1.4}
        | {"return": 0.0101, "group": -0.2}
    )
    assert book.breaches == ["risk", "bounds (lower)", "turnover", "group"]
    assert book._beyond("bounds (lower)").to_dict("index") == {"A": {"value": -0.2, "limit": -0.1}}
    assert book._beyond("bounds").empty
    assert book.contributions.to_dict() == pytest.approx({"A": 0.004 + cost["A"], "B": 0.048 + cost["B"]})
    pd.testing.assert_frame_equal(book.worst, (pd.Series(cost) - T * [-0.2, 1.2]).iloc[[1, 0, 3, 2]])
    assert "4 breaches" in repr(book)
    assert json.loads(json.dumps(book.to_dict(), allow_nan=False))["worst"]["2024-01-02"][
        "B"
    ] == pytest.approx(0.0486)


def test_only_the_constraints_given_are_checked():
    book = co.evaluate(RETURNS, [3, -1, 0, 0, 0], alpha=0.9)
    assert (book.breaches, len(book.constraints)) == ([], 0)
    assert book.cvar == pytest.approx(tail_mean(-RETURNS @ book.weights, 0.9))
    assert book.risk(0.99).cvar == pytest.approx(tail_mean(-RETURNS @ book.weights, 0.99))


def test_rounding_is_no_breach_but_a_hair_is():
    rules = [co.Budget(0), co.Bounds(None, 0.3)]
    assert co.evaluate(RETURNS, [0.1 + 0.2, -0.1, -0.2, 0, 0], rules).breaches == []
    assert co.evaluate(RETURNS, [0.300001, -0.1, -0.2, 0, 0], rules).breaches == ["budget", "bounds"]


def test_the_worst_scenarios_can_happen():
    losses = -RETURNS.mean(axis=1)
    probabilities = (losses < losses.max()).astype(float)
    book = co.evaluate(RETURNS, [0.2] * 5, probabilities=probabilities)
    pd.testing.assert_series_equal(book.worst.sum(axis=1), losses.nlargest(11)[1:], check_index_type=False)


def test_an_empty_book():
    book = co.evaluate(T, {}, [co.Cardinality(1, min_weight=0.1), co.Budget()])
    assert (book.cvar, book.breaches) == (0.0, ["budget"])
    assert "0 of 2 assets" in repr(book)


def test_a_position_in_an_unknown_asset():
    with pytest.raises(co.InputError, match="Unknown label 'C' in weights"):
        co.evaluate(T, {"C": 1.0})


def test_trades_and_the_current_book():
    costs = co.TradingCosts(0.001, 0.002, periods=4)
    constraints = [co.Group(["B"], upper=0.4, name="few"), co.Custom(lambda w: w[0] <= 0.9)]
    found = co.optimize(T, co.MinCVaR(0.75), constraints, holdings={"B": 1.0}, costs=costs)
    wanted = {"current": [0, 1], "proposed": [0.7, 0.3], "trade": [0.7, -0.7], "cost": [0.0007, 0.0014]}
    pd.testing.assert_frame_equal(found.trades, pd.DataFrame(wanted, ["A", "B"], dtype=float))
    assert found.trading_cost == pytest.approx(0.0021 / 4)
    copy = pickle.loads(pickle.dumps(found))
    assert (copy._current.cvar, copy._current.breaches) == (pytest.approx(0.04), ["few"])
    assert copy._groups.loc["few"].tolist() == pytest.approx([0.3, found.contributions["B"]])
    assert co.optimize(T, co.MinCVaR(0.75)).trades["trade"].tolist() == pytest.approx([0.7, 0.3])


def test_a_borrow_fee_decides_whether_to_go_short():
    """Short A earns 0.01 for each unit moved to B, before the fee."""

    def short(fee):
        costs = co.TradingCosts(0, periods=21, borrow=fee)
        return co.optimize(T, co.MaxReturn(), [co.Bounds(-0.5)], costs=costs)

    assert (short(0.009).weights["A"], short(0.011).weights["A"]) == (-0.5, 0.0)
    assert short(0.009).expected_return == pytest.approx(0.025 - 0.5 * 0.009)


def test_single_assets_beside_a_frontier(monkeypatch):
    assets = co.frontier(RETURNS, alpha=0.9, points=2)._assets
    np.testing.assert_allclose(assets, [(one.mean(), tail_mean(-one, 0.9)) for _, one in RETURNS.items()])
    monkeypatch.setattr("cvaropt.portfolio.frontier._AT_ONCE_ENTRIES", 0)
    matrix = RETURNS.to_numpy().copy()
    kept, stale = pickle.dumps(co.frontier(matrix, alpha=0.9, points=2)), co.frontier(matrix, points=2)
    matrix *= 2
    np.testing.assert_allclose(pickle.loads(kept)._assets, assets)
    assert stale._assets is None


def test_a_gap_counts_only_in_an_asset_that_is_held():
    whole = co.simulate_market(200, 3, rng=0)
    holed, book = whole.assign(A3=whole.A3.mask(whole.index == 7)), {"A1": 0.5, "A2": 0.5}
    assert co.evaluate(holed, book).cvar == co.evaluate(whole, book).cvar
    assert holed.A3.isna().sum() == 1
    for weights, limits in [({"A3": 1.0}, []), (book, [co.CVaRLimit(0.01, benchmark={"A3": 1.0})])]:
        with pytest.raises(co.InputError, match="A3"):
            co.evaluate(holed, weights, limits)
