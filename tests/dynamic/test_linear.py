import numpy as np
import pytest
from scipy import signal, special, stats
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.arima.model import ARIMA

import cvaropt as co
from cvaropt.dynamic.laws import InnovationLaw

Z, TAIL = stats.norm.ppf(0.95), stats.norm.pdf(stats.norm.ppf(0.95)) / 0.05


def last_forecast(losses, model, **options):
    """The run whose final refit, on all the losses but the oldest few, makes ``next``."""
    step = options.get("horizon", 1)
    return co.forecast(losses, model=model, window=len(losses) - step, refit=step, kind="losses", **options)


def test_published_normal_measures():
    assert InnovationLaw().measures(0.9) == pytest.approx((1.281552, 1.754983), abs=1e-6)


@pytest.mark.parametrize("df", [2.5, 8.0, 400.0, np.inf])
def test_unit_and_simple_measures_equal_quadrature(df):
    law = stats.norm() if np.isinf(df) else stats.t(df, scale=np.sqrt(1 - 2 / df))
    q = law.ppf(0.99)
    assert InnovationLaw(df).measures(0.99) == pytest.approx((q, law.expect(lb=q) / 0.01), rel=1e-7)

    def simple(z):
        return 1 - np.exp(-0.01 - 0.2 * z)

    expected = simple(q), law.expect(simple, lb=q) / 0.01
    assert InnovationLaw(df).simple_measures(0.01, 0.2, 0.99) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(("model", "length"), [("random_walk", 100), (co.MovingWindow(20), 20)])
def test_moving_moments_equal_those_of_pandas(returns, model, length):
    run = co.forecast(returns, model=model, window=100, horizon=4)
    before = (-returns).shift().rolling(length)
    np.testing.assert_allclose(run.var, (4 * before.mean() + 2 * Z * before.std())[100:-3])
    np.testing.assert_allclose(run.cvar, (4 * before.mean() + 2 * TAIL * before.std())[100:-3])


def test_riskmetrics_follows_its_recursion_and_the_square_root_rule(returns):
    variances = [np.mean(returns[:30] ** 2)]
    for value in returns:
        variances.append(0.9 * variances[-1] + 0.1 * value**2)
    run = co.forecast(returns, model=co.RiskMetrics(0.9), window=30, horizon=9, expanding=True)
    np.testing.assert_allclose(run.cvar, 3 * TAIL * np.sqrt(variances[30:-9]))
    run = last_forecast(np.r_[0, returns], co.RiskMetrics(0.9, tail="historical"))
    filtered = co.estimate(returns / np.sqrt(variances[:-1]), method="historical", kind="losses")
    assert run.next.cvar == pytest.approx(np.sqrt(variances[-1]) * filtered.cvar)


def test_autoregression_equals_statsmodels(returns):
    levels = np.r_[0, np.cumsum(returns[5:])]
    reference = AutoReg(levels, lags=2, trend="ct").fit()
    ahead = reference.get_prediction(len(levels), len(levels) + 4)
    details = last_forecast(returns, co.Autoregression(2), horizon=5).next.details
    assert details["mean"] == pytest.approx(ahead.predicted_mean[-1] - levels[-1])
    unbiased = np.sqrt(reference.nobs / (reference.nobs - 4))
    assert details["volatility"] == pytest.approx(ahead.se_mean[-1] * unbiased)


def test_arma_sums_equal_the_forecast_of_the_integrated_model():
    losses = 0.2 + signal.lfilter([1, 0.4], [1, -0.6], np.random.default_rng(0).normal(size=1500))
    run = last_forecast(losses, co.Arma(), horizon=5)
    mean, ar, ma, sigma = run.parameters.iloc[-1]
    assert (ar, ma, sigma) == pytest.approx((0.6, 0.4, 1.0), abs=0.07)
    ahead = ARIMA(np.cumsum(losses - mean), order=(1, 1, 1)).filter([ar, ma, sigma**2]).get_forecast(5)
    expected = 5 * mean + ahead.predicted_mean[-1] - np.sum(losses - mean)
    assert run.next.var == pytest.approx(expected + Z * ahead.se_mean[-1])


def test_bic_finds_the_order():
    losses = signal.lfilter([1], [1, -0.5, 0.3], np.random.default_rng(1).normal(size=600))
    assert list(co.Arma(2, 1, "bic").fit(co.Window(losses))) == ["mean", "ar1", "ar2", "sigma"]


def test_farima_recovers_long_memory_and_forecasts_by_its_weights():
    lags = np.arange(4000)

    def weights(d):
        return (-1.0) ** lags * special.binom(d, lags)

    losses = np.convolve(weights(-0.3), np.random.default_rng(2).normal(size=4000))[:4000]
    run = last_forecast(losses, co.Farima(0, 0), horizon=2)
    mean, d, sigma = run.parameters.iloc[-1]
    assert d == pytest.approx(0.3, abs=3 * 0.5 / 4000**0.325)
    past = list(losses[2:] - mean)
    for _ in range(2):
        past.append(-weights(d)[1 : len(past) + 1] @ past[::-1])
    assert run.next.details["mean"] == pytest.approx(2 * mean + sum(past[-2:]))
    assert run.next.details["volatility"] == pytest.approx(sigma * np.hypot(1, 1 + d))


def test_a_tail_over_several_periods_is_that_of_the_sums():
    losses = np.random.default_rng(3).exponential(size=20_000)
    run = last_forecast(losses, co.RandomWalk(tail="historical", paths=100_000), horizon=10, rng=0)
    # Scaling the one-period tail would give 16.3.
    assert run.next.var == pytest.approx(stats.gamma(10).ppf(0.95), rel=0.015)


@pytest.mark.parametrize("model", ["historical", co.RandomWalk(tail="historical")])
def test_compounding_over_one_period_gives_back_the_simple_losses(returns, model):
    expected = co.estimate(returns[1:], method="historical", kind="losses")
    found = last_forecast(returns, model, compound=True).next
    assert (found.var, found.cvar) == pytest.approx((expected.var, expected.cvar))


def test_the_compounded_random_walk_is_log_normal(returns):
    logs = np.log1p(-returns[10:])
    wealth = stats.lognorm(np.sqrt(10) * logs.std(), scale=np.exp(10 * logs.mean()))
    found = last_forecast(returns, "random_walk", horizon=10, compound=True).next
    assert found.var == pytest.approx(1 - wealth.ppf(0.05))
    assert found.cvar == pytest.approx(1 - wealth.expect(ub=wealth.ppf(0.05)) / 0.05)
