"""Hill's estimator of a power tail, and the bootstrap choice of how much of the sample is tail."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cvaropt.distributions.fitting import check_varies
from cvaropt.errors import InputError, spell, warn
from cvaropt.estimators.historical import TRADING_YEAR
from cvaropt.estimators.method import Method
from cvaropt.inputs.arguments import check_choice, check_count
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate, ceil_rank, floor_rank

FEWEST_IN_TAIL = 5
_RESAMPLES = 200


def excess_moments(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For k = 1, 2, …, the mean and mean square of the first k values' excess over the next, largest first.

    On the logarithms of the losses, the mean is Hill's estimate of the shape ξ.
    """
    x, counts = values - values[0], np.arange(1, len(values))
    mean, square, floor = np.cumsum(x[:-1]) / counts, np.cumsum(x[:-1] ** 2) / counts, x[1:]
    return mean - floor, square - 2 * mean * floor + floor**2


def bootstrap_count(positive: FloatArray, rng: np.random.Generator) -> int | None:
    """The k of the double bootstrap (Danielsson, de Haan, Peng and de Vries 2001), or None if it fails."""
    logs = np.log(positive)
    first_size = floor_rank(len(logs) ** 0.9)
    second_size = first_size**2 // max(len(logs), 1)
    if floor_rank(0.8 * second_size) < FEWEST_IN_TAIL:
        return None

    def best_count(size: int) -> int:
        risk = np.zeros(size - 1)
        for _ in range(_RESAMPLES):
            mean, square = excess_moments(np.sort(rng.choice(logs, size))[::-1])
            risk += (square - 2 * mean**2) ** 2
        return FEWEST_IN_TAIL + int(risk[FEWEST_IN_TAIL - 1 : floor_rank(0.8 * size)].argmin())

    first, second = best_count(first_size), best_count(second_size)
    log_count, log_size = math.log(first), math.log(first_size)
    correction = (log_count / (2 * log_size - log_count)) ** (2 * (log_size - log_count) / log_size)
    count = round(first**2 / second * correction)
    return count if second < first and 10 <= count < len(logs) else None


@dataclass(frozen=True)
class Hill(Method):
    """Hill's estimator: ξ is the mean log ratio of the k worst losses to the next worst, X_(n−k).

    VaR = X_(n−k)·(k/(n(1 − α)))^ξ and CVaR = VaR/(1 − ξ), which is infinite from ξ = 1 on. It assumes a
    power tail, and overstates a lighter one. Adding a constant to the data changes ξ.

    Parameters
    ----------
    k : int or "bootstrap", optional
        How many losses are tail. The default is n(1 − α + 0.05) (Embrechts, Kaufmann and Patie 2005).
        ``"bootstrap"`` is the choice of Danielsson, de Haan, Peng and de Vries (2001); where that fails, it
        warns and takes the default. `tail_diagnostics` shows ξ for every k.

    Examples
    --------
    >>> import cvaropt as co
    >>> found = co.estimate(co.sample_returns()["S&P 500"], 0.99, co.Hill(k=100))
    >>> round(found.details["shape"], 1)
    0.3
    """

    k: int | str | None = None

    name: ClassVar[str] = "hill"
    title: ClassVar[str] = "Hill's estimator"
    advised_size: ClassVar[int] = TRADING_YEAR

    def __post_init__(self) -> None:
        if isinstance(self.k, str):
            check_choice(self.k, "k", ("bootstrap",))
        elif self.k is not None:
            check_count(self.k, "k", low=FEWEST_IN_TAIL)

    def _count(self, losses: FloatArray, alpha: float, rng: np.random.Generator) -> int:
        default = floor_rank(len(losses) * (1.05 - alpha))
        if not isinstance(self.k, str):
            return int(self.k or default)
        count = bootstrap_count(losses[losses > 0], rng)
        if count is not None and count >= ceil_rank(len(losses) * (1 - alpha)):
            return count
        cause = "found no k" if count is None else f"chose k={count}, which does not reach down to VaR"
        warn(f"The bootstrap {cause}, so Hill's estimator uses the default, k={default}.")
        return default

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        check_varies(losses, 2)
        count, tail_size = self._count(losses, alpha, rng), len(losses) * (1 - alpha)
        if count < FEWEST_IN_TAIL:
            raise InputError(
                f"Only {count} of {len(losses)} losses are tail, and this method needs {FEWEST_IN_TAIL}."
            )
        if count < ceil_rank(tail_size):
            raise InputError(
                f"{spell('alpha', alpha)} is below the threshold of k={count}. "
                f"Raise k to {ceil_rank(tail_size)}.",
                option="k",
            )
        if (positive := int(np.count_nonzero(losses > 0))) <= count:
            raise InputError(
                f"With k={count} this method needs {count + 1} positive losses, not {positive}.", option="k"
            )
        tail = np.partition(losses, -count - 1)[-count - 1 :]
        threshold, shape = float(tail[0]), float(np.log(tail[1:] / tail[0]).mean())
        with np.errstate(over="ignore"):
            var = threshold * np.float64(count / tail_size) ** shape
        details = {
            "k": count,
            "threshold": threshold,
            "shape": shape,
            "shape_error": shape / math.sqrt(count),
        }
        return Estimate(var, var / (1 - shape) if shape < 1 else math.inf, alpha, self.name, details)
