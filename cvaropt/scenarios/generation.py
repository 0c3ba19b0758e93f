"""`generate_scenarios`: what the coming periods may bring, from a history and today's volatility."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.inputs.arguments import check_choice, check_count, check_rng
from cvaropt.inputs.dates import check_oldest_first
from cvaropt.inputs.prices import warn_of_prices
from cvaropt.inputs.tables import as_table
from cvaropt.parallel import tracked
from cvaropt.results import FloatArray, Seed
from cvaropt.scenarios.compounding import check_fractions
from cvaropt.scenarios.copulas import fit_copula
from cvaropt.scenarios.volatility import Filtered, filter_history

VOLATILITIES = ("ewma", "garch")
COPULAS = ("student_t", "normal")
DEFAULT_COUNT = 10_000
# Paths are made a block at a time, which stays in the processor's cache.
_BLOCK_ENTRIES = 1 << 15
_FEWEST_BLOCK_ROWS = 64


def generate_scenarios(
    history: Any,
    count: int | None = None,
    *,
    horizon: int = 1,
    volatility: str | None = "ewma",
    copula: str | None = None,
    rng: Seed = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Scenarios of the simple returns over the next ``horizon`` periods, at today's volatility.

    Each return r_t gives a residual z_t = (r_t − μ)/σ_t, where μ is the asset's mean and σ_t the volatility
    forecast for that period. A scenario is μ + σ·z with the next period's σ. Along a path, each return moves
    the σ of the next, and the returns are compounded (Barone-Adesi, Giannopoulos and Vosper 1999).

    Parameters
    ----------
    history : DataFrame or array
        Periods × assets of simple returns as fractions, oldest first.
    count : int, optional
        The number of scenarios. By default each row is used once and keeps its label; with a ``horizon`` or
        a ``copula``, 10,000 are drawn.
    horizon : int
        The periods that a scenario covers.
    volatility : {"ewma", "garch", None}
        An exponentially weighted variance that reverts to the history's; a GARCH(1,1)-t fitted to each
        asset; or the returns as they were.
    copula : {"student_t", "normal"}, optional
        Draw new residuals, from margins with Pareto tails and a shrunk correlation. By default whole rows
        are resampled.
    rng : int or Generator, optional
    progress : bool

    Examples
    --------
    >>> import cvaropt as co
    >>> fortnight = co.generate_scenarios(co.sample_returns()[-1000:], 5000, horizon=10, rng=0)
    >>> fortnight.shape, fortnight.columns.tolist()
    ((5000, 3), ['S&P 500', 'NASDAQ', 'WTI'])
    """
    horizon, generator = check_count(horizon, "horizon"), check_rng(rng)
    if volatility is not None:
        check_choice(volatility, "volatility", VOLATILITIES)
    if copula is not None:
        check_choice(copula, "copula", COPULAS)
    table = as_table(history, "history")
    if volatility is not None:
        check_oldest_first(table.index, "history")
    if len(table.index) < 2:
        raise InputError("history has one row, and scenarios need at least two.", option="history")
    if horizon > 1:
        check_fractions(table, "history", "A horizon")
    warn_of_prices(table, "history")
    each_row_once = count is None and horizon == 1 and copula is None
    count = DEFAULT_COUNT if count is None else check_count(count, "count")
    filtered = filter_history(table, volatility, progress)
    # Nothing loses more than all it is worth. Data that do are P&L, which has no such floor.
    floor = -1.0 if table.values.min() >= -1 else -np.inf
    if horizon == 1 and copula is None:
        rows = table.values if volatility is None else filtered.next_returns(filtered.residuals).clip(floor)
        if each_row_once:
            return pd.DataFrame(rows, table.index, table.columns, copy=True)
        return pd.DataFrame(
            _resample(np.ascontiguousarray(rows), generator, count), None, table.columns, copy=False
        )
    draw = (
        partial(_resample, filtered.residuals)
        if copula is None
        else fit_copula(filtered.residuals, copula).draw
    )
    scenarios = _simulate(filtered, partial(draw, generator), count, horizon, progress)
    return pd.DataFrame(scenarios.clip(floor, out=scenarios), None, table.columns, copy=False)


def _resample(rows: FloatArray, generator: np.random.Generator, count: int) -> FloatArray:
    return rows.take(generator.integers(len(rows), size=count), axis=0)


def _simulate(
    filtered: Filtered, draw: Callable[[int], FloatArray], count: int, horizon: int, progress: bool
) -> FloatArray:
    """The returns of ``count`` paths, where ``draw`` gives that many rows of residuals."""
    scenarios = np.empty((count, len(filtered.means)))
    step = max(_BLOCK_ENTRIES // len(filtered.means), _FEWEST_BLOCK_ROWS)
    starts = range(0, count, step)
    for start in tracked(starts, len(starts), "Generating scenarios") if progress else starts:
        block = scenarios[start : start + step]
        if horizon == 1:
            block[:] = filtered.next_returns(draw(len(block)))
        else:
            block[:] = filtered.compounded(partial(draw, len(block)), horizon)
    return scenarios
