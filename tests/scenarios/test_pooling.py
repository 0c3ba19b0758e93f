import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import cvaropt as co
from cvaropt import View
from examples import views_against_cvxpy as textbook

RETURNS = co.simulate_market(400, 4, rng=0)


def measured(view, probabilities):
    """The view's statistic, by NumPy and `estimate`."""
    if view.statistic == "correlation":
        covariance = np.cov(RETURNS[list(view.of)].T, aweights=probabilities)
        return covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    x = RETURNS[view.of].to_numpy()
    if view.statistic in ("var", "cvar"):
        return getattr(co.estimate(x, view.alpha, "historical", probabilities=probabilities), view.statistic)
    return probabilities @ x if view.statistic == "mean" else np.cov(x, aweights=probabilities, ddof=0) ** 0.5


@pytest.mark.parametrize("view", textbook.VIEWS, ids=str)
def test_each_kind_of_view_equals_the_primal_problem(view):
    entropy, *apart = textbook.differences(view)
    assert entropy > 1e-3
    assert max(apart) < 1e-6


def test_no_other_moments_meet_a_correlation_more_cheaply():
    returns = RETURNS[:25]
    pair = returns[["A1", "A2"]].to_numpy().T

    def correlation(probabilities):
        covariance = np.cov(pair, aweights=probabilities)
        return covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])

    best = minimize(
        lambda q: q @ np.log(25 * q),
        np.full(25, 0.04),
        bounds=[(1e-9, 1)] * 25,
        constraints={"type": "eq", "fun": lambda q: [q.sum() - 1, correlation(q) - 0.8]},
        options={"ftol": 1e-13},
    )
    found = co.entropy_pooling(returns, View("correlation", ("A1", "A2"), equal=0.8))
    np.testing.assert_allclose(found.probabilities, best.x, atol=1e-6)


@pytest.mark.parametrize("seed", range(15))
def test_views_that_some_probabilities_meet_are_met_at_no_greater_entropy(seed):
    rng, x = np.random.default_rng(seed), (RETURNS / RETURNS.std()).to_numpy()
    known = np.exp(np.tanh(x) @ rng.normal(0, 0.5, 4) + np.minimum(x**2, 6) @ rng.normal(0, 0.25, 4))
    known /= known.sum()
    views = []
    for statistic in rng.choice(["mean", "volatility", "var", "cvar", "correlation"], 6).tolist():
        pair = rng.choice(RETURNS.columns, 2, replace=False).tolist()
        of = pair if statistic == "correlation" else pair[0]
        value = measured(View(statistic, of, equal=0), known)
        views.append(View(statistic, of, **{rng.choice(["equal", "lower", "upper"]): value}))
    found = co.entropy_pooling(RETURNS, views)
    assert found.relative_entropy <= known @ np.log(400 * known)
    for view, (_, row) in zip(views, found.table.iterrows(), strict=True):
        lower, upper = view._limits()
        assert row["prior"] == pytest.approx(measured(view, np.full(400, 1 / 400)))
        assert row["posterior"] == pytest.approx(measured(view, found.probabilities.to_numpy()))
        assert lower - 1e-9 <= row["posterior"] <= upper + 1e-9


@pytest.mark.parametrize(("var", "cvar"), [(0.04, 0.06), (0.04, 0.045), (0.02, 0.05), (0.02, 0.03)])
def test_var_and_cvar_of_one_asset(var, cvar):
    views = [View("var", "A1", equal=var), View("cvar", "A1", equal=cvar)]
    found, losses = co.entropy_pooling(RETURNS, views).probabilities, -RETURNS["A1"]
    assert found[losses > var].sum() == pytest.approx(0.05)
    assert np.average(losses[losses > var], weights=found[losses > var]) == pytest.approx(cvar)
    assert measured(views[0], found) == losses[(losses - var).abs().idxmin()]


def test_views_that_hold_already_leave_the_prior():
    prior = np.where(np.arange(400) % 4, np.arange(400), 0)
    views = [View("mean", "A1", lower=-1, upper=1), View("cvar", "A2", upper=1), View("var", "A2", lower=0)]
    for given in (views, []):
        found = co.entropy_pooling(RETURNS, given, probabilities=prior)
        np.testing.assert_allclose(found.probabilities, prior / prior.sum(), rtol=1e-14)
        assert found.relative_entropy == pytest.approx(0, abs=1e-14)


