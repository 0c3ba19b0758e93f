"""Benchmark series, mixtures, drawdowns, robust CVaR and volatility, against their textbook models."""

import re
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import cvaropt as co
from tests.portfolio.by_hand import assert_optimal
from tests.portfolio.mandates import (
    assert_same_figures,
    drawdowns,
    evaluated,
    random_mandate,
    random_market,
    tail_mean,
)

RETURNS = random_market(np.random.default_rng(21), 300, 6).set_axis(pd.bdate_range("2020-01-01", periods=300))
EVEN = np.full(6, 1 / 6)
INDEX = RETURNS @ EVEN + np.random.default_rng(22).normal(0, 0.002, 300)
LONG_ONLY = [co.Bounds(), co.Budget()]


@pytest.mark.parametrize("seed", range(14))
@pytest.mark.parametrize("cones", [False, True], ids=["linear", "cones"])
def test_random_mandates(seed, cones):
    mandate = random_mandate(seed + 14 * cones, custom=False, family=True, cones=cones)
    found = co.optimize(**mandate)
    assert found.gap < (1e-6 if cones else 1e-8)
    assert_optimal(found, **mandate)
    assert_same_figures(evaluated(found, mandate), found)
    if seed % 5 == 0:
        textbook = co.optimize(**mandate, engine="cvxpy")
        assert textbook.objective == pytest.approx(found.objective, rel=1e-6 if cones else 1e-8)


# Each makes a limit, with an objective that pulls against it.
LIMITS = {
    "drawdown": (lambda x: co.CDaRLimit(x, 0.9), co.MaxReturn()),
    "drawdown under a ratio": (co.CDaRLimit, co.MaxRatio()),
    "series": (lambda x: co.CVaRLimit(x, benchmark_returns=INDEX), co.MinCDaR()),
    "robust": (lambda x: co.CVaRLimit(x, radius=0.001), co.MaxReturn()),
    "robust cone": (lambda x: co.CVaRLimit(x, radius=0.001, norm=2), co.MaxReturn()),
    "volatility cone": (co.VolatilityLimit, co.MaxRatio()),
    "tracking cone": (lambda x: co.VolatilityLimit(x, benchmark=EVEN), co.MixedCVaR({0.9: 1, 0.99: 1})),
}


@pytest.mark.parametrize("kind", LIMITS)
def test_a_limit_has_its_place_in_a_conflict_and_its_price(kind):
    make, objective = LIMITS[kind]

    def solve(limit, **options):
        constraints = [replace(make(limit), name="it"), co.Group(["A1"], lower=0.2), co.Leverage(3)]
        return co.optimize(RETURNS, objective, constraints, **options)

    with pytest.raises(co.InfeasibleError, match="it cannot be met") as caught:
        solve(1e-5)
    assert caught.value.conflict[0] == "it"
    assert "leverage ≤ 3" not in caught.value.conflict
    least = float(re.search(r"least possible is ([\d.e-]+\d)\.", str(caught.value))[1])
    assert solve(least).constraints.loc["it", "slack"] <= 1e-5 * least
    with pytest.raises(co.InfeasibleError):
        solve(least * (1 - 1e-3))
    free = solve(10.0).constraints.loc["it"]
    assert free.shadow_price == pytest.approx(0, abs=1e-8)
    limit = (least + free.value) / 2
    step = 1e-4 * (free.value - least)
    slope = (solve(limit + step).objective - solve(limit - step).objective) / (2 * step)
    assert slope != 0
    for engine in ("auto", "cvxpy"):
        line = solve(limit, engine=engine).constraints.loc["it"]
        assert (line.value, line.shadow_price) == pytest.approx((limit, slope), rel=2e-3)


@pytest.mark.parametrize("norm", [1, 2], ids=["linear", "cone"])
@pytest.mark.parametrize("aversion", [None, 0.5])
def test_the_robust_objective_is_the_worst_case_of_moved_scenarios(norm, aversion):
    """Whichever two of the ten scenarios are to be the tail, the worst moves are a convex program."""
    returns, radius = RETURNS.to_numpy()[:10, :3], 0.002
    ball = {"alpha": 0.8, "radius": radius, "norm": norm}
    objective = co.MinCVaR(**ball) if aversion is None else co.MeanCVaR(aversion, **ball)
    found = co.optimize(returns, objective, [co.Bounds(-1, 1)])
    weights, moves = found.weights.to_numpy(), cp.Variable(returns.shape)
    shares = cp.Parameter(10, nonneg=True)
    losses = -(returns + moves) @ weights
    badness = shares @ losses if aversion is None else aversion * shares @ losses + cp.sum(losses) / 10
    problem = cp.Problem(cp.Maximize(100 * badness), [cp.sum(cp.norm(moves, norm, axis=1)) / 10 <= radius])
    worst = -np.inf
    for pair in zip(*np.triu_indices(10, 1), strict=True):
        shares.value = np.isin(np.arange(10), pair) / 2
        if problem.solve("CLARABEL") > worst:
            worst, moved = problem.value, -(returns + moves.value) @ weights
    reached = tail_mean(moved, 0.8) if aversion is None else -moved.mean() - aversion * tail_mean(moved, 0.8)
    assert found.objective == pytest.approx(reached, rel=1e-6)
    assert found.cvar == pytest.approx(tail_mean(-returns @ weights, 0.8))


