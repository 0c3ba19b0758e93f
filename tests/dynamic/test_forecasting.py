"""What must hold for every model."""

import json
import threading
import warnings
from dataclasses import dataclass

import joblib
import numpy as np
import pandas as pd
import pytest

import cvaropt as co
from cvaropt.dynamic.catalog import MODELS
from cvaropt.estimators.method import METHODS

EVERY_MODEL = [
    *MODELS,
    "historical",
    pytest.param(co.Garch(aggregate=True), id="aggregated"),
    pytest.param(co.Garch(mean=co.Arma(1, 0), tail="historical"), id="arma-garch"),
    pytest.param(co.MovingWindow(50, tail="historical"), id="moving_window+historical"),
    pytest.param(co.RiskMetrics(tail="historical"), id="riskmetrics+historical"),
]
SHORT_CHAIN = {"draws": 500, "burn_in": 300}
QUICK = {"mh": SHORT_CHAIN, "ipbmh": SHORT_CHAIN, "richardson": {"runs": 10}}


@pytest.mark.parametrize("horizon", [1, 2, 10])
@pytest.mark.parametrize("model", EVERY_MODEL)
def test_no_look_ahead_and_no_dependence_on_units(returns, model, horizon):
    """One run in percent, with a crash, must give 100 times the other up to the day of the crash."""
    options = {"model": model, "window": 300, "refit": 16, "horizon": horizon, "rng": 1}
    day = returns.index[316]  # a refit falls on it
    crashed = returns.mask(returns.index >= day, 3 * returns - 0.02).mask(returns.index == day, -0.3)
    plain, changed = co.forecast(returns, **options), co.forecast(100 * crashed, **options)
    assert plain.var.index.equals(returns.index[300 : 331 - horizon])
    assert not plain.failures
    assert (plain.cvar > plain.var).all()
    np.testing.assert_allclose(changed.var[:day], 100 * plain.var[:day], rtol=1e-6)
    np.testing.assert_allclose(changed.cvar[:day], 100 * plain.cvar[:day], rtol=1e-6)
    # At horizon 10 these losses give CAViaR no positive slope, so the crash reaches it over the next days.
    after = slice(17, None if horizon == 10 and "caviar" in plain.model else 18)
    assert not np.allclose(changed.cvar.iloc[after], 100 * plain.cvar.iloc[after], rtol=1e-3)


@pytest.mark.parametrize("horizon", [1, 2, 10])
@pytest.mark.parametrize("name", METHODS)
def test_every_static_method_serves_as_a_model_and_as_a_tail_or_refuses_by_name(returns, name, horizon):
    options = {"window": 300, "refit": 40, "horizon": horizon, "rng": 0}
    method = METHODS[name](**QUICK.get(name, {}))
    unfiltered = co.estimate(returns.rolling(horizon).sum().dropna()[: 301 - horizon], method="historical")
    tailed = co.RandomWalk(tail=method, paths=2000)
    for model, refusing in ((method, ["block_maxima"]), (tailed, ["age_weighted", "stressed"])):
        if horizon > 1 and name in refusing:
            with pytest.raises(co.InputError, match=f"{name}.*one period only"):
                co.forecast(returns[:312], model=model, **options)
            continue
        run = co.forecast(returns[:312], model=model, **options)
        assert not run.failures
        assert (run.cvar >= run.var).all()
        # The 95% quantile of 300 normal values has a standard error of 7.4%. Estimators may differ by two.
        assert run.var.iloc[0] == pytest.approx(unfiltered.var, rel=0.15)


@pytest.mark.parametrize("end", [316, 320])
def test_next_is_the_forecast_that_more_data_would_show(returns, end):
    options = {"window": 300, "refit": 16, "horizon": 2, "rng": 0}
    coming, later = co.forecast(returns[:end], **options).next, co.forecast(returns, **options)
    assert (coming.var, coming.cvar) == (later.var.iloc[end - 300], later.cvar.iloc[end - 300])


def test_losses_are_the_sums_from_the_labelled_day_on(returns):
    run = co.forecast(returns, model="random_walk", window=300, horizon=3)
    np.testing.assert_allclose(run.losses, -returns.rolling(3).sum().shift(-2)[run.losses.index])
    run = co.forecast(returns, model="random_walk", window=300, horizon=3, compound=True)
    assert run.losses.iloc[0] == pytest.approx(1 - (1 + returns[300:303]).prod())


