"""Limits on sums of absolute values."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from cvaropt.errors import InputError
from cvaropt.inputs.arguments import check_number
from cvaropt.portfolio.builder import Builder, Term
from cvaropt.portfolio.constraints.base import RangeConstraint, Reader
from cvaropt.results import FloatArray


@dataclass(frozen=True)
class _Distance(RangeConstraint):
    limit: float
    _firmness = 2

    @abstractmethod
    def _reference(self, builder: Builder, name: str) -> FloatArray:
        """The weights that the distance is measured from."""

    def _check(self) -> None:
        check_number(self.limit, f"The limit of {type(self).__name__}", low=0.0)

    def _describe(self) -> str:
        return f"{type(self).__name__.lower()} ≤ {self.limit:g}"

    def _limits(self) -> tuple[float, float]:
        return -math.inf, float(self.limit)

    def _term(self, builder: Builder, name: str) -> Term:
        return builder.distance(self._reference(builder, name))

    def _apply(self, builder: Builder, name: str) -> Reader:
        reference = self._reference(builder, name)
        builder.imply(reference - self.limit, reference + self.limit)
        return super()._apply(builder, name)


@dataclass(frozen=True)
class Leverage(_Distance):
    """Σ |weights| ≤ ``limit``. A 130/30 book has leverage 1.6."""

    def _reference(self, builder: Builder, name: str) -> FloatArray:
        return np.zeros(builder.assets)


@dataclass(frozen=True)
class Turnover(_Distance):
    """Σ |weights − holdings| ≤ ``limit``. Buys and sales both count, so moving 10% of a book is 0.2."""

    def _reference(self, builder: Builder, name: str) -> FloatArray:
        if builder.market.holdings is None:
            raise InputError(f"The constraint {name!r} needs holdings to measure turnover from.")
        return builder.market.holdings
