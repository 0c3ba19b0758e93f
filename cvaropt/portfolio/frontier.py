"""The efficient frontier as a result."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

import pandas as pd

from cvaropt.plots.frontier import plot_frontier
from cvaropt.portfolio.result import Portfolio
from cvaropt.results import Result, level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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

    def to_frame(self) -> pd.DataFrame:
        """A row for each point: ``expected_return``, ``var``, ``cvar`` and ``gap``."""
        columns = ("expected_return", "var", "cvar", "gap")
        return pd.DataFrame({key: [getattr(one, key) for one in self] for key in columns}).rename_axis(
            "point"
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw expected return against CVaR and VaR."""
        table = self.to_frame()
        return plot_frontier(table["expected_return"], table["var"], table["cvar"], self.alpha, ax)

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
