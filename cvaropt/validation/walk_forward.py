"""`walk_forward`: optimize on a window of the past, hold, drift, and trade again."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.dynamic.result import Forecast
from cvaropt.errors import warn
from cvaropt.inputs.arguments import check_choice, check_count, check_flag, check_positive
from cvaropt.lp.engine import Start
from cvaropt.parallel import run_tasks, tracked
from cvaropt.portfolio.constraints.base import Constraint
from cvaropt.portfolio.constraints.risk import RiskLimit
from cvaropt.portfolio.costs import TradingCosts, cost_rates
from cvaropt.portfolio.mandate import Mandate, as_mandate, reported_alpha, warn_of_units
from cvaropt.portfolio.objectives import MIN_CVAR, Objective, check_objective
from cvaropt.results import IntArray, label_text
from cvaropt.risk import var_cvar
from cvaropt.validation.history import WalkForward
from cvaropt.validation.schedule import trading_rows
from cvaropt.validation.walking.blame import blaming
from cvaropt.validation.walking.calibration import Calibration, calibrations, warn_of_short_records
from cvaropt.validation.walking.drift import drift_breaches
from cvaropt.validation.walking.ledger import Ledger
from cvaropt.validation.walking.outlook import DatedMeans, Outlook, WindowFunction, check_function
from cvaropt.validation.walking.trader import Trader, benchmarked
from cvaropt.validation.walking.windows import Windows

ON_INFEASIBLE = ("hold", "nearest")
# Each task starts cold. Its size is fixed, so that the result does not depend on the number of workers.
_REBALANCES_IN_A_TASK = 24
_LABEL = "Walking forward"


def walk_forward(
    returns: Any,
    objective: Objective = MIN_CVAR,
    constraints: Iterable[Constraint] = (),
    *,
    window: int,
    rebalance: Any,
    holdings: Any = None,
    costs: TradingCosts | None = None,
    time_limit: float | None = None,
    n_jobs: int = 1,
    progress: bool = False,
    expanding: bool = False,
    scenarios: WindowFunction | None = None,
    expected_returns: Any = None,
    benchmark_returns: Any = None,
    calibrate: bool = False,
    on_infeasible: str = "hold",
) -> WalkForward:
    """Re-optimize through time, and set the CVaR promised in sample beside the CVaR realised out of sample.

    Each rebalance sees only the ``window`` periods before it. Weights are shares of wealth; what is not
    invested earns nothing.

    Parameters
    ----------
    returns : DataFrame or array
        Periods × assets of simple returns as fractions, oldest first. A column may start late or end early.
        An asset can be bought when it has the whole window, and becomes cash if it ends while held.
    objective, constraints, time_limit
        As for `optimize`.
    window : int
        How many past periods a rebalance sees.
    rebalance : int, {"weekly", "monthly", "quarterly", "yearly"} or list of dates
        The periods between trades, a calendar period on whose first row to trade, or the dates themselves.
    holdings : array, mapping or Series, optional
        The weights at the start. The default is cash, whose first purchase is free of `Turnover` limits.
    costs : TradingCosts, optional
        The optimizer spreads them over their ``periods``. The returns bear them in full with each trade.
    n_jobs : int
        Workers, through joblib. With costs, `Turnover` or ``calibrate`` each trade needs the last, so one
        worker does all.
    progress : bool
    expanding : bool
        Whether every window reaches back to the first row. ``window`` is then the length of the first.
    scenarios : function, optional
        Turns the window, a DataFrame, into scenarios for one period, as `generate_scenarios` does.
    expected_returns : function or DataFrame, optional
        For one period: a function of the window, or a table by date, whose latest row before each rebalance
        is read. The default is the window's means, even with ``scenarios``.
    benchmark_returns : Series or array, optional
        A series to compare the result with. It changes no decision.
    calibrate : bool
        Divide each CVaR limit by the CVaR of (realised loss / promised CVaR) over the last ``window`` periods
        out of sample, if that is above 1. It begins after 250 of them, or ``window`` if that is fewer.
    on_infeasible : {"hold", "nearest"}
        Where the mandate cannot be met: keep the holdings, or meet every other constraint and overrun the
        risk limits least. Either way the date is listed in ``infeasible``.

    Examples
    --------
    >>> import cvaropt as co
    >>> walk = co.walk_forward(co.sample_returns(), co.MinCVaR(), window=1000, rebalance="yearly")
    >>> walk.weights.shape, len(walk.returns) == len(co.sample_returns()) - 1000
    ((16, 3), True)
    """
    objective, mandate = check_objective(objective), as_mandate(constraints)
    check_flag(expanding, "expanding")
    check_flag(calibrate, "calibrate")
    windows = Windows.of(returns, check_count(window, "window", low=2), bool(expanding))
    with blaming("rebalance"):
        rows = trading_rows(windows.index, windows.first_trade, rebalance)
    with blaming("benchmark_returns"):
        benchmark = None if benchmark_returns is None else windows.benchmark(benchmark_returns, rows[0])
    with blaming("holdings"):
        held = None if holdings is None else windows.opening(holdings, rows[0])
    warn_of_units(held, mandate)
    trader = Trader(
        _outlook(windows, rows[0], objective, mandate, scenarios, expected_returns),
        objective,
        mandate,
        alpha=reported_alpha(objective, mandate),
        rates=None if costs is None else cost_rates(costs, windows.assets),
        time_limit=None if time_limit is None else check_positive(time_limit, "time_limit"),
        nearest=check_choice(on_infeasible, "on_infeasible", ON_INFEASIBLE) == "nearest",
    )
    ledger = Ledger(windows, trader.rates, held)
    records = calibrations(mandate, windows, rows[0]) if calibrate else {}
    if costs is not None or records or any(one._needs_holdings for one in mandate.values()):
        _walk_in_turn(trader, ledger, rows, records, progress)
    else:
        _walk_in_tasks(trader, ledger, rows, n_jobs, progress)
    walk = _result(trader, ledger, rows, records, benchmark)
    _warn_of_failures(walk, late=sum(not one.finished for one in ledger.decisions))
    warn_of_short_records(records)
    return walk


def _outlook(
    windows: Windows, first: int, objective: Objective, mandate: Mandate, scenarios: Any, means: Any
) -> Outlook:
    start = windows.before(first).start
    benchmarks = [
        windows.along(
            series, start, f"the benchmark returns of {'the objective' if name is None else repr(name)}"
        )
        for name, series in benchmarked(objective, mandate).items()
    ]
    risks = [objective._risk, *(one._risk for one in mandate.values() if isinstance(one, RiskLimit))]
    if means is not None and not callable(means):
        with blaming("expected_returns"):
            means = DatedMeans.of(means, windows)
    return Outlook(
        windows,
        scenarios=None if scenarios is None else check_function(scenarios, "scenarios"),
        means=means,
        benchmarks=benchmarks,
        needs_time_order=any(risk is not None and risk.needs_time_order for risk in risks),
    )


def _spans(rows: IntArray, ledger: Ledger) -> list[tuple[int, int]]:
    return list(zip(rows.tolist(), [*rows[1:].tolist(), len(ledger.returns)], strict=True))


def _walk_in_turn(
    trader: Trader, ledger: Ledger, rows: IntArray, records: dict[str, Calibration], progress: bool
) -> None:
    """Each decision needs the holdings, or the record, that the last one left."""
    spans = _spans(rows, ledger)
    start: Start = "delta_normal"
    for row, end in tracked(spans, len(spans), _LABEL) if progress else spans:
        limits = {name: record.next_limit() for name, record in records.items()}
        decision, start = trader.decide(row, ledger.held, start, limits)
        ledger.trade_and_hold(decision, row, end)
        for name, record in records.items():
            record.add(row, ledger.returns[row:end], decision.promises[name])


def _walk_in_tasks(trader: Trader, ledger: Ledger, rows: IntArray, n_jobs: int, progress: bool) -> None:
    """All decisions first, as none needs another, and then their record."""
    tasks = np.split(rows, range(_REBALANCES_IN_A_TASK, len(rows), _REBALANCES_IN_A_TASK))
    done = run_tasks(trader.decide_all, tasks, n_jobs=n_jobs, progress=progress, label=_LABEL)
    for decision, (row, end) in zip(
        (one for task in done for one in task), _spans(rows, ledger), strict=True
    ):
        if decision.kept and ledger.held is not None:
            decision = trader.keep(row, ledger.held, decision)
        ledger.trade_and_hold(decision, row, end)


def _result(
    trader: Trader,
    ledger: Ledger,
    rows: IntArray,
    records: dict[str, Calibration],
    benchmark: pd.Series | None,
) -> WalkForward:
    windows, decisions, alpha, walked = ledger.windows, ledger.decisions, trader.alpha, slice(rows[0], None)
    dates, periods = windows.index[rows], windows.index[walked]
    lengths = np.diff(rows, append=len(windows.index))
    returns = pd.Series(ledger.returns[walked], periods, name="return")
    positions = pd.DataFrame(ledger.positions[walked], periods, windows.assets, copy=False)
    var, cvar = np.repeat([(one.var, one.cvar) for one in decisions], lengths, axis=0).T
    rival = pd.Series(ledger.equal_wealth[walked], periods, name="Equal weights")
    if benchmark is not None:
        rival = (1 + benchmark).cumprod().rename("Benchmark")
    return WalkForward(
        weights=pd.DataFrame(np.array([one.weights for one in decisions]), dates, windows.assets),
        returns=returns,
        turnover=pd.Series(ledger.turnover, dates, name="turnover"),
        costs=pd.Series(ledger.costs, dates, name="cost"),
        forecast=Forecast(0.0 - returns, var, cvar, alpha, model="walk_forward"),
        alpha=alpha,
        promised_cvar=float(cvar.mean()),
        realised_cvar=var_cvar(0.0 - ledger.returns[walked], alpha)[1],
        infeasible={date: one.failure for date, one in zip(dates, decisions, strict=True) if one.failure},
        exits=ledger.exits,
        limits=pd.DataFrame({name: record.limits for name, record in records.items()}, dates),
        benchmark_returns=benchmark,
        _positions=positions,
        _rival_wealth=rival,
        _drift_breaches=drift_breaches(trader.mandate, positions, ledger.investable[walked]),
        _objective=trader.objective,
        _mandate={name: one._rule() for name, one in trader.mandate.items()},
        _window=windows.length,
        _expanding=windows.expanding,
        _on_infeasible="nearest" if trader.nearest else "hold",
    )


def _warn_of_failures(walk: WalkForward, late: int) -> None:
    count = len(walk.weights)
    if walk.infeasible:
        date, reason = next(iter(walk.infeasible.items()))
        kept = ", where the holdings were kept" if walk._on_infeasible == "hold" else ""
        warn(
            f"The mandate is infeasible at {len(walk.infeasible)} of {count} rebalances{kept}. "
            f"The first is {label_text(date)}: {reason}"
        )
    if late:
        warn(f"The time limit ran out at {late} of {count} rebalances. The best found is held.")
