"""Variants of historical simulation that weigh, trim or smooth the worst losses differently."""

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from cvaropt.distributions.fitting import check_varies
from cvaropt.distributions.numerics import falling_root
from cvaropt.errors import InputError, spell
from cvaropt.estimators.historical import TRADING_YEAR
from cvaropt.estimators.method import Method
from cvaropt.inputs.arguments import check_count, check_flag, check_positive
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate, floor_rank, value_at_risk, var_cvar


def _worst(losses: FloatArray, count: int) -> FloatArray:
    """The ``count`` largest losses, the least of them first."""
    return np.partition(losses, len(losses) - count)[-count:]


def _mean_from(var: float, tail: FloatArray) -> float:
    """The mean of losses that are at least VaR, which rounding cannot push below it."""
    return var + float((tail - var).mean()) if len(tail) else var


@dataclass(frozen=True)
class TailMean(Method):
    """Historical VaR, with CVaR the plain mean of the n − ⌊nα⌋ worst losses (Chen 2008).

    Examples
    --------
    >>> import cvaropt as co
    >>> co.estimate(range(1, 251), 0.99, co.TailMean(), kind="losses")
    Estimate(tail_mean, 99%: var=248, cvar=249)
    """

    name: ClassVar[str] = "tail_mean"
    title: ClassVar[str] = "Tail mean"
    reads_sample_tail: ClassVar[bool] = True
    advised_size: ClassVar[int] = TRADING_YEAR

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        var = value_at_risk(losses, alpha)
        count = max(len(losses) - floor_rank(len(losses) * alpha), 1)
        return Estimate(var, _mean_from(var, _worst(losses, count)), alpha, self.name)


@dataclass(frozen=True)
class InuiKijima(Method):
    """Historical VaR, with CVaR = (1 − f)·M_k + f·M_{k+1} (Inui and Kijima 2005).

    M_k is the mean of the k worst losses, and k and f are the whole and fractional parts of n(1 − α).

    Examples
    --------
    >>> import cvaropt as co
    >>> co.estimate(range(1, 251), 0.99, co.InuiKijima(), kind="losses")
    Estimate(inui_kijima, 99%: var=248, cvar=249.25)
    """

    name: ClassVar[str] = "inui_kijima"
    title: ClassVar[str] = "Inui–Kijima"
    reads_sample_tail: ClassVar[bool] = True
    advised_size: ClassVar[int] = TRADING_YEAR

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        var, size = value_at_risk(losses, alpha), len(losses) * (1 - alpha)
        whole = min(floor_rank(size), len(losses) - 1)
        fraction, excesses = max(size - whole, 0.0), _worst(losses, whole + 1) - var
        excess = (1 - fraction) * excesses[1:].mean() + fraction * excesses.mean() if whole else 0.0
        return Estimate(var, var + excess, alpha, self.name)


def weighted_interpolated(losses: FloatArray, alpha: float, weights: FloatArray) -> tuple[float, float]:
    """VaR from the line through the points (cumulative weight, loss), and the exact CVaR."""
    possible = np.flatnonzero(weights > 0)
    order = possible[np.lexsort((weights[possible], losses[possible]))]
    var = float(np.interp(alpha, np.cumsum(weights[order]), losses[order]))
    return var, max(var_cvar(losses, alpha, weights)[1], var)


@dataclass(frozen=True)
class Interpolated(Method):
    """VaR interpolated between the two losses around rank nα, and CVaR the mean of the losses above it.

    With probabilities, VaR is interpolated in their running sum and CVaR is that of `Historical`.

    Examples
    --------
    >>> import cvaropt as co
    >>> co.estimate(range(1, 251), 0.99, co.Interpolated(), kind="losses")
    Estimate(interpolated, 99%: var=247.5, cvar=249)
    """

    name: ClassVar[str] = "interpolated"
    title: ClassVar[str] = "Interpolated quantile"
    reads_sample_tail: ClassVar[bool] = True
    takes_probabilities: ClassVar[bool] = True
    advised_size: ClassVar[int] = TRADING_YEAR

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        if probabilities is not None:
            return Estimate(*weighted_interpolated(losses, alpha, probabilities), alpha, self.name)
        rank = floor_rank(len(losses) * alpha)
        fraction = len(losses) * alpha - rank
        tail = _worst(losses, len(losses) - max(rank, 1) + 1)
        var = float(tail[0])
        if 0 < rank < len(losses) and fraction > 0:
            var += fraction * float(tail[1:].min() - var)
        return Estimate(var, _mean_from(var, tail[tail > var]), alpha, self.name)


