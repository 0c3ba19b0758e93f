"""What a portfolio's return is measured against: nothing, other weights, or a series of returns."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, spell
from cvaropt.inputs.labels import match_rows
from cvaropt.inputs.prices import warn_of_prices
from cvaropt.inputs.tables import Table
from cvaropt.portfolio.book import Source
from cvaropt.portfolio.market import Market
from cvaropt.results import FloatArray
from cvaropt.stores.arrays import ArrayScenarios


class Benchmark(NamedTuple):
    """The arguments ``benchmark`` and ``benchmark_returns``, as the user gave them."""

    weights: Any = None
    returns: Any = None

    @property
    def is_given(self) -> bool:
        return self.weights is not None or self.returns is not None

    def check(self, owner: str) -> None:
        if self.weights is not None and self.returns is not None:
            raise InputError(
                f"{owner} takes {spell('benchmark')}, which is weights, or {spell('benchmark_returns')}, "
                "which is a series, but not both.",
                option="benchmark_returns",
            )

    def reference(self, market: Market, name: str) -> FloatArray:
        """The weights that the portfolio's are measured from."""
        if self.weights is None:
            return np.zeros(len(market.assets))
        try:
            return market.vector(self.weights, f"the benchmark of {name!r}", 0.0)
        except InputError as error:
            advice = f"It takes weights. For a series of returns, use {spell('benchmark_returns')}."
            raise InputError(f"{error} {advice}", option="benchmark") from error

    def source(self, market: Market, name: str) -> Source:
        """The benchmark's return less the portfolio's. A series is one more column, held at a weight of 1."""
        if self.returns is None:
            return Source(market.scenarios, self.reference(market, name))
        store = market.derived("with a series", self.returns, lambda: self._beside(market, name))
        return Source(store, np.eye(1, store.width, store.width - 1)[0])

    def _beside(self, market: Market, name: str) -> ArrayScenarios:
        series = series_on(self.returns, market.periods(), f"the benchmark_returns of {name!r}")
        matrix, probabilities = market.arrays()
        return ArrayScenarios(np.column_stack([matrix, series]), probabilities, meter=market.scenarios.meter)


def series_on(given: Any, rows: pd.Index, name: str) -> FloatArray:
    """A return for each row. A labelled series may have other rows too."""
    series = match_rows(given, rows, name)
    warn_of_prices(Table(series[:, None], rows, pd.RangeIndex(1), single=True), name)
    return series
