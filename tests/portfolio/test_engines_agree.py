"""The working-set engine against the textbook LP, and against models written out by hand."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import cvaropt as co
from tests.portfolio.mandates import assert_same_optimum, random_mandate, random_market, tail_mean

TWISTS = ["ties", "duplicates", "zero probabilities", "uneven probabilities", "cash", "shorts", "twins"]
SHAPES = {"tall": (600, 1800, 2, 12), "thin tail": (300, 900, 2, 8), "wide": (8, 40, 41, 70)}


def awkward_problem(seed, shape, twists, objective):
    """Returns near 0.01, and the other arguments of `optimize` as a function of the data's scale."""
    rng = np.random.default_rng(seed)
    fewest, most, narrowest, widest = SHAPES[shape]
    count, assets = int(rng.integers(fewest, most)), int(rng.integers(narrowest, widest))
    returns = random_market(rng, count, assets).to_numpy().copy()
    alpha = 1 - 0.3 / count if shape == "thin tail" else float(rng.choice([0.5, 0.8, 0.95, 0.99]))
    probabilities = None
    if "ties" in twists:
        returns = returns.round(2)
    if "duplicates" in twists:
        returns = returns[rng.integers(count // 4, size=count)]
    if "twins" in twists:
        returns[:, 1] = returns[:, 0]
    if "cash" in twists:
        returns[:, -1] = 0.0001
    if "uneven probabilities" in twists:
        probabilities = rng.permutation(rng.choice([0.9, 0.99]) ** np.arange(count))
    if "zero probabilities" in twists:
        probabilities = (1.0 if probabilities is None else probabilities) * (np.arange(count) % 3 > 0)
    bounds = co.Bounds(-0.3, 0.9) if "shorts" in twists else co.Bounds()
    risks = [tail_mean(-returns.mean(axis=1), level, probabilities) for level in (alpha, 0.9)]

    def arguments(scale):
        limits = [
            co.CVaRLimit(scale * (risk + 0.05 * abs(risk) + 1e-4), level)
            for risk, level in zip(risks, (alpha, 0.9), strict=True)
        ]
        goal, constraints = {
            "least risk": (co.MinCVaR(alpha), []),
            "one limit": (co.MaxReturn(), limits[:1]),
            "two limits": (co.MaxReturn(), limits),
            "both": (co.MeanCVaR(0.1, alpha), limits[1:]),
        }[objective]
        return {"objective": goal, "constraints": [*constraints, bounds], "probabilities": probabilities}

    return returns, arguments


def check_awkward_problem(seed, shape, twists, objective, scale):
    """The share of the scenarios that the fast engine held."""
    returns, arguments = awkward_problem(seed, shape, twists, objective)
    fast = co.optimize(scale * returns, **arguments(scale))
    textbook = co.optimize(scale * returns, **arguments(scale), engine="cvxpy")
    assert_same_optimum(fast, textbook, scale)
    assert_same_optimum(fast, co.optimize(returns, **arguments(1.0)), scale, times=scale)
    losses, probabilities = -scale * returns @ fast.weights, arguments(scale)["probabilities"]
    assert fast.cvar == pytest.approx(
        tail_mean(losses, fast.alpha, probabilities), rel=1e-9, abs=1e-15 * scale
    )
    for limit in arguments(scale)["constraints"][:-1]:
        assert tail_mean(losses, limit.alpha, probabilities) <= limit.limit + 1e-11 * scale
    return fast.stats.scenarios_held / textbook.stats.scenarios_held


def test_awkward_data():
    held = []

    @settings(
        max_examples=80,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(
        seed=st.integers(0, 2**32),
        shape=st.sampled_from(["tall", "tall", "tall", "thin tail", "wide"]),
        twists=st.sets(st.sampled_from(TWISTS)),
        objective=st.sampled_from(["least risk", "one limit", "two limits", "both"]),
        scale=st.sampled_from([1.0, 1e-8, 3e-5, 100.0, 1e9]),
    )
    def check(**case):
        held.append(check_awkward_problem(**case))

    check()
    assert np.mean(np.array(held) < 0.3) > 0.5, "most cases must fold or leave out most scenarios"


@pytest.mark.parametrize("seed", range(60))
def test_random_mandates(seed):
    mandate = random_mandate(seed)
    fast, textbook = co.optimize(**mandate), co.optimize(**mandate, engine="cvxpy")
    assert_same_optimum(fast, textbook)
    for portfolio in (fast, textbook):
        assert portfolio.contributions.sum() == pytest.approx(portfolio.cvar, rel=1e-10)


@pytest.mark.parametrize("seed", range(8))
def test_random_mandates_with_cardinality(seed):
    mandate = random_mandate(seed + 100, custom=seed < 2)
    kept = [
        one for one in mandate["constraints"] if not isinstance(one, co.CVaRLimit) or one.benchmark is None
    ]
    count = mandate["returns"].shape[1] - 1
    mandate["constraints"] = [*kept, co.Leverage(2.0, name="gross"), co.Cardinality(count, min_weight=0.03)]
    fast = co.optimize(**mandate)
    assert_same_optimum(fast, co.optimize(**mandate, engine="cvxpy"))
    sizes = fast.weights[fast.weights != 0].abs()
    assert len(sizes) <= count
    assert sizes.min() >= 0.03 - 1e-12


@pytest.mark.parametrize("start", [None, "worst corner", "far outside", "zero"])
@pytest.mark.parametrize("assets", [8, 45])
def test_a_bad_start_changes_nothing(start, assets):
    returns = random_market(np.random.default_rng(assets), 2500, assets)
    starts = {
        "worst corner": {returns.std().idxmax(): 1.0},
        "far outside": np.resize([1e3, -1e3], assets),
        "zero": np.zeros(assets),
    }
    for arguments in [(co.MinCVaR(),), (co.MaxReturn(), [co.CVaRLimit(0.035), co.Bounds(None)])]:
        found = co.optimize(returns, *arguments, warm_start=starts.get(start))
        assert_same_optimum(found, co.optimize(returns, *arguments))


def solved(problem):
    """CVXPY multiplies 0 by inf while it looks for bounds, and then ignores the NaN."""
    with np.errstate(invalid="ignore"):
        return problem.solve("HIGHS")


def by_hand(returns, alpha, weights, sure_loss=0.0):
    threshold = cp.Variable()
    excess = cp.pos(-np.asarray(returns) @ weights + sure_loss - threshold)
    return threshold + cp.sum(excess) / ((1 - alpha) * len(returns))


def test_a_long_short_mandate_written_by_hand():
    percent = 100 * random_market(np.random.default_rng(5), 900, 10)
    holdings, stress, index = np.full(10, 0.1), percent[:80] * 2, np.linspace(0.01, 0.19, 10)
    w = cp.Variable(10)
    cost = (0.1 * cp.sum(cp.pos(w - holdings)) + 0.2 * cp.sum(cp.pos(holdings - w))) / 20
    rules = [cp.sum(w) >= 0.9, cp.sum(w) <= 1, w >= -0.2, w <= 0.35, cp.sum(w[:4]) <= 0.45]
    rules += [cp.norm1(w) <= 1.2, cp.norm1(w - holdings) <= 1.1, by_hand(percent, 0.95, w, cost) <= 2.9]
    rules += [by_hand(stress, 0.9, w, cost) <= 4.5, by_hand(percent, 0.9, w - index, cost) <= 1.4]
    best = solved(cp.Problem(cp.Maximize(percent.mean().to_numpy() @ w - cost), rules))
    constraints = [
        co.Budget((0.9, 1.0)),
        co.Bounds(-0.2, 0.35),
        co.Group(percent.columns[:4], upper=0.45),
        co.Leverage(1.2),
        co.Turnover(1.1),
        co.CVaRLimit(2.9),
        co.CVaRLimit(4.5, 0.9, scenarios=stress[stress.columns[::-1]]),
        co.CVaRLimit(1.4, 0.9, benchmark=index),
    ]
    costs = co.TradingCosts(0.1, 0.2, periods=20)
    found = co.optimize(percent, co.MaxReturn(), constraints, holdings=holdings, costs=costs)
    assert found.objective == pytest.approx(best, rel=1e-8)
    assert (found.constraints.shadow_price != 0).sum() >= 3


def test_the_best_ratio_written_by_hand():
    """Charnes and Cooper's change of variables turns the ratio into one LP."""
    percent = 100 * random_market(np.random.default_rng(6), 800, 7)
    y = cp.Variable(7)
    rules = [(percent.mean().to_numpy() - 0.01) @ y == 1, y >= 0, y <= 0.4 * cp.sum(y)]
    least = solved(cp.Problem(cp.Minimize(by_hand(percent, 0.95, y)), rules))
    found = co.optimize(percent, co.MaxRatio(risk_free=0.01), [co.Bounds(upper=0.4)])
    assert found.objective == pytest.approx(1 / least, rel=1e-8)
    np.testing.assert_allclose(found.weights, y.value / y.value.sum(), atol=1e-7)


def test_a_tracking_variance_written_by_hand():
    percent = 100 * random_market(np.random.default_rng(7), 1200, 8)
    covariance, index = percent.cov().to_numpy(), np.full(8, 1 / 8)

    def tracking(w):
        return [cp.quad_form(w - index, covariance) <= 0.05]

    w = cp.Variable(8, nonneg=True)
    model = cp.Problem(cp.Minimize(by_hand(percent, 0.95, w)), [cp.sum(w) == 1, *tracking(w)])
    best = model.solve("CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    for engine in ("auto", "cvxpy"):
        found = co.optimize(percent, co.MinCVaR(), [co.Custom(tracking, name="tracking")], engine=engine)
        assert found.cvar == pytest.approx(best, rel=1e-8)
        assert found.constraints.loc["tracking", "value"] == pytest.approx(0.05, rel=1e-7)
        assert (found.stats.scenarios_held < 600) == (engine == "auto")


def test_cvar_expression_in_a_model_of_ones_own():
    rng = np.random.default_rng(8)
    returns, probabilities = random_market(rng, 300, 5).to_numpy(), rng.random(300)
    w = cp.Variable(5, nonneg=True)
    least = cp.Problem(cp.Minimize(co.cvar_expression(-returns @ w, 0.9, probabilities)), [cp.sum(w) == 1])
    assert solved(least) == pytest.approx(tail_mean(-returns @ w.value, 0.9, probabilities), rel=1e-9)
    assert least.value == pytest.approx(
        co.optimize(returns, co.MinCVaR(0.9), probabilities=probabilities).cvar
    )
    with pytest.raises(co.InputError, match="CVXPY expression"):
        co.cvar_expression(returns[:, 0])
