"""A method's estimates on resamples of the data."""

import warnings
from functools import partial

import numpy as np

from cvaropt.errors import CvaroptWarning, InputError, SolverError, warn
from cvaropt.estimators.estimate import apply_method
from cvaropt.estimators.extremes import BlockMaxima
from cvaropt.estimators.historical import AgeWeighted, Historical, Stressed
from cvaropt.estimators.method import Method
from cvaropt.estimators.sampling import warn_if_few
from cvaropt.parallel import run_tasks
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate, age_weights

_RESAMPLES_IN_A_TASK = 25
_TOLERATED_FAILURES = 0.1
# No resample holds a loss that the data lacks, which matters most where no law is fitted.
_READ_FROM_THE_TAIL = ("lp", "historical", "tail_mean", "inui_kijima", "interpolated", "trimmed", "kernel")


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
    # Resampling shuffles time, so what depends on a loss's date is settled first.
    if isinstance(method, AgeWeighted):
        weights, method = age_weights(method.decay, len(losses)), Historical()
    elif isinstance(method, Stressed):
        losses, method = losses[point.details["start"] :][: method.length], Historical()
    if method.name in _READ_FROM_THE_TAIL:
        warn_if_few(losses, point.var, weights)
    if weights is not None:
        losses, weights = losses[weights > 0], weights[weights > 0]
    seeds = rng.integers(2**63, size=resamples).tolist()
    tasks = [
        seeds[start : start + _RESAMPLES_IN_A_TASK] for start in range(0, resamples, _RESAMPLES_IN_A_TASK)
    ]
    work = partial(_resample, method, losses, point.alpha, weights)
    batches = run_tasks(work, tasks, n_jobs=n_jobs, progress=progress, label="Resampling")
    failures = [reason for _, reasons in batches for reason in reasons]
    if failures:
        message = f"{method.name!r} failed on {len(failures)} of {resamples} resamples"
        if len(failures) > _TOLERATED_FAILURES * resamples:
            raise InputError(f"{message}, too many for an interval. The first: {failures[0]}")
        warn(f"{message}, which the interval leaves out. The first: {failures[0]}")
    return np.array([pair for pairs, _ in batches for pair in pairs])


def _resample(
    method: Method, losses: FloatArray, alpha: float, weights: FloatArray | None, seeds: list[int]
) -> tuple[list[tuple[float, float]], list[str]]:
    """The estimates that succeeded, and the reasons of those that did not."""
    pairs, reasons = [], []
    # Shuffling single losses would break up their clusters, and so raise the block maxima.
    length = method.block if isinstance(method, BlockMaxima) else 1
    blocks = np.arange(len(losses) % length, len(losses)).reshape(-1, length)
    with warnings.catch_warnings():
        # What matters has been said once, of the data itself.
        warnings.simplefilter("ignore", CvaroptWarning)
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
