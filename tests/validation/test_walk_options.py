"""The options of a walk-forward, each against `optimize` on the window that it should see."""

import json
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest

import cvaropt as co
from examples.calibrated_walk import garch_market, overruns
from tests.portfolio.mandates import tail_mean

DAYS = pd.bdate_range("2020-01-01", periods=360)
RETURNS = co.simulate_market(360, 4, rng=3).set_axis(DAYS) + 0.002
INDEX = RETURNS.mean(axis=1) + np.random.default_rng(0).normal(0, 0.002, 360)
FORECASTS = RETURNS.rolling(20, min_periods=1).mean()
LIMITED = {"objective": co.MaxReturn(), "constraints": [co.CVaRLimit(0.015), co.Budget((0, 1))]}
SCHEDULE = {"window": 80, "rebalance": 40}


def walk(returns=RETURNS, **options):
    return co.walk_forward(returns, **LIMITED | SCHEDULE | options)


def windows_of(found, returns=RETURNS, length=80):
    for day in found.weights.index:
        row = returns.index.get_loc(day)
        yield day, returns.iloc[0 if length is None else row - length : row]


def tracking(index):
    return [co.CVaRLimit(0.01, benchmark_returns=index), co.Budget((0, 2))]


@pytest.mark.parametrize(
    "options",
    [
        lambda data: {"expanding": True},
        lambda data: {"rebalance": DAYS[[85, 200, 240, 300]]},
        lambda data: {"scenarios": co.generate_scenarios},
        lambda data: {"scenarios": partial(co.generate_scenarios, count=200, rng=0)},
        lambda data: {"expected_returns": lambda window: window[-20:].mean()},
        lambda data: {"expected_returns": data[RETURNS.columns]},
        lambda data: {"benchmark_returns": data["index"]},
        lambda data: {"calibrate": True},
        lambda data: {"calibrate": True, "constraints": tracking(data["index"])},
        lambda data: {"scenarios": co.generate_scenarios, "constraints": tracking(data["index"])},
        lambda data: {"on_infeasible": "nearest", "constraints": [co.CVaRLimit(0.015)]},
    ],
)
def test_the_future_changes_nothing(options):
    data, day = RETURNS.assign(index=INDEX), DAYS[240]
    changed = data.copy()
    changed.loc[day:] = 2 * data.loc[day:].to_numpy()[::-1, ::-1]
    # Copies, so that both lie alike in memory and BLAS rounds them alike.
    before, after = (walk(one[RETURNS.columns], **options(one)) for one in (data.copy(), changed))
    pd.testing.assert_frame_equal(after.weights[:day], before.weights[:day], check_exact=True)
    pd.testing.assert_series_equal(after.forecast.cvar[:day], before.forecast.cvar[:day], check_exact=True)
    assert not np.allclose(after.weights.iloc[-1], before.weights.iloc[-1])


def test_an_expanding_window_of_filtered_scenarios_keeps_its_own_means():
    found = walk(expanding=True, scenarios=lambda window: 0.01 + co.generate_scenarios(window).iloc[:, ::-1])
    for day, window in windows_of(found, length=None):
        best = co.optimize(0.01 + co.generate_scenarios(window), **LIMITED, expected_returns=window.mean())
        np.testing.assert_allclose(found.weights.loc[day], best.weights, atol=1e-9)
        assert found.forecast.cvar[day] == pytest.approx(best.cvar)


@pytest.mark.parametrize(
    ("table", "read"),
    [
        (FORECASTS, lambda window: FORECASTS.loc[window.index[-1]]),
        (FORECASTS.to_numpy(), lambda window: FORECASTS.loc[window.index[-1]]),
        (FORECASTS[::7].reset_index(), lambda window: FORECASTS[::7][: window.index[-1]].iloc[-1]),
        (
            FORECASTS.groupby(DAYS.to_period("M")).last(),
            lambda window: FORECASTS[
                : (window.index[-1] + pd.offsets.BDay()).replace(day=1) - pd.Timedelta("1D")
            ].iloc[-1],
        ),
    ],
)
def test_a_table_of_expected_returns_is_read_at_its_latest_earlier_row(table, read):
    for found in (walk(expected_returns=table), walk(expected_returns=read)):
        for day, window in windows_of(found):
            best = co.optimize(window, **LIMITED, expected_returns=read(window))
            np.testing.assert_allclose(found.weights.loc[day], best.weights, atol=1e-9)


def test_a_table_by_day_is_not_read_before_that_days_close():
    closes = RETURNS.set_axis(DAYS + pd.Timedelta(hours=16))
    np.testing.assert_array_equal(
        walk(closes, expected_returns=FORECASTS).weights, walk(expected_returns=FORECASTS).weights
    )


def test_listed_dates_trade_on_the_next_row():
    found = walk(rebalance=["2020-12-01", pd.Timestamp("2020-06-06"), "2020-06-08"])
    assert found.weights.index.strftime("%a %d %b").tolist() == ["Mon 08 Jun", "Tue 01 Dec"]
    assert found.returns.index[0] == found.weights.index[0]
    assert walk(RETURNS.to_numpy(), rebalance=[300, 90]).weights.index.tolist() == [90, 300]


