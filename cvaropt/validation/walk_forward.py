"""`walk_forward`: optimize on a rolling window, hold, drift, and trade again."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cvaropt.dynamic.result import Forecast
from cvaropt.errors import InfeasibleError, InputError, SolverError, UnboundedError, warn
from cvaropt.inputs.arguments import check_count, check_positive
from cvaropt.inputs.labels import align, check_time_order
from cvaropt.inputs.prices import warn_of_prices
from cvaropt.inputs.tables import Table, as_table
from cvaropt.lp.deadline import Deadline
from cvaropt.lp.engine import Start
from cvaropt.parallel import run_tasks, tracked
from cvaropt.portfolio.constraints.base import Constraint
from cvaropt.portfolio.constraints.gross import Turnover
from cvaropt.portfolio.costs import Rates, TradingCosts, cost_rates
from cvaropt.portfolio.mandate import Mandate, as_mandate, reported_alpha, warn_of_units
from cvaropt.portfolio.market import Market
from cvaropt.portfolio.objectives import MIN_CVAR, Objective, check_objective
from cvaropt.portfolio.solver import Solver
from cvaropt.portfolio.solving import solve_mandate
from cvaropt.results import FloatArray, IntArray, label_text
from cvaropt.risk import var_cvar
from cvaropt.stores.arrays import ArrayScenarios
from cvaropt.validation.history import WalkForward
from cvaropt.validation.schedule import trading_rows

# Each task starts cold. Its size is fixed, so that the result does not depend on the number of workers.
_REBALANCES_IN_A_TASK = 24


def walk_forward(
    returns: Any,
    objective: Objective = MIN_CVAR,
    constraints: Iterable[Constraint] = (),
    *,
    window: int,
    rebalance: int | str,
    holdings: Any = None,
    costs: TradingCosts | None = None,
    time_limit: float | None = None,
    n_jobs: int = 1,
    progress: bool = False,
) -> WalkForward:
    """Re-optimize through time, and set the CVaR promised in sample beside the CVaR realised out of sample.

    Each rebalance sees only the ``window`` periods before it. Weights are shares of wealth; what is not
    invested earns nothing. Where the mandate is infeasible, the holdings are kept and the date is listed.

    Parameters
    ----------
    returns : DataFrame or array
        Periods × assets of simple returns as fractions, oldest first.
    objective, constraints, time_limit
        As for `optimize`.
    window : int
        How many past periods are the scenarios.
    rebalance : int or {"weekly", "monthly", "quarterly", "yearly"}
        The periods between trades, or a calendar period on whose first row to trade.
    holdings : array, mapping or Series, optional
        The weights at the start. The default is cash, whose first purchase is free of `Turnover` limits.
    costs : TradingCosts, optional
        The optimizer spreads them over their ``periods``. The returns bear them in full with each trade.
    n_jobs : int
        Workers, through joblib. With costs or `Turnover` each trade needs the last, so one worker does all.
    progress : bool

    Examples
    --------
    >>> import cvaropt as co
    >>> walk = co.walk_forward(co.sample_returns(), co.MinCVaR(), window=1000, rebalance="yearly")
    >>> walk.weights.shape, len(walk.returns) == len(co.sample_returns()) - 1000
    ((16, 3), True)
    """
    table, mandate = as_table(returns, "returns"), as_mandate(constraints)
    check_time_order(table.index, "returns")
    _check_fractions(table)
    warn_of_prices(table, "returns")
    rows = trading_rows(table.index, check_count(window, "window", low=2), rebalance)
    rates = None if costs is None else cost_rates(costs, table.columns)
    trader = _Trader(
        table,
        window,
        check_objective(objective),
        mandate,
        rates,
        None if time_limit is None else check_positive(time_limit, "time_limit"),
    )
    book = _Book(
        trader, rates, None if holdings is None else align(holdings, table.columns, "holdings", default=0.0)
    )
    warn_of_units(book.held, mandate)
    spans = list(zip(rows, [*rows[1:], len(table.index)], strict=True))
    if costs is not None or any(isinstance(one, Turnover) for one in mandate.values()):
        start: Start = "delta_normal"
        for row, end in tracked(spans, len(spans), "Walking forward") if progress else spans:
            decision, start = trader.decide(row, book.held, start)
            book.trade_and_hold(decision, row, end)
    else:
        tasks = np.split(rows, range(_REBALANCES_IN_A_TASK, len(rows), _REBALANCES_IN_A_TASK))
        done = run_tasks(trader.decide_all, tasks, n_jobs=n_jobs, progress=progress, label="Walking forward")
        for decision, (row, end) in zip((one for task in done for one in task), spans, strict=True):
            book.trade_and_hold(decision, row, end)
    return book.result(rows)


class _Decision(NamedTuple):
    """New weights, or the reason why there are none."""

    weights: FloatArray | None
    reason: str = ""
    finished: bool = True


@dataclass(frozen=True)
class _Trader:
    table: Table
    window: int
    objective: Objective
    mandate: Mandate
    rates: Rates | None
    time_limit: float | None

    def market(self, row: int, held: FloatArray | None) -> Market:
        scenarios = ArrayScenarios(self.table.values[row - self.window : row])
        held = np.zeros(scenarios.width) if held is None else held
        return Market(
            scenarios,
            self.table.columns,
            scenarios.mean,
            held,
            self.rates,
            self.table.index[row - self.window : row],
        )

    def decide(self, row: int, held: FloatArray | None, start: Start) -> tuple[_Decision, Start]:
        mandate = {
            key: one for key, one in self.mandate.items() if held is not None or not isinstance(one, Turnover)
        }
        solver = Solver(deadline=Deadline(self.time_limit))
        try:
            solved = solve_mandate(self.market(row, held), self.objective, mandate, solver, start)
        except InfeasibleError as error:
            return _Decision(None, str(error)), start
        except (UnboundedError, SolverError) as error:
            raise type(error)(f"At {label_text(self.table.index[row])}: {error}") from error
        return _Decision(solved.weights + 0.0, finished=solved.solution.finished), solved.as_start()

    def decide_all(self, rows: IntArray) -> list[_Decision]:
        """Decisions that do not depend on the holdings, each started from the last."""
        decisions, start = [], None
        for row in rows:
            decision, start = self.decide(row, None, start or "delta_normal")
            decisions.append(decision)
        return decisions


class _Book:
    """The holdings through time, and the record of what they did. ``held`` is None while all is cash."""

    def __init__(self, trader: _Trader, rates: Rates | None, held: FloatArray | None) -> None:
        self.trader, self.rates, self.held = trader, rates, held
        self.alpha = reported_alpha(trader.objective, trader.mandate)
        self.decisions: list[_Decision] = []
        self.weights: list[FloatArray] = []
        self.returns: list[FloatArray] = []
        self.figures: list[tuple[float, float, float, float]] = []

    def trade_and_hold(self, decision: _Decision, row: int, end: int) -> None:
        trader, table = self.trader, self.trader.table
        held = np.zeros(len(table.columns)) if self.held is None else self.held
        weights = held if decision.weights is None else decision.weights
        trades = weights - held
        cost = 0.0 if self.rates is None else float(self.rates.of_trades(trades).sum())
        period_cost = 0.0 if self.rates is None else float(self.rates.per_period(weights, held).sum())
        losses = period_cost - table.values[row - trader.window : row] @ weights
        positions = weights * np.cumprod(1 + table.values[row:end], axis=0)
        wealth = np.concatenate([[1.0], 1 + (positions - weights).sum(axis=1)])
        if (wealth <= 0).any():
            ruin = label_text(table.index[row + int(np.argmax(wealth <= 0)) - 1])
            raise InputError(
                f"The portfolio loses all its wealth at {ruin}, so it cannot go on. Weights are shares of "
                "wealth: keep the Budget and the holdings near 1, and limit the Leverage."
            )
        returns = wealth[1:] / wealth[:-1] - 1
        returns[0] -= cost
        if returns[0] <= -1:
            raise InputError(
                f"The trades at {label_text(table.index[row])} cost {cost:g} times the portfolio's wealth. "
                "Costs are fractions of each trade, such as 0.001 for ten basis points."
            )
        if self.held is not None or decision.weights is not None:
            self.held = positions[-1] / wealth[-1]
        self.decisions.append(decision)
        self.weights.append(weights)
        self.returns.append(returns)
        self.figures.append((float(np.abs(trades).sum()), cost, *var_cvar(losses, self.alpha)))

    def result(self, rows: IntArray) -> WalkForward:
        table, alpha = self.trader.table, self.alpha
        dates, returns = table.index[rows], pd.Series(np.concatenate(self.returns), table.index[rows[0] :])
        turnover, costs, var, cvar = np.transpose(self.figures)
        var, cvar = (np.repeat(risk, [len(part) for part in self.returns]) for risk in (var, cvar))
        infeasible = {
            date: one.reason for date, one in zip(dates, self.decisions, strict=True) if one.weights is None
        }
        if infeasible:
            date, reason = next(iter(infeasible.items()))
            warn(
                f"The mandate is infeasible at {len(infeasible)} of {len(rows)} rebalances, where the "
                f"holdings were kept. The first is {label_text(date)}: {reason}"
            )
        if late := sum(not one.finished for one in self.decisions):
            warn(f"The time limit ran out at {late} of {len(rows)} rebalances. The best found is held.")
        return WalkForward(
            pd.DataFrame(np.array(self.weights), dates, table.columns),
            returns.rename("return"),
            pd.Series(turnover, dates, name="turnover"),
            pd.Series(costs, dates, name="cost"),
            Forecast(0.0 - returns, var, cvar, alpha, model="walk_forward"),
            alpha,
            float(cvar.mean()),
            var_cvar(0.0 - returns.to_numpy(), alpha)[1],
            infeasible,
        )


def _check_fractions(table: Table) -> None:
    if (table.values < -1).any():
        row, column = np.argwhere(table.values < -1)[0]
        raise InputError(
            f"returns has {table.values[row, column]:g} at row {label_text(table.index[row])}, column "
            f"{table.columns.tolist()[column]!r}: a loss of more than everything. A walk-forward compounds, "
            "so it needs simple returns as fractions, not percent or P&L."
        )
