"""Mandates whose answer would surprise: each is right, or says what is the matter."""

import cvxpy as cp
import numpy as np
import pytest

import cvaropt as co
from cvaropt.portfolio.solver import Solver
from tests.portfolio.by_hand import assert_optimal
from tests.portfolio.mandates import TWO_ASSETS, random_market

RETURNS = random_market(np.random.default_rng(61), 400, 6)
# It changes no answer, but a mandate that has it cannot be homogenised.
SLACK = co.Custom(lambda w: w[0] <= 1e3)
BOTH_METHODS = pytest.mark.parametrize("also", [[], [SLACK]], ids=["one program", "by steps"])


@pytest.mark.parametrize("pair", [(0, 1), (None, 0.5), (-1, None)])
def test_a_pair_for_bounds(pair):
    advice = rf"write Bounds\({pair[0]}, {pair[1]}\)"
    with pytest.warns(co.CvaroptWarning, match=advice):
        bounds = co.Bounds(pair)
    with pytest.warns(co.CvaroptWarning, match=advice):
        co.Bounds(upper=pair)
    with pytest.raises(co.InputError, match=advice):
        co.optimize(RETURNS, co.MinCVaR(), [bounds])
    with pytest.raises(co.InputError, match="two sides apart"):
        co.optimize(TWO_ASSETS, co.MinCVaR(), [co.Bounds([pair, pair])])


@pytest.mark.filterwarnings("error")
def test_lists_and_arrays_are_limits_by_asset():
    for bounds in (co.Bounds([0, 1]), co.Bounds(np.array([0, 1])), co.Bounds((0, 1), (1, 2))):
        assert co.optimize(TWO_ASSETS, co.MinCVaR(0.75), [bounds]).weights["B"] == 1


@pytest.mark.parametrize("means", [None, np.linspace(0, 0.001, 6)], ids=["own means", "given means"])
def test_data_changed_in_place_is_read_afresh(means):
    matrix = RETURNS.to_numpy().copy()
    arguments = co.MeanCVaR(0.05), [co.CDaRLimit(0.5), co.CVaRLimit(0.1, benchmark_returns=matrix[:, 0])]
    problem = co.Problem(matrix, *arguments)
    for change in (
        lambda: np.multiply(matrix, 2, out=matrix),
        lambda: np.add.at(matrix, (slice(0, 200), 3), 0.004),
    ):
        change()
        found, fresh = problem.solve(means), co.optimize(matrix, *arguments, expected_returns=means)
        assert (found.expected_return, found.cvar) == pytest.approx((fresh.expected_return, fresh.cvar))
        assert found.constraints.value.tolist() == pytest.approx(fresh.constraints.value.tolist())
    matrix[7, 2] = np.nan
    with pytest.raises(co.InputError, match="NaN at row 7, column 2"):
        problem.solve(means)


@BOTH_METHODS
def test_the_best_ratio_of_a_book_that_may_be_empty(also):
    found = co.optimize(TWO_ASSETS, co.MaxRatio(0.75), [co.Budget(0), co.Bounds(-1, 1), *also])
    assert (found.objective, *found.weights) == pytest.approx((1 / 6, -1, 1))
    assert found.gap < 1e-8
    invested = co.optimize(RETURNS, co.MaxRatio())
    for found in (
        co.optimize(RETURNS, co.MaxRatio(), [co.Budget((0, 1)), *also]),
        co.optimize(RETURNS.assign(zeros=0.0), co.MaxRatio(), also),
    ):
        np.testing.assert_allclose(found.weights.iloc[:6], invested.weights, atol=1e-8)
        assert found.contributions.sum() == pytest.approx(found.cvar)
    limited = co.optimize(RETURNS, co.MaxRatio(), [co.Budget(None), co.CVaRLimit(0.01), *also])
    assert (limited.objective, limited.cvar) == pytest.approx((invested.objective, 0.01))


@BOTH_METHODS
def test_a_neutral_ratio_with_costs(also):
    constraints = [co.Budget(0), co.Bounds(-0.5, 0.5), co.Leverage(1.5)]
    options = {"holdings": np.zeros(6), "costs": co.TradingCosts(0.001, 0.001, periods=50, borrow=1e-5)}
    found = co.optimize(RETURNS, co.MaxRatio(), constraints + also, **options)
    assert_optimal(found, RETURNS, co.MaxRatio(), constraints, **options)
    assert found.constraints.slack.iloc[1:4].min() == 0


@BOTH_METHODS
def test_a_ratio_with_no_size_or_no_return(also):
    free = [co.Custom(lambda w: w[0] + w[1] <= 1) for _ in also]
    with pytest.raises(co.UnboundedError, match="Add Bounds or Leverage"):
        co.optimize(TWO_ASSETS, co.MaxRatio(0.75), [co.Budget(0), co.Bounds(None), *free])
    with pytest.raises(co.InfeasibleError, match=r"the most possible is 0\."):
        co.optimize(RETURNS - 0.01, co.MaxRatio(), [co.Budget((0, 1)), *also])


@BOTH_METHODS
def test_a_gain_with_no_risk_has_no_best_ratio(also):
    """The CVaR of the last asset is exactly 0, so the least CVaR is bounded though the ratio is not."""
    lottery = RETURNS.assign(lottery=0.01 * (np.arange(400) % 2))
    with pytest.raises(co.UnboundedError, match="CVaR of 0 or less"):
        co.optimize(lottery, co.MaxRatio(), [co.Budget(None), *also])


