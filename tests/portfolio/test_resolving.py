"""Frontiers, and warm solves against cold ones."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import cvaropt as co
from tests.portfolio.mandates import random_mandate, random_market

RETURNS = random_market(np.random.default_rng(31), 3000, 10)


@pytest.mark.parametrize("seed", range(6))
def test_each_point_of_a_frontier_is_an_optimum(seed):
    mandate = random_mandate(seed)
    del mandate["objective"]
    found = co.frontier(**mandate, alpha=0.9, points=5)
    ends = co.optimize(**mandate, objective=co.MinCVaR(0.9)), co.optimize(**mandate, objective=co.MaxReturn())
    expected = np.linspace(ends[0].expected_return, ends[1].expected_return, 5)
    np.testing.assert_allclose(found.to_frame().expected_return, expected, rtol=1e-9)
    assert found[0].cvar == pytest.approx(ends[0].cvar, rel=1e-9)
    for point, target in zip(found[1:4], expected[1:4], strict=True):
        cold = mandate | {"constraints": [*mandate["constraints"], co.MinReturn(target)], "engine": "cvxpy"}
        assert point.cvar == pytest.approx(co.optimize(**cold, objective=co.MinCVaR(0.9)).cvar, rel=1e-8)


def test_a_frontier_as_a_result():
    found = co.frontier(RETURNS, [co.Bounds(upper=0.4)], points=6)
    assert len(found) == 6
    assert found.weights.columns.equals(RETURNS.columns)
    np.testing.assert_array_equal(found.weights.iloc[-1], found[-1].weights)
    slopes = [point.constraints.shadow_price["frontier return"] for point in found]
    assert slopes == sorted(slopes)
    assert len(json.loads(json.dumps(found.to_dict(), allow_nan=False))["portfolios"]) == 6
    assert "6 points, 95%" in repr(found)
    np.testing.assert_array_equal(found.plot(Figure().subplots()).lines[0].get_xdata(), found.to_frame().cvar)


def test_frontiers_that_are_one_point_or_endless():
    assert co.frontier(RETURNS["A01"], points=3).weights.to_numpy().ravel().tolist() == [1, 1, 1]
    with pytest.raises(co.UnboundedError, match="no maximum expected return"):
        co.frontier(RETURNS, [co.Bounds(None)])
    with pytest.raises(co.InfeasibleError, match="least possible"):
        co.frontier(RETURNS, [co.CVaRLimit(0.001)])


@pytest.mark.parametrize("objective", [co.MaxReturn(), co.MeanCVaR(0.1), co.MaxRatio()], ids=repr)
@pytest.mark.parametrize("assets", [10, 80])
def test_warm_solves_equal_cold_ones(objective, assets):
    returns, limits = random_market(np.random.default_rng(assets), 5000, assets), [co.CVaRLimit(0.035)]
    problem = co.Problem(returns, objective, limits)
    for means in np.random.default_rng(0).normal(0.001, 0.001, (4, assets)):
        cold = co.optimize(returns, objective, limits, expected_returns=means)
        np.testing.assert_allclose(problem.solve(means).weights, cold.weights, atol=1e-9)
    assert problem.solve().objective == pytest.approx(
        co.optimize(returns, objective, limits).objective, rel=1e-10
    )


def test_resampled_frontiers():
    problem = co.Problem(RETURNS, co.MinCVaR(0.9))
    for means in np.random.default_rng(1).normal(0.001, 0.001, (3, 10)):
        cold = co.frontier(RETURNS, alpha=0.9, points=4, expected_returns=means)
        np.testing.assert_allclose(problem.frontier(4, means).weights, cold.weights, atol=1e-9)
