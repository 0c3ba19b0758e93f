"""Exact VaR and CVaR of a weighted sample, and the `Estimate` that reports them.

The functions take clean float arrays of losses; probabilities, when given, sum to 1.
"""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from cvaropt.results import FloatArray, IntArray, Result, level_text

# A cumulative probability this near alpha has reached it, whatever the rounding in its sum.
PROBABILITY_GUARD = 1e-12
_SORT_ALL_BELOW = 1500


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Result):
    """VaR and CVaR as losses (positive is bad), in the data's units, for one period of the data.

    Attributes
    ----------
    var, cvar : float or pandas.Series
        Floats for one series or one portfolio, else a Series by column.
    alpha : float
        The confidence level.
    method : str
        The name of the estimator.
    details : mapping
        What the estimator found on the way, such as fitted parameters.
    """

    var: Any
    cvar: Any
    alpha: float
    method: str
    details: Mapping[str, Any] = field(default_factory=dict)
    # The labels of the sample's rows, whose dates tell a report how long a period is.
    _rows: ClassVar[pd.Index | None] = None

    def _on(self, rows: pd.Index) -> "Estimate":
        """A copy that knows its rows. They are no field, so that the fields still rebuild an estimate."""
        copied = copy.copy(self)
        object.__setattr__(copied, "_rows", rows)
        return copied

    def __repr__(self) -> str:
        head = f"Estimate({self.method}, {level_text(self.alpha)}"
        if isinstance(self.var, pd.Series):
            return f"{head})\n{pd.DataFrame({'var': self.var, 'cvar': self.cvar})}"
        return f"{head}: var={self.var:.6g}, cvar={self.cvar:.6g})"


def by_column(found: Sequence[Estimate], columns: pd.Index, method: str) -> Estimate:
    """The estimates of a table's columns as one."""
    return Estimate(
        pd.Series([one.var for one in found], columns, name="var"),
        pd.Series([one.cvar for one in found], columns, name="cvar"),
        found[0].alpha,
        method,
        {label: one.details for label, one in zip(columns.tolist(), found, strict=True) if one.details},
    )


def ceil_rank(value: float) -> int:
    """⌈value⌉, safe against rounding in a product such as n·alpha."""
    return math.ceil(value - max(1e-9, 4e-16 * value))


def floor_rank(value: float) -> int:
    """⌊value⌋, safe against rounding: in doubles 100·(1 − 0.9) is below 10."""
    return math.floor(value + max(1e-9, 4e-16 * value))


def age_weights(decay: float, count: int) -> FloatArray:
    """Probabilities in proportion to decay^age, oldest first."""
    with np.errstate(under="ignore"):
        weights = decay ** np.arange(count - 1.0, -1.0, -1.0)
        return weights / weights.sum()


def largest(values: FloatArray, count: int) -> FloatArray:
    """A new array of the ``count`` largest values, with the least of them first."""
    if len(values) >= 500_000 and count <= len(values) // 8:
        # A floor from a sample spares the copy of everything that a partition makes.
        sample = values[:: (len(values) // 20_000) | 1]
        rank = len(sample) - 40 - math.ceil(1.25 * count / len(values) * len(sample))
        above = np.compress(values >= np.partition(sample, rank)[rank], values)
        values = above if len(above) >= count else values
    return np.partition(values, len(values) - count)[len(values) - count :]


def worst_first(losses: FloatArray, probabilities: FloatArray, mass: float, further: int = 0) -> IntArray:
    """The possible losses' places from the worst down, to at least ``further`` places beyond ``mass``."""
    possible = probabilities > 0
    count = int(2 * (mass * len(losses) + further)) + 2
    if _SORT_ALL_BELOW < len(losses) > 2 * count:
        # Unless the worst losses are far less likely than the others, these are enough.
        places = np.flatnonzero((losses >= largest(losses, count)[0]) & possible)
        order = places[np.argsort(-losses[places])]
        if probabilities[order[: max(len(order) - further - 1, 0)]].sum() > mass + 2 * PROBABILITY_GUARD:
            return order
    places = np.flatnonzero(possible)
    return places[np.argsort(-losses[places])]


def value_at_risk(losses: FloatArray, alpha: float, probabilities: FloatArray | None = None) -> float:
    """The smallest loss whose cumulative probability reaches alpha."""
    if probabilities is None:
        rank = max(ceil_rank(len(losses) * alpha), 1) - 1
        return float(largest(losses, len(losses) - rank)[0])
    order = worst_first(losses, probabilities, 1 - alpha)
    # Summed from the worst loss down, the rounding error is small beside the tail's probability.
    beyond = np.searchsorted(np.cumsum(probabilities[order]), 1 - alpha + PROBABILITY_GUARD, "right")
    return float(losses[order[min(int(beyond), len(order) - 1)]])


def f_alpha(
    losses: FloatArray, threshold: float, alpha: float, probabilities: FloatArray | None = None
) -> float:
    """Rockafellar and Uryasev's F_α(β) = β + Σ p_k (loss_k − β)⁺ / (1 − α), with β the threshold."""
    tail = np.flatnonzero(losses > threshold)
    excess = losses[tail] - threshold
    mean_excess = excess.sum() / len(losses) if probabilities is None else probabilities[tail] @ excess
    return float(threshold + mean_excess / (1 - alpha))


def var_cvar(
    losses: FloatArray, alpha: float, probabilities: FloatArray | None = None
) -> tuple[float, float]:
    """VaR, the smallest minimiser of F_α, and CVaR, its minimum."""
    var = value_at_risk(losses, alpha, probabilities)
    return var, f_alpha(losses, var, alpha, probabilities)
