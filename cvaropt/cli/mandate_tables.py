"""The tables and keys of the mandate file, version 1. Every later release must read them alike."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import cvaropt as co
from cvaropt.cli.mandate_values import ValueReader as Read

Keys: TypeAlias = Mapping[str, Callable[[Read, Any], Any]]


class Form(NamedTuple):
    """The class that a table builds, and how to read each key, which is an argument of that class."""

    kind: type
    keys: Keys


_LEVEL: Keys = {"alpha": Read.number}
_RANGE: Keys = {"lower": Read.number, "upper": Read.number}

OBJECTIVES = {
    "min_cvar": Form(co.MinCVaR, _LEVEL),
    "max_return": Form(co.MaxReturn, {}),
    "mean_cvar": Form(co.MeanCVaR, {"risk_aversion": Read.number, **_LEVEL}),
    "max_ratio": Form(co.MaxRatio, {"risk_free": Read.number, **_LEVEL}),
}
CONSTRAINTS = {
    "cvar_limit": Form(
        co.CVaRLimit,
        {"limit": Read.number, **_LEVEL, "benchmark": Read.by_asset, "scenarios": Read.stress_table},
    ),
    "min_return": Form(co.MinReturn, {"target": Read.number}),
    "bounds": Form(co.Bounds, {"lower": Read.number_or_by_asset, "upper": Read.number_or_by_asset}),
    "budget": Form(co.Budget, {"total": Read.number_or_pair, "values": Read.by_asset}),
    "group": Form(co.Group, {"assets": Read.names, **_RANGE}),
    "linear": Form(co.Linear, {"coefficients": Read.by_asset, **_RANGE}),
    "leverage": Form(co.Leverage, {"limit": Read.number}),
    "turnover": Form(co.Turnover, {"limit": Read.number}),
    "cardinality": Form(co.Cardinality, {"max_assets": Read.count, "min_weight": Read.number}),
}
COSTS = Form(
    co.TradingCosts,
    {"buy": Read.number_or_by_asset, "sell": Read.number_or_by_asset, "periods": Read.number},
)
VECTORS: Keys = {"holdings": Read.by_asset, "expected_returns": Read.by_asset, "probabilities": Read.by_row}
TOP_KEYS = ("version", "alpha", "objective", *CONSTRAINTS, "costs", *VECTORS)
# For the library's messages, which know each table by its class.
TABLE_NAMES = {form.kind.__name__: f"[{key}]" for key, form in {**CONSTRAINTS, "costs": COSTS}.items()}