def test_a_series_is_matched_by_its_labels():
    longer = INDEX.iloc[::-1].rename(lambda day: f"{day:%Y-%m-%d}")
    found = co.optimize(RETURNS[50:], co.MinCVaR(benchmark_returns=longer))
    assert found.objective == pytest.approx(tail_mean(INDEX[50:] - RETURNS[50:] @ found.weights, 0.95))
    assert (
        found.objective
        == co.optimize(RETURNS[50:], co.MinCVaR(benchmark_returns=INDEX.values[50:])).objective
    )
    stressed = co.CVaRLimit(1.0, scenarios=RETURNS[:40], benchmark_returns=INDEX)
    assert co.evaluate(RETURNS, EVEN, [stressed]).constraints.value.iloc[0] == pytest.approx(
        tail_mean((INDEX - RETURNS @ EVEN)[:40], 0.95)
    )


def test_a_book_that_can_be_hedged_exactly():
    book = -(RETURNS @ [0.3, -0.2, 0, 0, 0.1, 0])
    hedge = co.optimize(RETURNS, co.MinCVaR(benchmark_returns=-book), [co.Bounds(None), co.Budget(None)])
    np.testing.assert_allclose(hedge.weights, [0.3, -0.2, 0, 0, 0.1, 0], atol=1e-10)


def test_the_first_loss_is_a_drawdown():
    limit = co.CDaRLimit(1.0, 0.75)
    assert co.evaluate([-0.1, 0.2, 0.0, 0.0], [1], [limit]).constraints.value.iloc[0] == pytest.approx(0.1)


@pytest.mark.parametrize("scale", [1e-8, 1e9])
def test_drawdowns_at_any_scale(scale):
    def solve(unit, size):
        constraints = [co.CDaRLimit(0.2 * unit * size, 0.99), co.Budget(size)]
        costs = co.TradingCosts(0.0005 * unit, periods=5)
        return co.optimize(unit * RETURNS, co.MinCDaR(0.8), constraints, holdings=size * EVEN, costs=costs)

    np.testing.assert_allclose(solve(scale, 1e6).weights / 1e6, solve(1.0, 1.0).weights, atol=1e-9)


def test_drawdowns_with_no_bounds_and_with_few_assets():
    free = [co.Bounds(None), co.Budget()]
    for objective, constraints in [(co.MinCDaR(), free), (co.MaxReturn(), [co.CDaRLimit(0.3), *free])]:
        assert_optimal(co.optimize(RETURNS, objective, constraints), RETURNS, objective, constraints)
    with pytest.raises(co.UnboundedError):
        co.optimize(RETURNS.assign(better=RETURNS["A1"] + 0.001), co.MaxReturn(), [co.CDaRLimit(0.3), *free])
    single = co.optimize(RETURNS[:80], co.MinCDaR(), [co.Cardinality(1)])
    assert single.objective == pytest.approx(
        min(tail_mean(drawdowns(RETURNS[one][:80]), 0.95) for one in RETURNS)
    )


def test_a_frontier_under_a_drawdown_limit():
    limit = co.CDaRLimit(1.05 * co.optimize(RETURNS, co.MinCDaR()).objective)
    for point in co.frontier(RETURNS, [limit], points=3)[:2]:
        floor = co.MinReturn(point.constraints.loc["frontier return", "limit"])
        assert_optimal(point, RETURNS, co.MinCVaR(), [limit, floor, *LONG_ONLY])


def test_a_covariance_is_matched_by_its_labels_and_may_be_singular():
    covariance = RETURNS[:4].cov()
    shuffled = covariance.iloc[::-1, [2, 0, 1, 5, 4, 3]]
    weights = np.linspace(-0.2, 0.5, 6)
    found = co.evaluate(RETURNS, weights, [co.VolatilityLimit(1.0, covariance=shuffled)])
    assert found.constraints.value.iloc[0] == pytest.approx((weights @ covariance @ weights) ** 0.5)