@dataclass(frozen=True)
class Trimmed(Method):
    """Historical VaR, with CVaR the mean of the losses from VaR up, leaving out the very worst.

    It resists errors in the data, at the price of a CVaR that is too low by design.

    Parameters
    ----------
    count : int, optional
        How many of the worst to leave out. The default is the cube root of n(1 − α), and at least 1.

    Examples
    --------
    >>> import cvaropt as co
    >>> co.estimate([*range(1, 500), 1e9], 0.99, co.Trimmed(), kind="losses")
    Estimate(trimmed, 99%: var=495, cvar=497)
    """

    count: int | None = None

    name: ClassVar[str] = "trimmed"
    title: ClassVar[str] = "Trimmed tail mean"
    reads_sample_tail: ClassVar[bool] = True
    advised_size: ClassVar[int] = TRADING_YEAR

    def __post_init__(self) -> None:
        if self.count is not None:
            check_count(self.count, "count")

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        var = value_at_risk(losses, alpha)
        count = self.count or max(floor_rank(math.cbrt(len(losses) * (1 - alpha))), 1)
        tail = losses[losses >= var]
        if count >= len(tail):
            raise InputError(
                f"Leaving out the worst {count} of {len(losses)} losses leaves none at or above VaR. "
                f"Give more data or lower {spell('alpha')}.",
                option="alpha",
            )
        kept = tail[tail <= _worst(tail, count + 1)[0]]
        return Estimate(var, _mean_from(var, kept), alpha, self.name, {"trimmed": len(tail) - len(kept)})


def kernel_spread(losses: FloatArray, weights: FloatArray | None = None) -> float:
    """min(s, IQR/1.349), the scale of a kernel's bandwidth; s alone where the quartiles coincide."""
    if weights is None:
        deviation, (low, high) = float(losses.std(ddof=1)), np.quantile(losses, [0.25, 0.75])
    else:
        deviation = math.sqrt(weights @ (losses - weights @ losses) ** 2)
        low, high = (value_at_risk(losses, level, weights) for level in (0.25, 0.75))
    return min(deviation, float(high - low) / 1.349) or deviation


@dataclass(frozen=True)
class Kernel(Method):
    """The measures of the sample smoothed by a normal kernel of bandwidth b (Chen 2008).

    With d_i = (X_i − VaR)/b, VaR solves mean Φ(d_i) = 1 − α, and CVaR = mean[X_i·Φ(d_i) + b·φ(d_i)]/(1 − α).

    Parameters
    ----------
    smoothing : float
        b as a multiple of min(s, IQR/1.349)·n^(−1/3).
    exact : bool
        False leaves out the term b·φ(d_i), as Chen does. CVaR may then fall below VaR.

    Examples
    --------
    >>> import cvaropt as co
    >>> round(co.estimate(range(1, 1001), 0.9, co.Kernel(), kind="losses").var, 1)
    900.5
    """

    smoothing: float = 1.0
    exact: bool = field(default=True, kw_only=True)

    name: ClassVar[str] = "kernel"
    title: ClassVar[str] = "Kernel smoothing"
    reads_sample_tail: ClassVar[bool] = True
    advised_size: ClassVar[int] = TRADING_YEAR

    def __post_init__(self) -> None:
        check_positive(self.smoothing, "smoothing")
        check_flag(self.exact, "exact")

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        from scipy.special import ndtr

        check_varies(losses, 2)
        bandwidth = self.smoothing * kernel_spread(losses) / math.cbrt(len(losses))
        start, size = value_at_risk(losses, alpha), len(losses) * (1 - alpha)
        # A loss twenty bandwidths below the historical VaR adds nothing to the sums.
        x = (losses[losses >= start - 20 * bandwidth] - start) / bandwidth
        whole_size = round(size) if abs(size - round(size)) < 1e-9 * size else size

        def surplus(q: float) -> float:
            """ΣΦ(d_i) − n(1 − α), with the whole numbers cancelled first to keep a wide gap's root sharp."""
            above = x > q
            return int(above.sum()) - whole_size + ndtr(x[~above] - q).sum() - ndtr(q - x[above]).sum()

        q = falling_root(surplus, 0.0, 1.0)
        excess = (x - q) @ ndtr(x - q) + self.exact * np.exp(-((x - q) ** 2) / 2).sum() / math.sqrt(
            2 * math.pi
        )
        var = start + bandwidth * q
        return Estimate(var, var + bandwidth * excess / size, alpha, self.name, {"bandwidth": bandwidth})
