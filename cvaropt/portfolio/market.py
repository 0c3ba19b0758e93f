"""Everything that a mandate is applied to, checked and in the order of the scenarios' columns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, spell
from cvaropt.inputs.dates import is_dated
from cvaropt.inputs.frames import as_labelled, as_pandas
from cvaropt.inputs.labels import align, align_probabilities, locate
from cvaropt.portfolio.costs import Rates, TradingCosts, cost_rates
from cvaropt.results import BoolArray, FloatArray, IntArray
from cvaropt.stores.arrays import ArrayScenarios
from cvaropt.stores.cluster import is_dask
from cvaropt.stores.opening import as_scenarios, labelled_scenarios
from cvaropt.stores.scenarios import Scenarios

_Derived = TypeVar("_Derived")


@dataclass(frozen=True, eq=False)
class Market:
    """Scenarios of returns, expected returns, and what is held now.

    ``rows`` are the scenarios' labels, if they have any. ``barred`` assets have a weight of 0, whatever their
    bounds.
    """

    scenarios: Scenarios
    assets: pd.Index
    means: FloatArray
    holdings: FloatArray | None = None
    rates: Rates | None = None
    rows: pd.Index | None = None
    barred: BoolArray | None = None
    dask_index: Any = None
    _derived: dict[tuple[str, int], tuple[Any, Any]] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, returns: Any, probabilities: Any, holdings: Any, costs: TradingCosts | None) -> "Market":
        scenarios, assets, rows = labelled_scenarios(returns, probabilities)
        held = None if holdings is None else align(holdings, assets, "holdings", default=0.0)
        rates = None if costs is None else cost_rates(costs, assets)
        if rates is not None and held is None and (rates.buy.any() or rates.sell.any()):
            raise InputError(
                f"{spell('TradingCosts')} needs {spell('holdings')} to trade from. "
                "To start from cash, give empty holdings, {}.",
                option="holdings",
            )
        index = getattr(returns, "index", None) if is_dask(returns) else None
        return cls(scenarios, assets, scenarios.mean, held, rates, rows, dask_index=index)

    @property
    def row_labels(self) -> pd.Index:
        return pd.RangeIndex(self.scenarios.count) if self.rows is None else self.rows

    def periods(self) -> pd.Index:
        """The row labels for what depends on them. A Dask DataFrame's dates are fetched only for this."""
        if self.dask_index is None:
            return self.row_labels
        labels: pd.Index = self.derived("labels", self.dask_index, self.dask_index.compute)
        return labels if is_dated(labels) else self.row_labels

    def expecting(self, expected_returns: Any) -> "Market":
        """The same market with other expected returns, or with its own if they are None."""
        if expected_returns is None:
            return self
        return replace(self, means=align(expected_returns, self.assets, "expected_returns"))

    def reread(self) -> "Market":
        """The market as its arrays stand now, since their owner may have changed them in place."""
        old = self.scenarios
        if not isinstance(old, ArrayScenarios):
            return replace(self)
        if np.array_equal(ArrayScenarios(old.matrix, old.probabilities, meter=old.meter).mean, old.mean):
            return replace(self)
        changed = pd.DataFrame(old.matrix, self.rows, self.assets, copy=False)
        return self._with(as_scenarios(changed, old.probabilities)[0], self.rows)

    def part(self, rows: slice | IntArray) -> "Market":
        """The market on some of its rows, in this process."""
        matrix, probabilities = self.arrays()
        labels = self.periods()[rows]
        shares = align_probabilities(None if probabilities is None else probabilities[rows], labels)
        return replace(self._with(ArrayScenarios(matrix[rows], shares), labels), dask_index=None)

    def arrays(self) -> tuple[FloatArray, FloatArray | None]:
        return self.derived("arrays", self.scenarios, lambda: arrays_of(self.scenarios))

    def derived(self, what: str, source: Any, make: Callable[[], _Derived]) -> _Derived:
        """Something worked out from ``source`` for this market, once for all the solves on it."""
        key = what, id(source)
        if key not in self._derived:
            self._derived[key] = source, make()  # while the source is kept, no other object has its id
        return cast(_Derived, self._derived[key][1])

    def vector(self, given: Any, name: str, default: float) -> FloatArray:
        """A number for each asset."""
        return self.derived(
            f"vector or {default}", given, lambda: align(given, self.assets, name, default=default)
        )

    def costs(self, weights: FloatArray) -> FloatArray:
        """Each asset's cost, for one period, of trading to these weights and holding them."""
        return np.zeros(len(weights)) if self.rates is None else self.rates.per_period(weights, self.holdings)

    def expected_return(self, weights: FloatArray) -> float:
        return float(self.means @ weights - self.costs(weights).sum())

    def on(self, table: Any, name: str) -> "Market":
        """The market with another table of returns on the same assets."""
        return self.derived("market", table, lambda: self._on(table, name))

    def _with(self, scenarios: Scenarios, rows: pd.Index | None) -> "Market":
        means = scenarios.mean if self.means is self.scenarios.mean else self.means
        return replace(self, scenarios=scenarios, means=means, rows=rows)

    def _on(self, given: Any, name: str) -> "Market":
        table = as_pandas(given, name)
        if isinstance(table, Mapping):
            table = pd.DataFrame([table]) if all(map(np.isscalar, table.values())) else dict(table)
        elif isinstance(table, pd.Series) and len(self.assets) > 1:
            one_scenario = as_labelled(given, name)
            table = one_scenario.to_frame().T if isinstance(one_scenario, pd.Series) else one_scenario[None]
        scenarios, columns, rows = labelled_scenarios(table, name=name)
        if isinstance(table, dict) or hasattr(table, "columns"):
            places = locate(columns, self.assets, f"the columns of {name}")
            if len(absent := self.assets.delete(places)):
                raise InputError(f"{name} has no column for {absent.tolist()[0]!r}.", option="scenarios")
            if (np.diff(places) < 0).any():
                frame = as_pandas(pd.DataFrame(table)) if isinstance(table, dict) else table
                scenarios, _ = as_scenarios(frame[columns[np.argsort(places)].tolist()], name=name)
        elif len(columns) != len(self.assets):
            raise InputError(
                f"{name} must have {len(self.assets)} columns, one for each asset, not {len(columns)}.",
                option="scenarios",
            )
        return replace(self, scenarios=scenarios, rows=rows, dask_index=None)


def arrays_of(store: Scenarios) -> tuple[FloatArray, FloatArray | None]:
    """The returns in this process, in their own type, and their probabilities (None if equal)."""
    return (store.matrix, store.probabilities) if isinstance(store, ArrayScenarios) else store.arrays()
