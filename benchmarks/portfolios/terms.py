"""A portfolio problem stated apart from any library, and the arithmetic that judges an answer."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.task import cvar

_ROWS_AT_ONCE = 50_000


@dataclass(frozen=True)
class Terms:
    """Minimum CVaR at `ALPHA`, or maximum return if there are ``limits`` (CVaR by level).

    ``returns`` may be the path of a .npy file. ``sectors`` numbers each asset's group, whose weight must lie
    in ``sector_range``. Turnover and ``cost``, the rate for one period, are counted from equal weights, and
    so is CVaR if it ``tracks`` them. The weights sum to ``budget``.
    """

    returns: pd.DataFrame | Path
    limits: dict[float, float] = field(default_factory=dict)
    lower: float = 0.0
    upper: float | None = None
    sectors: np.ndarray | None = None
    sector_range: tuple[float, float] = (0.0, 1.0)
    leverage: float | None = None
    turnover: float | None = None
    cost: float = 0.0
    budget: float = 1.0
    tracks: bool = False

    @property
    def matrix(self) -> np.ndarray:
        if isinstance(self.returns, Path):
            return np.load(self.returns, mmap_mode="r")
        return self.returns.to_numpy()

    @property
    def holdings(self) -> np.ndarray:
        assets = self.matrix.shape[1]
        return np.full(assets, 1 / assets)

    @property
    def membership(self) -> np.ndarray:
        """Sectors × assets, true where the asset is in the sector."""
        return np.unique(self.sectors)[:, None] == self.sectors

    def losses(self, weights: np.ndarray) -> np.ndarray:
        """In each scenario, with the cost of trading."""
        gains = np.concatenate([self.matrix[rows] @ weights for rows in self._blocks()])
        return self.cost * np.abs(weights - self.holdings).sum() - gains

    def row_sum(self, shares: np.ndarray) -> np.ndarray:
        """Σ share_k × row_k."""
        return np.sum([shares[rows] @ self.matrix[rows] for rows in self._blocks()], axis=0)

    def excesses(self, weights: np.ndarray) -> dict[str, float]:
        """By how much each kind of constraint is exceeded: 0 where it binds. A CVaR limit's is relative."""
        found = {"budget": abs(weights.sum() - self.budget), "lower bound": self.lower - weights.min()}
        if self.upper is not None:
            found["upper bound"] = weights.max() - self.upper
        if self.sectors is not None:
            totals, (low, high) = self.membership @ weights, self.sector_range
            found["groups"] = max(low - totals.min(), totals.max() - high)
        if self.leverage is not None:
            found["leverage"] = np.abs(weights).sum() - self.leverage
        if self.turnover is not None:
            found["turnover"] = np.abs(weights - self.holdings).sum() - self.turnover
        losses = self.losses(weights) - (self.losses(self.holdings) if self.tracks else 0.0)
        for alpha, limit in self.limits.items():
            found[f"CVaR {alpha:.0%}"] = (cvar(losses, alpha) - limit) / abs(limit)
        return found

    def _blocks(self) -> Iterator[slice]:
        """A file of float32 is widened a block at a time, never all at once."""
        return (slice(start, start + _ROWS_AT_ONCE) for start in range(0, len(self.matrix), _ROWS_AT_ONCE))
