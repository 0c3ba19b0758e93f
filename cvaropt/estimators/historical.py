"""Historical simulation: the exact measures of the sample, weighted by age, or of its worst stretch."""

from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from cvaropt.errors import InputError
from cvaropt.estimators.method import NORMAL_INTERVALS, Method, Resampling
from cvaropt.inputs.arguments import check_count, check_decay
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate, age_weights, ceil_rank, var_cvar

TRADING_YEAR = 250


@dataclass(frozen=True)
class Historical(Method):
    """Historical simulation, by sorting (Rockafellar and Uryasev 2002).

    VaR is the smallest loss whose cumulative probability reaches α, and
    CVaR = VaR + Σ p_i (X_i − VaR)⁺ / (1 − α).

    Examples
    --------
    >>> import cvaropt as co
    >>> co.estimate(range(1, 501), 0.99, co.Historical(), kind="losses")
    Estimate(historical, 99%: var=495, cvar=498)
    """

    name: ClassVar[str] = "historical"
    title: ClassVar[str] = "Historical simulation"
    reads_sample_tail: ClassVar[bool] = True
    takes_probabilities: ClassVar[bool] = True
    advised_size: ClassVar[int] = TRADING_YEAR

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        return Estimate(*var_cvar(losses, alpha, probabilities), alpha, self.name)

    def _intervals(self) -> tuple[str, ...]:
        return ("asymptotic", *NORMAL_INTERVALS)


@dataclass(frozen=True)
class AgeWeighted(Method):
    """Historical simulation in which a loss that is i periods old has a weight in proportion to λ^i.

    Parameters
    ----------
    decay : float
        λ, in (0, 1]. The default halves a weight every 138 periods.

    Examples
    --------
    >>> import cvaropt as co
    >>> calm_lately = [5.0] * 250 + [1.0] * 750
    >>> co.estimate(calm_lately, 0.95, co.AgeWeighted(), kind="losses").var
    1.0
    """

    decay: float = 0.995

    name: ClassVar[str] = "age_weighted"
    title: ClassVar[str] = "Age-weighted historical simulation"
    needs_time_order: ClassVar[bool] = True
    advised_size: ClassVar[int] = TRADING_YEAR

    def __post_init__(self) -> None:
        check_decay(self.decay)

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        weights = age_weights(self.decay, len(losses))
        details = {"effective_size": float(1 / (weights @ weights))}
        return Estimate(*var_cvar(losses, alpha, weights), alpha, self.name, details)

    def resampling(self, losses: FloatArray, estimate: Estimate) -> Resampling:
        """Each loss keeps the weight of its age, wherever it is drawn."""
        return Resampling(Historical(), losses, age_weights(self.decay, len(losses)))


@dataclass(frozen=True)
class Stressed(Method):
    """Historical simulation on one stretch of the past: by default the earliest with the highest CVaR.

    ``details`` holds the stretch's ``start`` row, and the labels of its ``first`` and ``last`` rows.

    Parameters
    ----------
    length : int
        Periods in the stretch.
    start : int, optional
        Use the stretch that begins at this row, counted from 0, instead of searching.

    Examples
    --------
    >>> import cvaropt as co
    >>> co.estimate(co.sample_returns()["S&P 500"], 0.99, co.Stressed()).details["last"].year
    2008
    """

    length: int = TRADING_YEAR
    start: int | None = field(default=None, kw_only=True)

    name: ClassVar[str] = "stressed"
    title: ClassVar[str] = "Stressed historical simulation"
    needs_time_order: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_count(self.length, "length")
        if self.start is not None:
            check_count(self.start, "start", low=0)

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        needed = (self.start or 0) + self.length
        if len(losses) < needed:
            raise InputError(
                f"The stress period needs {needed} observations, but there are {len(losses)}.",
                option="length",
            )
        start = _worst_stretch(losses, alpha, self.length) if self.start is None else self.start
        return Estimate(
            *var_cvar(losses[start : start + self.length], alpha), alpha, self.name, {"start": start}
        )

    def resampling(self, losses: FloatArray, estimate: Estimate) -> Resampling:
        """Only the chosen stretch is resampled."""
        return Resampling(Historical(), losses[estimate.details["start"] :][: self.length])

    def _labelled(self, estimate: Estimate, rows: pd.Index) -> Estimate:
        stretch = rows[estimate.details["start"] :][: self.length]
        return replace(estimate, details={**estimate.details, "first": stretch[0], "last": stretch[-1]})


def _worst_stretch(losses: FloatArray, alpha: float, length: int) -> int:
    """The first row of the earliest stretch with the highest CVaR.

    F_α at any threshold bounds a stretch's CVaR from above, and one running sum gives it for every stretch.
    Only the stretches whose bound reaches a CVaR already seen are then sorted.
    """
    stretches, tail_size = sliding_window_view(losses, length), length * (1 - alpha)
    bounds, best = np.full(len(stretches), np.inf), -np.inf
    slack = 1e-13 * np.abs(losses).max()
    start = min(int(losses.argmax()), len(stretches) - 1)
    for _ in range(3):
        var, cvar = var_cvar(stretches[start], alpha)
        sums = np.append(0.0, np.cumsum(np.maximum(losses - var, 0.0)))
        bounds = np.minimum(bounds, var + (sums[length:] - sums[:-length] + 1e-12 * sums[-1]) / tail_size)
        best, start = max(best, cvar), int(bounds.argmax())
    candidates, rank = np.flatnonzero(bounds >= best - slack), max(ceil_rank(length * alpha), 1) - 1
    found = []
    for rows in np.array_split(candidates, len(candidates) * length // 1_000_000 + 1):
        tails = np.partition(stretches[rows], rank, axis=1)[:, rank:]
        found.append(tails[:, 0] + (tails - tails[:, :1]).sum(axis=1) / tail_size)
    cvars = np.concatenate(found)
    return int(candidates[np.argmax(cvars >= cvars.max() - slack)])
