"""The ``risk`` command."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import pandas as pd

from cvaropt.cli.inputs import Inputs, assets_of, for_rows, rows_of
from cvaropt.cli.outputs import Answer
from cvaropt.cli.request import level
from cvaropt.data.arguments import check_choice, check_rng
from cvaropt.errors import InputError, SolverError
from cvaropt.estimators.comparison import as_methods, method_rows
from cvaropt.estimators.inputs import Sample, read_sample
from cvaropt.estimators.method import METHODS
from cvaropt.report.document import Document, Section, Text, View
from cvaropt.report.estimates import estimates_document, loss_sections
from cvaropt.report.portfolios import are_shares
from cvaropt.results import label_text
from cvaropt.validation.estimator_selection import select_estimator

_KEYS = ["series", "method", "var", "cvar", "reason", "selection", "details"]


def method_names() -> list[str]:
    return ["all", "auto", *METHODS]


def risk(options: Namespace, inputs: Inputs) -> Answer:
    alpha = level(options)
    names = [check_choice(name, "method", method_names()) for name in options.method or ["lp"]]
    returns = inputs.returns()
    positions = inputs.flagged_vector("positions", assets_of(returns))
    weights = for_rows(inputs.flagged_vector("probabilities", rows_of(returns)), returns)
    sample = read_sample(returns, kind="returns", positions=positions, probabilities=weights, missing="raise")
    table = _estimates(sample, alpha, names, options.seed)
    if (table["reason"] != "").all():
        raise InputError(table["reason"].iloc[0])

    def document(view: View) -> Document:
        automatic = table["selection"] != ""
        methods = table["method"].mask(automatic, table["method"] + " (auto)")
        title, sections = estimates_document(table.assign(method=methods), alpha, view)
        chosen = table[automatic]
        if len(chosen):
            reasons = zip(chosen["series"], chosen["method"], chosen["selection"], strict=True)
            texts = [Text(f"{series}: {method}. {reason}") for series, method, reason in reasons]
            sections = [*sections, Section("Choice of method", texts)]
        if view.page and len(sample.table.columns) == 1:
            sections = [*sections, *loss_sections(sample.losses(), sample.table.probabilities, alpha)]
        return Document(title, sections)

    sheet = table.set_index("series")[["method", "var", "cvar", "reason"]]
    return Answer(
        {"alpha": alpha, "estimates": table.to_dict("records")},
        {"estimates": sheet.assign(alpha=alpha)[["method", "alpha", "var", "cvar", "reason"]]},
        document,
        View(fractions=in_fractions(options, positions)),
    )


def in_fractions(options: Namespace, positions: Any) -> bool:
    """Whether losses are known to be fractions of value: those of prices, not scaled by money held."""
    return options.kind == "prices" and (positions is None or are_shares(pd.Series(positions)))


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