@pytest.mark.parametrize("expanding", [False, True])
def test_a_static_method_is_redone_every_day(returns, expanding):
    run = co.forecast(returns, 0.9, co.Historical(), window=50, expanding=expanding)
    for t in (50, 57, 329):
        expected = co.estimate(returns[0 if expanding else t - 50 : t], 0.9, "historical")
        assert (run.var.iloc[t - 50], run.cvar.iloc[t - 50]) == (expected.var, expected.cvar)


def test_positions_kinds_and_missing_rows(returns):
    options = {"model": "riskmetrics", "window": 300}
    expected = co.forecast(2 * returns, **options)
    table = pd.DataFrame({"a": returns, "b": -returns})
    np.testing.assert_allclose(co.forecast(table, positions={"b": 1, "a": 3}, **options).var, expected.var)
    np.testing.assert_allclose(co.forecast(-2 * returns, kind="losses", **options).var, expected.var)
    with pytest.warns(co.CvaroptWarning, match="Dropped 132"):
        assert co.forecast(2 * returns.asfreq("D"), missing="drop", **options).var.equals(expected.var)
    assert json.loads(json.dumps(expected.to_dict(), allow_nan=False))["next"]["method"] == "riskmetrics"


@dataclass(frozen=True)
class LastFitted(co.Model):
    """Forecasts the last loss that it was fitted on, and fails on the given ones."""

    bad_fits: tuple = ()
    bad_forecasts: tuple = ()

    def fit(self, window):
        if window.losses[-1] in self.bad_fits:
            raise co.SolverError("No luck.")
        return {"last": window.losses[-1]}

    def predict(self, window, parameters):
        var = np.nan if window.losses[-1] in self.bad_forecasts else parameters["last"]
        return co.Estimate(var, var + window.rng.random(), window.alpha, self.name)


def counted(model, **options):
    return co.forecast(np.arange(13.0), model=model, window=3, refit=2, kind="losses", rng=5, **options)


def test_a_failed_refit_keeps_the_last_good_parameters_whatever_n_jobs_is(monkeypatch):
    with pytest.warns(co.CvaroptWarning, match="failed on 2 of its windows.*ends at 6: No luck"):
        run = counted(LastFitted(bad_fits=(6, 8)))
    assert run.var.tolist() == [2, 2, 4, 4, 4, 4, 4, 4, 10, 10]
    assert run.failures == {6: "No luck.", 8: "No luck."}
    assert run.parameters["last"].to_dict() == {2: 2, 4: 4, 10: 10, 12: 12}
    # Workers cannot import this module, so the model has to travel by value.
    monkeypatch.setattr(LastFitted, "__module__", "__main__")
    with joblib.parallel_config("loky"):
        assert counted(LastFitted(bad_fits=(6, 8)), n_jobs=2).to_dict() == run.to_dict()


def test_a_failed_forecast_repeats_the_one_before():
    run = counted(LastFitted(bad_forecasts=(4,)))
    assert run.var.tolist()[:4] == [2, 2, 2, 4]
    assert "VaR nan" in run.failures[4]


@pytest.mark.parametrize("model", [LastFitted(bad_fits=(2,)), LastFitted(bad_forecasts=(2,))])
def test_a_failure_on_the_first_window_is_an_error(model):
    with pytest.raises(co.SolverError, match="custom cannot forecast from the first window"):
        counted(model)


def test_a_flat_stretch_is_a_failed_refit(returns):
    halted = pd.concat([returns[:120], 0 * returns[120:240], returns[240:]])
    run = co.forecast(halted, model="garch", window=120, refit=120)
    assert "constant" in run.failures[halted.index[239]]
    assert np.isfinite(run.cvar).all()


def test_a_repeated_warning_is_given_once():
    class Nagging(LastFitted):
        def predict(self, window, parameters):
            co.errors.warn(f"The loss is {window.losses[-1]}.")
            return super().predict(window, parameters)

    with pytest.warns(co.CvaroptWarning, match="first of 11 like it") as caught:
        counted(Nagging())
    assert len(caught) == 1


def test_a_model_cannot_change_the_data():
    class Sorting(LastFitted):
        def fit(self, window):
            window.losses.sort()

    with pytest.raises(ValueError, match="read-only"):
        counted(Sorting())


