import importlib
import sys

import numpy as np
import pandas as pd
import pytest

import cvaropt as co

pytest.importorskip("sklearn")

from sklearn import linear_model
from sklearn.base import clone
from sklearn.feature_selection import VarianceThreshold
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import PolynomialFeatures
from sklearn.utils.estimator_checks import check_estimator

from cvaropt.sklearn import CVaROptimizer, QuantileRegressor

RETURNS = co.simulate_market(400, 4, rng=0).set_axis(pd.bdate_range("2020-01-01", periods=400, name="date"))
T = pd.DataFrame({"A": [-0.01, 0.02, 0.01, 0.02], "B": [0.03, -0.04, 0.05, 0.04]})


@pytest.mark.parametrize("estimator", [CVaROptimizer(), QuantileRegressor()], ids=repr)
def test_scikit_learns_own_checks(estimator):
    results = check_estimator(estimator, on_fail=None, on_skip=None)
    assert len(results) > 40
    # That of the array API runs only under an environment variable, and neither estimator claims it.
    assert {one["check_name"] for one in results if one["status"] != "passed"} <= {"check_array_api_input"}


def test_a_mandate_by_name_and_columns_in_another_order():
    model = CVaROptimizer(co.MaxReturn(), [co.CVaRLimit(0.01, 0.75), co.Bounds(upper={"B": 0.9})]).fit(T)
    assert model.weights_.to_dict() == pytest.approx({"A": 0.5, "B": 0.5})
    assert model.predict(T[["B", "A"]] * [2, 0]) == pytest.approx(T["B"].to_numpy())
    assert model.score(T) == pytest.approx(-0.01)
    assert model.score(T, sample_weight=pd.Series({3: 1, 2: 1, 1: 0, 0: 2})) == pytest.approx(0.01)
    with pytest.raises(co.InputError, match="Unknown label 'B'"):
        model.predict(T.rename(columns={"B": "C"}))


def test_a_search_over_the_mandate_in_a_pipeline():
    optimizer = CVaROptimizer(constraints=[co.Bounds(upper=1.0)], score_alpha=0.95)
    pipeline = Pipeline([("traded", VarianceThreshold()), ("book", optimizer)]).set_output(transform="pandas")
    grid = {"book__objective__alpha": [0.8, 0.95], "book__constraints__0__upper": [0.3, 1.0]}
    search = GridSearchCV(pipeline, grid, cv=KFold(2), error_score="raise").fit(RETURNS.assign(halted=0.0))
    for params, score in zip(
        search.cv_results_["params"], search.cv_results_["split0_test_score"], strict=True
    ):
        upper, alpha = (params[name] for name in sorted(grid))
        weights = co.optimize(RETURNS[200:], co.MinCVaR(alpha), [co.Bounds(upper=upper)]).weights
        assert score == pytest.approx((RETURNS[:200] @ weights).nsmallest(10).mean())
    assert search.best_estimator_["book"].weights_.index.equals(RETURNS.columns)


def test_setting_a_field_leaves_the_callers_mandate_alone():
    rules = [co.Group(["A1", "A2"], lower=0.1, upper=0.2), co.CVaRLimit(0.5)]
    model = CVaROptimizer(co.MeanCVaR(1.0), rules, costs=co.TradingCosts(0.001), holdings={"A1": 1.0})
    model.set_params(
        constraints__0__lower=0.6, constraints__0__upper=0.6, constraints__1=co.Turnover(2), costs__buy=0.002
    )
    assert (rules[0].upper, rules[1], model.get_params()["costs__buy"]) == (0.2, co.CVaRLimit(0.5), 0.002)
    assert clone(model).fit(RETURNS).weights_[["A1", "A2"]].sum() == pytest.approx(0.6)
    same = clone(model).set_params(**model.get_params())
    assert same.fit(RETURNS).weights_.equals(model.fit(RETURNS).weights_)
    assert model.set_params(objective=co.MinCVaR(), objective__alpha=0.9).objective == co.MinCVaR(0.9)
    with pytest.raises(co.InputError, match="Did you mean 'objective__alpha'"):
        model.set_params(objective__alfa=0.9)


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_other_dataframes_keep_their_names_and_dates(library):
    module = pytest.importorskip(library)
    table = (module.DataFrame if library == "polars" else module.table)(RETURNS.reset_index().to_dict("list"))
    pd.testing.assert_series_equal(CVaROptimizer().fit(table).weights_, co.optimize(RETURNS).weights)
    assert QuantileRegressor().fit(table, RETURNS["A2"][::-1]).coef_ == pytest.approx([0, 1, 0, 0], abs=1e-9)


def test_a_gap_is_named_by_its_place():
    holed = RETURNS.copy()
    holed.loc["2020-01-06", "A3"] = np.nan
    for call in (CVaROptimizer().fit, CVaROptimizer().fit(RETURNS).predict):
        with pytest.raises(co.InputError, match="row 2020-01-06, column 'A3'"):
            call(holed)


@pytest.mark.parametrize("fit_intercept", [True, False])
def test_the_regression_equals_scikit_learns(fit_intercept):
    X, y, weights = RETURNS[["A2", "A3"]], RETURNS["A1"], np.arange(400.0)
    ours = QuantileRegressor(0.9, fit_intercept=fit_intercept).fit(X, y, weights)
    theirs = linear_model.QuantileRegressor(quantile=0.9, alpha=0, fit_intercept=fit_intercept).fit(
        X, y, weights
    )
    assert [ours.intercept_, *ours.coef_] == pytest.approx([theirs.intercept_, *theirs.coef_])
    constant = np.full(400, np.quantile(y, 0.9, method="inverted_cdf"))
    fitted, plain = (mean_pinball_loss(y, guess, alpha=0.9) for guess in (theirs.predict(X), constant))
    assert ours.score(X, y) == pytest.approx(1 - fitted / plain, abs=1e-3)


def test_a_search_finds_the_curve_of_a_quantile():
    x, noise = np.random.default_rng(0).uniform(-1, 1, (2, 600))
    pipeline = make_pipeline(PolynomialFeatures(include_bias=False), QuantileRegressor(0.9))
    search = GridSearchCV(pipeline, {"polynomialfeatures__degree": [1, 2]}, cv=3).fit(
        x[:, None], x**2 * noise
    )
    # The 0.9 quantile of the noise is 0.8, with a standard error of 0.03.
    assert search.predict([[1.0], [0.0]]) == pytest.approx([0.8, 0], abs=0.1)


def test_without_scikit_learn_the_import_says_what_to_install(monkeypatch):
    monkeypatch.delitem(sys.modules, "cvaropt.sklearn")
    monkeypatch.setitem(sys.modules, "sklearn.base", None)
    with pytest.raises(ImportError, match=r"cvaropt\[sklearn\]"):
        importlib.import_module("cvaropt.sklearn")
