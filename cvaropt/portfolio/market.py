"""Everything that a mandate is applied to, checked and in the order of the scenarios' columns."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.inputs.labels import align, locate
from cvaropt.portfolio.costs import TradingCosts, cost_of, period_rates
from cvaropt.results import FloatArray
from cvaropt.stores.opening import as_scenarios
from cvaropt.stores.scenarios import Scenarios


@dataclass(frozen=True, eq=False)
class Market:
    """Scenarios of returns, expected returns, and what is held now. ``rates`` are costs for one period."""

    scenarios: Scenarios
    assets: pd.Index
    means: FloatArray
    holdings: FloatArray | None = None
    rates: tuple[FloatArray, FloatArray] | None = None
    _tables: dict[int, tuple[Any, Scenarios]] = field(default_factory=dict)

    @classmethod
    def of(cls, returns: Any, probabilities: Any, holdings: Any, costs: TradingCosts | None) -> "Market":
        scenarios, assets = as_scenarios(returns, probabilities)
        held = None if holdings is None else align(holdings, assets, "holdings", default=0.0)
        if costs is None:
            return cls(scenarios, assets, scenarios.mean, held)
        rates = period_rates(costs, assets)
        if held is None:
            raise InputError(
                "TradingCosts needs holdings to trade from. To start from cash, pass holdings={}."
            )
        return cls(scenarios, assets, scenarios.mean, held, rates)

    def expecting(self, expected_returns: Any) -> "Market":
        """The same market with other expected returns, or with its own if they are None."""
        if expected_returns is None:
            return self
        return replace(self, means=align(expected_returns, self.assets, "expected_returns"))

    def trading_costs(self, weights: FloatArray) -> FloatArray:
        """Each asset's cost, for one period, of trading to these weights."""
        if self.rates is None or self.holdings is None:
            return np.zeros(len(weights))
        return cost_of(weights - self.holdings, self.rates)

    def expected_return(self, weights: FloatArray) -> float:
        return float(self.means @ weights - self.trading_costs(weights).sum())

    def other_scenarios(self, table: Any, name: str) -> Scenarios:
        """The store of another table of returns on the same assets."""
        if id(table) not in self._tables:
            self._tables[id(table)] = table, self._store(table, name)
        return self._tables[id(table)][1]

    def _store(self, table: Any, name: str) -> Scenarios:
        if isinstance(table, pd.Series) and len(self.assets) > 1:
            table = table.to_frame().T
        elif isinstance(table, dict):
            table = pd.DataFrame([table]) if all(map(np.isscalar, table.values())) else table
        scenarios, columns = as_scenarios(table, name=name)
        if isinstance(table, dict) or hasattr(table, "columns"):
            absent = self.assets.delete(locate(columns, self.assets, f"the columns of {name}"))
            if len(absent):
                raise InputError(f"{name} has no column for {absent.tolist()[0]!r}.")
            if not columns.equals(self.assets):
                in_order = (pd.DataFrame(table) if isinstance(table, dict) else table)[self.assets.tolist()]
                scenarios, _ = as_scenarios(in_order, name=name)
        elif len(columns) != len(self.assets):
            raise InputError(
                f"{name} must have {len(self.assets)} columns, one for each asset, not {len(columns)}."
            )
        return scenarios