def test_the_best_ratio_takes_one_program(monkeypatch):
    programs, solve = [], Solver.solve_program
    monkeypatch.setattr(Solver, "solve_program", lambda *given: programs.append(given) or solve(*given))
    co.optimize(RETURNS, co.MaxRatio(), [co.Bounds(-0.2, 0.4), co.Leverage(1.2), co.CVaRLimit(0.05)])
    assert len(programs) == 1


@pytest.mark.parametrize(
    ("objective", "advice"),
    [(co.MinCVaR(), "add MinReturn or a Budget above 0"), (co.MeanCVaR(5), "earn enough")],
)
def test_an_empty_optimum_says_what_to_add(objective, advice):
    with pytest.warns(co.CvaroptWarning, match=f"holds nothing.*{advice}"):
        found = co.optimize(RETURNS, objective, [co.Budget(0), co.Bounds(None), co.Leverage(2)])
    assert not found.weights.any()


@pytest.mark.filterwarnings("error")
def test_a_tiny_book_is_not_empty():
    assert co.optimize(RETURNS, co.MinCVaR(), [co.Budget(1e-9)]).weights.sum() == pytest.approx(1e-9)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda w: w[0] <= np.nan, "NaN"),
        (lambda w: np.full(6, np.nan) @ w <= 1, "NaN"),
        (lambda w: np.full(6, np.inf) @ w <= 1, "infinite coefficient"),
        (lambda w: w[0] <= cp.Parameter(name="cap"), "parameter cap in 'mine' has no value"),
        (lambda w: 1j * w[0] == 1, "complex"),
        (lambda w: None, "must return CVXPY constraints"),
    ],
)
def test_a_faulty_custom_constraint_is_named(function, words):
    for call in (co.optimize, lambda returns, _, constraints: co.evaluate(returns, np.ones(6), constraints)):
        with pytest.raises(co.InputError, match=words) as caught:
            call(RETURNS, co.MinCVaR(), [co.Custom(function, name="mine")])
        assert "'mine'" in str(caught.value)


def test_a_custom_constraint_with_a_parameter_or_no_limit():
    cap = cp.Parameter(value=0.2)
    custom = co.Custom(lambda w: [w <= cap, w[0] <= np.inf])
    problem = co.Problem(RETURNS, co.MaxReturn(), [custom])
    assert problem.solve().weights.max() == pytest.approx(0.2)
    cap.value = 0.3
    assert problem.solve().weights.max() == pytest.approx(0.3)


def test_an_answer_is_held_to_the_users_own_constraints(monkeypatch):
    """Here the solver never sees the constraint, as if its translation had lost it."""
    monkeypatch.setattr("cvaropt.portfolio.builder.Builder._convex_constraints", lambda self, variables: [])
    with pytest.raises(co.SolverError, match=r"breaks 'cap' by 0\.7"):
        co.optimize(RETURNS, co.MaxReturn(), [co.Custom(lambda w: w <= 0.3, name="cap")])


def test_outside_its_domain_a_custom_constraint_is_broken():
    spread = co.Custom(lambda w: cp.sum(cp.log(w)) >= -12, name="spread")
    found = co.optimize(RETURNS, co.MaxReturn(), [spread], holdings={"A1": 1.5, "A2": -0.5})
    assert found._current.breaches[0] == "spread"


def test_a_frontier_is_of_plain_cvar_whatever_the_objective():
    with pytest.warns(co.CvaroptWarning, match="not the least CDaR 90%"):
        co.Problem(RETURNS, co.MinCDaR(0.9)).frontier(2)


@pytest.mark.parametrize("engine", ["auto", "cvxpy"])
@pytest.mark.parametrize(
    "rule", [lambda w: cp.sum(w[:3]) == 0.35, lambda w: cp.norm2(w) <= 0.46], ids=["row", "cone"]
)
def test_bounds_are_priced_beside_a_custom_constraint(rule, engine):
    def solve(cap):
        return co.optimize(RETURNS, co.MaxReturn(), [co.Custom(rule), co.Bounds(upper=cap)], engine=engine)

    found, slope = solve(0.25), (solve(0.2501).objective - solve(0.2499).objective) / 0.0002
    assert slope > 0
    assert found.constraints.loc["bounds", "shadow_price"] == pytest.approx(slope, rel=1e-3)
    assert found.bound_prices.clip(lower=0).sum() == pytest.approx(slope, rel=1e-3)


def test_a_users_own_variable_keeps_the_solvers_value():
    cap = cp.Variable()
    rules = [co.Custom(lambda w: w <= cap), co.Custom(lambda w: cap <= 0.3)]
    found = co.optimize(RETURNS, co.MaxReturn(), rules)
    assert (found.weights.max(), cap.value) == pytest.approx((0.3, 0.3))
    assert found.constraints.slack.iloc[:2].tolist() == [0, 0]
    assert co.evaluate(RETURNS, {"A1": 0.5}, rules).breaches


def test_many_free_weights_for_the_tail_are_pointed_out():
    wide = co.simulate_market(1000, 50, rng=0)
    assert "49 free weights fitted to 50 scenarios in the tail" in repr(
        co.optimize(wide, co.MinCVaR(), [co.Bounds(None)])
    )
    assert "cross_validate" in repr(co.optimize(wide, co.MaxReturn(), [co.CVaRLimit(0.02), co.Bounds(-1, 1)]))
    for quiet in (
        co.optimize(co.simulate_market(5000, 8, rng=0)),
        co.optimize(wide, co.MaxReturn(), [co.CVaRLimit(9.0), co.Bounds(-1, 1)]),
    ):
        assert "cross_validate" not in repr(quiet)
