"""Each statistic that a view can be about, written as means of the scenarios that must lie in ranges.

A mean and a VaR are such already. The others become so once some *anchors* are fixed: the centre of a
volatility, the threshold of a CVaR, the moments behind a correlation. The posterior is right when it
reproduces the anchors that it was found with.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from cvaropt.errors import InfeasibleError, InputError
from cvaropt.results import FloatArray, IntArray
from cvaropt.risk import value_at_risk, var_cvar

# The probability by which a view on VaR is overfulfilled, so that rounding cannot move VaR to the next loss.
_MARGIN = 1e-9
_NO_ANCHORS = np.empty(0)


class MeanRange(NamedTuple):
    """lower ≤ the mean of ``feature`` ≤ upper."""

    feature: FloatArray
    lower: float
    upper: float


@dataclass(frozen=True, eq=False)
class Statistic(ABC):
    """A view on given scenarios. Anchors are in units of the returns' spread, so that all are of one size."""

    name: str
    series: list[FloatArray]
    lower: float
    upper: float
    alpha: float

    word: ClassVar[str]
    is_of_pair: ClassVar[bool] = False
    least: ClassVar[float] = -math.inf
    most: ClassVar[float] = math.inf

    @cached_property
    def spreads(self) -> list[float]:
        return [float(one.std()) or 1.0 for one in self.series]

    @abstractmethod
    def value(self, probabilities: FloatArray) -> float:
        """The statistic itself."""

    @abstractmethod
    def rows(self, anchors: FloatArray) -> list[MeanRange]:
        """The view, if the anchors are right."""

    def first_anchors(self, prior: FloatArray) -> FloatArray:
        return self.next_anchors(_NO_ANCHORS, prior, 0.0)

    def next_anchors(self, anchors: FloatArray, probabilities: FloatArray, multiplier: float) -> FloatArray:
        """Better anchors, from the posterior that these gave and the multiplier of the view's row."""
        return _NO_ANCHORS

    def rival_anchors(self, anchors: FloatArray, multiplier: float) -> list[FloatArray]:
        """Anchors near to settled ones, from which a posterior yet nearer to the prior may be found."""
        return []

    def is_met(self, probabilities: FloatArray) -> bool:
        """Whether the view holds, given that its rows do on settled anchors."""
        return True

    def reach(self) -> tuple[float, float]:
        """The least and the most that any probabilities can make of the statistic."""
        return self.least, self.most


class Mean(Statistic):
    word = "mean"

    def value(self, probabilities: FloatArray) -> float:
        return float(probabilities @ self.series[0])

    def rows(self, anchors: FloatArray) -> list[MeanRange]:
        return [MeanRange(self.series[0], self.lower, self.upper)]

    def reach(self) -> tuple[float, float]:
        return float(self.series[0].min()), float(self.series[0].max())


class Deviation(Statistic):
    """The variance is the mean of (x − m)², where the anchor m is the mean of x."""

    word = "volatility"
    least = 0.0

    def value(self, probabilities: FloatArray) -> float:
        return _moments(self.series[0], probabilities)[1]

    def rows(self, anchors: FloatArray) -> list[MeanRange]:
        squares = (self.series[0] - anchors[0] * self.spreads[0]) ** 2
        return [MeanRange(squares, math.copysign(self.lower**2, self.lower), self.upper**2)]

    def next_anchors(self, anchors: FloatArray, probabilities: FloatArray, multiplier: float) -> FloatArray:
        mean, volatility = _moments(self.series[0], probabilities)
        centre = np.array([mean / self.spreads[0]])
        # A raised variance pushes the mean away from the anchor, so a full step would overshoot.
        return (
            anchors + (centre - anchors) / (1 + 2 * multiplier * volatility**2) if multiplier > 0 else centre
        )

    def reach(self) -> tuple[float, float]:
        return 0.0, float(np.ptp(self.series[0])) / 2


class Correlation(Statistic):
    """The mean of ρ + xy − ρ(x² + y²)/2 for standardised x and y, which moves as their correlation ρ does."""

    word = "correlation"
    is_of_pair = True
    least, most = -1.0, 1.0

    def value(self, probabilities: FloatArray) -> float:
        moments = [_moments(one, probabilities) for one in self.series]
        if any(volatility <= 1e-13 * abs(mean) for mean, volatility in moments):
            raise InputError(f"The view '{self.name}' is on a return that never moves.", option="views")
        x, y = (
            (one - mean) / volatility for one, (mean, volatility) in zip(self.series, moments, strict=True)
        )
        return float(probabilities @ (x * y))

    def rows(self, anchors: FloatArray) -> list[MeanRange]:
        *moments, rho = anchors
        x, y = (
            (one / spread - mean) * math.exp(-log_volatility)
            for one, spread, mean, log_volatility in zip(
                self.series, self.spreads, moments[::2], moments[1::2], strict=True
            )
        )
        return [MeanRange(rho + x * y - rho / 2 * (x * x + y * y), self.lower, self.upper)]

    def next_anchors(self, anchors: FloatArray, probabilities: FloatArray, multiplier: float) -> FloatArray:
        found = []
        for one, spread in zip(self.series, self.spreads, strict=True):
            mean, volatility = _moments(one, probabilities)
            if volatility == 0:
                raise InfeasibleError("The other views leave the returns no room to move.")
            found += [mean / spread, math.log(volatility / spread)]
        return np.array([*found, min(max(self.value(probabilities), self.lower), self.upper)])


