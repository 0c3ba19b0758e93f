"""Inputs that are unusual but reasonable, and mistakes that would otherwise give a wrong number quietly."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvaropt as co

RETURNS = co.simulate_market(400, 3, rng=0).set_axis(pd.bdate_range("2020-01-01", periods=400))
SERIES, PRICES = RETURNS["A1"], 100 * (1 + RETURNS).cumprod()
WALK = {"window": 300, "rebalance": 50}
no_warning = pytest.mark.filterwarnings("error::cvaropt.errors.CvaroptWarning")


def test_a_float32_level_means_the_decimal_that_it_prints_as():
    found = co.estimate(np.arange(1, 1001), np.float32(0.99), kind="losses")
    assert (found.alpha, found.var) == (0.99, 990)


def test_numpy_scalars_in_a_mandate():
    plain = [co.Cardinality(2), co.Bounds(None, 0.6), co.Leverage(1.5), co.Budget((0.9, 1.0))]
    scalars = [
        co.Cardinality(np.int64(2)),
        co.Bounds(np.float32("-inf"), np.float64(0.6)),
        co.Leverage(np.float32(1.5)),
        co.Budget(pd.Series({"low": 0.9, "high": 1.0})),
    ]
    expected, found = (co.optimize(RETURNS[:80], constraints=one) for one in (plain, scalars))
    pd.testing.assert_frame_equal(found.constraints, expected.constraints)


def test_a_table_of_one_column_serves_as_a_vector():
    positions = pd.DataFrame({"value": [2.0, 5.0]}, ["A3", "A1"])
    assert co.estimate(RETURNS, positions=positions).var == co.estimate(RETURNS @ [5, 0, 2]).var


def test_labels_that_are_dates_or_tuples():
    dated = RETURNS.set_axis(pd.date_range("2030", periods=3), axis=1)
    assert co.estimate(dated, positions={datetime.date(2030, 1, 1): 1}).var == co.estimate(SERIES).var
    nested = RETURNS.set_axis(pd.MultiIndex.from_product([["stock"], list("abc")]), axis=1)
    assert co.estimate(nested, positions={("stock", "a"): 1}).var == co.estimate(SERIES).var
    with pytest.raises(co.InputError, match="Unknown label"):
        co.estimate(nested, positions={("stock", "a", "z"): 1})


@pytest.mark.parametrize("index", [RETURNS.index.date, RETURNS.index.strftime("%Y-%m-%d")])
def test_a_calendar_schedule_takes_dates_in_any_form(index):
    walk = co.walk_forward(RETURNS.set_axis(index), window=350, rebalance="monthly")
    assert [str(day) for day in walk.weights.index] == ["2021-05-05", "2021-06-01", "2021-07-01"]


def test_regressors_of_true_and_false():
    dummies = pd.DataFrame({"up": RETURNS["A2"] > 0})
    fit = co.quantile_regression(SERIES, dummies, intercept=np.True_)
    assert fit.loss == co.quantile_regression(SERIES, dummies.astype(float)).loss
    assert fit.predict({"up": True}) == pytest.approx(fit.coef.sum())
    runs = [
        co.forecast(SERIES, 0.9, "quantile_regression", window=395, regressors=one).next.var
        for one in (dummies["up"], dummies.astype(float))
    ]
    assert runs[0] == runs[1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: co.estimate(SERIES[::-1], method="age_weighted"), "oldest first"),
        (lambda: co.estimate(SERIES[::-1], method="stressed"), "oldest first"),
        (lambda: co.quantile_regression(SERIES[::-1], decay=0.99), "oldest first"),
        (lambda: co.quantile_regression(SERIES, intercept="no"), "True or False"),
        (lambda: co.LinearQuantile(decay=1.5), "at most 1"),
        (lambda: co.Group({"A1": "oil", "A2": "banks"}, upper=0.5), "not a mapping"),
        (lambda: co.Budget(np.array(1.0)), "finite number"),
        (lambda: co.optimize(Path("prices.csv")), "read_returns"),
        (lambda: co.optimize(RETURNS, probabilities=pd.Series(np.ones(400))), "pass an array"),
        (lambda: co.backtest(co.walk_forward(RETURNS, **WALK)), r"its \.forecast"),
        (lambda: co.walk_forward(RETURNS, costs=co.TradingCosts(10), **WALK), "basis points"),
        (lambda: co.walk_forward(RETURNS, constraints=[co.Budget(1e6)], **WALK), "shares of wealth"),
    ],
)
def test_mistakes_that_are_refused(call, message):
    with pytest.raises(co.InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: co.optimize(PRICES), "column 'A1' and 2 more look like prices"),
        (lambda: co.estimate(PRICES["A2"].to_numpy()), "look like prices"),
        (lambda: co.walk_forward(PRICES, **WALK), "look like prices"),
        (lambda: co.estimate(SERIES[:20]), "only 20 observations"),
        (lambda: co.POT(threshold=0.02), "a level, not a loss"),
        (lambda: co.forecast(SERIES.where(RETURNS["A2"] > 0, 0.0), window=399), "understates VaR"),
        (lambda: co.Problem(RETURNS, holdings=[60, 40, 0]), "holdings add up to 100"),
        (
            lambda: co.Problem(RETURNS, constraints=[co.Bounds(-0.2), co.Bounds(upper={"A1": 0.1})]),
            r"'bounds \(2\)' forbids them",
        ),
    ],
)
def test_mistakes_that_get_a_warning(call, message):
    with pytest.warns(co.CvaroptWarning, match=message):
        call()


@no_warning
def test_money_cash_and_positive_losses_get_no_warning():
    money = 1e6 * RETURNS.assign(cash=1e-4)
    book = [co.Budget(1e3), co.Bounds(-200), co.Bounds(None, {"cash": 0})]
    assert co.optimize(money, constraints=book, holdings={"A1": 1e3}).weights.sum() == pytest.approx(1e3)
    assert co.estimate(PRICES["A1"], kind="losses").var > 0


def test_repeated_dates_may_still_be_weighed_by_age():
    twice = SERIES.set_axis(SERIES.index[:200].repeat(2))
    assert co.estimate(twice, method="age_weighted").var == co.estimate(SERIES, method="age_weighted").var


def test_a_limit_given_as_a_return_is_explained():
    with pytest.raises(co.InfeasibleError, match="CVaR is a loss"):
        co.optimize(RETURNS, co.MaxReturn(), [co.CVaRLimit(-0.03)])
