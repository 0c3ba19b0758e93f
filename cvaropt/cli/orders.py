"""``optimize --orders``: the optimum in whole lots, and what the rounding does to its limits."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

from cvaropt.cli.case import Case
from cvaropt.cli.checks import marked_constraints
from cvaropt.cli.inputs import Inputs
from cvaropt.cli.outputs import CommandResult
from cvaropt.cli.side_files import flagged_vector
from cvaropt.cli.typed_numbers import read_number
from cvaropt.errors import InputError
from cvaropt.portfolio.evaluation import evaluate
from cvaropt.portfolio.orders import orders
from cvaropt.portfolio.result import Portfolio
from cvaropt.report.orders import with_orders


def order_terms(options: Namespace, inputs: Inputs, case: Case) -> dict[str, Any] | None:
    """The arguments of `orders` but the weights, so that a fault in them shows before a long solve."""
    if not options.orders:
        if options.lots is not None:
            raise InputError("--lots needs --orders.")
        return None
    held = case.holdings
    if held.value is None:
        raise InputError(
            "--orders needs the value of the book, as in --orders 1000000, or the --shares held.",
            option="value",
        )
    lots = None if options.lots is None else read_number(options.lots)
    if lots is None:
        lots = flagged_vector(options, inputs, "lots", held.prices.index)
    lots = case.request.either("lots", lots)
    return {
        "prices": held.prices,
        "value": held.value,
        "shares": held.shares(),
        "lots": 1 if lots is None else lots,
    }


def add_orders(result: CommandResult, case: Case, optimum: Portfolio, terms: dict[str, Any]) -> CommandResult:
    made = orders(optimum.weights, **terms)
    weights, constraints = made.table["weight"], case.request.constraints
    rounded = evaluate(case.returns, weights, constraints, alpha=optimum.alpha, **case.arguments)
    table = made.table.assign(price=terms["prices"]).rename_axis("asset")
    table["amount"] = (table["trade"] * table["price"]).where(table["trade"] != 0, 0.0)
    figures = {
        key: getattr(rounded, key) for key in ("expected_return", "var", "cvar", "constraints", "breaches")
    }
    result = result.extended(
        {"orders": {"value": terms["value"], "cash": made.cash, "table": table, **figures}},
        {"rounded": marked_constraints(rounded)},
        lambda document, display: with_orders(document, made, rounded, display),
    )
    return replace(result, tables={"orders": table, **result.tables})
