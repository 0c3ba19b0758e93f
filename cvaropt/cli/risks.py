"""The ``risk`` command."""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.cli.inputs import Inputs, assets_of, for_rows, is_lazy, rows_of
from cvaropt.cli.outputs import CommandResult
from cvaropt.cli.request import level
from cvaropt.errors import InputError, SolverError
from cvaropt.estimators.comparison import as_methods, method_rows
from cvaropt.estimators.estimate import estimate
from cvaropt.estimators.method import METHODS
from cvaropt.inputs.arguments import check_choice, check_rng
from cvaropt.inputs.labels import align_positions
from cvaropt.inputs.losses import Sample, read_sample
from cvaropt.report.document import View
from cvaropt.report.estimates import estimate_rows, estimates_document
from cvaropt.report.units import are_shares
from cvaropt.results import label_text
from cvaropt.validation.estimator_selection import select_estimator

_KEYS = ["series", "method", "var", "cvar", "reason", "selection", "details"]


def method_names() -> list[str]:
    return ["all", "auto", *METHODS]


def risk(options: Namespace, inputs: Inputs) -> CommandResult:
    alpha = level(options)
    names = [check_choice(name, "method", method_names()) for name in options.method or ["lp"]]
    returns = inputs.returns()
    positions = inputs.flagged_vector("positions", assets_of(returns))
    weights = for_rows(inputs.flagged_vector("probabilities", rows_of(returns)), returns)
    sample: Sample | None = None
    single = positions is not None or len(assets_of(returns)) == 1
    # A page's histogram needs the series itself.
    if is_lazy(returns) and set(names) == {"lp"} and not (single and options.report):
        table = estimate_rows(
            estimate(returns, alpha, positions=positions, probabilities=weights), "portfolio"
        )
        table = table.assign(series=[*map(label_text, table["series"])], selection="")[_KEYS]
    else:
        data, held = (_gathered(returns, positions), None) if is_lazy(returns) else (returns, positions)
        sample = read_sample(data, kind="returns", positions=held, probabilities=weights, missing="raise")
        table = _estimates(sample, alpha, names, options.rng)
    if (table["reason"] != "").all():
        raise InputError(table["reason"].iloc[0])

    # The LP's details count the solver's work, which is no part of the answer.
    table["details"] = [
        {} if lp else one for lp, one in zip(table["method"] == "lp", table["details"], strict=True)
    ]
    losses = (sample.losses(), sample.table.probabilities) if single and sample is not None else None
    sheet = table.set_index("series")[["method", "var", "cvar", "reason"]]
    return CommandResult(
        {"alpha": alpha, "estimates": table.to_dict("records")},
        {"estimates": sheet.assign(alpha=alpha)[["method", "alpha", "var", "cvar", "reason"]]},
        partial(estimates_document, table, alpha, losses=losses),
        View(units=known_units(options, positions), rows=rows_of(returns)),
    )


def known_units(options: Namespace, positions: Any) -> str | None:
    """Losses are amounts if the positions are money, and returns if they come from prices."""
    if positions is not None and not are_shares(pd.Series(positions)):
        return "amounts"
    return "returns" if options.kind == "prices" else None


def _gathered(returns: Any, positions: Any) -> pd.DataFrame:
    """The one series of a Parquet folder that is asked for. The table itself may not fit in memory."""
    assets = assets_of(returns)
    if positions is None and len(assets) > 1:
        raise InputError("On a Parquet folder, methods other than lp need --positions, or one of --columns.")
    amounts = np.ones(1) if positions is None else align_positions(positions, assets)
    series = (returns.to_dask_array() * amounts).sum(axis=1).compute()
    return pd.DataFrame({assets[0] if positions is None else "portfolio": series})


def _estimates(sample: Sample, alpha: float, names: list[str], seed: int) -> pd.DataFrame:
    """Series by series, the choice of ``auto`` and then each named method."""
    methods = as_methods([name for name in names if name != "auto"])
    rows = list(_chosen_rows(sample, alpha, seed)) if "auto" in names else []
    rows += [row | {"selection": ""} for row in method_rows(sample, alpha, methods, check_rng(seed))]
    order = {label: place for place, label in enumerate(sample.table.columns.tolist())}
    table = pd.DataFrame(sorted(rows, key=lambda row: order[row["series"]]), columns=_KEYS)
    return table.assign(series=[*map(label_text, table["series"])])


def _chosen_rows(sample: Sample, alpha: float, seed: int) -> Iterator[dict[str, Any]]:
    for column, label in enumerate(sample.table.columns.tolist()):
        losses = sample.losses(column)
        settings: dict[str, Any] = {"kind": "losses", "probabilities": sample.table.probabilities}
        try:
            choice = select_estimator(losses, alpha, **settings)
        except (InputError, SolverError) as error:
            yield {"series": label, "method": "auto", "reason": str(error), "selection": "", "details": {}}
            continue
        one = read_sample(losses, positions=None, missing="raise", **settings)
        for row in method_rows(one, alpha, [choice.method], check_rng(seed)):
            yield row | {"series": label, "selection": choice.reason}
