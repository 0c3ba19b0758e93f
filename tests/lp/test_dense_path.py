"""The interior-point path, forced, against the textbook LP; and the rule that chooses it."""

import _thread
import signal
import tracemalloc
from collections import Counter

import cvxpy as cp
import dask.array as da
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import cvaropt as co
from cvaropt.lp import paths
from cvaropt.lp.interior import method, normal_equations, pool, screening, vertex
from tests.portfolio.mandates import assert_same_optimum, random_mandate, random_market, tail_mean
from tests.portfolio.test_engines_agree import TWISTS, check_awkward_problem


@pytest.fixture
def calls(monkeypatch):
    """Counts the dense solves, and how many of them needed HiGHS."""
    counts = Counter()

    def counted(name):
        function = getattr(paths, name)
        monkeypatch.setattr(paths, name, lambda *given: counts.update([name]) or function(*given))

    for name in ("_solve_densely", "_after_stall", "confirm"):
        counted(name)
    return counts


@pytest.fixture
def forced(monkeypatch, calls):
    monkeypatch.setattr(paths, "needs_dense_path", lambda program: program.span > 0 or program.is_curved)
    return calls


def wide_mandate(name, returns):
    count = returns.shape[1]
    index = np.full(count, 1 / count)
    constraints = {
        "130/30": [
            co.CVaRLimit(0.8 * tail_mean(-np.asarray(returns) @ index, 0.95)),
            co.Leverage(1.6),
            co.Bounds(-5 / count, 10 / count),
        ],
        "tracking": [co.CVaRLimit(0.002, benchmark=index), co.Turnover(0.5)],
        "neutral": [co.CVaRLimit(0.002), co.Leverage(2.0), co.Bounds(-5 / count, 5 / count), co.Budget(0.0)],
    }[name]
    costs = {"holdings": index, "costs": co.TradingCosts(0.001, periods=21)} if name == "tracking" else {}
    return {"objective": co.MaxReturn(), "constraints": constraints, **costs}


def credit_book(scenarios, bonds):
    """Most scenarios have no default, and so tie."""
    rng = np.random.default_rng(0)
    barriers = np.linspace(-2.9, -1.6, bonds)
    health = 0.5 * rng.standard_normal((scenarios, 1)) + 0.87 * rng.standard_normal((scenarios, bonds))
    return np.where(health < barriers, -0.6, np.linspace(0.012, 0.06, bonds))


