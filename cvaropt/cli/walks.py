"""The ``walk-forward`` command."""

import re
from argparse import Namespace
from functools import partial
from typing import Any

import pandas as pd

from cvaropt.cli.cluster import worker_settings
from cvaropt.cli.data_file import DataFile, display_of
from cvaropt.cli.inputs import Inputs
from cvaropt.cli.outputs import CommandResult, by_period
from cvaropt.cli.request import Request, read_request
from cvaropt.cli.scenarios import describe_recipe, generate, recipe_of, refuse_drawdowns
from cvaropt.cli.side_files import (
    FORECAST_KEYS,
    SERIES_KEYS,
    flagged_vector,
    read_benchmark,
    read_flagged,
    read_forecasts,
)
from cvaropt.errors import InputError, warn
from cvaropt.report.walks import walk_document
from cvaropt.report.wording import counted
from cvaropt.validation.history import WalkForward
from cvaropt.validation.walk_forward import walk_forward as walk

USUAL: dict[str, Any] = {
    "window": 1000,
    "rebalance": "monthly",
    "expanding": False,
    "calibrate": False,
    "on_infeasible": "hold",
}
_FOR_ONE_DAY = "A walk-forward takes all it knows from each date's own window, so it cannot use the mandate's"


def walk_forward(options: Namespace, inputs: Inputs) -> CommandResult:
    returns = DataFile(options, inputs, on_disk=False).returns()
    request = read_request(options, inputs, returns)
    request.check_level()
    _check_no_foresight(request)
    settings = USUAL | request.section("walk_forward", **_flagged_tables(options, inputs, returns))
    settings["rebalance"] = _with_dates_listed(settings["rebalance"])
    inputs.facts.append(("Window", _schedule_in_words(settings)))
    if (recipe := recipe_of(request)) is not None:
        if recipe["horizon"] != 1:
            raise InputError(
                "A walk-forward's scenarios are for one period. Take horizon out of [scenarios]."
            )
        refuse_drawdowns(request, recipe)
        inputs.facts.append(describe_recipe(recipe, recipe["count"]))
    found = walk(
        returns,
        request.objective,
        request.constraints,
        holdings=request.either("holdings", flagged_vector(options, inputs, "holdings", returns.columns)),
        costs=request.file.costs,
        scenarios=None if recipe is None else partial(generate, recipe=recipe),
        time_limit=options.time_limit,
        **settings,
        **worker_settings(options),
    )
    data, tables = _record(found)
    data |= {key: settings[key] for key in USUAL} | ({"scenarios": recipe} if recipe else {})
    return CommandResult(data, tables, partial(walk_document, found), display_of(options, returns))


def _with_dates_listed(when: int | str | list[str]) -> int | str | list[str]:
    """A number of periods, a calendar period, or dates in the one form whose day and month are certain."""
    if isinstance(when, str) and when[:1].isdigit():
        when = [date.strip() for date in when.split(",")]
    for date in when if isinstance(when, list) else ():
        if not re.match(r"\d{4}-\d\d-\d\d", date):
            raise InputError(
                f"Write the dates to rebalance on as 2021-01-04, not {date!r}.", option="rebalance"
            )
    return when


def _flagged_tables(options: Namespace, inputs: Inputs, returns: pd.DataFrame) -> dict[str, Any]:
    def benchmark(source: str, settings: dict[str, Any]) -> Any:
        like_the_data = {"kind": options.kind, "percent": options.percent}
        return read_benchmark(source, settings if "kind" in settings else like_the_data | settings, returns)

    forecasts = partial(read_forecasts, assets=returns.columns)
    return {
        "benchmark_returns": read_flagged(options, inputs, "benchmark_returns", SERIES_KEYS, benchmark),
        "expected_returns": read_flagged(options, inputs, "expected_returns", FORECAST_KEYS, forecasts),
    }


def _check_no_foresight(request: Request) -> None:
    values = request.file.values
    if "expected_returns" in values:
        raise InputError(
            f"{_FOR_ONE_DAY} expected_returns. Give a table by date under [walk_forward] instead."
        )
    if "probabilities" in values or request.file.views:
        raise InputError(
            f"{_FOR_ONE_DAY} {'views' if request.file.views else 'probabilities'}. Take them out."
        )
    if "shares" in values:
        warn("The mandate's shares are today's, so the walk-forward leaves them aside.")
    if "confidence" in request.section("cross_validation"):
        warn("A walk-forward sets the mandate's [cross_validation] aside. --calibrate tightens its limits.")
    for one in request.stated:
        name = one.name or one._describe()
        if getattr(one, "scenarios", None) is not None:
            warn(f"{name!r} holds at every rebalance, even those from before its scenarios took place.")
        if getattr(one, "covariance", None) is not None:
            warn(f"{name!r} uses its covariance at every rebalance, even those from before it was known.")


def _schedule_in_words(settings: dict[str, Any]) -> str:
    when = settings["rebalance"]
    if not isinstance(when, str):
        when = (
            f"on {counted(len(when), 'date')}"
            if isinstance(when, list)
            else f"every {counted(when, 'period')}"
        )
    growth = "growing from" if settings["expanding"] else "rolling,"
    calibrated = ", with calibrated limits" if settings["calibrate"] else ""
    return f"{growth} {settings['window']:,} periods, rebalanced {when}{calibrated}"


def _record(found: WalkForward) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The JSON value and the sheets."""
    figures = {
        "alpha": found.alpha,
        "promised_cvar": found.promised_cvar,
        "realised_cvar": found.realised_cvar,
        "mean_return": found.returns.mean(),
        "final_wealth": found.wealth.iloc[-1],
    }
    keys = ("weights", "turnover", "costs", "returns", "infeasible", "positions", "exits")
    data = figures | {key: getattr(found, key) for key in keys}
    periods = found.returns.to_frame().assign(
        wealth=found.wealth, promised_var=found.forecast.var, promised_cvar=found.forecast.cvar
    )
    if found.benchmark_returns is not None:
        data["benchmark_returns"] = periods["benchmark_return"] = found.benchmark_returns
    tables = {
        "weights": by_period(found.weights),
        "returns": by_period(periods),
        "trades": by_period(found.turnover.to_frame().assign(cost=found.costs)),
        "summary": pd.Series(figures, name="value").rename_axis("figure").to_frame(),
        "positions": by_period(found.positions),
    }
    if len(found.limits.columns):
        data["limits"], tables["limits"] = found.limits, by_period(found.limits)
    if found.exits:
        tables["exits"] = pd.Series(found.exits, name="last_period").rename_axis("asset").to_frame()
    return data, tables
