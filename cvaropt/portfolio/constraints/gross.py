"""Limits on sums of absolute values."""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from cvaropt.errors import InputError, spell
from cvaropt.inputs.arguments import check_number
from cvaropt.portfolio.book import Book
from cvaropt.portfolio.builder import Builder, Term
from cvaropt.portfolio.constraints.base import Firmness, RangeConstraint, Slopes
from cvaropt.portfolio.market import Market
from cvaropt.portfolio.rules import Rule, Unit
from cvaropt.portfolio.specification import specification
from cvaropt.results import FloatArray


@specification
class _Distance(RangeConstraint):
    limit: float
    _firmness = Firmness.TRADING
    _summed: ClassVar[str]

    @abstractmethod
    def _reference(self, market: Market, name: str) -> FloatArray:
        """The weights that the distance is measured from."""

    def _check(self) -> None:
        check_number(self.limit, f"The limit of {type(self).__name__}", low=0.0)

    def _rule(self) -> Rule:
        title = type(self).__name__.lower()
        return Rule.of_range(title, (f"{self._summed} together",), self._limits(), Unit.WEIGHT)

    def _limits(self) -> tuple[float, float]:
        return -math.inf, float(self.limit)

    def _term(self, builder: Builder, name: str) -> Term:
        return builder.distance(self._reference(builder.market, name))

    def _value(self, book: Book, name: str) -> float:
        return float(np.abs(book.weights - self._reference(book.market, name)).sum())

    def _apply(self, builder: Builder, name: str) -> Slopes:
        reference = self._reference(builder.market, name)
        builder.imply(reference - self.limit, reference + self.limit)
        return super()._apply(builder, name)


@specification
class Leverage(_Distance):
    """Σ |weights| ≤ ``limit``. A 130/30 book has leverage 1.6."""

    _summed = "long and short positions"

    def _reference(self, market: Market, name: str) -> FloatArray:
        return np.zeros(len(market.assets))


@specification
class Turnover(_Distance):
    """Σ |weights − holdings| ≤ ``limit``. Buys and sales both count, so moving 10% of a book is 0.2."""

    _summed = "buys and sales"
    _needs_holdings = True

    def _reference(self, market: Market, name: str) -> FloatArray:
        if market.holdings is None:
            raise InputError(
                f"The constraint {name!r} needs {spell('holdings')} to measure turnover from.",
                option="holdings",
            )
        return market.holdings
