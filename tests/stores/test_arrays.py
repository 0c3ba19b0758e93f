"""Matrices large enough for shortlists, in every layout, read in place."""

import tracemalloc

import numpy as np
import pytest

import cvaropt as co
from tests.portfolio.mandates import random_market, tail_mean

LIMITS = [co.CVaRLimit(0.024), co.CVaRLimit(0.037, 0.99), co.Bounds(-0.05, 0.2)]


@pytest.fixture(scope="module")
def matrix():
    return np.ascontiguousarray(random_market(np.random.default_rng(0), 120_000, 40), np.float32)


@pytest.mark.parametrize("layout", ["float32", "by column", "strided", "reversed"])
def test_the_layout_changes_nothing(matrix, layout):
    plain = matrix.astype(np.float64)
    other = {
        "float32": lambda: matrix,
        "by column": lambda: np.asfortranarray(plain),
        "strided": lambda: np.repeat(plain, 2, axis=1)[:, ::2],
        "reversed": lambda: plain[::-1],
    }[layout]()
    found, expected = (co.optimize(data, co.MaxReturn(), LIMITS) for data in (other, plain))
    assert found.objective == pytest.approx(expected.objective, rel=1e-11)
    assert found.cvar == pytest.approx(tail_mean(-plain @ found.weights, 0.95), rel=1e-11)


@pytest.mark.parametrize("weighted", [False, True])
def test_shortlists_change_nothing(matrix, weighted, monkeypatch):
    options = {"probabilities": np.random.default_rng(1).random(len(matrix)) ** 4 if weighted else None}
    for arguments in [(co.MinCVaR(),), (co.MaxReturn(), LIMITS)]:
        found = co.optimize(matrix, *arguments, **options)
        with monkeypatch.context() as patch:
            patch.setattr("cvaropt.stores.arrays._SHORTLIST_FROM_ENTRIES", np.inf)
            expected = co.optimize(matrix, *arguments, **options)
        assert found.objective == pytest.approx(expected.objective, rel=1e-11)
        assert found.stats.passes < expected.stats.passes


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_mapped_file_is_not_copied(tmp_path, dtype):
    np.save(tmp_path / "returns.npy", co.simulate_market(300_000, 80, rng=0).to_numpy(dtype))
    mapped = np.load(tmp_path / "returns.npy", mmap_mode="r")
    tracemalloc.start()
    found = co.optimize(mapped)
    risk = co.estimate(mapped, positions=found.weights.to_numpy())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.5 * mapped.nbytes
    assert risk.cvar == pytest.approx(found.cvar, rel=1e-12)
