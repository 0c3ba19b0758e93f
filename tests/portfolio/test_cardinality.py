import functools
import itertools

import cvxpy as cp
import numpy as np
import pytest

import cvaropt as co
from tests.portfolio.mandates import random_market

RETURNS = random_market(np.random.default_rng(21), 600, 6)


@functools.cache
def by_enumeration(objective, constraints, most, least, lower, upper):
    """The best over every choice of long, short or out for each asset."""
    ranges = [(0.0, 0.0), (least, upper), *([(lower, -least)] if lower < 0 else [])]
    found = []
    for choice in itertools.product(ranges, repeat=RETURNS.shape[1]):
        lows, highs = np.transpose(choice)
        if np.count_nonzero(highs - lows) <= most and lows.sum() <= 1 <= highs.sum():
            try:
                found.append(
                    co.optimize(RETURNS, objective, [*constraints, co.Bounds(lows, highs)]).objective
                )
            except co.InfeasibleError:
                continue
    return min(found) if isinstance(objective, co.MinCVaR) else max(found)


@pytest.mark.parametrize(
    ("objective", "constraints", "most", "least", "lower"),
    [
        (co.MinCVaR(), [], 2, 0.0, 0.0),
        (co.MinCVaR(0.99), [], 6, 0.22, 0.0),
        (co.MaxReturn(), [co.CVaRLimit(0.032)], 3, 0.25, 0.0),
        (co.MeanCVaR(0.01), [], 3, 0.2, -0.4),
        (co.MaxRatio(), [], 2, 0.0, 0.0),
    ],
)
@pytest.mark.parametrize("nodes", [0, 4, 3000], ids=["HiGHS", "both", "own tree"])
def test_equals_enumeration(objective, constraints, most, least, lower, nodes, monkeypatch):
    monkeypatch.setattr("cvaropt.lp.integer.search._BRANCH_FROM_TAIL", 0)
    monkeypatch.setattr("cvaropt.lp.integer.search._MOST_NODES", nodes)
    rule = co.Cardinality(most, min_weight=least or None)
    found = co.optimize(RETURNS, objective, [*constraints, rule, co.Bounds(lower, 0.9)])
    assert found.objective == pytest.approx(
        by_enumeration(objective, tuple(constraints), most, least, lower, 0.9), rel=1e-9
    )
    assert found.objective != pytest.approx(
        co.optimize(RETURNS, objective, [*constraints, co.Bounds(lower, 0.9)]).objective
    )
    assert found.constraints.value.iloc[len(constraints)] == np.count_nonzero(found.weights) <= most
    assert found.constraints.shadow_price.isna().all()
    assert found.gap < 1e-8


def test_four_of_twenty_real_stocks_under_a_limit(market_data):
    """Many choices of assets cannot meet the limit, which HiGHS alone often fails to prove."""
    returns = co.read_returns(market_data / "sp500_20_stocks.csv.gz", kind="prices")
    found = co.optimize(returns, co.MaxReturn(), [co.CVaRLimit(0.028), co.Cardinality(4)])
    chosen = co.optimize(returns.loc[:, found.weights > 0], co.MaxReturn(), [co.CVaRLimit(0.028)])
    assert len(chosen.weights) == 4
    assert found.objective == pytest.approx(chosen.objective, rel=1e-10)
    assert found.gap < 1e-8


@pytest.mark.parametrize(
    "limit",
    [co.VolatilityLimit(0.007, benchmark=np.full(6, 1 / 6)), co.VolatilityLimit(0.0142)],
    ids=["tracking", "volatility"],
)
def test_equals_enumeration_under_a_cone(limit):
    found = co.optimize(RETURNS, co.MaxReturn(), [limit, co.Cardinality(3)])
    assert found.objective == pytest.approx(
        by_enumeration(co.MaxReturn(), (limit,), 3, 0.0, 0.0, 1.0), rel=1e-9
    )
    assert found.objective < co.optimize(RETURNS, co.MaxReturn(), [co.Cardinality(3)]).objective
    assert found.gap < 1e-8


def first_point(monkeypatch, returns, objective, constraints):
    """The answer if time ran out just as the search turned to its bound."""

    def out_of_time(*arguments):
        raise co.TimeLimitError

    monkeypatch.setattr("cvaropt.lp.integer.search._BranchAndBound._branch", out_of_time)
    monkeypatch.setattr("cvaropt.lp.integer.search._BranchAndBound._close_gap", out_of_time)
    with pytest.warns(co.CvaroptWarning, match="best portfolio found"):
        return co.optimize(returns, objective, constraints)


WIDE, INDEX = co.simulate_market(300, 80, rng=0), np.full(80, 1 / 80)


def largest_solved_again(objective, limit, count):
    largest = co.optimize(WIDE, objective, [limit]).weights.nlargest(count).index
    return co.optimize(WIDE, objective, [limit, co.Bounds(0.0, WIDE.columns.isin(largest) * 1.0)])


def test_the_first_point_beats_the_largest_weights(monkeypatch):
    limit = co.VolatilityLimit(0.006, benchmark=INDEX)
    found = first_point(monkeypatch, WIDE, co.MinCVaR(), [limit, co.Cardinality(12)])
    assert np.count_nonzero(found.weights) <= 12
    assert found.cvar < largest_solved_again(co.MinCVaR(), limit, 12).cvar


def test_a_first_point_is_found_where_the_largest_weights_cannot_meet_the_limit(monkeypatch):
    limit = co.VolatilityLimit(0.0036, benchmark=INDEX)
    with pytest.raises(co.InfeasibleError):
        largest_solved_again(co.MaxReturn(), limit, 12)
    found = first_point(monkeypatch, WIDE, co.MaxReturn(), [limit, co.Cardinality(12)])
    assert np.count_nonzero(found.weights) <= 12
    assert np.std(WIDE @ (found.weights - INDEX)) <= 0.0036 * (1 + 1e-9)


def test_leverage_is_bound_enough():
    found = co.optimize(RETURNS, co.MaxReturn(), [co.Cardinality(2), co.Bounds(None), co.Leverage(3.0)])
    assert sorted(found.weights) == pytest.approx([-1, 0, 0, 0, 0, 2])


def test_combinations_that_cannot_work_are_refused_by_name():
    with pytest.raises(co.InputError, match="'at most 2 assets' needs a finite range"):
        co.optimize(RETURNS, constraints=[co.Cardinality(2), co.Bounds(None)])
    round_rule = co.Custom(lambda w: [cp.norm2(w) <= 0.8], name="round")
    with pytest.raises(
        co.InputError, match="'round' is not linear, so it cannot be combined with Cardinality"
    ):
        co.optimize(RETURNS, constraints=[round_rule, co.Cardinality(2)])
    with pytest.raises(co.InputError, match="Cardinality can be combined with a VolatilityLimit"):
        co.optimize(RETURNS, constraints=[co.VolatilityLimit(0.02), co.Cardinality(2)], engine="cvxpy")
