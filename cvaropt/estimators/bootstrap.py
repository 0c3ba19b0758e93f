"""Estimates on resamples of the data: any method's, and those of the sample's tail with their errors."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from cvaropt.errors import InputError, SolverError, collected_warnings, warn
from cvaropt.estimators.blocks import draw_rows
from cvaropt.estimators.estimate import apply_method
from cvaropt.estimators.method import Resampling
from cvaropt.estimators.sampling import SampleTail
from cvaropt.parallel import run_tasks
from cvaropt.results import FloatArray, IntArray
from cvaropt.risk import ceil_rank

Batch = TypeVar("Batch")

_RESAMPLES_IN_A_TASK = 25
_TOLERATED_FAILURES = 0.1


@dataclass(frozen=True)
class Bootstrap:
    """How many resamples to draw, and how to run them."""

    resamples: int
    rng: np.random.Generator
    n_jobs: int
    progress: bool

    def _run(self, work: Callable[[list[int]], Batch]) -> list[Batch]:
        """``work`` on each batch of seeds, one seed for each resample."""
        seeds, size = self.rng.integers(2**63, size=self.resamples).tolist(), _RESAMPLES_IN_A_TASK
        tasks = [seeds[start : start + size] for start in range(0, self.resamples, size)]
        return run_tasks(work, tasks, n_jobs=self.n_jobs, progress=self.progress, label="Resampling")

    def of_method(self, plan: Resampling, alpha: float, block: int) -> FloatArray:
        """VaR and CVaR (columns) of each resample (rows) on which the method succeeds."""
        batches = self._run(partial(_method_estimates, plan, alpha, block))
        failures = [reason for _, reasons in batches for reason in reasons]
        if failures:
            message = f"{plan.method.name!r} failed on {len(failures)} of {self.resamples} resamples"
            if len(failures) > _TOLERATED_FAILURES * self.resamples:
                raise InputError(f"{message}, too many for an interval. The first: {failures[0]}")
            warn(f"{message}, which the interval leaves out. The first: {failures[0]}")
        return np.array([pair for pairs, _ in batches for pair in pairs])

    def of_tail(self, tail: SampleTail) -> FloatArray:
        """Historical VaR, CVaR and the standard error of that CVaR (columns) of each resample (rows)."""
        if tail.weights is None and tail.block == 1:
            work = partial(_worst_loss_estimates, np.sort(tail.losses)[::-1], tail.alpha)
        else:
            work = partial(_tail_estimates, tail)
        return np.concatenate(self._run(work))


def _shares(weights: FloatArray | None, rows: IntArray) -> FloatArray | None:
    """A row that is drawn brings its weight along."""
    return None if weights is None else weights[rows] / weights[rows].sum()


def _method_estimates(
    plan: Resampling, alpha: float, block: int, seeds: list[int]
) -> tuple[list[tuple[float, float]], list[str]]:
    """The estimates that succeeded, and the reasons of those that did not."""
    pairs, reasons = [], []
    count, together = len(plan.losses), plan.rows_together
    runs = np.arange(count % together, count).reshape(-1, together)
    # What matters has been said once, of the data itself.
    with collected_warnings():
        for rng in map(np.random.default_rng, seeds):
            rows = runs[draw_rows(len(runs), math.ceil(block / together), rng)].ravel()
            try:
                found = apply_method(
                    plan.method, plan.losses[rows], alpha, _shares(plan.probabilities, rows), rng
                )
            except (InputError, SolverError) as error:
                reasons.append(str(error))
            else:
                pairs.append((found.var, found.cvar))
    return pairs, reasons


def _tail_estimates(tail: SampleTail, seeds: list[int]) -> FloatArray:
    """The blocks of a resample are independent, so their sums give its error (Götze and Künsch 1996)."""
    count, rng, found = len(tail.losses), np.random.default_rng(seeds), []
    starts = np.arange(0, count, tail.block)
    for _ in seeds:
        rows = draw_rows(count, tail.block, rng)
        drawn = SampleTail(tail.losses[rows], tail.alpha, _shares(tail.weights, rows))
        sums = np.add.reduceat(drawn.cvar_terms(), starts)
        found.append((drawn.var, drawn.cvar, math.sqrt(sums @ sums)))
    return np.array(found)


def _worst_loss_estimates(worst_first: FloatArray, alpha: float, seeds: list[int]) -> FloatArray:
    """`_tail_estimates` for single rows of equal weight, of which only each resample's tail is drawn.

    The least k of n uniform numbers are the first k running sums of n + 1 exponential ones, over their total.
    """
    count, rng = len(worst_first), np.random.default_rng(seeds)
    size = count - max(ceil_rank(count * alpha), 1) + 1
    sums = rng.standard_exponential((len(seeds), size)).cumsum(axis=1)
    totals = sums[:, -1:] + rng.standard_gamma(count + 1 - size, (len(seeds), 1))
    drawn = worst_first.take((sums * (count / totals)).astype(np.intp), mode="clip")
    var = drawn[:, -1]
    influence = (drawn - var[:, None]) / (1 - alpha)
    mean = influence.sum(axis=1) / count
    variance = np.square(influence).sum(axis=1) / count - mean**2
    return np.column_stack([var, var + mean, np.sqrt(variance / count)])
