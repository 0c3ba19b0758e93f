"""The ``check`` command: a given book against its mandate."""

from argparse import Namespace
from functools import partial
from typing import Any

import pandas as pd

from cvaropt.cli.case import Case, read_case
from cvaropt.cli.data_file import DataFile, assets_of
from cvaropt.cli.inputs import Inputs
from cvaropt.cli.outputs import CommandResult, by_period, summary_table
from cvaropt.cli.side_files import flagged_vector
from cvaropt.errors import InputError, warn
from cvaropt.inputs.labels import align_positions
from cvaropt.portfolio.constraints.bounds import Bounds
from cvaropt.portfolio.evaluation import Evaluation, evaluate
from cvaropt.report.checks import check_document

BREACH = 1
_FIGURES = ("expected_return", "var", "cvar", "alpha", "trading_cost")
# Weights that add up to more than this are percents, money or shares.
_MOST_WEIGHT = 20


def check(options: Namespace, inputs: Inputs) -> CommandResult:
    case = read_case(options, inputs, *DataFile(options, inputs).returns_and_last_prices())
    assets = assets_of(case.returns)
    weights = _weights(case, flagged_vector(options, inputs, "positions", assets), assets)
    # A book that is held already takes no trade.
    held = weights if case.holdings.weights is None else case.holdings.weights
    arguments = {**case.arguments, "holdings": held}
    found = evaluate(case.returns, weights, case.request.stated, alpha=case.request.alpha, **arguments)
    _warn_of_what_goes_unchecked(case, weights)
    tables = {
        "constraints": marked_constraints(found),
        "summary": summary_table(found, _FIGURES),
        "contributions": pd.concat([found.weights, found.contributions], axis="columns").rename_axis("asset"),
        "worst": by_period(found.worst),
    }
    status = BREACH if found.breaches else 0
    return case.completed(
        CommandResult(evaluation_data(found), tables, partial(check_document, found), status=status)
    )


def evaluation_data(found: Evaluation) -> dict[str, Any]:
    keys = ("breaches", "weights", *_FIGURES, "constraints", "contributions", "worst")
    return {key: getattr(found, key) for key in keys}


def marked_constraints(found: Evaluation) -> pd.DataFrame:
    """Breaches first."""
    table = found.constraints.assign(breach=found.constraints.index.isin(found.breaches))
    return table.sort_values("breach", ascending=False, kind="stable")


def _weights(case: Case, positions: Any, assets: pd.Index) -> pd.Series:
    if positions is None:
        if case.holdings.weights is None:
            raise InputError(
                "There is no book to check. Give --positions FILE or --shares FILE.",
                option="positions",
            )
        return case.holdings.weights
    weights = pd.Series(align_positions(positions, assets), assets)
    if (value := case.request.options.value) is not None:
        if weights.abs().sum() <= _MOST_WEIGHT < value:
            raise InputError(
                "With --value, the positions must be money, and these are weights. Leave it out."
            )
        return weights / value
    if weights.abs().sum() > _MOST_WEIGHT and case.request.stated:
        warn(
            f"The positions add up to {weights.sum():,g}, and are checked as they stand. If the limits are "
            "shares of the book, give its value with --value, or --value 100 for percents. "
            "For numbers of shares, use --shares."
        )
    return weights


def _warn_of_what_goes_unchecked(case: Case, weights: pd.Series) -> None:
    """``optimize`` adds two constraints of its own, and ``check`` none."""
    if not case.request.stated:
        warn("There is no limit to check, so the book is only measured. Give --mandate FILE.toml.")
    elif (weights < 0).any() and any(isinstance(one, Bounds) for one in case.request.defaults):
        warn(
            "The book has short positions. They are no breach, as the mandate has no [bounds] to forbid them."
        )