class _OfLosses(Statistic):
    @cached_property
    def losses(self) -> FloatArray:
        return 0.0 - self.series[0]

    def reach(self) -> tuple[float, float]:
        return float(self.losses.min()), float(self.losses.max())


class VaR(_OfLosses):
    """VaR ≤ u if losses above u have probability at most 1 − α, and VaR ≥ l if those from l on have more."""

    word = "VaR {level}"

    def value(self, probabilities: FloatArray) -> float:
        return value_at_risk(self.losses, self.alpha, probabilities)

    def rows(self, anchors: FloatArray) -> list[MeanRange]:
        losses, tail = self.losses, 1 - self.alpha
        reaching, beyond = losses >= self.lower, losses > self.upper
        if (reaching & ~beyond).any():
            return [
                MeanRange(reaching.astype(float), tail + _MARGIN, math.inf),
                MeanRange(beyond.astype(float), -math.inf, tail - _MARGIN),
            ]
        # No scenario has a loss in the range. It then splits off the tail, and VaR is the loss nearest to it.
        nearest = losses[np.argmin(np.abs(losses - self.upper))]
        share = tail + math.copysign(_MARGIN, nearest - self.upper)
        return [MeanRange(beyond.astype(float), share, share)]

    def is_met(self, probabilities: FloatArray) -> bool:
        """Two views on one VaR can both have their rows met by emptying the losses between them."""
        misses = np.abs(self.losses - self.losses.clip(self.lower, self.upper))
        value = self.value(probabilities)
        return bool(max(self.lower - value, value - self.upper) <= misses.min())


class TailMeanOfLosses(_OfLosses):
    """CVaR is the mean of v + (loss − v)⁺/(1 − α), with VaR as the anchor v."""

    word = "CVaR {level}"
    # With more losses than this beyond VaR, neighbouring thresholds give the same posterior but for rounding.
    _DENSE_TAIL: ClassVar[int] = 1000
    _RIVALS: ClassVar[tuple[int, ...]] = (-1, 1, -2, 2, -3, 3, -5, 5, -8, 8)

    @cached_property
    def _levels(self) -> tuple[FloatArray, IntArray]:
        """The distinct losses in order, and which of them each scenario has."""
        return np.unique(self.losses, return_inverse=True)

    def value(self, probabilities: FloatArray) -> float:
        return var_cvar(self.losses, self.alpha, probabilities)[1]

    def rows(self, anchors: FloatArray) -> list[MeanRange]:
        threshold = anchors[0] * self.spreads[0]
        excesses = np.maximum(self.losses - threshold, 0.0)
        return [MeanRange(threshold + excesses / (1 - self.alpha), self.lower, self.upper)]

    def first_anchors(self, prior: FloatArray) -> FloatArray:
        """VaR moves with CVaR, and is never above it."""
        var, cvar = var_cvar(self.losses, self.alpha, prior)
        threshold = var + min(self.upper - cvar, 0.0)
        return np.array([max(threshold, self.losses.min()) / self.spreads[0]])

    def next_anchors(self, anchors: FloatArray, probabilities: FloatArray, multiplier: float) -> FloatArray:
        levels, places = self._levels
        beyond = 1 - np.cumsum(np.bincount(places, probabilities))
        tail, threshold = 1 - self.alpha, anchors[0] * self.spreads[0]
        # A view on VaR holds the tail's probability a margin away from 1 − α. That must not move the anchor.
        if abs(probabilities @ (self.losses > threshold) - tail) <= 2 * _MARGIN:
            return anchors
        # Under a raised CVaR, a higher threshold leaves less probability in the tail, at about this rate.
        rate = max(multiplier, 0.0) * self.alpha
        surplus = beyond - tail - rate * (levels - threshold)
        first = min(int(np.searchsorted(-surplus, 0.0)), len(levels) - 1)
        found = levels[first]
        if rate > 0 and first > 0:
            found = min(found, levels[first - 1] + surplus[first - 1] / rate)
        return np.array([found / self.spreads[0]])

    def rival_anchors(self, anchors: FloatArray, multiplier: float) -> list[FloatArray]:
        """A lowered CVaR is not a convex view: each of several neighbouring losses may be its own VaR."""
        levels = self._levels[0] / self.spreads[0]
        here = int(np.argmin(np.abs(levels - anchors[0])))
        if multiplier >= 0 or len(levels) - here > self._DENSE_TAIL:
            return []
        return [levels[[here + step]] for step in self._RIVALS if 0 <= here + step < len(levels)]


def _moments(returns: FloatArray, probabilities: FloatArray) -> tuple[float, float]:
    """The mean and the standard deviation."""
    mean = float(probabilities @ returns)
    return mean, math.sqrt(probabilities @ (returns - mean) ** 2)


STATISTICS: dict[str, type[Statistic]] = {
    "mean": Mean,
    "volatility": Deviation,
    "var": VaR,
    "cvar": TailMeanOfLosses,
    "correlation": Correlation,
}
