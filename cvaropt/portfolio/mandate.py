"""The user's constraints, with the defaults and unique names."""

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, warn
from cvaropt.portfolio.constraints.base import Constraint
from cvaropt.portfolio.constraints.bounds import Bounds
from cvaropt.portfolio.constraints.linear import Budget
from cvaropt.portfolio.constraints.risk import CVaRLimit
from cvaropt.portfolio.measures.benchmark import series_on
from cvaropt.portfolio.objectives import Objective
from cvaropt.results import FloatArray

Mandate: TypeAlias = Mapping[str, Constraint]
_Piece = TypeVar("_Piece", bound=Constraint | Objective)

_DEFAULTS = Bounds(), Budget()
# Holdings this many times the budget are percents or money beside weights.
_OTHER_UNITS = 20


def as_mandate(constraints: Any, *, defaults: bool = True) -> dict[str, Constraint]:
    """The constraints by name, followed by the default bounds and budget if they have none."""
    if isinstance(constraints, Constraint):
        constraints = [constraints]
    if not isinstance(constraints, Iterable) or isinstance(constraints, str | Mapping):
        raise InputError(
            f"constraints must be a list such as [CVaRLimit(0.03)], not {constraints!r}.",
            option="constraints",
        )
    listed = list(constraints)
    for one in listed:
        if not isinstance(one, Constraint):
            raise InputError(
                f"{one!r} is not a constraint such as CVaRLimit(0.03) or Bounds(upper=0.2).",
                option="constraints",
            )
    if defaults:
        listed += [
            default for default in _DEFAULTS if not any(isinstance(one, type(default)) for one in listed)
        ]
    given = [one.name for one in listed if one.name]
    if twice := [name for name in given if given.count(name) > 1]:
        raise InputError(f"Two constraints are named {twice[0]!r}.", option="constraints")
    mandate: dict[str, Constraint] = {}
    for one in listed:
        mandate[one.name or unused_name(one._describe(), [*given, *mandate])] = one
    _warn_of_lost_shorts(mandate)
    return mandate


def _warn_of_lost_shorts(mandate: Mandate) -> None:
    """A second `Bounds` that is meant to add upper limits brings its default lower limit of 0 along."""
    floors = {
        name: float(one.lower)
        for name, one in mandate.items()
        if isinstance(one, Bounds) and isinstance(one.lower, numbers.Real)
    }
    shorts = [name for name, floor in floors.items() if -np.inf < floor < 0]
    long_only = [name for name, floor in floors.items() if floor == 0]
    if shorts and long_only:
        warn(
            f"{shorts[0]!r} allows short positions, but {long_only[0]!r} forbids them with its lower limit "
            "of 0, which is the default. To go short, give both the same lower limit."
        )


def warn_of_units(holdings: FloatArray | None, mandate: Mandate) -> None:
    """Warn of holdings that cannot be in the units of the weights."""
    total = 0.0 if holdings is None else float(holdings.sum())
    for one in mandate.values():
        if isinstance(one, Budget) and one.values is None and 0 < _OTHER_UNITS * one._limits()[1] < total:
            warn(
                f"The holdings add up to {total:g}, but the weights to at most {one._limits()[1]:g}. "
                "Give the holdings in the units of the weights, not in percent or money."
            )


def reported_alpha(objective: Objective | None, mandate: Mandate) -> float:
    """The objective's confidence level, else the first CVaR limit's, else 0.95."""
    limits = [one.alpha for one in mandate.values() if isinstance(one, CVaRLimit)]
    return (None if objective is None else objective._level) or (limits[0] if limits else 0.95)


def unused_name(wish: str, taken: Iterable[str]) -> str:
    name, number, used = wish, 1, set(taken)
    while name in used:
        number += 1
        name = f"{wish} ({number})"
    return name


def with_row_labels(piece: _Piece, rows: pd.Index) -> _Piece:
    """A constraint or objective whose ``benchmark_returns``, if any, can be matched to any of these rows."""
    given: Any = piece
    if getattr(given, "benchmark_returns", None) is None:
        return piece
    series = series_on(given.benchmark_returns, rows, f"the benchmark_returns of {piece._describe()!r}")
    labelled: _Piece = replace(given, benchmark_returns=pd.Series(series, rows))
    return labelled
