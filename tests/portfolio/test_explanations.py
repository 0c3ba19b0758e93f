"""Shadow prices against finite differences, and conflicts against their definition."""

import re
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import cvaropt as co
from tests.portfolio.mandates import TWO_ASSETS, random_mandate, random_market, tail_mean

RETURNS = random_market(np.random.default_rng(11), 900, 8)
EVEN = np.full(8, 1 / 8)
OBJECTIVES = [co.MinCVaR(), co.MaxReturn(), co.MeanCVaR(0.02), co.MaxRatio(risk_free=-0.0002)]
OPTIONS = {"holdings": EVEN, "costs": co.TradingCosts(0.0002, 0.0004, periods=10)}
BASE = {"bounds": co.Bounds(-0.3, 0.8), "budget": co.Budget(values=np.linspace(0.9, 1.1, 8))}


def concentration(limit):
    return co.Custom(lambda w: [cp.norm2(w) <= limit])


# Each makes a constraint from its limit, and says which way tightens it.
KINDS = {
    "cvar": (lambda x: co.CVaRLimit(x, 0.7), -1),
    "relative": (lambda x: co.CVaRLimit(x, benchmark=EVEN), -1),
    "stress": (lambda x: co.CVaRLimit(x, 0.8, scenarios=RETURNS[:40]), -1),
    "return": (co.MinReturn, 1),
    "group cap": (lambda x: co.Group(["A1", "A2", "A3", "A4", "A5"], upper=x), -1),
    "group floor": (lambda x: co.Group(["A1", "A3", "A4"], x, 5.0), 1),
    "linear": (lambda x: co.Linear(np.arange(8.0), upper=x), -1),
    "leverage": (co.Leverage, -1),
    "turnover": (co.Turnover, -1),
    "custom floor": (lambda x: co.Custom(lambda w: w[0] - 2 * w[1] >= x), 1),
    "custom cone": (concentration, -1),
}


def solve(objective, constraints, **options):
    named = [replace(one, name=name) for name, one in {**BASE, **constraints}.items()]
    return co.optimize(RETURNS, objective, named, **OPTIONS, **options)


