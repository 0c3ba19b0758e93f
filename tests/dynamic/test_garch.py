from functools import partial

import numpy as np
import pytest
from arch import arch_model
from arch.univariate import EWMAVariance, StudentsT, ZeroMean
from scipy import optimize, signal, stats

import cvaropt as co
from cvaropt.dynamic.aggregation import GarchT, aggregated


def test_parameters_and_exceedance_rate_on_the_published_process(garch_losses):
    """Zrazhevska (2016): (ω, a, b) = (1, 0.1, 0.8). Fits to 3,000 days scatter by (0.28, 0.017, 0.037)."""
    run = co.forecast(garch_losses(9000), 0.95, co.Garch(innovations="normal"), window=3000, refit=1000)
    errors = (run.parameters[["omega", "a1", "b1"]] - [1, 0.1, 0.8]) / [0.28, 0.017, 0.037]
    assert (errors.abs() < 3).all(axis=None)
    assert run.hits.mean() == pytest.approx(0.05, abs=2 * np.sqrt(0.05 * 0.95 / 6000))
    assert co.backtest(run).rejected == []


@pytest.mark.parametrize(
    ("model", "options"),
    [(co.Garch(), {}), (co.Garch(2, 1), {"p": 2}), (co.Garch(2, 0), {"p": 2, "q": 0})],
    ids=["1,1", "2,1", "2,0"],
)
def test_daily_forecasts_equal_those_of_arch(garch_losses, model, options):
    losses = garch_losses(820, df=6)
    run = co.forecast(losses, 0.99, model, window=800, refit=50, kind="losses")
    reference = arch_model(losses, dist="t", **options).fit(
        last_obs=800, disp="off", backcast=losses[:800].var()
    )
    np.testing.assert_allclose(run.parameters.iloc[0], reference.params, rtol=0.01, atol=0.001)
    volatility = np.sqrt(reference.forecast(start=799).variance["h.1"].to_numpy())
    quantile = StudentsT().ppf(0.99, [reference.params["nu"]])
    np.testing.assert_allclose(
        [*run.var, run.next.var], reference.params["mu"] + quantile * volatility, 0.002
    )


@pytest.mark.parametrize(("p", "q"), [(1, 1), (0, 1)])
def test_figarch_variance_equals_that_of_arch(garch_losses, p, q):
    losses, model = garch_losses(1100, a=0.12, b=0.86), co.Figarch(p, q, innovations="normal")
    parameters = model.fit(co.Window(losses))
    numbers = [value for value in parameters.values() if isinstance(value, float)]
    reference = arch_model(losses, vol="FIGARCH", p=p, q=q).fix(numbers).forecast(horizon=5).variance.iloc[-1]
    details = model.predict(co.Window(losses), parameters).details
    assert details["volatility"] ** 2 == pytest.approx(reference.iloc[0])
    simulated = model.predict(co.Window(losses, horizon=5), {**parameters, "simulation": {"seed": 0}})
    assert simulated.details["volatility"] ** 2 == pytest.approx(reference.sum(), rel=0.05)


def test_igarch_is_near_the_fitted_ewma_on_an_ewma_process(garch_losses):
    losses = garch_losses(2000, omega=1e-9, a=0.06, b=0.94 - 1e-9, seed=4)
    fitted = co.Igarch(innovations="normal").fit(co.Window(losses))
    decay = ZeroMean(losses / losses.std(), volatility=EWMAVariance(None)).fit(disp="off").params["lam"]
    assert fitted["a1"] + fitted["b1"] == pytest.approx(1, abs=1e-12)
    assert fitted["b1"] == pytest.approx(decay, abs=0.01)


def test_bic_keeps_the_true_orders(garch_losses):
    fitted = co.Garch(2, 2, "bic").fit(co.Window(garch_losses(3000)))
    assert [name for name in fitted if name[0] in "ab"] == ["a1", "b1"]


def test_simulated_paths_agree_with_the_plain_recursion(garch_losses):
    losses = garch_losses(1000, df=7)
    model, window = co.Garch(paths=200_000), co.Window(losses, 0.99, horizon=10, seed=(0,))
    fit = model.fit(window)
    variance = model.predict(co.Window(losses), fit).details["volatility"] ** 2
    totals, generator = 10 * fit["mu"], np.random.default_rng(9)
    for _ in range(10):
        errors = np.sqrt(variance * (1 - 2 / fit["df"])) * generator.standard_t(fit["df"], 200_000)
        totals, variance = totals + errors, fit["omega"] + fit["a1"] * errors**2 + fit["b1"] * variance
    found, expected = model.predict(window, fit), co.estimate(totals, 0.99, "historical", kind="losses")
    assert (found.var, found.cvar) == pytest.approx((expected.var, expected.cvar), rel=0.025)


def test_an_arma_mean_carries_through_one_period_and_several(garch_losses):
    losses = 1 + signal.lfilter([1], [1, -0.6], garch_losses(3000))
    model = co.Garch(mean=co.Arma(1, 0), innovations="normal", paths=50_000)
    reference = arch_model(losses, mean="AR", lags=1).fit(disp="off").forecast(horizon=2)
    (first, second), (near, far) = reference.mean.iloc[-1], reference.residual_variance.iloc[-1]
    for horizon, mean, variance in ((1, first, near), (2, first + second, 1.6**2 * near + far)):
        window = co.Window(losses, horizon=horizon, seed=(0,))
        details = model.predict(window, model.fit(window)).details
        assert details["mean"] == pytest.approx(mean, abs=0.05 * np.sqrt(variance))
        assert details["volatility"] == pytest.approx(np.sqrt(variance), rel=0.03)


def test_a_fit_that_does_not_converge_is_an_error(returns, monkeypatch):
    monkeypatch.setattr(optimize, "minimize", partial(optimize.minimize, options={"maxiter": 1}))
    with pytest.raises(co.SolverError, match=r"GARCH\(1,1\) fit did not converge"):
        co.forecast(returns, window=300)


def test_aggregation_gives_the_known_parameters():
    daily = GarchT(0.05, 0.05, 0.9, 8)
    assert aggregated(daily, 1) == pytest.approx(daily)
    assert aggregated(daily, 10) == pytest.approx((4.012631, 0.061016, 0.537720, 11.41856), rel=1e-5)
    assert aggregated(daily._replace(df=4), 10) is None
    assert aggregated(GarchT(0.05, 0.2, 0.79, 8), 10) is None


@pytest.mark.parametrize("alpha", [0.95, 0.99])
def test_aggregated_forecasts_are_exceeded_as_often_as_they_should_be(garch_losses, alpha):
    losses = garch_losses(60_000, 0.05, 0.05, 0.9, df=8)
    model = co.Garch(aggregate=True)
    fit = model.fit(co.Window(losses[:20_000], alpha, 10))
    assert fit["aggregated"]
    starts = range(20_000, 60_000, 10)
    var = [model.predict(co.Window(losses[t - 305 : t], alpha, 10), fit).var for t in starts]
    hits = losses[20_000:].reshape(-1, 10).sum(axis=1) > var
    assert stats.binomtest(int(hits.sum()), len(hits), 1 - alpha).pvalue > 0.01


def test_aggregation_simulates_where_the_kurtosis_is_infinite(garch_losses):
    options = {"data": garch_losses(1005, df=3), "horizon": 5, "rng": 0}
    run = co.forecast(model=co.Garch(aggregate=True), **options)
    assert not run.parameters["aggregated"].any()
    assert run.var.equals(co.forecast(model="garch", **options).var)
