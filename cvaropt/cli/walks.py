"""The ``walk-forward`` command."""

from argparse import Namespace
from functools import partial

import pandas as pd

from cvaropt.cli.cluster import worker_settings
from cvaropt.cli.inputs import Inputs
from cvaropt.cli.outputs import CommandResult, by_period
from cvaropt.cli.request import Request, build_request
from cvaropt.errors import InputError, warn
from cvaropt.portfolio.constraints.risk import CVaRLimit
from cvaropt.report.document import View
from cvaropt.report.walks import walk_document
from cvaropt.report.wording import counted
from cvaropt.validation.walk_forward import walk_forward as walk


def walk_forward(options: Namespace, inputs: Inputs) -> CommandResult:
    returns = inputs.returns(on_disk=False)
    request = build_request(options, inputs, returns)
    _check_no_foresight(request)
    timing = {"window": options.window, "rebalance": options.rebalance}
    settings = {**timing, **request.settings, **worker_settings(options)}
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
        "weights": by_period(found.weights),
        "returns": by_period(periods),
        "trades": by_period(found.turnover.to_frame().assign(cost=found.costs)),
        "summary": pd.Series(figures, name="value").rename_axis("figure").to_frame(),
    }
    document = partial(walk_document, found)
    return CommandResult({**figures, **timing, **history}, tables, document, View())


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
