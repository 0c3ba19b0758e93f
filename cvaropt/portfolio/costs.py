"""Proportional trading costs."""

import numbers
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.inputs.arguments import check_number, check_positive
from cvaropt.inputs.labels import align
from cvaropt.results import FloatArray, label_text


@dataclass(frozen=True)
class TradingCosts:
    """A cost in proportion to each trade, weights − holdings.

    It is a sure loss in every scenario, so it lowers the expected return and raises VaR and CVaR. The weights
    still meet the budget: paid out of the budget, it would let the optimizer cut risk by churning.

    Parameters
    ----------
    buy : float, array or mapping
        The cost of buying one unit, such as 0.001 for ten basis points. A mapping must name every asset.
    sell : float, array or mapping, optional
        The cost of selling one unit, if it differs.
    periods : float
        For how many periods of the data the portfolio will be held. Each bears its share of the cost.

    Examples
    --------
    >>> import cvaropt as co
    >>> returns = {"A": [-0.01, 0.02, 0.01, 0.02], "B": [0.03, -0.04, 0.05, 0.04]}
    >>> moved = co.optimize(returns, co.MinCVaR(0.75), holdings=[0.5, 0.5], costs=co.TradingCosts(0.001))
    >>> round(moved.trading_cost, 6)
    0.0004
    """

    buy: Any
    sell: Any = None
    _: KW_ONLY
    periods: float = 1

    def __post_init__(self) -> None:
        check_positive(self.periods, "TradingCosts periods")
        for name, rate in (("buy", self.buy), ("sell", self.sell)):
            if isinstance(rate, numbers.Real | str) or (rate is None and name == "buy"):
                check_number(rate, f"TradingCosts {name}", low=0.0)


def cost_rates(costs: TradingCosts, assets: pd.Index) -> tuple[FloatArray, FloatArray]:
    """What buying and selling one unit of each asset costs in all."""
    if not isinstance(costs, TradingCosts):
        raise InputError(f"costs must be a TradingCosts, such as TradingCosts(0.001), not {costs!r}.")
    buy = _rates(costs.buy, assets, "TradingCosts buy")
    return buy, buy if costs.sell is None else _rates(costs.sell, assets, "TradingCosts sell")


def period_rates(costs: TradingCosts, assets: pd.Index) -> tuple[FloatArray, FloatArray]:
    """One period's share of `cost_rates`."""
    buy, sell = cost_rates(costs, assets)
    return buy / costs.periods, sell / costs.periods


def cost_of(trades: FloatArray, rates: tuple[FloatArray, FloatArray]) -> FloatArray:
    """The cost of each asset's trade."""
    return np.where(trades > 0, rates[0], rates[1]) * np.abs(trades)


def _rates(given: Any, assets: pd.Index, name: str) -> FloatArray:
    rates = (
        np.full(len(assets), float(given)) if isinstance(given, numbers.Real) else align(given, assets, name)
    )
    if (rates < 0).any():
        first = int(np.argmax(rates < 0))
        raise InputError(
            f"{name} must not be negative, but is {rates[first]:g} at {label_text(assets[first])!r}."
        )
    return rates