@pytest.mark.parametrize("against", [{}, {"benchmark_returns": INDEX}, {"benchmark": [0.25] * 4}])
def test_calibration_divides_the_limit_by_the_records_ratio(against):
    limit = co.CVaRLimit(0.012, 0.9, name="risk", **against)
    found = walk(constraints=[limit, co.Budget(None)], rebalance=20, calibrate=True)
    rival = against.get("benchmark_returns", RETURNS.mean(axis=1) * bool(against))
    ratios = []
    for day, window in windows_of(found):
        overrun = max(tail_mean(np.array(ratios[-80:]), 0.9), 1) if len(ratios) >= 80 else 1
        assert found.limits.loc[day, "risk"] == pytest.approx(0.012 / overrun)
        promised = tail_mean((rival[window.index] - window @ found.weights.loc[day]).to_numpy(), 0.9)
        assert promised == pytest.approx(0.012 / overrun)
        ratios += ((rival - found.returns)[day:][:20] / promised).tolist()
    assert found.limits["risk"].min() < 0.012
    assert "last calibrated" in repr(found)


def test_calibration_says_when_it_does_nothing():
    with pytest.warns(co.CvaroptWarning, match="no CVaR limit"):
        walk(constraints=[], calibrate=True)
    with pytest.warns(co.CvaroptWarning, match="takes 250 periods"):
        walk(window=300, calibrate=True)


def test_filtering_and_calibration_make_a_limit_hold():
    returns = garch_market(2000, 10)
    plain = overruns(returns, window=500, rebalance=21)
    both = overruns(returns, window=500, rebalance=21, scenarios=co.generate_scenarios, calibrate=True)
    assert both[0] < 1.1 < plain[0]
    assert both[1] < plain[1]


def test_the_nearest_portfolio_overruns_the_risk_limit_least():
    mandate = [co.CVaRLimit(0.001), co.Bounds(upper=0.3)]
    with pytest.warns(co.CvaroptWarning, match="infeasible at 7 of 7"):
        found = walk(constraints=mandate, on_infeasible="nearest")
    for day, window in windows_of(found):
        assert found.forecast.cvar[day] == pytest.approx(co.optimize(window, constraints=mandate[1:]).cvar)
    assert found.weights.max(axis=None) <= 0.3 + 1e-9
    hopeless = walk(constraints=[co.CVaRLimit(0.001), co.Bounds(upper=0.2)], on_infeasible="nearest")
    assert not hopeless.weights.any(axis=None)
    assert "holdings were kept" in hopeless.infeasible[DAYS[80]]


FAMILY = [
    (co.MinCVaR(benchmark_returns=INDEX), []),
    (co.MinCVaR(radius=0.001), []),
    (co.MixedCVaR({0.8: 0.5, 0.95: 0.5}), []),
    (co.MinCDaR(), []),
    (co.MeanCVaR(0.2, radius=0.001, norm=2), []),
    (co.RiskParity(), []),
    (co.MaxReturn(), [co.VolatilityLimit(0.005, benchmark_returns=INDEX)]),
    (co.MaxRatio(risk_free=-0.01), []),
    (co.MaxReturn(), [co.CDaRLimit(0.04), co.Budget((0, 1))]),
    (co.MinCVaR(), [co.Cardinality(2)]),
]


@pytest.mark.parametrize(("objective", "constraints"), FAMILY)
def test_every_objective_and_limit_with_an_asset_that_lists_late(objective, constraints):
    late = RETURNS.assign(new=co.simulate_market(360, 1, rng=1).to_numpy()[:, 0])
    late.iloc[:100, -1] = np.nan
    found = walk(late, objective=objective, constraints=constraints, rebalance=200)
    for day, window in windows_of(found, late):
        best = co.optimize(window.dropna(axis=1), objective, constraints)
        np.testing.assert_allclose(
            found.weights.loc[day], best.weights.reindex(late.columns, fill_value=0), atol=1e-5
        )


def test_a_benchmark_is_generated_with_the_assets():
    draw = partial(co.generate_scenarios, count=300, rng=0)
    found = walk(
        objective=co.MinCVaR(benchmark_returns=RETURNS @ [0.1, 0.2, 0.3, 0.4]),
        constraints=[],
        scenarios=partial(draw, volatility=None),
    )
    np.testing.assert_allclose(found.weights, [[0.1, 0.2, 0.3, 0.4]] * 7, atol=1e-9)
    with pytest.raises(co.InputError, match="Drawdowns need a path through time"):
        walk(objective=co.MinCDaR(), scenarios=draw)
    assert not walk(objective=co.MinCDaR(), scenarios=co.generate_scenarios).infeasible


def test_the_borrow_fee_is_paid_on_the_drifted_shorts():
    mandate = [co.Bounds({"A1": -0.5, "A2": 1.5}, {"A1": -0.5})]
    found = walk(constraints=mandate, costs=co.TradingCosts(0.0, borrow=0.001))
    gross = (found.positions * RETURNS[80:]).sum(axis=1)
    np.testing.assert_allclose(found.returns, gross + 0.001 * found.positions["A1"], atol=1e-15)
    assert found.positions["A1"].std() > 0.01


