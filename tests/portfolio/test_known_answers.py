"""Optima that can be worked out by hand, or that others have published."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cvaropt as co
from tests.portfolio.mandates import TWO_ASSETS, random_market, tail_mean

T = pd.DataFrame(TWO_ASSETS)
both_engines = pytest.mark.parametrize("engine", ["highs", "cvxpy"])


@both_engines
def test_least_cvar_may_be_negative(engine):
    portfolio = co.optimize(T, co.MinCVaR(0.75), engine=engine)
    assert portfolio.weights.to_dict() == pytest.approx({"A": 0.7, "B": 0.3})
    assert (portfolio.cvar, portfolio.objective) == pytest.approx((-0.002, -0.002))
    assert portfolio.stats.engine == engine


@both_engines
def test_a_binding_limit_has_its_price(engine):
    portfolio = co.optimize(T, co.MaxReturn(), [co.CVaRLimit(0.01, 0.75)], engine=engine)
    assert (portfolio.weights["A"], portfolio.expected_return, portfolio.alpha) == pytest.approx(
        (0.5, 0.015, 0.75)
    )
    row = portfolio.constraints.loc["CVaR 75% ≤ 0.01"].to_dict()
    assert row == pytest.approx({"value": 0.01, "limit": 0.01, "slack": 0, "shadow_price": 1 / 6})


@both_engines
def test_a_slack_limit_reports_the_true_cvar(engine):
    portfolio = co.optimize(T, co.MaxReturn(), [co.CVaRLimit(0.5, 0.75, name="risk")], engine=engine)
    assert portfolio.weights.tolist() == [0, 1]
    assert portfolio.cvar == pytest.approx(0.04)
    assert portfolio.constraints.loc["risk"].tolist() == pytest.approx([0.04, 0.5, 0.46, 0])


def test_labels_are_matched_whatever_their_order():
    def solve(order):
        def labelled(a, b):
            return pd.Series({"A": a, "B": b})[order]

        constraints = [co.Bounds(labelled(0.1, 0.0), labelled(0.9, 0.45)), co.Turnover(0.7)]
        options = {"expected_returns": labelled(0.01, 0.03), "holdings": labelled(0.8, 0.2)}
        return co.optimize(
            T, co.MaxReturn(), constraints, costs=co.TradingCosts(labelled(0.001, 0.002)), **options
        )

    assert solve(["B", "A"]).weights.to_dict() == pytest.approx({"A": 0.55, "B": 0.45})
    assert solve(["B", "A"]).expected_return == pytest.approx(0.019 - 0.25 * 0.003)
    assert solve(["B", "A"]).objective == solve(["A", "B"]).objective


@both_engines
def test_turnover_counts_both_sides(engine):
    portfolio = co.optimize(T, co.MinCVaR(0.75), [co.Turnover(0.2)], holdings=[0.5, 0.5], engine=engine)
    assert (portfolio.weights["A"], portfolio.cvar) == pytest.approx((0.6, 0.004))


def test_a_cost_is_a_sure_loss_and_leaves_the_budget_whole():
    costs = co.TradingCosts(0.002, 0.004, periods=2)
    portfolio = co.optimize(T, co.MinCVaR(0.75), holdings={"B": 1.0}, costs=costs)
    assert portfolio.weights.tolist() == pytest.approx([0.7, 0.3])
    assert portfolio.trading_cost == pytest.approx(0.7 * 0.003)
    assert (portfolio.expected_return, portfolio.cvar) == pytest.approx((0.013 - 0.0021, -0.002 + 0.0021))
    assert portfolio.risk(0.5).cvar == pytest.approx(tail_mean(0.0021 - T @ [0.7, 0.3], 0.5))


def test_a_future_takes_no_budget():
    stock = random_market(np.random.default_rng(0), 300, 1)["A1"]
    returns = pd.DataFrame({"stock": stock, "future": stock - 0.0001})
    constraints = [co.Budget(values={"future": 0.0}), co.Bounds({"future": -1.0})]
    portfolio = co.optimize(returns, co.MinCVaR(), constraints)
    assert portfolio.weights.tolist() == pytest.approx([1, -1])
    assert portfolio.cvar == pytest.approx(-0.0001)


@pytest.mark.parametrize("scale", [1e-8, 1e9])
def test_the_scale_of_the_data_or_of_the_book_changes_nothing(scale):
    returns = random_market(np.random.default_rng(1), 3000, 9)

    def solve(data, book):
        limits = [co.CVaRLimit(0.033 * data * book), co.Bounds(-0.1 * book, 0.4 * book), co.Budget(book)]
        return co.optimize(returns * data, co.MaxReturn(), [*limits, co.Leverage(1.3 * book)]).weights / book

    np.testing.assert_allclose(solve(scale, 1), solve(1, 1), atol=1e-10)
    np.testing.assert_allclose(solve(1, scale), solve(1, 1), atol=1e-10)


def test_decaying_probabilities_with_zeros():
    returns = random_market(np.random.default_rng(2), 500, 6)
    probabilities = 0.9 ** np.arange(500) * (np.arange(500) % 7 > 0)
    portfolio = co.optimize(returns, probabilities=probabilities)
    assert portfolio.cvar == pytest.approx(
        tail_mean(-returns @ portfolio.weights, 0.95, probabilities), rel=1e-12
    )
    assert portfolio.cvar == pytest.approx(
        co.optimize(returns, probabilities=probabilities, engine="cvxpy").cvar
    )
    assert portfolio.expected_return == pytest.approx(
        np.average(returns @ portfolio.weights, weights=probabilities)
    )


def test_one_stress_scenario_is_a_linear_limit():
    returns, crash = co.simulate_market(2000, 3, rng=0), [-0.3, 0.0, -0.1]
    found = co.optimize(returns, constraints=[co.CVaRLimit(0.05, scenarios=[crash])])
    assert found.cvar == pytest.approx(co.optimize(returns, constraints=[co.Linear(crash, -0.05)]).cvar)
    assert found.weights @ crash == pytest.approx(-0.05)


def test_degenerate_markets():
    returns = random_market(np.random.default_rng(3), 4000, 4)
    for bounds in (co.Bounds(), co.Bounds(None)):
        cash = co.optimize(returns.assign(cash=0.0001), constraints=[bounds])
        assert (cash.weights["cash"], cash.cvar, cash.var) == pytest.approx((1, -0.0001, -0.0001))
    assert co.optimize(returns.assign(twin=returns["A1"])).cvar == pytest.approx(co.optimize(returns).cvar)
    assert co.optimize(returns["A1"]).cvar == pytest.approx(tail_mean(-returns["A1"], 0.95))
    assert co.optimize(np.zeros((50, 3))).cvar == 0
    assert co.optimize([[0.01, 0.02]]).weights.tolist() == [0, 1]
    wide = returns.to_numpy().reshape(20, -1)
    assert co.optimize(wide).cvar == pytest.approx(co.optimize(wide, engine="cvxpy").cvar, rel=1e-9)


@pytest.mark.parametrize(
    ("alpha", "var", "cvar"),
    [(0.90, 0.067847, 0.096975), (0.95, 0.090200, 0.115908), (0.99, 0.132128, 0.152977)],
)
def test_rockafellar_and_uryasev_2000(alpha, var, cvar):
    """Under a normal law the optimum is the minimum-variance portfolio, which the paper tabulates."""
    means = np.array([0.0101110, 0.0043532, 0.0137058])
    covariance = [
        [0.00324625, 0.00022983, 0.00420395],
        [0.00022983, 0.00049937, 0.00019247],
        [0.00420395, 0.00019247, 0.00764097],
    ]
    normals = stats.norm.ppf(stats.qmc.Sobol(3, seed=0).random_base2(19))
    scenarios = means + normals @ np.linalg.cholesky(covariance).T
    portfolio = co.optimize(scenarios, co.MinCVaR(alpha), [co.MinReturn(0.011)], expected_returns=means)
    # The optimum is flat, so half a million points fix the risk far better than the weights.
    assert (portfolio.var, portfolio.cvar) == pytest.approx((var, cvar), rel=1e-3)
    np.testing.assert_allclose(portfolio.weights, [0.452013, 0.115573, 0.432414], atol=0.01)


def test_twenty_real_stocks(market_data):
    """skfolio, PyPortfolioOpt and Riskfolio-Lib find the same optima."""
    returns = co.read_returns(market_data / "sp500_20_stocks.csv.gz", kind="prices")
    safest = co.optimize(returns)
    assert safest.cvar == pytest.approx(0.022534325850, abs=5e-13)
    assert (safest.weights > 0).sum() == 12
    one = co.optimize(returns, co.MaxReturn(), [co.CVaRLimit(0.028)])
    assert one.expected_return == pytest.approx(0.0009150632, abs=5e-11)
    two = co.optimize(returns, co.MaxReturn(), [co.CVaRLimit(0.028), co.CVaRLimit(0.045, 0.99)])
    assert two.expected_return == pytest.approx(0.00088518427, abs=5e-12)
    assert (two.constraints.shadow_price[:2] > 0).tolist() == [False, True]
    with pytest.raises(
        co.InfeasibleError, match=r"CVaR 95% ≤ 0\.02 cannot be met.*least possible is 0\.0225344"
    ):
        co.optimize(returns, co.MaxReturn(), [co.CVaRLimit(0.02)])


def test_a_result_can_be_shown_saved_and_drawn():
    from matplotlib.figure import Figure

    portfolio = co.optimize(T, co.MaxReturn(), [co.CVaRLimit(0.01, 0.75)])
    assert "2 of 2 assets held" in repr(portfolio)
    saved = json.loads(json.dumps(portfolio.to_dict(), allow_nan=False))
    assert saved["weights"] == pytest.approx({"A": 0.5, "B": 0.5})
    assert pickle.loads(pickle.dumps(portfolio)).risk(0.5).cvar == portfolio.risk(0.5).cvar
    bars = portfolio.plot(Figure().subplots()).patches
    assert [bar.get_width() for bar in bars] == pytest.approx([0.5, 0.5, -1, 2])
