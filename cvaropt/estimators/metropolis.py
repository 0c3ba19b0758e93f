"""The random-walk Metropolis sampler of the Bayesian estimators."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cvaropt.results import FloatArray

_TUNING_BATCH = 100
_BEST_ACCEPTANCE = 0.44


class Chain(NamedTuple):
    """Draws (rows) of the parameters (columns), and the share of moves accepted after the burn-in."""

    draws: FloatArray
    acceptance_rate: float

    def effective_size(self) -> float:
        """How many independent draws the worst-mixing parameter's are worth."""
        return min(effective_size(column) for column in self.draws.T)


def metropolis(
    log_density: Callable[..., float],
    start: Sequence[float],
    steps: Sequence[float],
    rng: np.random.Generator,
    *,
    draws: int,
    burn_in: int,
    thin: int,
) -> Chain:
    """Move each parameter in turn by a normal step. The burn-in tunes the steps, and is then dropped."""
    point, sizes = list(start), np.array(steps, dtype=np.float64)
    current = log_density(*point)

    def sweep(count: int) -> tuple[FloatArray, FloatArray]:
        """The states after each of ``count`` sweeps, and each parameter's acceptance rate."""
        nonlocal current
        # Drawn in bulk and read as Python floats, since this loop is where all the time goes.
        moves = (sizes * rng.standard_normal((count, len(point)))).tolist()
        allowances = rng.standard_exponential((count, len(point))).tolist()
        states, accepted = [], [0] * len(point)
        for move, allowance in zip(moves, allowances, strict=True):
            for index, old in enumerate(point):
                point[index] = old + move[index]
                proposed = log_density(*point)
                if proposed > current - allowance[index]:
                    current = proposed
                    accepted[index] += 1
                else:
                    point[index] = old
            states.append(tuple(point))
        return np.array(states), np.array(accepted) / count

    for done in range(0, burn_in, _TUNING_BATCH):
        sizes *= np.exp(sweep(min(_TUNING_BATCH, burn_in - done))[1] - _BEST_ACCEPTANCE)
    batches = [sweep(draws) for _ in range(thin)]
    states = np.concatenate([states for states, _ in batches])
    return Chain(states[thin - 1 :: thin], float(np.mean([rates for _, rates in batches])))


def effective_size(draws: FloatArray) -> float:
    """n/(1 + 2·Σ autocorrelations), summed while adjacent pairs stay positive (Geyer's rule)."""
    count = len(draws)
    if draws.min() == draws.max():
        return 1.0
    spectrum = np.abs(np.fft.rfft(draws - draws.mean(), 2 * count)) ** 2
    covariances = np.fft.irfft(spectrum)[: 2 * (count // 2)]
    pairs = covariances.reshape(-1, 2).sum(axis=1) / covariances[0]
    time = 2 * math.fsum(pairs[np.logical_and.accumulate(pairs > 0)]) - 1
    return count / max(time, 1.0)
