"""Limits on sums of weights."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from cvaropt.errors import InputError
from cvaropt.inputs.labels import align, locate
from cvaropt.portfolio.builder import Builder, Term
from cvaropt.portfolio.constraints.base import RangeConstraint, check_range, range_text
from cvaropt.results import label_text


@dataclass(frozen=True)
class Budget(RangeConstraint):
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
    _firmness = 5

    def _check(self) -> None:
        self._limits()

    def _describe(self) -> str:
        return "budget"

    def _limits(self) -> tuple[float, float]:
        if not isinstance(self.total, tuple | list) and np.ndim(self.total) == 0:
            return check_range(self.total, self.total, "Budget")
        if len(self.total) != 2:
            raise InputError(
                f"The total of Budget must be a number or a (low, high) pair, not {self.total!r}."
            )
        low, high = self.total
        return check_range(low, high, "Budget")

    def _term(self, builder: Builder, name: str) -> Term:
        if self.values is None:
            return Term(np.ones(builder.assets))
        return Term(align(self.values, builder.market.assets, f"the values of {name!r}", default=1.0))


class _Row(RangeConstraint):
    lower: float | None
    upper: float | None

    def _check(self) -> None:
        if self._limits() == (-math.inf, math.inf):
            raise InputError(f"A {type(self).__name__} needs a lower or an upper limit.")

    def _limits(self) -> tuple[float, float]:
        return check_range(
            self.lower, self.upper, repr(self.name) if self.name else f"a {type(self).__name__}"
        )


@dataclass(frozen=True)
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
                "or a Linear to weigh the assets."
            )
        several = isinstance(self.assets, Iterable) and not isinstance(self.assets, str)
        assets = tuple(self.assets) if several else (self.assets,)
        if not assets or any(
            isinstance(one, bool | np.bool_) or not isinstance(one, Hashable) for one in assets
        ):
            raise InputError(f"A Group needs a list of asset labels, not {self.assets!r}.")
        object.__setattr__(self, "assets", assets)
        super()._check()

    def _describe(self) -> str:
        shown = [label_text(asset) for asset in self.assets[: 3 if len(self.assets) <= 3 else 2]]
        more = [f"{len(self.assets) - 2} more"] if len(self.assets) > 3 else []
        return range_text(" + ".join(shown + more), *self._limits())

    def _term(self, builder: Builder, name: str) -> Term:
        members = np.zeros(builder.assets)
        members[locate(self.assets, builder.market.assets, f"the group {name!r}")] = 1.0
        return Term(members)


@dataclass(frozen=True)
class Linear(_Row):
    """``lower`` ≤ Σ coefficients·weights ≤ ``upper``, as for a factor exposure.

    ``coefficients`` is an array, mapping or Series. Assets that a mapping omits count as 0.
    """

    coefficients: Any
    lower: float | None = None
    upper: float | None = None

    def _describe(self) -> str:
        return range_text("exposure", *self._limits())

    def _term(self, builder: Builder, name: str) -> Term:
        return Term(
            align(self.coefficients, builder.market.assets, f"the coefficients of {name!r}", default=0.0)
        )
