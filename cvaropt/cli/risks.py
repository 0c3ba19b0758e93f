"""The ``risk`` command."""

import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.cli.data_file import DataFile, assets_of, display_of, is_lazy, rows_of
from cvaropt.cli.inputs import Inputs
from cvaropt.cli.outputs import CommandResult
from cvaropt.cli.request import level
from cvaropt.cli.side_files import flagged_vector, for_rows
from cvaropt.errors import InputError, SolverError, collected_warnings, warn
from cvaropt.estimators.comparison import as_methods, method_rows
from cvaropt.estimators.estimate import estimate
from cvaropt.estimators.intervals import interval
from cvaropt.estimators.method import METHODS
from cvaropt.inputs.arguments import check_choice, check_fraction, check_rng
from cvaropt.inputs.labels import align_positions
from cvaropt.inputs.losses import Sample, read_sample
from cvaropt.parallel import tracked
from cvaropt.report.estimates import estimate_rows, estimates_document
from cvaropt.report.units import are_shares
from cvaropt.results import label_text
from cvaropt.validation.estimator_selection import select_estimator

_KEYS = ["series", "method", "var", "cvar", "reason", "selection", "details"]
_INTERVAL_KEYS = ["var_low", "var_high", "cvar_low", "cvar_high", "level"]
INTERVALS = ("bootstrap", "asymptotic", "noncentral_t", "posterior")
_COVERAGE = 0.95


def method_names() -> list[str]:
    return ["all", "auto", *METHODS]


def risk(options: Namespace, inputs: Inputs) -> CommandResult:
    alpha = level(options)
    names = [check_choice(name, "method", method_names()) for name in options.method or ["lp"]]
    intervals = _interval_settings(options)
    data = DataFile(options, inputs)
    positions = read_positions(options, inputs, data)
    returns = data.returns_by_column() if positions is None else data.held_returns(positions)
    weights = for_rows(flagged_vector(options, inputs, "probabilities", rows_of(returns)), returns)
    sample: Sample | None = None
    single = positions is not None or len(assets_of(returns)) == 1
    # A page's histogram needs the series itself.
    if is_lazy(returns) and set(names) == {"lp"} and not (single and options.report) and not intervals:
        table = estimate_rows(
            estimate(returns, alpha, positions=positions, probabilities=weights), "portfolio"
        )
        table = table.assign(series=[*map(label_text, table["series"])], selection="")[_KEYS]
    else:
        if is_lazy(returns):
            sample = _sample(_gathered(returns, positions), None, weights, "raise")
        else:
            sample = _sample(returns, positions, weights, "raise" if data.is_on_disk else "drop")
        table = _estimates(sample, alpha, names, options.seed, intervals)
    if (table["reason"] != "").all():
        raise InputError(table["reason"].iloc[0])

    # The LP's details count the solver's work, which is no part of the answer.
    table["details"] = [
        {} if lp else one for lp, one in zip(table["method"] == "lp", table["details"], strict=True)
    ]
    losses = (sample.losses(), sample.table.probabilities) if single and sample is not None else None
    columns = ["method", "alpha", "var", "cvar", "reason", *(_INTERVAL_KEYS if intervals else ())]
    return CommandResult(
        {"alpha": alpha, "estimates": table.to_dict("records")},
        {"estimates": table.set_index("series").assign(alpha=alpha)[columns]},
        partial(estimates_document, table, alpha, losses=losses),
        display_of(options, returns, in_money=in_money(positions)),
    )


def read_positions(options: Namespace, inputs: Inputs, data: DataFile) -> pd.Series | None:
    """The amounts by asset, of the assets that are held. If none is, of all."""
    given = flagged_vector(options, inputs, "positions", data.assets)
    if given is None:
        return None
    amounts = pd.Series(align_positions(given, data.assets), data.assets)
    return amounts[amounts != 0] if amounts.any() else amounts


def in_money(positions: pd.Series | None) -> bool:
    return positions is not None and not are_shares(positions)


