"""The standard deviation of the return, which against a benchmark is the tracking error."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, spell
from cvaropt.inputs.labels import locate
from cvaropt.inputs.tables import as_table
from cvaropt.portfolio.book import Book
from cvaropt.portfolio.builder import Builder, Term
from cvaropt.portfolio.market import Market
from cvaropt.portfolio.measures.base import Limitable
from cvaropt.portfolio.measures.benchmark import Benchmark
from cvaropt.portfolio.rules import Words
from cvaropt.results import FloatArray, label_text
from cvaropt.stores.scenarios import Scenarios

_BLOCK_ENTRIES = 1 << 21
# A given covariance may be asymmetric, or have a negative eigenvalue, by this share of its size.
_ROUNDING = 1e-8


@dataclass(frozen=True, eq=False)
class Volatility(Limitable):
    """‖root·(w − benchmark)‖, where root'root is the covariance. Costs are sure, so they add nothing."""

    benchmark: Benchmark
    covariance: Any = None

    def check(self, owner: str) -> None:
        self.benchmark.check(owner)
        if self.covariance is not None and self.benchmark.returns is not None:
            raise InputError(
                f"{owner} cannot take {spell('benchmark_returns')} with a {spell('covariance')}, which does "
                f"not say how the assets move with that series. Give weights as {spell('benchmark')}.",
                option="covariance",
            )

    @property
    def uses_scenarios(self) -> bool:
        return self.covariance is None

    def describe(self) -> str:
        return "tracking error" if self.benchmark.is_given else "volatility"

    def words(self) -> Words:
        less = " less the benchmark's" if self.benchmark.is_given else ""
        under = "" if self.uses_scenarios else " under the given covariance"
        return (f"standard deviation of the return{less}{under}",)

    def of_losses(self, losses: FloatArray, probabilities: FloatArray | None = None) -> float:
        centred = losses - np.average(losses, weights=probabilities)
        return float(np.sqrt(np.average(centred**2, weights=probabilities)))

    def losses(self, book: Book, name: str) -> FloatArray:
        return book.losses(self.benchmark.source(book.market, name)).arrays()[0]

    def value(self, book: Book, name: str) -> float:
        if self.uses_scenarios:
            return self.of_losses(*book.losses(self.benchmark.source(book.market, name)).arrays())
        active = book.weights - self.benchmark.reference(book.market, name)
        return float(np.linalg.norm(self._given_root(book.market, name) @ active))

    def term(self, builder: Builder, name: str) -> Term:
        market = builder.market
        scenarios, base = self.benchmark.source(market, name)
        if self.uses_scenarios:
            root = market.derived("root", scenarios, lambda: _sample_root(scenarios))
        else:
            root = self._given_root(market, name)
        # In units of a typical asset's volatility, the norm is of the size of the weights.
        sizes = np.linalg.norm(root[:, : builder.assets], axis=0)
        unit = float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
        norm = builder.norm(root[:, : builder.assets] / unit, -(root @ base) / unit)
        return Term(unit * norm.coefficients)

    def _given_root(self, market: Market, name: str) -> FloatArray:
        what = f"the covariance of {name!r}"
        return market.derived(
            "root", self.covariance, lambda: _root(_aligned(self.covariance, market.assets, what), what)
        )


def _sample_root(scenarios: Scenarios) -> FloatArray:
    """The root of the covariance under the scenarios' probabilities, with no correction for the sample."""
    matrix, probabilities = scenarios.arrays()

    def centred(rows: slice) -> FloatArray:
        return (matrix[rows] - scenarios.mean) * np.sqrt(probabilities[rows, None])

    if scenarios.count <= scenarios.width:
        return centred(slice(None))
    step = max(_BLOCK_ENTRIES // scenarios.width, 1)
    covariance = np.zeros((scenarios.width, scenarios.width))
    for start in range(0, scenarios.count, step):
        block = centred(slice(start, start + step))
        covariance += block.T @ block
    return _root(covariance, "the scenarios' covariance")


def _root(covariance: FloatArray, name: str) -> FloatArray:
    try:
        return np.asarray(np.linalg.cholesky(covariance).T, np.float64)
    except np.linalg.LinAlgError:
        variances, directions = np.linalg.eigh(covariance)
    if variances[0] < -_ROUNDING * abs(variances[-1]):
        raise InputError(
            f"{name} gives some portfolios a negative variance: it has the eigenvalue {variances[0]:.3g}.",
            option="covariance",
        )
    kept = variances >= min(variances[-1], len(variances) * np.finfo(float).eps * variances[-1])
    return np.asarray(np.sqrt(variances[kept].clip(0))[:, None] * directions.T[kept], np.float64)


def _aligned(given: Any, assets: pd.Index, name: str) -> FloatArray:
    """Assets × assets. Rows without labels are in the order of the columns."""
    table, count = as_table(dict(given) if isinstance(given, Mapping) else given, name), len(assets)
    if table.values.shape != (count, count):
        raise InputError(
            f"{name} must have a row and a column for each of the {count} assets, "
            f"not shape {table.values.shape}.",
            option="covariance",
        )
    columns = rows = np.arange(count)
    if table.named:
        columns = rows = np.argsort(locate(table.columns, assets, f"the columns of {name}"))
    if table.labelled and not isinstance(table.index, pd.RangeIndex):
        rows = np.argsort(locate(table.index, assets, f"the rows of {name}"))
    matrix = table.values[np.ix_(rows, columns)]
    if (lopsided := np.abs(matrix - matrix.T)).max() > _ROUNDING * np.abs(matrix).max():
        one, other = (label_text(assets[k]) for k in np.unravel_index(lopsided.argmax(), matrix.shape))
        raise InputError(f"{name} is not symmetric at {one!r} and {other!r}.", option="covariance")
    return (matrix + matrix.T) / 2
