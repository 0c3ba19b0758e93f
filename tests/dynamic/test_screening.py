"""No absurd forecast: what keeps the models from giving one, and what stands in if they do."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal

import cvaropt as co
from cvaropt.dynamic.catalog import MODELS


@dataclass(frozen=True)
class Faulty(co.Model):
    """Twice the window's historical VaR, times ``factor`` for the fits and windows of the given lengths."""

    factor: float
    bad_fits: tuple = ()
    bad_windows: tuple = ()
    takes_horizon = True

    def fit(self, window):
        return {"length": len(window.losses)}

    def predict(self, window, parameters):
        bad = parameters["length"] in self.bad_fits or len(window.losses) in self.bad_windows
        var = 2 * np.quantile(window.totals(), window.alpha) * (self.factor if bad else 1)
        return co.Estimate(var, var + 1, window.alpha, self.name)


def grown(returns, model, **options):
    return co.forecast(returns, 0.99, model, window=300, refit=10, expanding=True, **options)


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize(
    ("factor", "reason"),
    [(-1, "is not a loss"), (0, "is not a loss"), (0.02, "too low"), (10, "out of scale")],
)
def test_an_absurd_fit_gives_way_to_the_last_good_one(returns, horizon, factor, reason):
    with pytest.warns(co.CvaroptWarning, match=f"failed on 1 of its windows.*{reason}"):
        run = grown(returns, Faulty(factor, bad_fits=(310,)), horizon=horizon)
    assert list(run.failures) == [returns.index[309]]
    assert run.parameters["length"].tolist() == [300, 320, 330]
    assert run.var.equals(grown(returns, Faulty(1), horizon=horizon).var)


@pytest.mark.parametrize(
    ("model", "replaced", "failed"),
    [
        (Faulty(-1, bad_windows=(304, 305)), slice(4, 6), [303, 304]),
        (Faulty(-1, bad_fits=(300,)), slice(0, 10), [299]),
        (Faulty(-1, bad_fits=(300, 310, 320, 330)), slice(None), [299, 309, 319, 329]),
    ],
)
def test_historical_simulation_stands_in_where_no_fit_can(returns, model, replaced, failed):
    run, expected = grown(returns, model), grown(returns, Faulty(1)).to_frame()
    expected.iloc[replaced] = grown(returns, "historical").to_frame().iloc[replaced]
    pd.testing.assert_frame_equal(run.to_frame(), expected)
    assert list(run.failures) == returns.index[failed].tolist()
    assert run.next.var > 0


def test_the_screen_can_be_turned_off(returns):
    run = grown(returns, Faulty(-1, bad_fits=(300,)), screen=False)
    assert not run.failures
    assert (run.var[:10] < 0).all()


NOISE = np.random.default_rng(0).normal(size=700)


@pytest.mark.parametrize(
    ("losses", "alpha", "model"),
    [
        pytest.param(NOISE - 5, 0.99, "random_walk", id="always a gain"),
        pytest.param(NOISE, 0.5, "riskmetrics", id="the median"),
        pytest.param(signal.lfilter([1], [1, -0.9], NOISE), 0.95, co.Arma(1, 0), id="a predictable mean"),
        pytest.param(NOISE * np.repeat([1, 1e-3], 350), 0.99, "riskmetrics", id="a currency is pegged"),
    ],
)
def test_a_var_that_is_rightly_small_or_a_gain_stands(losses, alpha, model):
    run = co.forecast(losses, alpha, model, window=300, refit=200, kind="losses")
    assert run.var.min() < 0.01
    assert not run.failures


def test_a_var_that_is_rightly_large_stands():
    run = co.forecast(NOISE * np.repeat([1e-3, 1], 350), 0.9999, "riskmetrics", window=300)
    assert not run.failures


def test_caviar_does_not_drift_below_zero_when_oil_grows_lively():
    oil = co.sample_returns()["WTI"][-1500:-900]
    run = co.forecast(oil, 0.99, "caviar_asymmetric", window=500, refit=100, screen=False)
    assert run.var.between(0.03, 0.2).all()
    # No coefficients that are all positive do better on the window, at that persistence.
    losses, fit = -oil.to_numpy()[:500], run.parameters.iloc[0]
    news = np.column_stack((np.ones(500), np.maximum(losses, 0), np.maximum(-losses, 0)))[:-1]
    design = signal.lfilter([1], [1, -fit["beta1"]], news, axis=0)
    response = losses[1:] - np.sort(losses[:300])[296] * fit["beta1"] ** np.arange(1, 500)
    costs = np.r_[np.zeros(3), np.full(499, 0.99), np.full(499, 0.01)]
    best = optimize.linprog(costs, A_eq=np.hstack((design, np.eye(499), -np.eye(499))), b_eq=response)
    assert fit[["beta0", "beta2", "beta3"]].tolist() == pytest.approx(best.x[:3], abs=1e-5)


def test_arma_does_not_expect_a_bad_stretch_to_be_won_back():
    # Noise whose sum keeps returning to its trend: the likelihood peaks at a moving-average root of 1.
    calm = signal.lfilter([1, -1], [1, -0.93], np.random.default_rng(3).normal(size=500))
    run = co.forecast(
        np.r_[calm, NOISE[:60] + 0.5],
        0.99,
        "arma",
        window=500,
        refit=100,
        horizon=10,
        kind="losses",
        screen=False,
    )
    assert run.parameters.iloc[0][["ar1", "ma1"]].tolist() == [0, 0]
    assert run.var.min() == pytest.approx(2.326 * np.sqrt(10) * calm.std(), rel=0.05)


def test_arma_keeps_a_unit_root_that_nothing_cancels():
    assert co.Arma().fit(co.Window(np.diff(NOISE[:201])))["ma1"] < -0.95


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize("model", MODELS)
def test_every_model_is_sound_in_the_crash_of_2008(market_data, model, horizon):
    prices = pd.read_csv(market_data / "sp500_20_stocks.csv.gz", index_col=0, usecols=["Date", "BAC"])["BAC"]
    returns = prices.pct_change()[:"2008-11-20"][-570:]
    run = co.forecast(returns, 0.99, model, window=540, refit=100, horizon=horizon, rng=0)
    assert (run.var > 0.02).all()
    assert (run.var < 1.0 * np.sqrt(horizon)).all()
