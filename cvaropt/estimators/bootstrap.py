"""A method's estimates on resamples of the data."""

from functools import partial

import numpy as np

from cvaropt.errors import InputError, SolverError, collected_warnings, warn
from cvaropt.estimators.estimate import apply_method
from cvaropt.estimators.method import Method
from cvaropt.estimators.sampling import warn_if_few
from cvaropt.parallel import run_tasks
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate

_RESAMPLES_IN_A_TASK = 25
_TOLERATED_FAILURES = 0.1


def bootstrap(
    method: Method,
    losses: FloatArray,
    point: Estimate,
    weights: FloatArray | None,
    resamples: int,
    rng: np.random.Generator,
    *,
    n_jobs: int,
    progress: bool,
) -> FloatArray:
    """VaR and CVaR (columns) of each resample (rows). A row that is drawn brings its weight along."""
    method, losses, own_weights, length = method.resampling(losses, point)
    weights = weights if own_weights is None else own_weights
    if method.reads_sample_tail:
        warn_if_few(losses, point.var, weights)
    if weights is not None:
        losses, weights = losses[weights > 0], weights[weights > 0]
    seeds = rng.integers(2**63, size=resamples).tolist()
    tasks = [
        seeds[start : start + _RESAMPLES_IN_A_TASK] for start in range(0, resamples, _RESAMPLES_IN_A_TASK)
    ]
    work = partial(_resample, method, losses, point.alpha, weights, length)
    batches = run_tasks(work, tasks, n_jobs=n_jobs, progress=progress, label="Resampling")
    failures = [reason for _, reasons in batches for reason in reasons]
    if failures:
        message = f"{method.name!r} failed on {len(failures)} of {resamples} resamples"
        if len(failures) > _TOLERATED_FAILURES * resamples:
            raise InputError(f"{message}, too many for an interval. The first: {failures[0]}")
        warn(f"{message}, which the interval leaves out. The first: {failures[0]}")
    return np.array([pair for pairs, _ in batches for pair in pairs])


def _resample(
    method: Method,
    losses: FloatArray,
    alpha: float,
    weights: FloatArray | None,
    length: int,
    seeds: list[int],
) -> tuple[list[tuple[float, float]], list[str]]:
    """The estimates that succeeded, and the reasons of those that did not."""
    pairs, reasons = [], []
    blocks = np.arange(len(losses) % length, len(losses)).reshape(-1, length)
    # What matters has been said once, of the data itself.
    with collected_warnings():
        for rng in map(np.random.default_rng, seeds):
            rows = blocks[rng.integers(len(blocks), size=len(blocks))].ravel()
            shares = None if weights is None else weights[rows] / weights[rows].sum()
            try:
                found = apply_method(method, losses[rows], alpha, shares, rng)
            except (InputError, SolverError) as error:
                reasons.append(str(error))
            else:
                pairs.append((found.var, found.cvar))
    return pairs, reasons
