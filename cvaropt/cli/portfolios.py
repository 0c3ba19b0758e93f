"""The commands that solve one mandate: ``optimize``, ``frontier`` and ``demo``."""

import sys
from argparse import Namespace
from functools import partial
from typing import Any

import pandas as pd

from cvaropt.cli.inputs import Inputs, rows_of
from cvaropt.cli.outputs import CommandResult
from cvaropt.cli.request import build_request, check_holdings
from cvaropt.errors import warn
from cvaropt.portfolio import problem
from cvaropt.portfolio.result import Portfolio
from cvaropt.report.document import View
from cvaropt.report.frontiers import frontier_document
from cvaropt.report.portfolios import portfolio_document
from cvaropt.report.wording import counted, number
from cvaropt.scenarios.samples import sample_returns

DEMO_LIMIT = 0.03
_FIGURES = ("expected_return", "var", "cvar", "alpha", "objective", "gap", "trading_cost")
_KEYS = ("weights", *_FIGURES, "constraints", "contributions", "bound_prices")


def optimize(options: Namespace, inputs: Inputs) -> CommandResult:
    return _optimized(options, inputs, inputs.returns(), options.kind == "prices")


def demo(options: Namespace, inputs: Inputs) -> CommandResult:
    returns = sample_returns()
    inputs.describe("daily prices of the S&P 500, the NASDAQ Composite and WTI crude oil", returns)
    inputs.facts.append(
        ("Source", "Yahoo Finance (the indices) and FRED (oil), as the arch package ships them")
    )
    if (options.alpha, options.max_cvar, options.min_return, options.max_weight) == (None,) * 4:
        options.max_cvar = DEMO_LIMIT
        inputs.facts.append(
            ("On a file", f"cvaropt optimize prices.csv --kind prices --max-cvar {DEMO_LIMIT}")
        )
    return _optimized(options, inputs, returns, True)


def frontier(options: Namespace, inputs: Inputs) -> CommandResult:
    returns = inputs.returns()
    request = build_request(options, inputs, returns, any_objective=True)
    check_holdings(request)
    if request.stated:
        warn("The frontier sets the mandate's objective aside: each point has the least CVaR for its return.")
    settings = {**request.settings, "points": options.points, "progress": sys.stderr.isatty()}
    found = problem.frontier(returns, request.constraints, alpha=request.alpha, **settings)
    points = found.to_frame()
    return CommandResult(
        {"alpha": found.alpha, "portfolios": [_data(portfolio) for portfolio in found]},
        {"frontier": pd.concat([points.drop(columns="gap"), found.weights], axis="columns")},
        partial(frontier_document, found),
        View(
            units="returns" if options.kind == "prices" else None,
            rows=rows_of(returns),
        ),
        f"Solved {counted(len(found), 'portfolio')} in {number(sum(p.stats.seconds for p in found), 2)} s.",
    )


def _optimized(options: Namespace, inputs: Inputs, returns: Any, fractions: bool) -> CommandResult:
    request = build_request(options, inputs, returns)
    check_holdings(request)
    found = problem.optimize(returns, request.objective, request.constraints, **request.settings)
    figures = pd.Series({key: getattr(found, key) for key in _FIGURES}, name="value").rename_axis("figure")
    tables = {
        # Alone on their sheet, the weights can come back as --positions or --holdings.
        "weights": found.weights.rename_axis("asset").to_frame(),
        "summary": figures.to_frame(),
        "constraints": found.constraints,
        "contributions": pd.concat([found.contributions, found.bound_prices], axis=1).rename_axis("asset"),
    }
    stats = found.stats
    timing = (
        f"Solved in {number(stats.seconds, 2)} s, "
        f"with at most {counted(stats.scenarios_held, 'scenario')} in the LP."
    )
    view = View(units="returns" if fractions else None, rows=rows_of(returns))
    return CommandResult(_data(found), tables, partial(portfolio_document, found), view, timing)


def _data(portfolio: Portfolio) -> dict[str, Any]:
    return {key: getattr(portfolio, key) for key in _KEYS}
