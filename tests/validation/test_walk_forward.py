import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import cvaropt as co
from tests.portfolio.mandates import random_market, tail_mean

RETURNS = random_market(np.random.default_rng(41), 700, 5).set_axis(pd.bdate_range("2020-01-01", periods=700))
FREE = {"window": 200, "rebalance": 15}
TRADED = FREE | {"constraints": [co.Turnover(0.15)], "costs": co.TradingCosts(0.001, 0.002, periods=15)}


@pytest.mark.parametrize("options", [FREE, TRADED, FREE | {"rebalance": "monthly"}])
def test_the_future_changes_nothing(options):
    before = co.walk_forward(RETURNS, **options)
    day = before.weights.index[9]
    changed = RETURNS.copy()
    changed.loc[day:] = changed.loc[day:].to_numpy()[::-1, ::-1] * 1.5
    after = co.walk_forward(changed, **options)
    pd.testing.assert_frame_equal(after.weights[:day], before.weights[:day], check_exact=True)
    pd.testing.assert_series_equal(after.forecast.cvar[:day], before.forecast.cvar[:day], check_exact=True)
    assert not np.allclose(after.weights.iloc[-1], before.weights.iloc[-1])


def test_against_a_ledger_kept_in_money():
    walk = co.walk_forward(RETURNS, **TRADED)
    money, ledger = np.zeros(5), []
    for row in range(200, 700):
        day, cost = RETURNS.index[row], 0.0
        if day in walk.weights.index:
            held, limits = (money / money.sum(), TRADED["constraints"]) if money.any() else (money, [])
            best = co.optimize(
                RETURNS[row - 200 : row], constraints=limits, holdings=held, costs=TRADED["costs"]
            )
            np.testing.assert_allclose(walk.weights.loc[day], best.weights, atol=1e-9)
            assert walk.turnover[day] == pytest.approx((best.weights - held).abs().sum(), abs=1e-9)
            money, cost = best.weights.to_numpy() * (money.sum() or 1.0), 15 * best.trading_cost
        assert (walk.forecast.var[day], walk.forecast.cvar[day]) == pytest.approx((best.var, best.cvar))
        grown = money * (1 + RETURNS.iloc[row].to_numpy())
        ledger.append(grown.sum() / money.sum() - 1 - cost)
        money = grown
    np.testing.assert_allclose(walk.returns, ledger, atol=1e-10)
    assert walk.turnover.iloc[0] == pytest.approx(1)
    assert walk.realised_cvar == pytest.approx(tail_mean(-np.array(ledger), 0.95))
    assert co.backtest(walk.forecast).exceedances == (-walk.returns > walk.forecast.var).sum()


def test_an_optimized_cvar_is_biased_low():
    returns = co.simulate_market(2000, 40, rng=0)
    walk = co.walk_forward(returns, constraints=[co.Bounds(-0.2, 0.3)], window=150, rebalance=100)
    assert walk.promised_cvar < 0.6 * walk.realised_cvar


def test_an_infeasible_date_keeps_the_drifted_holdings():
    stormy = RETURNS.copy()
    stormy.iloc[300:310] = -0.08 + stormy.iloc[300:310]
    with pytest.warns(co.CvaroptWarning, match="infeasible at 4 of 10 rebalances"):
        walk = co.walk_forward(stormy, co.MaxReturn(), [co.CVaRLimit(0.05)], window=200, rebalance=50)
    assert list(walk.infeasible) == list(stormy.index[[350, 400, 450, 500]])
    assert "least possible" in walk.infeasible[stormy.index[350]]
    drifted = walk.weights.iloc[2] * (1 + stormy[300:350]).prod()
    np.testing.assert_allclose(walk.weights.iloc[3], drifted / drifted.sum())
    assert (walk.turnover[list(walk.infeasible)] == 0).all()


def test_workers_change_nothing():
    pd.testing.assert_frame_equal(
        co.walk_forward(RETURNS, **FREE, n_jobs=2).weights,
        co.walk_forward(RETURNS, **FREE).weights,
        check_exact=True,
    )


def test_calendar_dates_and_the_result():
    walk = co.walk_forward(RETURNS, window=200, rebalance="quarterly")
    assert walk.weights.index[:3].strftime("%Y-%m-%d").tolist() == ["2020-10-07", "2021-01-01", "2021-04-01"]
    assert "promised in sample" in repr(walk)
    assert json.loads(json.dumps(walk.to_dict(), allow_nan=False))["realised_cvar"] == walk.realised_cvar
    assert walk.plot(Figure().subplots()).lines[0].get_ydata()[-1] == pytest.approx((1 + walk.returns).prod())
    assert {text.get_text() for text in walk.plot_weights(Figure().subplots()).get_legend().texts} <= set(
        RETURNS
    )


@pytest.mark.parametrize(
    ("returns", "options", "words"),
    [
        (RETURNS[:200], FREE, "none to trade"),
        (RETURNS[::-1], FREE, "oldest first"),
        (100 * RETURNS, FREE, "as fractions"),
        (RETURNS.to_numpy(), FREE | {"rebalance": "monthly"}, "needs dates"),
        (RETURNS, FREE | {"rebalance": "month"}, "Did you mean 'monthly'"),
        (RETURNS, FREE | {"constraints": [co.Budget(60.0)]}, "loses all its wealth"),
    ],
)
def test_bad_input(returns, options, words):
    with pytest.raises(co.InputError, match=words):
        co.walk_forward(returns, **options)
