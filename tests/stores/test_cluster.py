import os
import signal
import time

import dask.array as da
import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import cvaropt as co
from cvaropt.risk import PROBABILITY_GUARD, value_at_risk
from cvaropt.stores import cluster
from cvaropt.stores.selection import Ranking, select
from tests.portfolio.mandates import random_market

RETURNS = random_market(np.random.default_rng(0), 40_000, 12)
LIMITS = [co.CVaRLimit(0.028), co.CVaRLimit(0.045, 0.99), co.Bounds(-0.1, 0.4)]


@pytest.fixture(scope="module")
def workers():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1, "silence_logs": 50}
    with LocalCluster(n_workers=2, processes=True, scheduler_port=0, **options) as local:
        yield local


@pytest.fixture
def client(workers):
    with Client(workers) as connected:
        connected.wait_for_workers(2)
        yield connected


def blocks_of(returns=RETURNS, rows=7000):
    return da.from_array(np.asarray(returns), chunks=(rows, 5))


def assert_same(found, expected):
    assert found.objective == pytest.approx(expected.objective, rel=1e-9)
    np.testing.assert_allclose(found.weights, expected.weights, atol=1e-9)
    assert (found.var, found.cvar) == pytest.approx((expected.var, expected.cvar), rel=1e-9)
    np.testing.assert_allclose(found.contributions, expected.contributions, atol=1e-11)


@pytest.mark.parametrize("arguments", [(co.MinCVaR(),), (co.MaxReturn(), LIMITS), (co.MaxReturn(),)])
def test_two_workers_reach_the_optimum_in_memory(client, arguments):
    found = co.optimize(blocks_of(), *arguments)
    assert_same(found, co.optimize(RETURNS, *arguments))
    assert found.stats.scenarios_held < len(RETURNS) / 20


def test_a_worker_may_die_in_the_middle_of_a_solve(client, monkeypatch):
    check, killed = cluster.ClusterLosses.misplaced, []

    def kill_first(*arguments):
        if not killed:
            holdings = client.has_what()
            address = max(holdings, key=lambda worker: len(holdings[worker]))
            killed.append(client.run(os.getpid, workers=[address])[address])
            os.kill(killed[0], signal.SIGKILL)
            while address in client.nthreads():
                time.sleep(0.02)
        return check(*arguments)

    monkeypatch.setattr(cluster.ClusterLosses, "misplaced", kill_first)
    found = co.optimize(blocks_of(), co.MaxReturn(), LIMITS)
    assert len(killed) == 1
    assert_same(found, co.optimize(RETURNS, co.MaxReturn(), LIMITS))


def test_a_frame_keeps_its_labels_through_a_frontier(client):
    constraints = [co.Group(["A01", "A02"], lower=0.3)]
    found = co.frontier(dd.from_pandas(RETURNS, npartitions=3), constraints, points=3)
    expected = co.frontier(RETURNS, constraints, points=3)
    pd.testing.assert_frame_equal(found.weights, expected.weights, atol=1e-9, check_column_type=False)


def test_risk_at_another_level_needs_the_client(workers):
    with Client(workers):
        found = co.optimize(blocks_of())
        assert found.risk(0.99).cvar == pytest.approx(co.optimize(RETURNS).risk(0.99).cvar, rel=1e-9)
    assert found.risk(0.99).cvar > found.cvar
    with pytest.raises(co.InputError, match="closed"):
        found.risk(0.9)


def test_joblib_can_run_a_walk_forward_on_the_cluster(client):
    options = {"window": 300, "rebalance": 10}
    with joblib.parallel_config(backend="dask"):
        found = co.walk_forward(RETURNS[:800], n_jobs=2, **options)
    pd.testing.assert_frame_equal(found.weights, co.walk_forward(RETURNS[:800], **options).weights)


def test_probabilities_ties_and_empty_blocks_without_a_client():
    rng = np.random.default_rng(1)
    returns = pd.concat([RETURNS[:1500].round(2)] * 4, ignore_index=True)
    probabilities = rng.exponential(size=len(returns)) ** 4 * (np.arange(len(returns)) >= 1000)
    blocks = da.from_array(returns.to_numpy(), chunks=((1000, 0, 3, 4997), -1))
    found, expected = (co.optimize(data, probabilities=probabilities) for data in (blocks, returns))
    assert found.cvar == pytest.approx(expected.cvar, rel=1e-9)


@pytest.mark.parametrize("kind", ["returns", "losses"])
def test_estimates_equal_the_sort(kind):
    frame, positions = RETURNS.iloc[:9000, :3].round(3), {"A03": 2.0, "A01": -1.0}
    lazy = dd.from_pandas(frame, npartitions=4)
    for data, whole, options in [
        (lazy, frame, {}),
        (lazy, frame, {"positions": positions}),
        (lazy["A02"], frame["A02"], {}),
        (da.from_array(frame["A02"].to_numpy(np.float32), 2000), frame["A02"].astype(np.float32), {}),
    ]:
        found = co.estimate(data, 0.99, kind=kind, **options)
        expected = co.estimate(whole, 0.99, "historical", kind=kind, **options)
        np.testing.assert_allclose([found.var, found.cvar], [expected.var, expected.cvar], rtol=1e-12)


def test_bad_data_is_named():
    frame = RETURNS[:100].set_axis(pd.bdate_range("2024-01-01", periods=100)).copy()
    frame.loc["2024-04-01", "A05"] = np.nan
    with pytest.raises(co.InputError, match="NaN at row 2024-04-01, column 'A05'"):
        co.optimize(dd.from_pandas(frame, npartitions=3))
    with pytest.raises(co.InputError, match="NaN at row 65, column 4"):
        co.optimize(blocks_of(frame, 30))
    with pytest.raises(co.InputError, match="Column 'ticker'"):
        co.optimize(dd.from_pandas(frame.assign(ticker="A"), npartitions=3))
    with pytest.raises(co.InputError, match="cannot be matched by label"):
        co.optimize(dd.from_pandas(RETURNS[:100], npartitions=3), probabilities=pd.Series(np.ones(100)))
    with pytest.raises(co.InputError, match="Only the method 'lp'"):
        co.estimate(blocks_of(), method="normal")


@pytest.mark.parametrize("seed", range(12))
def test_selection_across_blocks_is_exact(seed):
    rng = np.random.default_rng(seed)
    losses = rng.standard_t(3, 60_000).round(rng.choice([1, 4, 12]))
    losses = np.sort(losses) if seed % 3 == 0 else losses
    probabilities = rng.dirichlet(np.full(len(losses), 0.02)) if seed % 2 else None
    parts = np.split(np.arange(len(losses)), np.sort(rng.choice(len(losses), 5)))
    shares = [None if probabilities is None else probabilities[part] for part in parts]
    rankings = [
        Ranking.of(losses[part], share, 1 / len(losses)) for part, share in zip(parts, shares, strict=True)
    ]
    levels = [0.5, 0.95, 0.999999]
    found = select(
        [1 - alpha + PROBABILITY_GUARD for alpha in levels],
        lambda ranges: [[ranking.sketch(*ends) for ranking in rankings] for ends in ranges],
    )
    assert [one.value for one in found] == [value_at_risk(losses, alpha, probabilities) for alpha in levels]
