import json
import tracemalloc

import dask.array as da
import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cvaropt as co
from cvaropt.validation.jackknife import jackknife

RETURNS = co.simulate_market(203, 6, rng=1).set_axis(pd.bdate_range("2020-01-01", periods=203)) + 0.001
INDEX = RETURNS.mean(axis=1) + np.random.default_rng(0).normal(0, 0.002, 203)
CASH = co.Budget((0, 1))


def tail_mean(losses, alpha=0.95, probabilities=None):
    """CVaR by its definition: the least F_α over every threshold."""
    excess = np.maximum(losses[None, :] - losses[:, None], 0)
    return (losses + np.average(excess, axis=1, weights=probabilities) / (1 - alpha)).min()


def drawdown_tail(losses):
    path = np.append(0, -losses.cumsum())
    return tail_mean((np.maximum.accumulate(path) - path)[1:])


def by_hand(objective, constraints, folds=3, probabilities=None, **options):
    """The held-out losses, from separate calls on copies of the other rows."""
    losses = np.empty(len(RETURNS))
    for block in np.array_split(np.arange(len(RETURNS)), folds):
        shares = None if probabilities is None else np.delete(probabilities, block)
        rest = RETURNS.drop(RETURNS.index[block])
        found = co.optimize(rest, objective, constraints, probabilities=shares, **options)
        losses[block] = found.trading_cost - RETURNS.iloc[block] @ found.weights
    return losses


@pytest.mark.parametrize(
    ("objective", "figure"),
    [
        (co.MinCVaR(0.9), lambda losses: tail_mean(losses, 0.9)),
        (co.MinCVaR(radius=0.001), tail_mean),
        (co.MinCVaR(benchmark_returns=INDEX), lambda losses: tail_mean(losses + INDEX.to_numpy())),
        (co.MaxReturn(), lambda losses: -losses.mean()),
        (co.MeanCVaR(0.2), lambda losses: -losses.mean() - 0.2 * tail_mean(losses)),
        (co.MaxRatio(risk_free=1e-4), lambda losses: (-losses.mean() - 1e-4) / tail_mean(losses)),
        (
            co.MixedCVaR({0.8: 0.5, 0.95: 0.5}),
            lambda losses: (tail_mean(losses, 0.8) + tail_mean(losses)) / 2,
        ),
        (co.MinCDaR(), drawdown_tail),
        (co.RiskParity(), tail_mean),
    ],
    ids=lambda value: type(value).__name__,
)
def test_each_objective_equals_separate_solves(objective, figure):
    found, losses = co.cross_validate(RETURNS, objective, folds=3), by_hand(objective, [])
    row = found.table.loc["objective"]
    assert row["held_out"] == pytest.approx(figure(losses), rel=1e-6)
    assert row["in_sample"] == pytest.approx(co.optimize(RETURNS, objective).objective, rel=1e-8)
    assert row["standard_error"] > 0
    assert (found.cvar, found.expected_return) == pytest.approx(
        (tail_mean(losses, found.alpha), -losses.mean()), rel=1e-5
    )


@pytest.mark.parametrize(
    ("limit", "figure"),
    [
        (co.CVaRLimit(0.02), tail_mean),
        (co.CVaRLimit(0.015, benchmark={"A1": 0.5}), lambda x: tail_mean(x + RETURNS["A1"].to_numpy() / 2)),
        (co.CDaRLimit(0.05), drawdown_tail),
        (co.CVaRLimit(0.02, radius=0.001, norm=2), tail_mean),
        (co.VolatilityLimit(0.008), np.std),
        (co.VolatilityLimit(0.008, benchmark_returns=INDEX), lambda losses: np.std(losses + INDEX)),
        (co.CVaRLimit(0.02, scenarios=2 * RETURNS[:50]), lambda losses: np.nan),
    ],
    ids=lambda value: type(value).__name__,
)
def test_each_limit_equals_separate_solves(limit, figure):
    found = co.cross_validate(RETURNS, co.MaxReturn(), [limit, CASH], folds=3)
    row, losses = (
        found.table.loc[found.portfolio.constraints.index[0]],
        by_hand(co.MaxReturn(), [limit, CASH]),
    )
    assert row["held_out"] == pytest.approx(figure(losses), rel=1e-4, nan_ok=True)
    assert (row["in_sample"], row["limit"]) == pytest.approx((limit.limit, limit.limit), rel=1e-6)


def test_an_unlabelled_benchmark_stays_with_its_rows_beside_a_drawdown():
    tables = [
        co.cross_validate(RETURNS, co.MinCDaR(), [co.CVaRLimit(0.012, benchmark_returns=one)], folds=3).table
        for one in (INDEX[::-1], INDEX.to_numpy())
    ]
    pd.testing.assert_frame_equal(*tables)


def test_probabilities_costs_and_given_means():
    shares = 0.99 ** np.arange(203.0)[::-1] * (np.arange(203) % 7 > 0)
    options = {"holdings": {"A1": 1}, "costs": co.TradingCosts(1e-4), "expected_returns": np.arange(6) / 1e3}
    mandate = co.MaxReturn(), [co.CVaRLimit(0.02), CASH]
    found = co.cross_validate(RETURNS, *mandate, folds=4, probabilities=shares, **options)
    losses = by_hand(*mandate, 4, shares, **options)
    assert found.cvar == pytest.approx(tail_mean(losses, 0.95, shares))
    assert found.expected_return == pytest.approx(-np.average(losses, weights=shares))
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["table"]["objective"]["limit"] is None


