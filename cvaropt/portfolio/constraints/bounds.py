"""Limits on each weight."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.inputs.labels import align
from cvaropt.lp.program import Solution
from cvaropt.portfolio.builder import Builder
from cvaropt.portfolio.constraints.base import Constraint, Line, Reader, check_range
from cvaropt.results import FloatArray, label_text


@dataclass(frozen=True)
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
    _stage = 0

    def _check(self) -> None:
        lower, upper = (side if _is_scalar(side) else None for side in (self.lower, self.upper))
        check_range(lower, upper, "Bounds")

    def _describe(self) -> str:
        return "bounds"

    def _apply(self, builder: Builder, name: str) -> Reader:
        assets = builder.market.assets
        lower = _side(self.lower, assets, f"the lower limits of {name!r}", 0.0, -math.inf)
        upper = _side(self.upper, assets, f"the upper limits of {name!r}", math.inf, math.inf)
        if (wrong := (lower > upper) | (lower == math.inf) | (upper == -math.inf)).any():
            first = int(np.argmax(wrong))
            raise InputError(
                f"The lower limit of {label_text(assets[first])!r} in {name!r}, {lower[first]:g}, "
                f"is above its upper limit, {upper[first]:g}."
            )
        builder.bound(lower, upper)

        def read(point: FloatArray, solution: Solution) -> list[Line]:
            weights, slopes = point[: len(assets)], solution.reduced_costs[: len(assets)]
            lines = [
                _line(weights, limits, sign, slopes)
                for limits, sign in ((upper, -1.0), (lower, 1.0))
                if np.isfinite(limits).any()
            ]
            return [lines[0], lines[1]._replace(suffix=" (lower)")] if len(lines) == 2 else lines

        return read


def _is_scalar(side: Any) -> bool:
    return side is None or isinstance(side, numbers.Real | str)


def _side(given: Any, assets: pd.Index, name: str, default: float, endless: float) -> FloatArray:
    if _is_scalar(given):
        return np.full(len(assets), endless if given is None else float(given))
    if isinstance(given, Mapping):
        given = {asset: endless if limit is None else limit for asset, limit in given.items()}
    elif isinstance(given, list | tuple):
        given = [endless if limit is None else limit for limit in given]
    return align(given, assets, name, default=default, finite=False)


def _line(weights: FloatArray, limits: FloatArray, sign: float, slopes: FloatArray) -> Line:
    """One side: the asset nearest to its limit, and the slope when all limits on this side rise together."""
    slacks = sign * (weights - limits)
    nearest = int(np.argmin(slacks))
    # An interior-point solver, which a nonlinear constraint needs, stops just short of a bound.
    held = (slacks <= 1e-7 * np.abs(weights).max()) & (sign * slopes > 0)
    return Line(
        float(weights[nearest]), float(limits[nearest]), float(slacks[nearest]), float(slopes[held].sum())
    )
