"""Forecasts made several periods beforehand."""

import numpy as np
import pytest
from scipy import signal, stats
from statsmodels.tsa.arima.model import ARIMA

import cvaropt as co
from cvaropt.dynamic.catalog import MODELS


@pytest.mark.parametrize("model", [*MODELS, "historical", co.RiskMetrics(tail="historical")])
def test_a_row_is_the_loss_of_its_own_period_from_data_that_ends_well_before(returns, model):
    options = {"model": model, "window": 300, "refit": 40, "ahead": 5, "rng": 0}
    run = co.forecast(returns[:312], **options)
    assert run.losses.equals(-returns[304:312])
    assert (run.ahead, run.horizon, run.failures) == (5, 1, {})
    # That of period 310 has seen the first 306 and no more.
    coming = co.forecast(returns[:306], **options).next
    assert (coming.var, coming.cvar) == (run.var.iloc[6], run.cvar.iloc[6])


def test_the_garch_variance_returns_to_its_mean_by_the_textbook_formula(garch_losses):
    losses, model = np.r_[garch_losses(1000), 30.0], co.Garch(innovations="normal", paths=400_000)
    window = co.Window(losses, ahead=6, seed=(0,))
    fit = model.fit(co.Window(losses[:-1], ahead=6, seed=(0,)))
    first = model.predict(co.Window(losses), fit).details["volatility"] ** 2
    persistence = fit["a1"] + fit["b1"]
    level = fit["omega"] / (1 - persistence)
    expected = level + persistence**5 * (first - level)
    assert first > 1.1 * expected  # so the forecast for the next period would not pass
    assert model.predict(window, fit).details["volatility"] ** 2 == pytest.approx(expected, rel=0.01)


def test_arma_equals_the_forecast_of_statsmodels_for_that_period():
    losses = signal.lfilter([1, 0.4], [1, -0.6], np.random.default_rng(0).normal(size=500))
    window = co.Window(losses, ahead=3)
    fit = co.Arma().fit(window)
    reference = ARIMA(losses, order=(1, 0, 1)).filter(
        [fit["mean"], fit["ar1"], fit["ma1"], fit["sigma"] ** 2]
    )
    coming = reference.get_forecast(3)
    expected = stats.norm.ppf(0.95, coming.predicted_mean[-1], coming.se_mean[-1])
    assert co.Arma().predict(window, fit).var == pytest.approx(expected)


@pytest.mark.parametrize("model", ["random_walk", "historical", co.RandomWalk(tail="historical")])
def test_independent_losses_look_the_same_however_far_ahead(returns, model):
    near, far = (co.forecast(returns, model=model, window=300, ahead=ahead) for ahead in (1, 4))
    np.testing.assert_allclose(far.cvar, near.cvar[:-3])


def test_a_horizon_may_start_later(returns):
    run = co.forecast(returns, model="random_walk", window=300, horizon=3, ahead=4)
    assert run.losses.index[0] == returns.index[303]
    assert run.losses.iloc[0] == pytest.approx(-returns[303:306].sum())
    assert run.volatility.iloc[0] == pytest.approx(np.sqrt(3) * returns[:300].std())
    assert co.backtest(run).observations == len(run.var[::6])


def test_a_quantile_regression_finds_a_signal_that_leads_by_several_periods():
    generator = np.random.default_rng(0)
    gauge = generator.uniform(1, 3, 403)
    losses = np.roll(gauge, 3) + generator.uniform(-0.01, 0.01, 403)
    run = co.forecast(
        losses, model="quantile_regression", window=400, ahead=3, regressors=gauge, kind="losses"
    )
    assert run.next.var == pytest.approx(gauge[-1], abs=0.02)