def assert_price(objective, name, make, limit, row=None):
    step = 1e-6 * abs(limit)
    up, down = (solve(objective, {name: make(limit + change)}).objective for change in (step, -step))
    for engine in ("highs", "cvxpy"):
        line = solve(objective, {name: make(limit)}, engine=engine).constraints.loc[row or name]
        assert (line.value, line.limit) == pytest.approx((limit, limit), rel=1e-7)
        assert line.shadow_price != 0
        assert line.shadow_price == pytest.approx((up - down) / (2 * step), rel=1e-3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("objective", OBJECTIVES, ids=repr)
def test_shadow_prices_of_limits(objective, kind):
    make, tighter = KINDS[kind]
    free = solve(objective, {"it": make(-4.0 * tighter * 10)}).constraints.loc["it"]
    assert free.shadow_price == pytest.approx(0, abs=1e-9)
    limit = free.value + tighter * 0.01 * abs(free.value)
    if kind == "return" and objective == co.MaxReturn():
        with pytest.raises(co.InfeasibleError, match="most possible"):
            solve(objective, {"it": make(limit)})
    else:
        assert_price(objective, "it", make, limit)


@pytest.mark.parametrize("objective", OBJECTIVES, ids=repr)
def test_shadow_prices_of_bounds_and_budget(objective):
    assert_price(objective, "bounds", lambda x: co.Bounds(0.07, x), 0.17)
    assert_price(objective, "bounds", lambda x: co.Bounds(x, 0.17), 0.07, "bounds (lower)")
    assert_price(objective, "budget", co.Budget, 1.05)
    assert_price(objective, "budget", lambda x: co.Budget(x, values=np.linspace(0.9, 1.1, 8)), 1.05)
    portfolio = solve(objective, {"bounds": co.Bounds(0.03, 0.19)})
    asset = portfolio.weights.idxmax()
    raised = solve(
        objective, {"bounds": co.Bounds(0.03, dict.fromkeys(RETURNS, 0.19) | {asset: 0.19 + 1e-7})}
    )
    assert portfolio.bound_prices[asset] == pytest.approx(
        (raised.objective - portfolio.objective) / 1e-7, rel=1e-3
    )


def test_contributions_are_the_slopes_of_cvar_where_it_is_smooth():
    """Under a slack limit no scenario need sit at VaR, so Euler's rule gives the same shares."""
    portfolio = co.optimize(RETURNS[:890], co.MaxReturn(), [co.CVaRLimit(1.0), co.Bounds(upper=0.3)])
    for asset, share in portfolio.contributions.items():
        moved = portfolio.weights * (1 + 1e-7 * (portfolio.weights.index == asset))
        assert share == pytest.approx(
            (tail_mean(-RETURNS[:890] @ moved, 0.95) - portfolio.cvar) / 1e-7, abs=1e-8
        )


def test_at_the_least_cvar_each_share_equals_its_weight():
    """The optimum makes all marginal risks equal, which only the LP's own tail weights can show."""
    portfolio = co.optimize(RETURNS)
    np.testing.assert_allclose(portfolio.contributions / portfolio.cvar, portfolio.weights, atol=1e-10)


def can_be_met(mandate, constraints):
    """By the textbook engine, with no default bounds or budget."""
    everything = [*constraints, co.Bounds(None, name="no bounds"), co.Budget(None, name="no budget")]
    try:
        co.optimize(**mandate | {"objective": co.MinCVaR(0.5), "constraints": everything}, engine="cvxpy")
    except co.InfeasibleError:
        return False
    return True


def test_conflicts_are_minimal():
    conflicts = []
    for seed in range(24):
        mandate = random_mandate(seed, tightness=0.6)
        named = {f"rule {k}": replace(one, name=f"rule {k}") for k, one in enumerate(mandate["constraints"])}
        try:
            co.optimize(**mandate | {"objective": co.MaxReturn(), "constraints": list(named.values())})
        except co.InfeasibleError as error:
            conflict = error.conflict
        else:
            continue
        conflicts.append(conflict)
        assert not can_be_met(mandate, [named[name] for name in conflict])
        for spared in conflict:
            assert can_be_met(mandate, [named[name] for name in conflict if name != spared])
    assert len(conflicts) >= 12
    assert len({len(conflict) for conflict in conflicts}) >= 3


@pytest.mark.parametrize("engine", ["highs", "cvxpy"])
def test_two_groups_and_the_budget(engine):
    groups = [co.Group(["A"], lower=0.6), co.Group(["B"], lower=0.6), co.CVaRLimit(0.5, 0.75)]
    with pytest.raises(
        co.InfeasibleError, match=r"A ≥ 0\.6 cannot be met .* most possible is 0\.4\."
    ) as caught:
        co.optimize(TWO_ASSETS, co.MinCVaR(0.75), groups, engine=engine)
    assert caught.value.conflict == ["A ≥ 0.6", "B ≥ 0.6", "budget"]


@pytest.mark.parametrize(
    ("make", "limit"), [(co.CVaRLimit, 0.01), (co.MinReturn, 0.1), (co.Turnover, 0.01), (co.Leverage, 0.5)]
)
def test_the_figure_in_the_message_mends_the_mandate(make, limit):
    def attempt(value):
        return co.optimize(RETURNS, co.MinCVaR(), [make(value), co.Bounds(upper=0.3)], holdings={"A1": 1.0})

    with pytest.raises(co.InfeasibleError) as caught:
        attempt(limit)
    reach = float(re.search(r"possible is (-?[\d.e-]+\d|\d)\.", str(caught.value))[1])
    assert attempt(reach).constraints.slack.iloc[0] <= 1e-5 * reach
    with pytest.raises(co.InfeasibleError):
        attempt(reach * (1 + 1e-4 * np.sign(limit - reach)))


def test_other_kinds_of_conflict():
    for constraints, conflict, words in [
        ([co.Bounds(upper=0.1)], ["bounds", "budget"], "most possible is 0.8"),
        ([co.Bounds({"A1": 0.1}), co.Bounds(upper={"A1": 0.05})], ["bounds", "bounds (2)"], "No portfolio"),
        (
            [co.Cardinality(2), co.Bounds(upper=0.3)],
            ["at most 2 assets", "bounds", "budget"],
            "least possible is 4",
        ),
        ([concentration(0.1)], ["custom", "budget"], "most possible is 0.28284"),
        ([co.Group("A1", 2.0), co.Group("A2", 0.5), co.Group("A2", upper=0.4)], None, "another conflict"),
    ]:
        with pytest.raises(co.InfeasibleError, match=words) as caught:
            co.optimize(RETURNS, co.MinCVaR(), constraints)
        assert conflict in (None, caught.value.conflict)


@pytest.mark.parametrize("engine", ["highs", "cvxpy"])
def test_unbounded_is_not_infeasible(engine):
    free, arbitrage = [co.Bounds(None)], RETURNS.assign(better=RETURNS["A1"] + 0.001)
    for returns, objective, limits in [
        (RETURNS, co.MaxReturn(), []),
        (arbitrage, co.MinCVaR(), []),
        (arbitrage, co.MaxReturn(), [co.CVaRLimit(0.05)]),
    ]:
        with pytest.raises(co.UnboundedError, match="Add Bounds"):
            co.optimize(returns, objective, free + limits, engine=engine)
    impossible = [co.CVaRLimit(-1.0, scenarios=0 * arbitrage)]
    with pytest.raises(co.InfeasibleError):
        co.optimize(arbitrage, co.MaxReturn(), free + impossible, engine=engine)


def test_a_ratio_without_a_maximum():
    with pytest.raises(co.InfeasibleError, match="above the risk-free rate"):
        co.optimize(RETURNS, co.MaxRatio(risk_free=0.01))
    with pytest.raises(co.UnboundedError, match="Leave out cash"):
        co.optimize(RETURNS.assign(cash=0.0001), co.MaxRatio())
    with pytest.raises(co.UnboundedError, match="no portfolio reaches it"):
        co.optimize(RETURNS, co.MaxRatio(risk_free=0.01), [co.Bounds(None)])


def test_a_ratio_with_unbounded_weights():
    free = co.optimize(RETURNS, co.MaxRatio(), [co.Bounds(None)])
    assert free.objective == pytest.approx(
        co.optimize(RETURNS, co.MaxRatio(), [co.Bounds(-50, 50)]).objective
    )
