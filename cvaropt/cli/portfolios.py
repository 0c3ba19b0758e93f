"""The commands that solve one mandate: ``optimize``, ``frontier`` and ``demo``."""

import sys
from argparse import Namespace
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from cvaropt.cli.case import Case, read_case
from cvaropt.cli.checks import evaluation_data
from cvaropt.cli.cluster import worker_settings
from cvaropt.cli.data_file import DataFile, describe
from cvaropt.cli.inputs import Inputs
from cvaropt.cli.orders import add_orders, order_terms
from cvaropt.cli.outputs import CommandResult, summary_table
from cvaropt.cli.request import DEFAULT_ALPHA
from cvaropt.errors import InputError, warn
from cvaropt.portfolio import problem
from cvaropt.portfolio.result import Portfolio
from cvaropt.report.frontiers import frontier_document
from cvaropt.report.held_out import cross_validation_document
from cvaropt.report.portfolios import portfolio_document
from cvaropt.report.wording import counted, number
from cvaropt.scenarios.samples import sample_returns
from cvaropt.validation.cross_validation import cross_validate

DEMO_LIMIT = 0.03
FOLDS = 10
_FIGURES = ("expected_return", "var", "cvar", "alpha", "objective", "gap", "trading_cost")
_KEYS = ("weights", *_FIGURES, "constraints", "contributions", "bound_prices")


def optimize(options: Namespace, inputs: Inputs) -> CommandResult:
    case = read_case(options, inputs, *DataFile(options, inputs).returns_and_last_prices())
    case.request.check_level()
    case.check_holdings()
    terms = order_terms(options, inputs, case)
    folding = case.request.section("cross_validation")
    if folding or options.cross_validate or "cross_validation" in case.request.file.sections:
        optimum, result = _cross_validated(case, {"folds": FOLDS, "confidence": None} | folding)
    else:
        optimum, result = _optimized(case, options.time_limit)
    return case.completed(result if terms is None else add_orders(result, case, optimum, terms))


def demo(options: Namespace, inputs: Inputs) -> CommandResult:
    returns = sample_returns()
    inputs.facts += [
        describe("daily prices of the S&P 500, the NASDAQ Composite and WTI crude oil", returns),
        ("Source", "Yahoo Finance (the indices) and FRED (oil), as the arch package ships them"),
    ]
    if (options.alpha, options.max_cvar, options.min_return, options.max_weight) == (None,) * 4:
        options.max_cvar = DEMO_LIMIT
        inputs.facts.append(
            ("On a file", f"cvaropt optimize prices.csv --kind prices --max-cvar {DEMO_LIMIT}")
        )
    case = read_case(options, inputs, returns, None)
    return case.completed(_optimized(case, None)[1])


def frontier(options: Namespace, inputs: Inputs) -> CommandResult:
    case = read_case(options, inputs, *DataFile(options, inputs).returns_and_last_prices())
    case.check_holdings()
    request = case.request
    if request.file.objective is not None:
        warn("The frontier sets the mandate's objective aside: each point has the least CVaR for its return.")
    if "confidence" in request.section("cross_validation"):
        warn("The frontier sets the mandate's [cross_validation] aside: no limit is tightened.")
    found = problem.frontier(
        case.returns,
        request.constraints,
        alpha=request.alpha or DEFAULT_ALPHA,
        points=options.points,
        time_limit=options.time_limit,
        progress=sys.stderr.isatty(),
        **case.arguments,
    )
    seconds = sum(portfolio.stats.seconds for portfolio in found)
    result = CommandResult(
        {"alpha": found.alpha, "portfolios": [_data(portfolio) for portfolio in found]},
        {"frontier": pd.concat([found.to_frame().drop(columns="gap"), found.weights], axis="columns")},
        partial(frontier_document, found),
        remark=f"Solved {counted(len(found), 'portfolio')} in {number(seconds, 2)} s.",
    )
    if found._current is not None:
        result = result.extended({"current": evaluation_data(found._current)})
    return case.completed(result)


def _optimized(case: Case, time_limit: float | None) -> tuple[Portfolio, CommandResult]:
    request = case.request
    found = problem.optimize(
        case.returns, request.objective, request.constraints, time_limit=time_limit, **case.arguments
    )
    stats = found.stats
    timing = (
        f"Solved in {number(stats.seconds, 2)} s, "
        f"with at most {counted(stats.scenarios_held, 'scenario')} in the LP."
    )
    return found, replace(_portfolio_result(found), remark=timing)


def _cross_validated(case: Case, folding: dict[str, Any]) -> tuple[Portfolio, CommandResult]:
    request = case.request
    if case.recipe is not None:
        raise InputError(
            "Generated scenarios cannot be cross-validated: those held out come from the same history as "
            "the others, so they prove nothing. Use the history itself, or walk-forward --scenarios."
        )
    settings = {"time_limit": request.options.time_limit, **worker_settings(request.options)}
    found = cross_validate(
        case.returns, request.objective, request.constraints, **folding, **settings, **case.arguments
    )
    figures = {key: getattr(found, key) for key in ("tightened", "expected_return", "var", "cvar", "table")}
    result = replace(_portfolio_result(found.portfolio), document=partial(cross_validation_document, found))
    tables = {"held_out": found.table.rename_axis("figure")}
    return found.portfolio, result.extended({"cross_validation": folding | figures}, tables)


def _portfolio_result(found: Portfolio) -> CommandResult:
    tables = {
        # Alone on their sheet, the weights can come back as --positions or --holdings.
        "weights": found.weights.rename_axis("asset").to_frame(),
        "summary": summary_table(found, _FIGURES),
        "constraints": found.constraints,
        "contributions": pd.concat([found.contributions, found.bound_prices], axis=1).rename_axis("asset"),
    }
    result = CommandResult(_data(found), tables, partial(portfolio_document, found))
    if found._current is None:
        return result
    data = {"trades": found.trades, "current": evaluation_data(found._current)}
    return result.extended(data, {"trades": found.trades.rename_axis("asset")})


def _data(portfolio: Portfolio) -> dict[str, Any]:
    return {key: getattr(portfolio, key) for key in _KEYS}
