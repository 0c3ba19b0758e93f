"""The ``backtest`` command."""

from argparse import Namespace
from functools import partial
from typing import Any

import pandas as pd

from cvaropt.cli.cluster import worker_settings
from cvaropt.cli.data_file import DataFile, display_of
from cvaropt.cli.inputs import Inputs
from cvaropt.cli.outputs import CommandResult, by_period
from cvaropt.cli.request import level
from cvaropt.cli.risks import in_money, read_positions
from cvaropt.dynamic.catalog import MODELS
from cvaropt.errors import InputError
from cvaropt.estimators.method import METHODS
from cvaropt.inputs.arguments import check_choice
from cvaropt.report.backtests import comparison_document
from cvaropt.validation.comparison import compare_models
from cvaropt.validation.model_selection import ModelSelection, select_model

WINDOW, REFIT = 1000, 20


def backtest(options: Namespace, inputs: Inputs) -> CommandResult:
    alpha, known = level(options), ["auto", *MODELS, *METHODS]
    names = list(dict.fromkeys(check_choice(name, "model", known) for name in options.model or ["garch"]))
    screen = options.screen is not False
    if "auto" in names and (options.horizon != 1 or options.ahead != 1 or options.expanding or not screen):
        raise InputError(
            "--model auto chooses among screened forecasts of the next period, with a rolling window and a "
            "horizon of 1. Name a model instead."
        )
    data = DataFile(options, inputs, on_disk=False)
    positions = read_positions(options, inputs, data)
    returns = data.held_returns(positions)
    if positions is None and len(returns.columns) > 1:
        raise InputError(
            f"A backtest needs one series, and the file has {len(returns.columns):,}. Pick one, as with "
            f"--columns {returns.columns[0]}, or give --positions FILE."
        )
    settings: dict[str, Any] = {"positions": positions, "rng": options.seed, **worker_settings(options)}
    timing, choice = {"window": options.window, "refit": options.refit}, None
    if "auto" in names:
        choice = select_model(returns, alpha, **timing, **settings)
        timing = {"window": choice.window, "refit": choice.refit}
    usual = {"window": WINDOW, "refit": REFIT}
    timing = {key: usual[key] if value is None else value for key, value in timing.items()}
    timing |= {
        "horizon": options.horizon,
        "expanding": options.expanding,
        "ahead": options.ahead,
        "screen": screen,
    }
    table, forecasts = _compared(returns, alpha, names, choice, {**timing, **settings})
    growth = "growing from" if options.expanding else "rolling,"
    series = "the positions" if positions is not None else str(returns.columns[0])
    inputs.facts.append(("Series", series))
    inputs.facts.append(
        ("Window", f"{growth} {timing['window']:,} periods, refitted every {timing['refit']:,}")
    )

    selection = None if choice is None else {"model": choice.forecast.model, "reason": choice.reason}
    periods = pd.concat(run.to_frame().assign(model=name) for name, run in forecasts.items())
    return CommandResult(
        {"alpha": alpha, **timing, "models": table, "selection": selection},
        {"models": table, "forecasts": by_period(periods[["model", "loss", "var", "cvar", "hit"]])},
        partial(comparison_document, table, forecasts, choice=choice),
        display_of(options, returns, in_money=in_money(positions)),
    )


def _compared(
    returns: pd.DataFrame, alpha: float, names: list[str], choice: ModelSelection | None, settings: Any
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The named models' backtests, after that of ``auto``, which its selection has run already."""
    named = [name for name in names if name != "auto"]
    if choice is None:
        return compare_models(returns, alpha, named, **settings)
    row, chosen = choice.candidates.loc[[choice.forecast.model]], {"auto": choice.forecast}
    row = row.set_axis(pd.Index(["auto"], name="model"))
    if not named:
        return row, chosen
    table, forecasts = compare_models(returns, alpha, named, **settings)
    return pd.concat([row, table]), chosen | forecasts
