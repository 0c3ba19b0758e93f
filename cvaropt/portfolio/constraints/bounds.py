"""Limits on each weight."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, warn
from cvaropt.inputs.frames import as_labelled
from cvaropt.inputs.labels import align
from cvaropt.portfolio.book import Book
from cvaropt.portfolio.builder import Builder
from cvaropt.portfolio.constraints.base import (
    Constraint,
    Line,
    Slopes,
    Stage,
    check_range,
)
from cvaropt.portfolio.market import Market
from cvaropt.portfolio.rules import Figure, Rule, Unit, Words, listed
from cvaropt.portfolio.specification import specification
from cvaropt.results import FloatArray, label_text

# An interior-point solver, which a nonlinear constraint needs, stops short of a bound by up to this share of
# the largest weight.
AT_BOUND = 1e-7


@specification
class Bounds(Constraint):
    """``lower`` ≤ each weight ≤ ``upper``. A mandate without bounds gets ``Bounds()``: long only.

    Each side is a number, an array, or a mapping or Series by asset; None is no limit. Assets that a mapping
    omits keep the default, 0 below and no limit above. If a mandate has several, all of them hold.

    Examples
    --------
    >>> import cvaropt as co
    >>> returns = {"A": [-0.01, 0.02, 0.01, 0.02], "B": [0.03, -0.04, 0.05, 0.04]}
    >>> co.optimize(returns, co.MaxReturn(), [co.Bounds(upper={"B": 0.25})]).weights.to_dict()
    {'A': 0.75, 'B': 0.25}
    """

    lower: Any = 0.0
    upper: Any = None
    _stage = Stage.BOUNDS
    _suits_parity = True

    def _check(self) -> None:
        lower, upper = (side if _is_scalar(side) else None for side in (self.lower, self.upper))
        check_range(lower, upper, "Bounds")
        for side, pair, other in (("lower", self.lower, self.upper), ("upper", self.upper, self.lower)):
            if _is_scalar(other) and _looks_like_a_range(pair):
                warn(
                    f"Bounds takes {pair!r} as the {side} limits of two assets. For a range on every weight, "
                    f"write Bounds({pair[0]!r}, {pair[1]!r}). For two assets' limits, pass a list."
                )

    def _rule(self) -> Rule:
        sides = [
            (words, *_limit_words(side))
            for words, side in ((" at least ", self.lower), (" at most ", self.upper))
            if side is not None and not (isinstance(side, numbers.Real) and math.isinf(side))
        ]
        full = ("each weight", *listed(sides, len(sides), " and")) if sides else ("no limit on any weight",)
        return Rule("bounds", Unit.WEIGHT, ("bounds",), full)

    def _apply(self, builder: Builder, name: str) -> Slopes:
        builder.bound(*self._range(builder.market, name))
        count, sides = builder.assets, self._sides(builder.market, name)
        return lambda solution: [
            _slope(solution.point[:count], limits, sign, solution.reduced_costs[:count])
            for limits, sign in sides
        ]

    def _lines(self, book: Book, name: str) -> list[Line]:
        """For each side, the asset that is nearest to its limit, or farthest beyond it."""
        lines: list[Line] = []
        for limits, sign in self._sides(book.market, name):
            slacks = sign * (book.weights - limits)
            nearest = int(np.argmin(slacks))
            value, limit, slack = (float(one[nearest]) for one in (book.weights, limits, slacks))
            title = "minimum weight" if sign > 0 else "maximum weight"
            suffix = " (lower)" if lines else ""
            asset, each_limit = book.market.assets[nearest], limits if slack < 0 else None
            lines.append(Line(value, limit, slack, suffix, asset=asset, title=title, each_limit=each_limit))
        return lines

    def _sides(self, market: Market, name: str) -> list[tuple[FloatArray, float]]:
        """The upper and the lower limits, if there are any, each with the sign of a step away from them."""
        lower, upper = self._range(market, name)
        return [(side, sign) for side, sign in ((upper, -1.0), (lower, 1.0)) if np.isfinite(side).any()]

    def _range(self, market: Market, name: str) -> tuple[FloatArray, FloatArray]:
        return market.derived("range", self, lambda: self._aligned(market, name))

    def _aligned(self, market: Market, name: str) -> tuple[FloatArray, FloatArray]:
        assets = market.assets
        lower = _side(self.lower, assets, f"the lower limits of {name!r}", 0.0, -math.inf)
        upper = _side(self.upper, assets, f"the upper limits of {name!r}", math.inf, math.inf)
        if (wrong := (lower > upper) | (lower == math.inf) | (upper == -math.inf)).any():
            first = int(np.argmax(wrong))
            raise InputError(
                f"The lower limit of {label_text(assets[first])!r} in {name!r}, {lower[first]:g}, "
                f"is above its upper limit, {upper[first]:g}.",
                option="lower",
            )
        if market.barred is not None:
            lower[market.barred], upper[market.barred] = -math.inf, math.inf
        return lower, upper


def _is_scalar(side: Any) -> bool:
    return side is None or isinstance(side, numbers.Real | str)


def _looks_like_a_range(side: Any) -> bool:
    """Whether it is a (low, high) tuple, as other libraries take."""
    if not isinstance(side, tuple) or len(side) != 2:
        return False
    ends = [end for end in side if end is not None]
    return all(isinstance(end, numbers.Real) for end in ends) and (len(ends) < 2 or ends[0] < ends[1])


def _limit_words(side: Any) -> Words:
    if isinstance(side, numbers.Real):
        return (Figure(float(side), Unit.WEIGHT),)
    side = as_labelled(side, "Bounds")
    if not isinstance(side, Mapping | pd.Series):
        return ("its own limit",)
    each = (
        (f"{label_text(asset)} ", Figure(float(at), Unit.WEIGHT) if isinstance(at, numbers.Real) else "none")
        for asset, at in side.items()
    )
    return "its own limit (", *listed(each, len(side), ", "), ")"


def _side(given: Any, assets: pd.Index, name: str, default: float, endless: float) -> FloatArray:
    if _is_scalar(given):
        return np.full(len(assets), endless if given is None else float(given))
    if isinstance(given, Mapping):
        given = {asset: endless if limit is None else limit for asset, limit in given.items()}
    limits = list(given.values()) if isinstance(given, Mapping) else given
    if isinstance(limits, list | tuple):
        if _looks_like_a_range(tuple(limits)) and len(assets) != 2 and not isinstance(given, Mapping):
            raise InputError(
                f"{name} are 2 numbers for {len(assets)} assets. For a range on every weight, "
                f"write Bounds({limits[0]!r}, {limits[1]!r})."
            )
        if any(isinstance(limit, list | tuple) for limit in limits):
            raise InputError(f"{name} hold pairs. Give the two sides apart: Bounds(lower, upper).")
    if isinstance(given, list | tuple):
        given = [endless if limit is None else limit for limit in given]
    return align(given, assets, name, default=default, finite=False)


def _slope(weights: FloatArray, limits: FloatArray, sign: float, slopes: FloatArray) -> float:
    """The slope when all limits on one side rise together."""
    held = (sign * (weights - limits) <= AT_BOUND * np.abs(weights).max()) & (sign * slopes > 0)
    return float(slopes[held].sum())
