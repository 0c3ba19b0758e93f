import socket
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster

import cvaropt as co
from cvaropt.cli import cluster


@pytest.fixture
def parts(folder, returns):
    Path("parts").mkdir()
    for number in range(4):
        returns.iloc[100 * number : 100 * (number + 1)].to_parquet(f"parts/{number}.parquet")
    Path("book.csv").write_text("ticker,weight\nDDD,0.7\nAAA,0.3\n")


@pytest.mark.parametrize("precision", [np.float64, np.float32])
def test_a_npy_file_is_not_copied(cli, precision):
    matrix = co.simulate_market(300_000, 40, rng=0).to_numpy().astype(precision)
    np.save("big.npy", matrix)
    expected = co.optimize(matrix).cvar
    tracemalloc.start()
    try:
        run = cli("optimize big.npy --kind returns --json")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert run.json["cvar"] == pytest.approx(expected, rel=1e-9)
    assert peak < matrix.nbytes / 2


def test_the_columns_of_a_npy_file_are_named_by_number(cli, returns):
    np.save("r.npy", returns.to_numpy())
    limits = "bounds.upper = { 3 = 0.2 }\ngroup = { assets = [2, 3], upper = 0.5 }"
    Path("m.toml").write_text(f"version = 1\nobjective = 'max_return'\n{limits}")
    weights = cli("optimize r.npy --kind returns --mandate m.toml --json").json["weights"]
    assert weights == pytest.approx({"0": 0, "1": 0.5, "2": 0.3, "3": 0.2})
    Path("book.csv").write_text("0.3\n0\n0\n0.7\n")
    row = cli("risk r.npy --kind returns --positions book.csv --json").json["estimates"][0]
    assert row["cvar"] == pytest.approx(co.estimate(returns @ [0.3, 0, 0, 0.7]).cvar)


@pytest.mark.parametrize("flags", ["", "--positions book.csv", "--positions book.csv --method pot,lp"])
def test_risk_of_a_parquet_folder_is_that_of_one_file(cli, parts, flags):
    found, expected = (
        cli(f"risk {data} {flags} --json").json["estimates"] for data in ("parts --kind returns", "RETURNS")
    )
    for row, other in zip(found, expected, strict=True):
        assert (row["series"], row["method"]) == (other["series"], other["method"])
        assert (row["var"], row["cvar"]) == pytest.approx((other["var"], other["cvar"]), rel=1e-6)


def test_a_check_with_views_on_a_parquet_folder_is_that_on_one_file(cli, parts):
    Path("m.toml").write_text("version = 1\nview = { statistic = 'mean', of = 'AAA', equal = -0.001 }")
    found, expected = (
        cli(f"check {data} --positions book.csv --mandate m.toml --json").json["cvar"]
        for data in ("parts --kind returns", "RETURNS")
    )
    assert found == pytest.approx(expected)


def test_what_a_folder_cannot_do_is_refused(cli, parts, returns):
    assert "need --positions" in cli("risk parts --kind returns --method pot").err
    (returns["AAA"].abs()[::-1]).to_csv("p.csv")
    assert "by their order alone" in cli("optimize parts --kind returns --probabilities p.csv").err


def test_a_scheduler_does_the_work(cli, parts, returns):
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_port": 0,
        "protocol": "tcp",
    }
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **settings) as local:
        flags, worker = f"--json --scheduler {local.scheduler_address}", local.workers[0]
        answer = cli(f"optimize parts --kind returns --max-cvar 0.033 --report page.html {flags}").json
        solved = worker.state.executed_count
        walked = cli(f"walk-forward RETURNS --window 300 {flags}").json
        assert 0 < solved < worker.state.executed_count
        assert "changes nothing" in cli(f"optimize RETURNS {flags}").err
    expected = co.optimize(returns, co.MaxReturn(), [co.CVaRLimit(0.033)])
    assert answer["weights"] == pytest.approx(expected.weights.to_dict(), abs=1e-9)
    assert walked == cli("walk-forward RETURNS --window 300 --json").json


def test_a_scheduler_that_does_not_answer(cli, monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        run = cli(f"optimize RETURNS --scheduler tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert run.status == 2
    assert "No Dask scheduler answers" in run.err