def _interval_settings(options: Namespace) -> dict[str, Any]:
    """The arguments of `interval` that the flags give; none if no interval is asked for."""
    if not options.interval and options.level is None and options.block is None:
        return {}
    coverage = _COVERAGE if options.level is None else check_fraction(options.level, "level")
    return {
        "how": options.how or INTERVALS[0],
        "level": coverage,
        "block": options.block,
        "rng": options.seed,
    }


def _sample(returns: Any, positions: Any, probabilities: Any, missing: str) -> Sample:
    """The reader has refused the gaps, or said what it dropped. The NaN that it left mark just those rows."""
    with collected_warnings():
        return read_sample(
            returns, kind="returns", positions=positions, probabilities=probabilities, missing=missing
        )


def _gathered(returns: Any, positions: Any) -> pd.DataFrame:
    """The one series of a Parquet folder that is asked for. The table itself may not fit in memory."""
    assets = assets_of(returns)
    if positions is None and len(assets) > 1:
        raise InputError("On a Parquet folder, methods other than lp need --positions, or one of --columns.")
    amounts = np.ones(1) if positions is None else align_positions(positions, assets)
    held = np.flatnonzero(amounts)
    series = (returns.to_dask_array()[:, held] * amounts[held]).sum(axis=1).compute()
    return pd.DataFrame({assets[0] if positions is None else "portfolio": series})


def _estimates(
    sample: Sample, alpha: float, names: list[str], seed: int, intervals: dict[str, Any]
) -> pd.DataFrame:
    """Series by series, the choice of ``auto`` and then each named method."""
    methods = as_methods([name for name in names if name != "auto"])
    places = {label: place for place, label in enumerate(sample.table.columns.tolist())}
    by_name = {method.name: method for method in methods}
    rows: Iterable[dict[str, Any]] = chain(
        _chosen_rows(sample, alpha, seed) if "auto" in names else (),
        (
            row | {"selection": "", "estimator": by_name[row["method"]]}
            for row in method_rows(sample, alpha, methods, check_rng(seed))
        ),
    )
    if intervals:
        rows = (row | _interval(row, sample.column(places[row["series"]]), alpha, intervals) for row in rows)
    if sys.stderr.isatty():
        rows = tracked(rows, len(places) * (len(methods) + ("auto" in names)), "Estimating")
    found = sorted(rows, key=lambda row: places[row["series"]])
    if intervals:
        _report_missing_intervals(found)
    table = pd.DataFrame(found, columns=_KEYS + _INTERVAL_KEYS if intervals else _KEYS)
    return table.assign(series=[*map(label_text, table["series"])])


def _chosen_rows(sample: Sample, alpha: float, seed: int) -> Iterator[dict[str, Any]]:
    for column, label in enumerate(sample.table.columns.tolist()):
        one = sample.column(column)
        try:
            choice = select_estimator(
                one.losses(), alpha, kind="losses", probabilities=one.table.probabilities
            )
        except (InputError, SolverError) as error:
            yield {"series": label, "method": "auto", "reason": str(error), "selection": "", "details": {}}
            continue
        for row in method_rows(one, alpha, [choice.method], check_rng(seed)):
            yield row | {"series": label, "selection": choice.reason, "estimator": choice.method}


def _interval(row: dict[str, Any], one: Sample, alpha: float, settings: dict[str, Any]) -> dict[str, Any]:
    """The ends of the intervals around a row's estimate, or the ``obstacle`` to them."""
    if row["reason"]:
        return {"level": settings["level"]}
    # Sorting gives the LP's figures, and takes less time for each resample.
    method = "historical" if row["method"] == "lp" else row["estimator"]
    try:
        found = interval(
            one.losses(), alpha, method, kind="losses", probabilities=one.table.probabilities, **settings
        )
    except (InputError, SolverError) as error:
        return {"level": settings["level"], "obstacle": error}
    return dict(zip(_INTERVAL_KEYS, (*found.var, *found.cvar, found.level), strict=True))


def _report_missing_intervals(rows: list[dict[str, Any]]) -> None:
    failed = [row for row in rows if "obstacle" in row]
    if failed and not any("cvar_low" in row for row in rows):
        raise failed[0]["obstacle"]
    for row in failed:
        warn(f"{row['method']} has no interval: {row['obstacle']}")
