"""Proportional trading costs, and fees for borrowing what is sold short."""

import numbers
from dataclasses import KW_ONLY
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.inputs.arguments import check_number, check_positive
from cvaropt.inputs.labels import align
from cvaropt.portfolio.specification import Specification, option, specification
from cvaropt.results import FloatArray, label_text


@specification
class TradingCosts(Specification):
    """A cost in proportion to each trade, weights − holdings, and a fee on short positions.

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
    borrow : float, array or mapping
        The fee for being short one unit for one period of the data: 0.02 / 252 for 2% a year on daily
        returns. Every period bears it in full. Assets that a mapping omits are free to borrow.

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
    borrow: Any = option(0.0)

    def __post_init__(self) -> None:
        check_positive(self.periods, "TradingCosts periods")
        for name, rate in (("buy", self.buy), ("sell", self.sell), ("borrow", self.borrow)):
            if isinstance(rate, numbers.Real | str) or (rate is None and name != "sell"):
                check_number(rate, f"TradingCosts {name}", low=0.0)


class Rates(NamedTuple):
    """`TradingCosts` for each asset. ``buy`` and ``sell`` are in full, and ``borrow`` is for one period."""

    buy: FloatArray
    sell: FloatArray
    borrow: FloatArray
    periods: float

    def of_trades(self, trades: FloatArray) -> FloatArray:
        """The full cost of each asset's trade."""
        return np.where(trades > 0, self.buy, self.sell) * np.abs(trades)

    def of_shorts(self, weights: FloatArray) -> FloatArray:
        """Each asset's borrow fee for one period."""
        return self.borrow * np.maximum(-weights, 0.0)

    def per_period(self, weights: FloatArray, holdings: FloatArray | None) -> FloatArray:
        """What one period bears, by asset, if the holdings are traded to these weights."""
        trades = weights if holdings is None else weights - holdings
        return self.of_trades(trades) / self.periods + self.of_shorts(weights)


def cost_rates(costs: TradingCosts, assets: pd.Index) -> Rates:
    if not isinstance(costs, TradingCosts):
        raise InputError(
            f"costs must be a TradingCosts, such as TradingCosts(0.001), not {costs!r}.", option="costs"
        )
    buy = _rates(costs.buy, assets, "buy")
    sell = buy if costs.sell is None else _rates(costs.sell, assets, "sell")
    return Rates(buy, sell, _rates(costs.borrow, assets, "borrow", default=0.0), float(costs.periods))


def _rates(given: Any, assets: pd.Index, argument: str, default: float | None = None) -> FloatArray:
    name = f"TradingCosts {argument}"
    if isinstance(given, numbers.Real):
        return np.full(len(assets), float(given))
    rates = align(given, assets, name, default=default)
    if (rates < 0).any():
        first = int(np.argmax(rates < 0))
        raise InputError(
            f"{name} must not be negative, but is {rates[first]:g} at {label_text(assets[first])!r}.",
            option=argument,
        )
    return rates