def test_workers_dask_and_progress_change_nothing(capsys):
    expected = co.cross_validate(RETURNS, folds=2).table
    assert not capsys.readouterr().err
    with joblib.parallel_config(backend="threading"):
        found = co.cross_validate(RETURNS, folds=2, n_jobs=2, progress=True)
    pd.testing.assert_frame_equal(found.table, expected, check_exact=True)
    assert "Cross-validation" in capsys.readouterr().err
    pd.testing.assert_frame_equal(
        co.cross_validate(da.from_array(RETURNS.values, 120), folds=2).table, expected
    )


def test_the_matrix_is_not_copied():
    matrix = co.simulate_market(60_000, 100, rng=0).to_numpy()
    tracemalloc.start()
    co.cross_validate(matrix, folds=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < matrix.nbytes / 2


def test_the_jackknife_of_a_mean_is_the_standard_error_of_its_blocks():
    values = np.random.default_rng(0).normal(size=200)
    means = values.reshape(20, 10).mean(axis=1)
    for shares in (None, np.full(200, 1 / 200)):
        found = jackknife(lambda x, p: np.average(x, weights=p), [values], shares)
        assert found.standard_error == pytest.approx(stats.sem(means))
        assert found.skewness == pytest.approx(stats.skew(means, bias=False) / 20**0.5)


def normal_cvar(weights, means):
    return np.linalg.norm(weights) * stats.norm.pdf(stats.norm.ppf(0.95)) / 0.05 - means @ weights


def test_held_out_cvar_is_near_the_truth_where_in_sample_is_far_below():
    rng, ratios = np.random.default_rng(0), []
    for _ in range(20):
        found = co.cross_validate(rng.normal(size=(400, 15)), folds=5)
        truth = normal_cvar(found.portfolio.weights, np.zeros(15))
        ratios.append([found.portfolio.cvar / truth, found.cvar / truth])
    in_sample, held_out = np.mean(ratios, axis=0)
    # One ratio strays by 0.06, so their mean by 0.014; and four fifths of the rows fit a little worse.
    assert in_sample < 0.88
    assert held_out == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("scale", [1, 1e7])
def test_confidence_tightens_each_limit_until_its_bound_just_holds(scale):
    limits = [co.CVaRLimit(0.01 * scale, 0.9, name="near"), co.CVaRLimit(0.5 * scale, name="far"), CASH]
    found = co.cross_validate(scale * RETURNS, co.MaxReturn(), limits, folds=3, confidence=0.9)
    row = found.table.loc["near"]
    # The margin is Student's quantile, 1.33, and up to 0.75 more for skewness.
    assert stats.t.ppf(0.9, 19) <= (row["limit"] - row["held_out"]) / row["standard_error"] <= 2.2
    assert (row["limit"], list(found.tightened)) == (0.01 * scale, ["near"])
    again = [co.CVaRLimit(found.tightened["near"] / scale, 0.9), CASH]
    np.testing.assert_allclose(
        found.portfolio.weights, co.optimize(RETURNS, co.MaxReturn(), again).weights, atol=1e-8
    )
    assert found.cvar == pytest.approx(scale * tail_mean(by_hand(co.MaxReturn(), again), 0.9))
    assert "'near' was solved at" in repr(found)


def test_a_tightened_limit_truly_holds_in_most_samples_and_a_plain_one_in_few():
    rng, means, held = np.random.default_rng(0), np.full(12, 0.2), []
    mandate = co.MaxReturn(), [co.CVaRLimit(0.3), CASH]
    for _ in range(25):
        returns = means + rng.normal(size=(300, 12))
        tightened = co.cross_validate(returns, *mandate, folds=4, confidence=0.9).portfolio
        held.append(
            [normal_cvar(one.weights, means) <= 0.3 for one in (co.optimize(returns, *mandate), tightened)]
        )
    # At a rate of 0.9, fewer than 19 of 25 has a chance of 1%.
    plain, tightened = np.sum(held, axis=0)
    assert plain <= 6
    assert tightened >= 19


def test_a_limit_that_holds_already_is_not_raised():
    found = co.cross_validate(RETURNS, co.MaxReturn(), [co.CVaRLimit(0.5)], folds=3, confidence=0.9)
    assert (found.tightened, found.portfolio.constraints["limit"].iloc[0]) == ({}, 0.5)


def test_a_limit_at_the_least_risk():
    limit = [co.CVaRLimit(1.001 * co.optimize(RETURNS).cvar, name="tight")]
    with pytest.warns(co.CvaroptWarning, match="of 3 folds no portfolio meets"):
        co.cross_validate(RETURNS, co.MaxReturn(), limit, folds=3)
    with pytest.raises(co.InfeasibleError, match="'tight' cannot be made to hold with 90%") as error:
        co.cross_validate(RETURNS, co.MaxReturn(), limit, folds=3, confidence=0.9)
    assert error.value.conflict == ["tight"]


def test_a_fold_without_an_answer_is_named():
    lucky = RETURNS.add(np.eye(203)[0] * 3, axis=0)
    with pytest.raises(co.InfeasibleError, match=r"Without rows 2020-01-01 to 2020-04-03 \(fold 1\)"):
        co.cross_validate(lucky, constraints=[co.MinReturn(0.01)], folds=3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"folds": 1}, "folds must be a whole number of at least 2"),
        ({"folds": 204}, "203 rows, which is too few for folds=204"),
        ({"confidence": 90}, "For 90%, pass 0.9"),
        ({"confidence": 0.9}, "the mandate has none"),
        ({"confidence": 0.9, "constraints": [co.CVaRLimit(0.1, 0.999)]}, "too few to state"),
        ({"probabilities": np.arange(203) < 5}, "All the probability lies in one"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(co.InputError, match=message):
        co.cross_validate(RETURNS, **options)
