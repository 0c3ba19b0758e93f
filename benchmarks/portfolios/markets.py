"""The simulated problems: returns in memory or on disk, and limits that bind."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import cvaropt as co
from benchmarks.portfolios.mandate import Mandate
from benchmarks.portfolios.solvers import optimize
from benchmarks.race import Race
from benchmarks.task import ALPHA, cvar

_FAR_ALPHA = 0.99
_ROWS_AT_ONCE = 50_000


def simulated(scenarios: int, assets: int) -> pd.DataFrame:
    return co.simulate_market(scenarios, assets, rng=0)


def one_limit(scenarios: int, lower: float = 0.0) -> Mandate:
    """Maximum return of 100 assets, with CVaR at most 2% and no weight above 10%."""
    return Mandate(simulated(scenarios, 100), {ALPHA: 0.02}, lower, upper=0.1)


def with_second_limit(mandate: Mandate) -> Mandate:
    """The mandate with CVaR limits at 95% and 99% that both bind.

    The two CVaRs move almost in step, so of two round limits one is slack. These are the CVaRs of the point
    halfway between the optimum under one limit and the portfolio of the same return that is safest at 99%.
    """
    first = optimize(mandate)
    second = optimize(
        replace(mandate, limits={}), co.MinCVaR(_FAR_ALPHA), (co.MinReturn(first.expected_return),)
    )
    losses = mandate.losses((first.weights + second.weights).to_numpy() / 2)
    return replace(mandate, limits={alpha: cvar(losses, alpha) for alpha in (ALPHA, _FAR_ALPHA)})


def not_binding(mandate: Mandate, race: Race) -> str:
    """The fault of a problem that is easier than it is said to be, if any kind of limit is slack."""
    if race.ours.measured.answer is None:
        return ""
    excesses = mandate.excesses(race.ours.measured.answer)
    slack = [name for name, excess in excesses.items() if excess < -1e-8 and not name.endswith("bound")]
    return f"{', '.join(slack)} did not bind" if slack else ""


def widest_float(folder: Path, values: int) -> type:
    """float64 if the folder has room for so many of them, and float32 if not."""
    return np.float64 if shutil.disk_usage(folder).free > 1.2 * 8 * values else np.float32


def write_market(path: Path, scenarios: int, assets: int, dtype: type = np.float64) -> Path:
    """Write a .npy file block by block, so that it may be larger than memory.

    The simulated market is a multivariate Student-t with 5 degrees of freedom. The rows are drawn from that
    law, with the mean and covariance of a sample of it.
    """
    sample, rng = simulated(100_000, assets).to_numpy(), np.random.default_rng(1)
    means, root = sample.mean(axis=0), np.linalg.cholesky(np.cov(sample, rowvar=False)).T
    header = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": (scenarios, assets)}
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for start in range(0, scenarios, _ROWS_AT_ONCE):
            block = rng.standard_normal((min(_ROWS_AT_ONCE, scenarios - start), assets)) @ root
            block *= np.sqrt(3 / rng.chisquare(5, (len(block), 1)))
            block += means
            file.write(block.astype(dtype, copy=False).data)
        # Otherwise the system would still be writing it out during the timing.
        file.flush()
        os.fsync(file.fileno())
    return path
