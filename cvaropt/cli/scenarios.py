"""Generated scenarios: the ``scenarios`` command, and the same in place of a portfolio command's history."""

import sys
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from cvaropt.cli.data_file import DataFile, assets_of, display_of, is_lazy
from cvaropt.cli.inputs import Inputs
from cvaropt.cli.mandate_tables import SECTIONS
from cvaropt.cli.outputs import CommandResult
from cvaropt.cli.request import Request
from cvaropt.errors import InputError
from cvaropt.inputs.labels import match_rows
from cvaropt.portfolio.constraints.risk import CDaRLimit
from cvaropt.portfolio.objectives import MinCDaR
from cvaropt.report.scenarios import scenarios_document
from cvaropt.report.wording import counted
from cvaropt.scenarios.generation import generate_scenarios

_USUAL: dict[str, Any] = {"count": None, "horizon": 1, "volatility": "ewma", "copula": None, "seed": 0}
_VOLATILITY_WORDS = {
    "ewma": "at today's EWMA volatility",
    "garch": "at today's GARCH volatility",
    "none": "at the volatility of their own time",
}
_COPULA_WORDS = {
    None: "from the history's rows",
    "normal": "by a normal copula",
    "student_t": "by a t copula",
}


def scenarios(options: Namespace, inputs: Inputs) -> CommandResult:
    history = DataFile(options, inputs, on_disk=False).returns()
    recipe = _USUAL | {
        key: value for key in SECTIONS["scenarios"] if (value := vars(options)[key]) is not None
    }
    made = generate(history, recipe, progress=sys.stderr.isatty())
    inputs.facts.append(describe_recipe(recipe, len(made)))
    return CommandResult(
        {**recipe, "count": len(made), "scenarios": made},
        {"scenarios": made.rename_axis("date" if isinstance(made.index, pd.DatetimeIndex) else "scenario")},
        partial(scenarios_document, made, history),
        display_of(options, history, recipe["horizon"]),
        "" if options.output or options.json else "To keep them, add --output scenarios.csv.",
    )


def recipe_of(request: Request) -> dict[str, Any] | None:
    """How to generate scenarios, if a flag or the mandate asks for them."""
    given = request.section("scenarios")
    asked = request.options.generate or "scenarios" in request.file.sections
    if asked or set(given) - {"seed"}:
        return _USUAL | given
    if given:
        raise InputError("--seed is for generated scenarios. Add --scenarios, or leave it out.")
    return None


def generate(history: Any, recipe: Mapping[str, Any], *, progress: bool = False) -> pd.DataFrame:
    return generate_scenarios(
        history,
        recipe["count"],
        horizon=recipe["horizon"],
        volatility=None if recipe["volatility"] == "none" else recipe["volatility"],
        copula=recipe["copula"],
        rng=recipe["seed"],
        progress=progress,
    )


def generate_in_place(
    request: Request, history: Any, recipe: Mapping[str, Any]
) -> tuple[Request, pd.DataFrame]:
    """The scenarios, and the request with each benchmark's returns drawn along with the assets'."""
    if is_lazy(history):
        raise InputError("Scenarios are generated from a history in memory, not from a Parquet folder.")
    parts: list[Any] = [request.objective, *request.stated]
    refuse_drawdowns(request, recipe)
    assets, table = assets_of(history), pd.DataFrame(history)
    tracking = [
        place for place, one in enumerate(parts) if getattr(one, "benchmark_returns", None) is not None
    ]
    # Limits on one benchmark must see one draw of it.
    series: dict[bytes, str] = {}
    columns = {}
    for place in tracking:
        values = match_rows(parts[place].benchmark_returns, table.index, "benchmark_returns")
        columns[place] = series.setdefault(values.tobytes(), f"benchmark_returns {len(series) + 1}")
        table = table.assign(**{columns[place]: values})
    made = generate(table, recipe, progress=sys.stderr.isatty())
    for place, column in columns.items():
        parts[place] = replace(parts[place], benchmark_returns=made[column])
    return replace(request, objective=parts[0], stated=parts[1:]), made[assets] if columns else made


def describe_recipe(recipe: Mapping[str, Any], count: int | None) -> tuple[str, str]:
    many = "" if count is None else f"{count:,} "
    ahead = (
        "the next period" if recipe["horizon"] == 1 else f"the next {counted(recipe['horizon'], 'period')}"
    )
    how = f"{_COPULA_WORDS[recipe['copula']]}, {_VOLATILITY_WORDS[recipe['volatility']]}"
    seed = f" (seed {recipe['seed']})" if _draws(recipe) else ""
    return "Scenarios", f"{many}generated for {ahead}, {how}{seed}"


def _draws(recipe: Mapping[str, Any]) -> bool:
    """Otherwise each row of the history is used once, in its order."""
    return recipe["count"] is not None or recipe["horizon"] != 1 or recipe["copula"] is not None


def refuse_drawdowns(request: Request, recipe: Mapping[str, Any]) -> None:
    for one in (request.objective, *request.stated):
        if isinstance(one, MinCDaR | CDaRLimit) and _draws(recipe):
            raise InputError(
                "CDaR needs rows in time order, and scenarios that are drawn at random have none. Use the "
                "history, or --scenarios without a count, a horizon or a copula."
            )
