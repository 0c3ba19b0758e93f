"""Where the weights, as they drift between trades, break the limits that the trades had met."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cvaropt.portfolio.builder import Builder
from cvaropt.portfolio.constraints.base import Constraint
from cvaropt.portfolio.constraints.bounds import Bounds
from cvaropt.portfolio.constraints.gross import Leverage
from cvaropt.portfolio.constraints.linear import Group, Linear
from cvaropt.portfolio.mandate import Mandate
from cvaropt.portfolio.market import Market
from cvaropt.results import BoolArray, FloatArray
from cvaropt.stores.arrays import ArrayScenarios

_COLUMNS = ["periods", "value", "limit", "date", "asset"]
# The solvers meet a limit more closely than this.
_TOLERANCE = 1e-6


def drift_breaches(mandate: Mandate, positions: pd.DataFrame, investable: BoolArray) -> pd.DataFrame:
    """By constraint, the periods that broke it and the worst case. Bounds hold where ``investable``."""
    weights, assets = positions.to_numpy(), positions.columns
    market, rows = Market(ArrayScenarios(weights), assets, np.zeros(len(assets))), {}
    for name, one in mandate.items():
        for values, lower, upper in _limited(one, name, weights, market):
            allowed = np.clip(values, lower, upper)
            overruns = np.abs(values - allowed) * (investable if isinstance(one, Bounds) else 1.0)
            if count := int((overruns.max(axis=1) > _TOLERANCE).sum()):
                worst = np.unravel_index(np.argmax(overruns), overruns.shape)
                asset = assets[worst[1]] if isinstance(one, Bounds) else None
                rows[name] = count, values[worst], allowed[worst], positions.index[worst[0]], asset
    table = pd.DataFrame(list(rows.values()), list(rows), _COLUMNS, dtype=object)
    return table.astype({"periods": int, "value": float, "limit": float})


def _limited(
    constraint: Constraint, name: str, weights: FloatArray, market: Market
) -> Iterator[tuple[FloatArray, FloatArray | float, FloatArray | float]]:
    """Periods × quantities and their limits, for a constraint on the weights alone."""
    if isinstance(constraint, Bounds):
        yield weights, *constraint._range(market, name)
    elif isinstance(constraint, Group | Linear):
        yield weights @ constraint._term(Builder(market), name).coefficients[:, None], *constraint._limits()
    elif isinstance(constraint, Leverage):
        yield np.abs(weights).sum(axis=1, keepdims=True), *constraint._limits()