def test_awkward_data(forced):
    @settings(
        max_examples=50,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(
        seed=st.integers(0, 2**32),
        shape=st.sampled_from(["tall", "thin tail", "wide", "wide"]),
        twists=st.sets(st.sampled_from(TWISTS)),
        objective=st.sampled_from(["least risk", "one limit", "two limits", "both"]),
        scale=st.sampled_from([1.0, 1e-8, 3e-5, 100.0, 1e9]),
    )
    def check(**case):
        check_awkward_problem(**case)

    check()
    assert forced["_solve_densely"] >= 100
    assert forced["_after_stall"] <= 10, "the dense path must do the work itself"


@pytest.mark.parametrize("seed", range(28))
def test_random_mandates(seed, forced):
    mandate = random_mandate(seed, custom=False, family=seed >= 21)
    found = co.optimize(**mandate)
    assert_same_optimum(found, co.optimize(**mandate, engine="cvxpy"))
    assert found.contributions.sum() == pytest.approx(found.cvar, rel=1e-10)
    assert forced["_solve_densely"] > forced["_after_stall"] == 0


@pytest.mark.parametrize("shape", [(400, 80), (60, 240)], ids=["by variables", "by rows"])
@pytest.mark.parametrize("name", ["130/30", "tracking", "neutral"])
def test_wide_mandates_end_at_the_textbook_vertex(name, shape, calls, monkeypatch):
    monkeypatch.setattr(normal_equations, "_ROUGH_FROM_ENTRIES", 0)
    returns = co.simulate_market(*shape, rng=1)
    found, textbook = (
        co.optimize(returns, **wide_mandate(name, returns), engine=e) for e in ("auto", "cvxpy")
    )
    assert calls["_solve_densely"] > calls["_after_stall"] == 0
    assert_same_optimum(found, textbook)
    np.testing.assert_allclose(found.weights, textbook.weights, atol=1e-9)
    np.testing.assert_allclose(found.contributions, textbook.contributions, atol=1e-9)
    assert ((found.weights == 0) == (textbook.weights.abs() < 1e-12)).all()


@pytest.mark.parametrize("name", ["130/30", "tracking", "neutral"])
def test_shadow_prices_are_finite_differences(name, calls):
    returns = co.simulate_market(500, 70, rng=2)
    mandate = wide_mandate(name, returns)
    found, limits = co.optimize(returns, **mandate), mandate["constraints"]
    for k in (0, 1):
        step = 1e-7 * limits[k].limit
        extra = {"benchmark": limits[k].benchmark} if k == 0 else {}
        moved = [*limits[:k], type(limits[k])(limits[k].limit + step, **extra), *limits[k + 1 :]]
        slope = (co.optimize(returns, **mandate | {"constraints": moved}).objective - found.objective) / step
        assert found.constraints.shadow_price.iloc[k] == pytest.approx(slope, rel=1e-5, abs=1e-9)
    assert found.constraints.shadow_price.iloc[0] > 0
    assert calls["_solve_densely"] == 3


def test_a_tracking_error_equals_clarabel(calls):
    percent, index = 100 * random_market(np.random.default_rng(3), 300, 60), np.full(60, 1 / 60)
    w, centred = cp.Variable(60, nonneg=True), (percent - percent.mean()).to_numpy() / np.sqrt(300)
    limit = cp.norm2(centred @ (w - index)) <= 0.3
    model = cp.Problem(cp.Minimize(co.cvar_expression(-percent.to_numpy() @ w)), [cp.sum(w) == 1, limit])
    with np.errstate(invalid="ignore"):
        model.solve("CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    found = co.optimize(percent, co.MinCVaR(), [co.VolatilityLimit(0.3, benchmark=index)])
    assert found.cvar == pytest.approx(model.value, rel=1e-8)
    assert found.constraints.shadow_price.iloc[0] == pytest.approx(-limit.dual_value, rel=1e-4)
    assert ((found.weights == 0) == (w.value < 1e-7)).all()
    assert found.gap < 1e-10
    assert calls["_after_stall"] == 0


@pytest.mark.parametrize("seed", range(6))
def test_conflicts_are_those_of_the_working_set(seed, request):
    def outcome():
        try:
            return round(co.optimize(**random_mandate(seed, tightness=0.3, custom=False)).objective, 10)
        except co.InfeasibleError as error:
            return str(error), error.conflict

    expected = outcome()
    request.getfixturevalue("forced")
    assert outcome() == expected


def test_a_wide_book_can_be_infeasible_or_unbounded(calls):
    returns = co.simulate_market(40, 70, rng=4)
    with pytest.raises(co.UnboundedError, match="Add Bounds"):
        co.optimize(returns, co.MaxReturn(), [co.CVaRLimit(0.02), co.Bounds(None)])
    with pytest.raises(co.InfeasibleError, match="the least possible is") as error:
        co.optimize(returns, co.MaxReturn(), [co.CVaRLimit(-0.05, name="risk"), co.Bounds(-0.01, 0.05)])
    assert error.value.conflict[0] == "risk"
    assert calls["_after_stall"] >= 2


@pytest.mark.parametrize("store", ["array", "float32 file", "dask", "probabilities"])
def test_a_tall_store_is_read_through_a_pool(store, tmp_path, monkeypatch, request):
    returns = random_market(np.random.default_rng(5), 30_000, 8).to_numpy().astype(np.float32)
    np.save(tmp_path / "returns.npy", returns)
    probabilities = np.random.default_rng(5).random(30_000) * (np.arange(30_000) % 7 > 0)
    options = wide_mandate("neutral", returns) | {
        "probabilities": probabilities if store == "probabilities" else None
    }
    expected, counts = co.optimize(returns, **options), request.getfixturevalue("forced")
    # So small that it must take in more.
    monkeypatch.setattr(pool, "_BAND", 0.05)
    stores = {
        "float32 file": np.load(tmp_path / "returns.npy", mmap_mode="r"),
        "dask": da.from_array(returns, (10_000, 8)),
    }
    found = co.optimize(stores.get(store, returns.astype(float)), **options)
    assert_same_optimum(found, expected)
    assert found.stats.rounds > 1
    assert found.stats.scenarios_held < 6000
    assert counts["_after_stall"] == 0


def test_ties_send_the_working_set_to_the_dense_path(calls):
    returns = credit_book(20_000, 100)
    found = co.optimize(returns)
    assert calls == {"_solve_densely": 1}
    assert found.cvar == pytest.approx(tail_mean(-returns @ found.weights, 0.95), rel=1e-10)
    assert found.cvar <= min(tail_mean(-bond, 0.95) for bond in returns.T)
    assert found.gap < 1e-10


def test_an_exact_hedge(forced):
    stocks = co.simulate_market(3000, 5, rng=6).to_numpy()
    calls, puts = np.maximum(stocks, 0) - 0.007, np.maximum(-stocks, 0) - 0.006
    found = co.optimize(np.hstack([stocks, calls, puts]), constraints=[co.Bounds(-1.0, 1.0)])
    # A stock and a put less a call earn the difference of the premiums for sure.
    assert found.cvar <= -0.001 + 1e-15
    assert found.gap < 1e-9
    assert forced["_after_stall"] == 0


def test_of_two_equal_columns_one_is_held(forced):
    returns = co.simulate_market(500, 4, rng=7).to_numpy()
    weights = co.optimize(np.hstack([returns, returns])).weights.to_numpy().reshape(2, 4)
    assert (weights.min(axis=0) == 0).all()
    assert forced["confirm"] == 1


@pytest.mark.parametrize(("engine", "confirmations"), [("auto", 0), ("highs", 1)])
def test_highs_confirms_the_vertex_if_asked(engine, confirmations, calls):
    returns = co.simulate_market(400, 80, rng=1)
    found = co.optimize(returns, **wide_mandate("neutral", returns), engine=engine)
    assert calls["confirm"] == confirmations
    assert found.stats.rounds == 1 + confirmations
    assert found.gap < 1e-10


def test_highs_finishes_where_the_projection_fails(calls, monkeypatch):
    returns = co.simulate_market(400, 80, rng=1)
    expected = co.optimize(returns, **wide_mandate("tracking", returns))
    monkeypatch.setattr(vertex.ActiveSet, "optimum", lambda self: None)
    assert_same_optimum(co.optimize(returns, **wide_mandate("tracking", returns)), expected)
    assert calls["confirm"] == 1


def test_scenarios_that_were_set_aside_too_soon_come_back(calls, monkeypatch):
    returns = co.simulate_market(2000, 60, rng=8)
    expected = co.optimize(returns, **wide_mandate("neutral", returns))
    monkeypatch.setattr(screening, "_MOVES", 0.3)
    assert_same_optimum(co.optimize(returns, **wide_mandate("neutral", returns)), expected)
    assert calls["_after_stall"] == 0


@pytest.mark.parametrize("quantile", [0.05, 0.5])
def test_a_wide_regression(quantile, calls):
    rng = np.random.default_rng(9)
    regressors = rng.standard_normal((400, 55)) + rng.standard_normal((400, 1))
    response = regressors @ rng.standard_normal(55) + rng.standard_t(3, 400)
    found, textbook = (
        co.quantile_regression(response, regressors, quantile, engine=e) for e in ("auto", "cvxpy")
    )
    np.testing.assert_allclose(found.coef, textbook.coef, atol=1e-8)
    assert calls == {"_solve_densely": 1}


def test_a_frontier_of_a_wide_book(calls):
    returns, bounds = co.simulate_market(200, 60, rng=10), [co.Bounds(-0.05, 0.1), co.Leverage(1.6)]
    found, textbook = (co.frontier(returns, bounds, points=4, engine=e) for e in ("auto", "cvxpy"))
    np.testing.assert_allclose(
        [one.cvar for one in found.portfolios], [one.cvar for one in textbook.portfolios], rtol=1e-8
    )
    assert calls["_solve_densely"] >= 4


def test_memory_stays_near_the_size_of_the_matrix():
    returns = co.simulate_market(6000, 200, rng=11)
    mandate = wide_mandate("neutral", returns)
    tracemalloc.start()
    try:
        co.optimize(returns, **mandate)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 3 * returns.to_numpy().nbytes + 5 * 200 * 200 * 8


@pytest.mark.parametrize("stop", ["clock", "Ctrl-C"])
def test_it_stops_within_an_iteration(stop, monkeypatch):
    returns, advance, steps = co.simulate_market(400, 80, rng=1), method.PredictorCorrector.advance, []

    def advance_and_stop(self):
        steps.append(advance(self))
        if stop == "clock":
            monkeypatch.setattr("cvaropt.lp.deadline.time.monotonic", lambda: float("inf"))
        else:
            _thread.interrupt_main()

    monkeypatch.setattr(method.PredictorCorrector, "advance", advance_and_stop)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(co.TimeLimitError if stop == "clock" else KeyboardInterrupt):
            co.optimize(returns, **wide_mandate("neutral", returns), time_limit=60)
    finally:
        signal.signal(signal.SIGINT, before)
    assert len(steps) == 1


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [
        (co.MaxReturn(), [co.CVaRLimit(0.02), co.Bounds(None)]),
        (co.MaxRatio(), [co.Bounds(-0.01, 0.03), co.Turnover(0.6)]),
    ],
    ids=["free weights", "kinks that scale"],
)
def test_an_optimum_far_from_the_start(objective, constraints, calls):
    returns, options = co.simulate_market(400, 120, rng=1), {"holdings": np.full(120, 1 / 120)}
    found, textbook = (
        co.optimize(returns, objective, constraints, **options, engine=e) for e in ("auto", "cvxpy")
    )
    assert_same_optimum(found, textbook)
    assert calls["_solve_densely"] > calls["_after_stall"] == 0


def test_an_optimum_at_the_apex_of_a_cone(calls):
    index = np.full(60, 1 / 60)
    found = co.optimize(co.simulate_market(300, 60, rng=0), co.MinCVaR(benchmark=index, radius=0.01, norm=2))
    np.testing.assert_allclose(found.weights, index, atol=1e-10)
    assert calls["_after_stall"] == 0


def test_a_book_that_cannot_move(forced):
    returns, index = co.simulate_market(200, 8, rng=0), np.full(8, 1 / 8)
    found = co.optimize(returns, constraints=[co.Bounds(index, index)])
    assert found.cvar == pytest.approx(tail_mean(-returns @ index, 0.95), rel=1e-12)


@pytest.mark.parametrize("engine", ["auto", "cvxpy"])
def test_a_cone_is_unbounded_only_along_a_ray(engine):
    returns = co.simulate_market(200, 8, rng=0)
    rules = [co.Bounds(None), co.VolatilityLimit(0.02)]
    with pytest.raises(co.UnboundedError):
        co.optimize(returns.assign(A1=returns.A2 + 0.001), co.MaxReturn(), rules, engine=engine)
    try:
        found = co.optimize(returns, co.MaxReturn(), [co.VolatilityLimit(1e9)], engine=engine)
    except co.SolverError:
        assert engine == "cvxpy"
    else:
        assert found.objective == pytest.approx(returns.mean().max())