@pytest.mark.parametrize("unit", [1e-8, 1e9])
def test_the_units_change_nothing(unit):
    def pooled(unit):
        views = [View("volatility", "A1", equal=0.03 * unit), View("cvar", "A2", equal=0.06 * unit)]
        return co.entropy_pooling(unit * RETURNS, views).probabilities

    np.testing.assert_allclose(pooled(unit), pooled(1), rtol=1e-7)


def test_the_result_feeds_the_optimizer():
    returns = RETURNS.set_axis(pd.bdate_range("2020-01-01", periods=400)).assign(cash=1e-4)
    view = View("mean", "A3", equal=0.005)
    found = co.entropy_pooling(returns, [view, view, View("mean", "cash", equal=1e-4)])
    assert found.table.index[1] == "mean of A3 = 0.005 (2)"
    best = co.optimize(returns, co.MaxReturn(), probabilities=found.probabilities)
    assert (best.weights["A3"], best.expected_return) == pytest.approx((1, 0.005))
    assert found.effective_scenarios == pytest.approx(400 * np.exp(-found.relative_entropy))
    assert "effective scenarios of 400" in repr(found).encode("ascii").decode()
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["table"][str(view)]["view"] == 0.005


def test_a_view_at_the_edge_leaves_one_scenario_and_a_warning():
    with pytest.warns(co.CvaroptWarning, match="leave 1 effective"):
        found = co.entropy_pooling(RETURNS, View("mean", "A1", equal=RETURNS["A1"].max()))
    assert found.probabilities[RETURNS["A1"].idxmax()] == pytest.approx(1)
    still = co.entropy_pooling(RETURNS, View("volatility", "A1", equal=0))
    assert found.relative_entropy == pytest.approx(np.log(400))
    # A variance within rounding of 0 still leaves a trace on the scenario whose return is nearest.
    assert still.relative_entropy == pytest.approx(np.log(400), abs=1e-3)


@pytest.mark.parametrize(
    "conflict",
    [
        [View("mean", "A1", equal=0.5)],
        [View("mean", "A1", lower=0.002), View("mean", "A1", upper=0.001)],
        [
            View("mean", "A1", lower=0.01),
            View("mean", "A2", upper=0),
            View("mean", {"A2": 1, "A1": -1}, lower=0),
        ],
        [View("var", "A1", lower=0.04), View("var", "A1", equal=0.02)],
        [View("var", "A1", lower=0.04), View("var", "A1", equal=0.025)],
        [View("var", "A1", lower=0.04), View("cvar", "A1", upper=0.03)],
        [View("volatility", "A1", upper=0.002), View("cvar", "A1", lower=0.04), View("mean", "A1", equal=0)],
        [View("correlation", ("A1", "A2"), lower=0.5), View("correlation", ("A2", "A1"), upper=0.4)],
        [View("volatility", "A1", lower=0.03), View("volatility", "A1", upper=0.02)],
    ],
)
def test_a_conflict_is_named(conflict):
    with pytest.raises(co.InfeasibleError) as caught:
        co.entropy_pooling(RETURNS, [View("mean", "A4", equal=0.001), *conflict])
    assert caught.value.conflict == [*map(str, conflict)]
    assert all(name in str(caught.value) for name in caught.value.conflict)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: View("volatilty", "A1", equal=1), "Did you mean 'volatility'"),
        (lambda: View("mean", "A1"), "needs either equal"),
        (lambda: View("mean", "A1", equal=0, lower=0), "needs either equal"),
        (lambda: View("mean", "A1", lower=1, upper=0), "is above its upper limit"),
        (lambda: View("mean", "A1", equal=np.nan), "finite number"),
        (lambda: View("mean", ["A1", "A2"], equal=0), "mapping of assets to weights"),
        (lambda: View("mean", {"A1": "x"}, equal=0), "weight of 'A1'"),
        (lambda: View("volatility", "A1", equal=-0.01), "at least 0"),
        (lambda: View("correlation", "A1", equal=0), "pair of different assets"),
        (lambda: View("correlation", ("A1", "A2"), equal=50), "at most 1"),
        (lambda: View("correlation", ("A1", "cash"), equal=0), "never moves"),
        (
            lambda: View("mean", "a1", equal=0),
            "Unknown label 'a1' in the view 'mean of a1 = 0'. Did you mean",
        ),
        (lambda: View("mean", {"A1": 1, "B": -1}, equal=0), "Unknown label 'B'"),
        (lambda: "A1 > 0", "not a View"),
    ],
)
def test_bad_input(make, words):
    with pytest.raises(co.InputError, match=words):
        co.entropy_pooling(RETURNS.assign(cash=1e-4), [make()])
