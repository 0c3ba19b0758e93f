"""The commands that test out of sample: ``backtest`` and ``walk-forward``."""

import sys
from argparse import Namespace
from functools import partial
from typing import Any

import pandas as pd

from cvaropt.cli.inputs import Inputs, assets_of
from cvaropt.cli.outputs import Answer
from cvaropt.cli.request import Request, build_request, level
from cvaropt.cli.risks import in_fractions
from cvaropt.dynamic.catalog import MODELS
from cvaropt.errors import InputError, warn
from cvaropt.estimators.method import METHODS
from cvaropt.inputs.arguments import check_choice
from cvaropt.portfolio.constraints.risk import CVaRLimit
from cvaropt.report.backtests import comparison_document
from cvaropt.report.document import Document, Section, Text, View
from cvaropt.report.walks import walk_document
from cvaropt.report.wording import counted
from cvaropt.validation.comparison import compare_models
from cvaropt.validation.model_selection import ModelSelection, select_model
from cvaropt.validation.walk_forward import walk_forward as walk

WINDOW, REFIT = 1000, 20
_FLATTERED = "It was chosen on these very periods, so its backtest flatters it."


def backtest(options: Namespace, inputs: Inputs) -> Answer:
    alpha, known = level(options), ["auto", *MODELS, *METHODS]
    names = list(dict.fromkeys(check_choice(name, "model", known) for name in options.model or ["garch"]))
    if "auto" in names and (options.horizon != 1 or options.expanding):
        raise InputError(
            "--model auto chooses for a rolling window and a horizon of 1. Name a model instead."
        )
    returns = inputs.returns(on_disk=False)
    positions = inputs.flagged_vector("positions", assets_of(returns))
    if positions is None and len(returns.columns) > 1:
        raise InputError(
            f"A backtest needs one series, and the file has {len(returns.columns):,}. Pick one, as with "
            f"--columns {returns.columns[0]}, or give --positions FILE."
        )
    settings: dict[str, Any] = {"positions": positions, "rng": options.seed, **_workers(options)}
    timing, choice = {"window": options.window, "refit": options.refit}, None
    if "auto" in names:
        choice = select_model(returns, alpha, **timing, **settings)
        timing = {"window": choice.window, "refit": choice.refit}
    usual = {"window": WINDOW, "refit": REFIT}
    timing = {key: usual[key] if value is None else value for key, value in timing.items()}
    timing |= {"horizon": options.horizon, "expanding": options.expanding}
    table, forecasts = _compared(returns, alpha, names, choice, {**timing, **settings})
    growth = "growing from" if options.expanding else "rolling,"
    series = "the positions" if positions is not None else str(returns.columns[0])
    inputs.facts.append(("Series", series))
    inputs.facts.append(
        ("Window", f"{growth} {timing['window']:,} periods, refitted every {timing['refit']:,}")
    )

    def document(view: View) -> Document:
        title, sections = comparison_document(table, forecasts, view)
        if choice is not None:
            reasons = Section("Choice of model", [Text(choice.reason), Text(_FLATTERED, aside=True)])
            sections = [*sections[:2], reasons, *sections[2:]]
        return Document(title, sections)

    selection = None if choice is None else {"model": choice.forecast.model, "reason": choice.reason}
    periods = pd.concat(run.to_frame().assign(model=name) for name, run in forecasts.items())
    return Answer(
        {"alpha": alpha, **timing, "models": table, "selection": selection},
        {"models": table, "forecasts": _by_period(periods[["model", "loss", "var", "cvar", "hit"]])},
        document,
        View(fractions=in_fractions(options, positions)),
    )


def walk_forward(options: Namespace, inputs: Inputs) -> Answer:
    returns = inputs.returns(on_disk=False)
    request = build_request(options, inputs, returns)
    _check_no_foresight(request)
    timing = {"window": options.window, "rebalance": options.rebalance}
    settings = {**timing, **request.settings, **_workers(options)}
    found = walk(returns, request.objective, request.constraints, **settings)
    every = options.rebalance
    every = every if isinstance(every, str) else f"every {counted(every, 'period')}"
    inputs.facts.append(("Window", f"rolling, {options.window:,} periods, rebalanced {every}"))
    figures = {
        "alpha": found.alpha,
        "promised_cvar": found.promised_cvar,
        "realised_cvar": found.realised_cvar,
        "mean_return": found.returns.mean(),
        "final_wealth": found.wealth.iloc[-1],
    }
    history = {key: getattr(found, key) for key in ("weights", "turnover", "costs", "returns", "infeasible")}
    periods = found.returns.to_frame().assign(wealth=found.wealth)
    periods = periods.assign(promised_var=found.forecast.var, promised_cvar=found.forecast.cvar)
    tables = {
        "weights": _by_period(found.weights),
        "returns": _by_period(periods),
        "trades": _by_period(found.turnover.to_frame().assign(cost=found.costs)),
        "summary": pd.Series(figures, name="value").rename_axis("figure").to_frame(),
    }
    document = partial(walk_document, found, goal=request.objective._describe())
    return Answer({**figures, **timing, **history}, tables, document, View(mandate=request.mandate))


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


def _check_no_foresight(request: Request) -> None:
    for key in ("expected_returns", "probabilities"):
        if key in request.settings:
            raise InputError(
                f"A walk-forward takes all it knows from each date's own window, so it cannot use the "
                f"mandate's {key}. Take them out."
            )
    for name, one in request.mandate.items():
        if isinstance(one, CVaRLimit) and one.scenarios is not None:
            warn(f"{name!r} holds at every rebalance, even those from before its scenarios took place.")


def _workers(options: Namespace) -> dict[str, Any]:
    jobs = options.jobs if options.jobs is not None else 1 if options.scheduler is None else -1
    return {"n_jobs": jobs, "progress": sys.stderr.isatty()}


def _by_period(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename_axis("date" if isinstance(table.index, pd.DatetimeIndex) else "period")
