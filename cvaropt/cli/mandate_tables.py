"""The tables and keys of the mandate file, version 1. Every later release must read them alike."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import cvaropt as co
from cvaropt.cli.mandate_values import ValueReader as Read
from cvaropt.scenarios import generation
from cvaropt.validation.walk_forward import ON_INFEASIBLE

Keys: TypeAlias = Mapping[str, Callable[[Read, Any], Any]]


class TableForm(NamedTuple):
    """The class that a table builds, and how to read each key, which is an argument of that class."""

    kind: type
    keys: Keys


VOLATILITIES = (*generation.VOLATILITIES, "none")
COPULAS = generation.COPULAS


_LEVEL: Keys = {"alpha": Read.number}
_RANGE: Keys = {"lower": Read.number, "upper": Read.number}
_ROBUST: Keys = {"radius": Read.number, "norm": Read.count}
_RELATIVE: Keys = {"benchmark": Read.by_asset, "benchmark_returns": Read.series}
_LIMIT: Keys = {"limit": Read.number}

OBJECTIVES = {
    "min_cvar": TableForm(co.MinCVaR, {**_LEVEL, **_RELATIVE, **_ROBUST}),
    "max_return": TableForm(co.MaxReturn, {}),
    "mean_cvar": TableForm(co.MeanCVaR, {"risk_aversion": Read.number, **_LEVEL, **_ROBUST}),
    "max_ratio": TableForm(co.MaxRatio, {"risk_free": Read.number, **_LEVEL}),
    "mixed_cvar": TableForm(co.MixedCVaR, {"levels": Read.by_level}),
    "min_cdar": TableForm(co.MinCDaR, _LEVEL),
    "risk_parity": TableForm(co.RiskParity, {**_LEVEL, "budgets": Read.by_asset}),
}
CONSTRAINTS = {
    "cvar_limit": TableForm(
        co.CVaRLimit, {**_LIMIT, **_LEVEL, **_RELATIVE, "scenarios": Read.stress_table, **_ROBUST}
    ),
    "cdar_limit": TableForm(co.CDaRLimit, {**_LIMIT, **_LEVEL}),
    "volatility_limit": TableForm(co.VolatilityLimit, {**_LIMIT, **_RELATIVE, "covariance": Read.matrix}),
    "min_return": TableForm(co.MinReturn, {"target": Read.number}),
    "bounds": TableForm(co.Bounds, {"lower": Read.number_or_by_asset, "upper": Read.number_or_by_asset}),
    "budget": TableForm(co.Budget, {"total": Read.number_or_pair, "values": Read.by_asset}),
    "group": TableForm(co.Group, {"assets": Read.names, **_RANGE}),
    "linear": TableForm(co.Linear, {"coefficients": Read.by_asset, **_RANGE}),
    "leverage": TableForm(co.Leverage, _LIMIT),
    "turnover": TableForm(co.Turnover, _LIMIT),
    "cardinality": TableForm(co.Cardinality, {"max_assets": Read.count, "min_weight": Read.number}),
}
COSTS = TableForm(
    co.TradingCosts,
    dict.fromkeys(("buy", "sell", "borrow"), Read.number_or_by_asset) | {"periods": Read.number},
)
VIEW = TableForm(
    co.View, {"statistic": Read.text, "of": Read.subject, "equal": Read.number, **_RANGE, **_LEVEL}
)

# Above the first table.
VALUES: Keys = {
    "holdings": Read.by_asset,
    "shares": Read.by_asset,
    "prices": Read.by_asset,
    "value": Read.number,
    "lots": Read.number_or_by_asset,
    "expected_returns": Read.by_asset,
    "probabilities": Read.by_row,
}
# Tables whose keys are flags too.
SECTIONS: Mapping[str, Keys] = {
    "scenarios": {
        "count": Read.count,
        "horizon": Read.count,
        "volatility": partial(Read.choice, among=VOLATILITIES),
        "copula": partial(Read.choice, among=COPULAS),
        "seed": Read.count,
    },
    "cross_validation": {"folds": Read.count, "confidence": Read.number},
    "walk_forward": {
        "window": Read.count,
        "expanding": Read.switch,
        "rebalance": Read.schedule,
        "calibrate": Read.switch,
        "on_infeasible": partial(Read.choice, among=ON_INFEASIBLE),
        "benchmark_returns": Read.series,
        "expected_returns": Read.forecasts,
    },
}
TOP_KEYS = ("version", "alpha", "objective", *CONSTRAINTS, "costs", "view", *VALUES, *SECTIONS)
# For the library's messages, which know each table by its class.
TABLE_NAMES = {form.kind.__name__: f"[{key}]" for key, form in {**CONSTRAINTS, "costs": COSTS}.items()}
TABLE_NAMES |= {form.kind.__name__: key for key, form in OBJECTIVES.items()}