@pytest.mark.parametrize("interest", [1e-4, 1e-9, 0.0])
def test_rounding_is_no_exceedance(interest):
    returns = pd.DataFrame({"stock": [0.01, -0.01] * 150, "cash": interest})
    found = co.walk_forward(returns, window=100, rebalance=20)
    assert (len(found.returns), co.backtest(found.forecast).exceedances) == (200, 0)


def test_workers_change_nothing_with_functions_and_failures():
    options = {"rebalance": 8, "constraints": [co.CVaRLimit(0.03)], "scenarios": lambda window: window[::2]}
    alone, shared = walk(**options), walk(**options, n_jobs=2)
    assert 0 < len(alone.infeasible) < len(alone.weights)
    assert shared.to_dict() == alone.to_dict()


def test_what_the_page_needs(capsys):
    mandate = [co.CVaRLimit(0.03), co.Bounds(upper=0.4), co.Group(["A1", "A2"], 0.5, 0.5, name="pair")]
    found = walk(constraints=mandate, benchmark_returns=INDEX[50:], progress=True)
    assert "Walking forward" in capsys.readouterr().err
    pd.testing.assert_series_equal(found._rival_wealth, (1 + INDEX[80:]).cumprod().rename("Benchmark"))
    assert found._by_year.loc[2021].tolist() == pytest.approx(
        [98, found.forecast.cvar["2021"].mean(), tail_mean(-found.returns["2021"].to_numpy(), 0.95)]
    )
    shaded = [
        day for first, last in found._failed_stretches for day in DAYS[(first <= DAYS) & (last >= DAYS)]
    ]
    assert 0 < len(shaded) < 280
    assert shaded == [day for start in found.infeasible for day in DAYS[start <= DAYS][:40]]
    highest, pair = found.positions.max(axis=1), found.positions[["A1", "A2"]].sum(axis=1)
    assert found._drift_breaches.loc["bounds"].tolist() == [
        (highest > 0.400001).sum(),
        highest.max(),
        0.4,
        highest.idxmax(),
        found.positions.max().idxmax(),
    ]
    assert found._drift_breaches.loc["pair", "value"] == pytest.approx(pair[(pair - 0.5).abs().idxmax()])
    assert "less the benchmark" in repr(pickle.loads(pickle.dumps(found)))
    assert len(json.loads(json.dumps(found.to_dict(), allow_nan=False))["benchmark_returns"]) == 280


@pytest.mark.parametrize(
    ("options", "option", "words"),
    [
        ({"rebalance": []}, "rebalance", "lists no dates"),
        ({"rebalance": ["2020-02-03"]}, "rebalance", "lists 2020-02-03, but .* from 2020-04-22"),
        ({"rebalance": ["2020-06-01", "2030-01-01"]}, "rebalance", "lists 2030-01-01"),
        ({"rebalance": ["2020-06-01", "soon"]}, "rebalance", "'soon'"),
        ({"scenarios": RETURNS}, "scenarios", "must be a function"),
        (
            {"scenarios": lambda window: window.iloc[:, 1:]},
            "scenarios",
            "At 2020-04-22: .*no column for 'A1'",
        ),
        ({"scenarios": lambda window: window.assign(B=0.0)}, "scenarios", "Unknown label 'B'"),
        ({"scenarios": lambda window: window.to_numpy()[:, 1:]}, "scenarios", "must have 4 columns"),
        ({"scenarios": lambda window: window.shift()}, "scenarios", "NaN at row 2020-01-01"),
        ({"scenarios": lambda window: window.absent}, "scenarios", "raised AttributeError"),
        ({"scenarios": lambda window: None}, "scenarios", "returned None"),
        ({"expected_returns": RETURNS.mean()}, "expected_returns", "function of the window, or a table"),
        ({"expected_returns": FORECASTS[80:]}, "expected_returns", "no earlier row"),
        ({"expected_returns": FORECASTS[::-1]}, "expected_returns", "oldest first"),
        ({"expected_returns": FORECASTS.iloc[:, 1:]}, "expected_returns", "no number for 'A1'"),
        ({"expected_returns": lambda window: {"A1": 0.1}}, "expected_returns", "no value for 'A2'"),
        ({"benchmark_returns": INDEX[:-1]}, "benchmark_returns", "no value for row 2021-05-18"),
        ({"benchmark_returns": 100 * INDEX}, "benchmark_returns", "as fractions"),
        ({"benchmark_returns": 100 + INDEX}, "benchmark_returns", "If they are prices"),
        ({"on_infeasible": "near"}, "on_infeasible", "Did you mean 'nearest'"),
        ({"calibrate": "yes"}, "calibrate", "True or False"),
        ({"expanding": 1}, "expanding", "True or False"),
    ],
)
def test_bad_input(options, option, words):
    with pytest.raises(co.InputError, match=words) as caught:
        walk(**options)
    assert caught.value.option == option
