"""The efficient frontier as a result."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

import numpy as np
import pandas as pd

from cvaropt.plots.frontier import plot_frontier
from cvaropt.portfolio.evaluation import Evaluation
from cvaropt.portfolio.market import Market
from cvaropt.portfolio.result import Portfolio
from cvaropt.results import Result, level_text
from cvaropt.risk import var_cvar
from cvaropt.stores.arrays import ArrayScenarios

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AT_ONCE_ENTRIES = 1 << 15


class SingleAssets:
    """Each asset's expected return and CVaR before costs, for setting beside a frontier.

    That is a selection in every column, so for a large matrix it waits until it is asked for.
    """

    def __init__(self, market: Market, alpha: float) -> None:
        self._alpha, self._table = alpha, None
        self._market = market if isinstance(market.scenarios, ArrayScenarios) else None
        if market.scenarios.count * market.scenarios.width <= _AT_ONCE_ENTRIES:
            self.table()

    def table(self) -> pd.DataFrame | None:
        """None if the scenarios are on a cluster, or were changed before it was asked for."""
        market, self._market = self._market, None
        if market is not None:
            matrix, probabilities = market.arrays()
            if np.array_equal(ArrayScenarios(matrix, probabilities).mean, market.scenarios.mean):
                cvars = [var_cvar(-one.astype(np.float64), self._alpha, probabilities)[1] for one in matrix.T]
                self._table = pd.DataFrame({"expected_return": market.means, "cvar": cvars}, market.assets)
        return self._table

    def __getstate__(self) -> dict[str, Any]:
        self.table()
        return vars(self)


@dataclass(frozen=True, eq=False, repr=False)
class Frontier(Result, Sequence[Portfolio]):
    """A sequence of `Portfolio`, equally spaced in expected return from minimum CVaR to maximum return.

    Each has the least CVaR for its return. The shadow price of its constraint ``"frontier return"`` is the
    CVaR that one more unit of return costs there.
    """

    alpha: float
    portfolios: tuple[Portfolio, ...]

    @property
    def weights(self) -> pd.DataFrame:
        """Points × assets."""
        rows = [portfolio.weights.to_numpy() for portfolio in self]
        return pd.DataFrame(rows, columns=self[0].weights.index).rename_axis("point")

    @property
    def _assets(self) -> pd.DataFrame | None:
        """By asset, its own ``expected_return`` and ``cvar``."""
        singles: SingleAssets | None = vars(self).get("_single_assets")
        return None if singles is None else singles.table()

    @property
    def _current(self) -> Evaluation | None:
        return self[0]._current

    def _beside(self, singles: SingleAssets) -> "Frontier":
        object.__setattr__(self, "_single_assets", singles)
        return self

    def to_frame(self) -> pd.DataFrame:
        """A row for each point: ``expected_return``, ``var``, ``cvar`` and ``gap``."""
        columns = ("expected_return", "var", "cvar", "gap")
        return pd.DataFrame({key: [getattr(one, key) for one in self] for key in columns}).rename_axis(
            "point"
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw expected return against CVaR and VaR, among the single assets and the current book."""
        book = self._current
        current = (book.expected_return, book.cvar) if book is not None and book.weights.any() else None
        return plot_frontier(self.to_frame(), self.alpha, ax, assets=self._assets, current=current)

    @overload
    def __getitem__(self, index: int) -> Portfolio: ...

    @overload
    def __getitem__(self, index: slice) -> tuple[Portfolio, ...]: ...

    def __getitem__(self, index: Any) -> Any:
        return self.portfolios[index]

    def __len__(self) -> int:
        return len(self.portfolios)

    def __repr__(self) -> str:
        table = self.to_frame().drop(columns="gap")
        return f"Frontier({len(self)} points, {level_text(self.alpha)})\n{table}"