@pytest.mark.parametrize(
    ("make", "optimum", "accuracy"),
    [
        (lambda index: (co.MinCDaR(),), 0.14420698304, 1e-9),
        # Clarabel stops 5e-11 short here, which is 6e-8 of so small an objective.
        (lambda index: (co.MaxReturn(), [co.CDaRLimit(0.2)]), 0.0008899283782, 1e-7),
        (lambda index: (co.MixedCVaR({0.9: 0.5, 0.99: 0.5}),), 0.027388444992, 1e-9),
        (lambda index: (co.MinCVaR(benchmark_returns=index),), 0.0080175547797, 1e-9),
        (lambda index: (co.MinCVaR(radius=0.001),), 0.024976778623, 1e-9),
        # These are known to six digits.
        pytest.param(lambda index: (co.MinCVaR(radius=0.001, norm=2),), 0.0286068, 3e-6, id="cone"),
        pytest.param(
            lambda index: (co.MinCVaR(), [co.VolatilityLimit(0.0045, benchmark_returns=index)]),
            0.0243303,
            3e-6,
            id="tracking cone",
        ),
    ],
)
def test_twenty_real_stocks(market_data, make, optimum, accuracy):
    """The optima of the textbook models, in Clarabel."""
    returns, index = (
        pd.read_csv(market_data / f"sp500_{name}.csv.gz", index_col=0, parse_dates=True).pct_change()[1:]
        for name in ("20_stocks", "index")
    )
    assert co.optimize(returns, *make(index)).objective == pytest.approx(optimum, rel=accuracy)


def test_the_dates_of_a_dask_frame_count():
    import dask.dataframe as dd

    objective = co.MinCVaR(benchmark_returns=INDEX[::-1])
    found = co.optimize(dd.from_pandas(RETURNS, 2), objective)
    assert found.objective == pytest.approx(co.optimize(RETURNS, objective).objective)
    with pytest.raises(co.InputError, match="need rows in time order"):
        co.optimize(dd.from_pandas(RETURNS[::-1], 2, sort=False), co.MinCDaR())


def under(*constraints, returns=RETURNS):
    return co.optimize(returns, co.MaxReturn(), constraints)


REFUSALS = {
    "'minimum CDaR 95%', need rows in time order.*2021-02-22 follows": lambda: co.optimize(
        RETURNS[::-1], co.MinCDaR()
    ),
    "need rows in time order.*appears twice": lambda: under(co.CDaRLimit(1), returns=RETURNS.iloc[[0, 1, 1]]),
    "'it', need rows in time order": lambda: co.evaluate(RETURNS[::-1], EVEN, [co.CDaRLimit(1, name="it")]),
    "CDaRLimit must be at least 0": lambda: co.CDaRLimit(-0.2),
    "has no value for row 2020-01-01 and 2 more": lambda: under(co.CVaRLimit(1, benchmark_returns=INDEX[3:])),
    "is nan at '2020-01-01'": lambda: under(co.CVaRLimit(1, benchmark_returns=INDEX.shift())),
    "must hold 300 numbers": lambda: under(co.CVaRLimit(1, benchmark_returns=EVEN)),
    "For a series of returns, use benchmark_returns": lambda: under(co.CVaRLimit(1, benchmark=INDEX)),
    "but not both": lambda: co.MinCVaR(benchmark=EVEN, benchmark_returns=INDEX),
    "radius must be at least 0": lambda: co.MeanCVaR(1, radius=-1),
    "norm of CVaRLimit must be 1 or 2": lambda: co.CVaRLimit(1, norm=np.inf),
    "weight of each level": lambda: co.MixedCVaR([0.9, 0.99]),
    "weight of level 0.9 in MixedCVaR must be at least 0": lambda: co.MixedCVaR({0.9: -1}),
    "a level with a weight above 0": lambda: co.MixedCVaR({}),
    "cannot take benchmark_returns with a covariance": lambda: co.VolatilityLimit(
        1, benchmark_returns=INDEX, covariance=np.eye(6)
    ),
    "for each of the 6 assets": lambda: under(co.VolatilityLimit(1, covariance=np.eye(5))),
    "not symmetric at 'A1' and 'A2'": lambda: under(co.VolatilityLimit(1, covariance=np.eye(6, k=1))),
    "negative variance": lambda: under(co.VolatilityLimit(1, covariance=np.eye(6) - 0.5)),
}


@pytest.mark.parametrize("words", REFUSALS)
def test_the_refusal_names_the_cause(words):
    with pytest.raises(co.InputError, match=words):
        REFUSALS[words]()
