"""Risk parity against its definition, the textbook model and finite differences."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import cvaropt as co
from tests.portfolio.mandates import random_market, tail_mean

RETURNS = random_market(np.random.default_rng(31), 400, 7)


@pytest.mark.parametrize("seed", range(10))
def test_contributions_equal_their_budgets(seed):
    rng = np.random.default_rng(seed)
    count, assets = [(2000, 6), (300, 12), (60, 30), (1000, 60), (500, 1)][seed % 5]
    returns = random_market(rng, count, assets).to_numpy() * rng.choice([1e-8, 1.0, 1e9])
    budgets, total = rng.uniform(0.2, 2, assets), rng.choice([1.0, 1e6])
    probabilities = rng.random(count) if seed % 2 else None
    found = co.optimize(returns, co.RiskParity(0.9, budgets), [co.Budget(total)], probabilities=probabilities)
    np.testing.assert_allclose(found.contributions / found.cvar, budgets / budgets.sum(), atol=1e-7, rtol=0)
    assert found.weights.sum() == pytest.approx(total, rel=1e-9)

    def cvar(weights):
        return tail_mean(-returns @ weights, 0.9, probabilities)

    assert found.objective == found.cvar == pytest.approx(cvar(found.weights), rel=1e-10)
    # The contributions are true ones if each lies between CVaR's two slopes in that asset.
    for share, step in zip(found.contributions, 1e-4 * np.diag(found.weights), strict=True):
        down, up = (sign * (cvar(found.weights + sign * step) - found.cvar) / 1e-4 for sign in (-1, 1))
        assert down - 1e-5 * found.cvar <= share <= up + 1e-5 * found.cvar


def limited(cap=0.17, floor=0.1, group=0.45, exposure=2.9, total=1.0, **options):
    constraints = [
        co.Bounds(floor, cap),
        co.Group(["A1", "A2", "A3"], lower=group, name="group"),
        co.Linear(np.arange(7.0), upper=exposure, name="exposure"),
        co.Budget(total),
    ]
    return co.optimize(RETURNS, co.RiskParity(), constraints, **options)


@pytest.mark.parametrize("engine", ["auto", "cvxpy"])
def test_with_limits_it_is_the_textbook_model(engine):
    y, threshold = cp.Variable(7), cp.Variable()
    cvar = threshold + cp.sum(cp.pos(-100 * RETURNS.to_numpy() @ y - threshold)) / 20
    total = cp.sum(y)
    rules = [
        y >= 0.1 * total,
        y <= 0.17 * total,
        cp.sum(y[:3]) >= 0.45 * total,
        np.arange(7) @ y <= 2.9 * total,
    ]
    with np.errstate(invalid="ignore"):
        cp.Problem(cp.Minimize(cvar - cp.sum(cp.log(y)) / 7), rules).solve("CLARABEL")
    np.testing.assert_allclose(limited(engine=engine).weights, y.value / y.value.sum(), atol=5e-5)


def test_shadow_prices_are_the_slopes_of_cvar():
    found = limited()
    rows = {
        "cap": "bounds",
        "floor": "bounds (lower)",
        "group": "group",
        "exposure": "exposure",
        "total": "budget",
    }
    assert (found.constraints.shadow_price.abs() > 1e-6).sum() >= 3
    for argument, row in rows.items():
        limit, step = found.constraints.loc[row, "limit"], 1e-4
        up, down = (limited(**{argument: limit + change}).objective for change in (step, -step))
        assert found.constraints.loc[row, "shadow_price"] == pytest.approx(
            (up - down) / (2 * step), rel=1e-2, abs=1e-6
        )
    free = co.optimize(RETURNS, co.RiskParity())
    assert free.constraints.loc["budget", "shadow_price"] == pytest.approx(free.cvar, rel=1e-6)


def test_an_asset_with_no_budget_or_no_room_is_not_held():
    three = co.optimize(RETURNS[["A2", "A3", "A5"]], co.RiskParity()).weights
    closed = co.Bounds(upper=dict.fromkeys(["A1", "A4", "A6", "A7"], 0.0))
    for found in (
        co.optimize(RETURNS, co.RiskParity(budgets=dict.fromkeys(["A5", "A3", "A2"], 1))),
        co.optimize(RETURNS, co.RiskParity(), [closed]),
    ):
        pd.testing.assert_series_equal(found.weights[found.weights != 0], three, atol=1e-6)


def test_costs_do_not_move_the_weights():
    free = co.optimize(RETURNS, co.RiskParity())
    found = co.optimize(RETURNS, co.RiskParity(), holdings={}, costs=co.TradingCosts(0.001))
    np.testing.assert_allclose(found.weights, free.weights, atol=1e-9)
    assert found.cvar == pytest.approx(free.cvar + 0.001)


@pytest.mark.parametrize(
    ("constraints", "budgets", "error", "words"),
    [
        ([co.Leverage(2)], None, co.InputError, "cannot be combined with the Leverage 'leverage ≤ 2'"),
        ([co.CVaRLimit(1, name="risk")], None, co.InputError, "CVaRLimit 'risk'"),
        ([co.Budget((0, 1))], None, co.InputError, "'budget' must fix their total"),
        ([], {"A1": -1}, co.InputError, "'A1' has -1"),
        ([], {}, co.InputError, "all zero"),
        ([co.Bounds(upper=0.1)], None, co.InfeasibleError, "The conflict is 'bounds' and 'budget'"),
        ([co.Group(["A1", "A2"], lower=1.0)], None, co.InfeasibleError, "holds each asset that has a budget"),
        ([co.Bounds(0.1)], {"A1": 1}, co.InfeasibleError, "and no other"),
    ],
)
def test_what_cannot_work_is_named(constraints, budgets, error, words):
    with pytest.raises(error, match=words):
        co.optimize(RETURNS, co.RiskParity(budgets=budgets), constraints)


@pytest.mark.parametrize("rate", [0.0, 0.0001])
def test_cash_cannot_bear_a_share(rate):
    with pytest.raises(co.UnboundedError, match="led by 'cash'"):
        co.optimize(RETURNS.assign(cash=rate), co.RiskParity())


def test_twenty_real_stocks(market_data):
    """The textbook model in Clarabel, to the digits that are known."""
    prices = pd.read_csv(market_data / "sp500_20_stocks.csv.gz", index_col=0)
    found = co.optimize(prices.pct_change()[1:], co.RiskParity())
    assert found.cvar == pytest.approx(0.0254119, abs=2e-7)
    np.testing.assert_allclose(found.weights.iloc[:2], [0.04069, 0.03073], atol=1e-5)
    np.testing.assert_allclose(found.contributions / found.cvar, 0.05, atol=1e-7, rtol=0)