def test_progress_goes_to_standard_error(capsys):
    counted(LastFitted(), progress=True)
    printed = capsys.readouterr()
    assert not printed.out
    assert "Fitting custom" in printed.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 330}, "too short.*at least 331 periods, and it has 330"),
        ({"window": 50}, "garch cannot forecast.*at least 100 periods"),
        ({"data": np.full(400, 0.01)}, "constant"),
        ({"data": np.r_[np.zeros(300), np.ones(9)]}, "constant through the first window"),
        ({"data": np.ones((400, 2))}, "one series"),
        ({"model": "garhc"}, "Did you mean 'garch'"),
        ({"model": co.Garch}, r"write Garch\(\)"),
        ({"model": LastFitted(), "horizon": 2}, "custom forecasts one period only"),
        ({"model": LastFitted(), "compound": True}, "custom does not take compound"),
        ({"model": co.Garch(paths=100), "horizon": 2}, "Raise paths"),
        ({"regressors": np.ones(330)}, "garch takes no regressors"),
        ({"data": np.arange(-9.0, 400), "compound": True}, "in fractions, but the loss at 0 is 9"),
        ({"model": LastFitted(), "ahead": 2}, "custom forecasts from the next period on"),
        ({"ahead": 31}, "31 periods ahead, need at least 331"),
        ({"ahead": 0}, "ahead"),
        ({"refit": 0}, "refit"),
        ({"horizon": 1.5}, "horizon"),
    ],
)
def test_bad_requests_are_named(returns, options, message):
    with pytest.raises(co.InputError, match=message):
        co.forecast(**{"data": returns, "window": 300} | options)


@pytest.mark.parametrize(
    ("options", "option"),
    [({"window": 330}, "window"), ({"model": "garhc"}, "model"), ({"horizon": 2, "alpha": 0.9999}, "paths")],
)
def test_an_error_carries_the_option_at_fault(returns, options, option):
    with pytest.raises(co.InputError) as caught:
        co.forecast(returns, **{"window": 300} | options)
    assert caught.value.option == option


def test_an_alpha_like_a_tail_probability_is_warned_of_once(returns):
    with pytest.warns(co.CvaroptWarning, match="looks like a tail probability") as caught:
        co.forecast(returns, 0.05, "riskmetrics", window=300)
    assert len(caught) == 1


def test_a_fault_in_a_models_arithmetic_is_one_warning():
    class Dividing(LastFitted):
        def fit(self, window):
            return {"last": min(window.losses[-1] / 0.0, 1.0)}

    with pytest.warns(co.CvaroptWarning, match="divide by zero.*first of 6") as caught:
        counted(Dividing())
    assert len(caught) == 1


@pytest.mark.parametrize("model", ["garch_evt", "gjr_skewed_t", "figarch", "farima", "caviar"])
def test_no_thread_touches_the_warnings_of_the_process(returns, model, monkeypatch):
    options = {"model": model, "window": 300, "refit": 15}
    expected = co.forecast(returns, **options)
    threads, enter = set(), warnings.catch_warnings.__enter__
    monkeypatch.setattr(
        warnings.catch_warnings, "__enter__", lambda self: threads.add(threading.get_ident()) or enter(self)
    )
    before = list(warnings.filters), warnings.showwarning
    with joblib.parallel_config("threading"):
        assert co.forecast(returns, n_jobs=2, **options).to_dict() == expected.to_dict()
    assert (warnings.filters, warnings.showwarning) == before
    assert threads <= {threading.get_ident()}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: co.Garch(p=0), "p must"),
        (lambda: co.Garch(innovations="t"), "innovations"),
        (lambda: co.Garch(tail="histrical"), "Did you mean 'historical'"),
        (lambda: co.Garch(mean="arma"), "mean must be"),
        (lambda: co.Garch(2, 1, aggregate=True), "aggregate"),
        (lambda: co.Garch(asymmetric=True, aggregate=True), "symmetric GARCH"),
        (lambda: co.Garch(innovations="skewed_t", aggregate=True), "symmetric innovations"),
        (lambda: co.Garch(asymmetric=1), "True or False"),
        (lambda: co.Figarch(2, 1), "0 or 1"),
        (lambda: co.Arma(criterion="hqic"), "criterion"),
        (lambda: co.RiskMetrics(1.0), "decay"),
        (lambda: co.MovingWindow(1), "length"),
        (lambda: co.Autoregression(0), "order"),
    ],
)
def test_options_are_checked_when_the_model_is_made(make, message):
    with pytest.raises(co.InputError, match=message):
        make()
