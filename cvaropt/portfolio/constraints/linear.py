"""Limits on sums of weights."""

import numbers
from abc import abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import KW_ONLY
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.inputs.frames import as_labelled, as_pandas
from cvaropt.inputs.labels import locate
from cvaropt.portfolio.book import Book
from cvaropt.portfolio.builder import Builder, Term
from cvaropt.portfolio.constraints.base import (
    UNLIMITED,
    Firmness,
    Line,
    RangeConstraint,
    check_range,
)
from cvaropt.portfolio.market import Market
from cvaropt.portfolio.rules import Figure, Rule, Unit, Words, listed, within
from cvaropt.portfolio.specification import specification
from cvaropt.results import FloatArray, label_text


class _Sum(RangeConstraint):
    """Limits on coefficients·weights."""

    _suits_parity = True

    @property
    @abstractmethod
    def _range(self) -> tuple[float, float]:
        """The limits, checked."""

    def _limits(self) -> tuple[float, float]:
        return self._range

    @abstractmethod
    def _coefficients(self, market: Market, name: str) -> FloatArray:
        """One for each asset."""

    def _term(self, builder: Builder, name: str) -> Term:
        return Term(self._coefficients(builder.market, name))

    def _value(self, book: Book, name: str) -> float:
        return float(self._coefficients(book.market, name) @ book.weights)

    def _lines(self, book: Book, name: str) -> list[Line]:
        size = float(np.abs(self._coefficients(book.market, name) * book.weights).sum())
        return [line._replace(size=size) for line in super()._lines(book, name)]


@specification
class Budget(_Sum):
    """Σ values·weights = ``total``. A mandate without a budget gets ``Budget(1.0)``.

    Parameters
    ----------
    total : float, (low, high) or None
        The sum, or a range for it. None, alone or in the pair, is no limit.
    values : array, mapping or Series, optional
        Market value per unit of exposure, such as 0 for a future. Assets that a mapping omits count as 1.
    """

    total: Any = 1.0
    _: KW_ONLY
    values: Any = None
    _firmness = Firmness.BUDGET

    def _check(self) -> None:
        self._limits()

    def _rule(self) -> Rule:
        total = "sum of the weights" if self.values is None else "market value of the positions"
        full = within((total,), self._limits(), Unit.WEIGHT)
        if self._limits() == UNLIMITED:
            full = (f"no limit on the {total}",)
        return Rule("budget", Unit.WEIGHT, ("budget",), full, easable=False)

    @cached_property
    def _range(self) -> tuple[float, float]:
        if not isinstance(self.total, tuple | list) and np.ndim(self.total) == 0:
            return check_range(self.total, self.total, "Budget")
        if len(self.total) != 2:
            raise InputError(
                f"The total of Budget must be a number or a (low, high) pair, not {self.total!r}.",
                option="total",
            )
        low, high = self.total
        return check_range(low, high, "Budget")

    def _coefficients(self, market: Market, name: str) -> FloatArray:
        if self.values is None:
            return np.ones(len(market.assets))
        return market.vector(self.values, f"the values of {name!r}", 1.0)


class _Row(_Sum):
    lower: float | None
    upper: float | None

    def _check(self) -> None:
        if self._limits() == UNLIMITED:
            raise InputError(f"A {type(self).__name__} needs a lower or an upper limit.")

    @cached_property
    def _range(self) -> tuple[float, float]:
        return check_range(
            self.lower, self.upper, repr(self.name) if self.name else f"a {type(self).__name__}"
        )


@specification
class Group(_Row):
    """``lower`` ≤ the sum of the weights of ``assets`` ≤ ``upper``, as for a sector.

    ``assets`` are column labels, or column numbers if the returns have no labels.
    """

    assets: Any
    lower: float | None = None
    upper: float | None = None

    def _check(self) -> None:
        if isinstance(self.assets, Mapping):
            raise InputError(
                "A Group needs a list of asset labels, not a mapping. Make a Group for each sector, "
                "or a Linear to weigh the assets.",
                option="assets",
            )
        given = as_pandas(self.assets, "The assets of a Group")
        if isinstance(given, pd.DataFrame):
            raise InputError("A Group needs a list of asset labels, not a table.", option="assets")
        assets = tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
        if not assets or any(
            isinstance(one, bool | np.bool_) or not isinstance(one, Hashable) for one in assets
        ):
            raise InputError(f"A Group needs a list of asset labels, not {self.assets!r}.", option="assets")
        object.__setattr__(self, "assets", assets)
        super()._check()

    def _rule(self) -> Rule:
        shown = [label_text(asset) for asset in self.assets[: 3 if len(self.assets) <= 3 else 2]]
        more = [f"{len(self.assets) - 2} more"] if len(self.assets) > 3 else []
        members = listed(((label_text(asset),) for asset in self.assets), len(self.assets), " + ")
        rule = Rule.of_range(" + ".join(shown + more), members, self._limits(), Unit.WEIGHT)
        return rule._replace(group=self.assets)

    def _coefficients(self, market: Market, name: str) -> FloatArray:
        places = market.derived(
            "places", self, lambda: locate(self.assets, market.assets, f"the group {name!r}")
        )
        members = np.zeros(len(market.assets))
        members[places] = 1.0
        return members


@specification
class Linear(_Row):
    """``lower`` ≤ Σ coefficients·weights ≤ ``upper``, as for a factor exposure.

    ``coefficients`` is an array, mapping or Series. Assets that a mapping omits count as 0.
    """

    coefficients: Any
    lower: float | None = None
    upper: float | None = None

    def _rule(self) -> Rule:
        given = as_labelled(self.coefficients, "The coefficients of a Linear")
        quantity: Words = ("sum of the weights times their coefficients",)
        if isinstance(given, Mapping | pd.Series) and len(given):
            terms = (
                (Figure(float(factor), Unit.NUMBER), f" × {label_text(asset)}")
                for asset, factor in given.items()
                if isinstance(factor, numbers.Real)
            )
            quantity = listed(terms, len(given), " + ")
        return Rule.of_range("exposure", quantity, self._limits(), Unit.NUMBER)

    def _coefficients(self, market: Market, name: str) -> FloatArray:
        return market.vector(self.coefficients, f"the coefficients of {name!r}", 0.0)
