"""An optimal portfolio, with its risk and the reasons for it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from cvaropt.inputs.arguments import check_alpha
from cvaropt.plots.holdings import held, plot_holdings
from cvaropt.portfolio.objectives import Objective
from cvaropt.results import FloatArray, Result, level_text
from cvaropt.risk import Estimate
from cvaropt.stores.scenarios import LossSample

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class NetLosses(NamedTuple):
    """A portfolio's loss in each scenario: ``scale`` times the sample's, plus the trading cost."""

    sample: LossSample
    scale: float
    cost: float

    def var_cvar(self, alpha: float) -> tuple[float, float]:
        var, cvar = self.sample.var_cvar(alpha)
        return self.scale * var + self.cost, self.scale * cvar + self.cost

    def arrays(self) -> tuple[FloatArray, FloatArray | None]:
        """The losses and their probabilities (None if equal)."""
        losses, probabilities = self.sample.arrays()
        return self.scale * losses + self.cost, probabilities


@dataclass(frozen=True)
class Stats(Result):
    """What a solve took: the small LPs solved, the most scenarios in one, passes over the data, and time."""

    engine: str
    rounds: int
    scenarios_held: int
    passes: float
    seconds: float


@dataclass(frozen=True, eq=False, repr=False)
class Portfolio(Result):
    """Optimal weights. Every figure is recomputed from them on all scenarios, net of trading costs.

    Attributes
    ----------
    weights : pandas.Series
    expected_return, var, cvar : float
        For one period of the data. VaR and CVaR are losses: positive is bad.
    alpha : float
        The objective's confidence level, else the first CVaR limit's, else 0.95.
    objective, gap : float
        The objective's value, and its proven relative distance from the optimum of the full problem.
    constraints : pandas.DataFrame
        By name: ``value``, ``limit`` (the nearer one, of a range), ``slack``, and ``shadow_price``, the
        change in the optimal objective per unit rise of the limit. `Bounds` has a row for each side: the
        asset nearest to its limit, priced for all limits on that side rising together.
    contributions : pandas.Series
        Each asset's share of ``cvar``, in the same units. They sum to it.
    bound_prices : pandas.Series
        For each asset, the shadow price of the bound that it is held at, or 0.
    trading_cost : float
        The share of the cost of trading that one period bears.
    stats
        ``engine``, ``rounds``, ``scenarios_held``, ``passes`` and ``seconds``.
    """

    weights: pd.Series
    expected_return: float
    var: float
    cvar: float
    alpha: float
    objective: float
    gap: float
    constraints: pd.DataFrame
    contributions: pd.Series
    bound_prices: pd.Series
    trading_cost: float
    stats: Stats
    _objective: Objective
    _losses: NetLosses

    def risk(self, alpha: float) -> Estimate:
        """The portfolio's exact VaR and CVaR on its scenarios, at any confidence level."""
        alpha = check_alpha(alpha)
        return Estimate(*self._losses.var_cvar(alpha), alpha, "historical")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the largest weights beside their shares of CVaR."""
        return plot_holdings(self.weights, self.contributions, self.alpha, ax)

    def __repr__(self) -> str:
        positions = held(self.weights)
        largest = positions.iloc[:12]
        table = pd.DataFrame({"weight": largest, "contribution": self.contributions[largest.index]})
        level, number = level_text(self.alpha), "{:.6g}".format
        lines = [
            f"Portfolio({self._objective._describe()}: {len(positions)} of {len(self.weights)} assets held)",
            f"expected return {self.expected_return:.6g}, VaR {level} {self.var:.6g}, "
            f"CVaR {level} {self.cvar:.6g}, gap {self.gap:.1e}",
        ]
        if len(positions):
            lines.append(table.to_string(float_format=number))
        if len(positions) > len(largest):
            lines.append(f"... and {len(positions) - len(largest)} smaller positions")
        if len(self.constraints):
            lines.append(self.constraints.rename_axis(None).to_string(float_format=number))
        return "\n".join(lines)
