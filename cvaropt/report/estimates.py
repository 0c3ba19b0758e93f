"""Estimates of VaR and CVaR, and their cross-check, as documents."""

import numbers as abstract_numbers
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd

from cvaropt.plots.canvas import CVAR, VAR
from cvaropt.plots.holdings import MOST_BARS
from cvaropt.plots.losses import loss_distribution
from cvaropt.report.charts import bar_height, plot_pairs
from cvaropt.report.document import (
    Block,
    Chart,
    Column,
    Document,
    KeyFigure,
    KeyFigures,
    Section,
    Table,
    Text,
    View,
)
from cvaropt.report.wording import ABSENT, fixed, number, numbers, percent, trimmed
from cvaropt.results import FloatArray, label_text, level_text
from cvaropt.risk import Estimate, var_cvar
from cvaropt.validation.crosscheck import Validation, validate


def risk_figures(var: float, cvar: float, alpha: float, fractions: bool) -> list[KeyFigure]:
    """VaR and CVaR, each with its meaning."""
    level, tail = level_text(alpha), level_text(round(1 - alpha, 12))
    var_loss, cvar_loss = (f"{percent(value)} loss" if fractions else "loss" for value in (var, cvar))
    return [
        KeyFigure(f"VaR {level}", number(var), f"{var_loss}, exceeded in at most {tail} of periods"),
        KeyFigure(f"CVaR {level}", number(cvar), f"{cvar_loss} on average in the worst {tail} of periods"),
    ]


def loss_sections(losses: FloatArray, probabilities: FloatArray | None, alpha: float) -> list[Section]:
    """The histogram of a series of losses, and its cross-check."""
    var, cvar = var_cvar(losses, alpha, probabilities)
    draw = partial(loss_distribution, losses, var, cvar, alpha, probabilities)
    caption = f"The losses in all {len(losses):,} scenarios. The dark bars are the tail beyond VaR."
    checked = validate(losses, alpha, kind="losses", probabilities=probabilities, rng=0)
    return [
        Section("Loss distribution", [Chart(caption, draw)]),
        Section("Validation", _validation_blocks(checked)),
    ]


def validation_document(checked: Validation, view: View) -> Document:
    lp = checked.table.iloc[0]
    figures = risk_figures(lp["var"], lp["cvar"], checked.alpha, view.fractions)
    figures.append(
        KeyFigure("Observations", f"{checked.observations:,}", f"{checked.tail_points:,} beyond VaR")
    )
    caption = "Each estimate, over the range in which it agrees with the LP."
    chart = Chart(caption, checked.plot, 1.4 + 0.25 * len(checked.table))
    sections = [Section("", [KeyFigures(figures)]), Section("Methods", [chart, *_validation_blocks(checked)])]
    return Document(f"Validation of VaR and CVaR {level_text(checked.alpha)}", sections)


def estimate_document(estimate: Estimate, view: View) -> Document:
    return estimates_document(estimate_rows(estimate, ""), estimate.alpha, view)


def estimate_rows(estimate: Estimate, name: str) -> pd.DataFrame:
    """An estimate as the rows that `estimates_document` takes. ``name`` is for one of a single series."""
    if isinstance(estimate.var, pd.Series):
        details = [estimate.details.get(label, {}) for label in estimate.var.index]
        rows = {"series": estimate.var.index, "var": estimate.var.array, "cvar": estimate.cvar.array}
    else:
        details, rows = [estimate.details], {"series": [name], "var": [estimate.var], "cvar": [estimate.cvar]}
    return pd.DataFrame(rows).assign(method=estimate.method, reason="", details=details)


def estimates_document(table: pd.DataFrame, alpha: float, view: View) -> Document:
    """From rows of ``series``, ``method``, ``var``, ``cvar``, ``reason`` and ``details``."""
    level, single = level_text(alpha), table["series"].nunique() == 1
    series = [*map(label_text, table["series"])]
    subject = "the portfolio" if series[0] == "portfolio" else series[0]
    title = f"VaR and CVaR {level}" + (f" of {subject}" if single and subject else "")
    # The LP's details are about the solver's work, not about the losses.
    detailed = (table["method"] != "lp") & (view.page or len(table) == 1)
    remarks = [
        reason or (_in_brief(details) if shown else "")
        for reason, details, shown in zip(table["reason"], table["details"], detailed, strict=True)
    ]
    if len(table) == 1:
        row = table.iloc[0]
        figures = risk_figures(row["var"], row["cvar"], alpha, view.fractions)
        figures.append(KeyFigure("Method", row["method"], remarks[0]))
        return Document(title, [Section("", [KeyFigures(figures)])])
    columns = [
        *([] if single else [Column("Series", series, words=True)]),
        Column("Method", table["method"].tolist(), words=True),
        Column(f"VaR {level}", numbers(table["var"])),
        Column(f"CVaR {level}", numbers(table["cvar"])),
        *([Column("Remarks", remarks, words=True)] if any(remarks) else []),
    ]
    meaning = Text("Losses (positive is bad) in one period, in the units of the data.", aside=True)
    blocks = [*_risk_chart(table, alpha, single), Table(columns), meaning]
    return Document(title, [Section("Estimates", blocks)])


def _risk_chart(table: pd.DataFrame, alpha: float, single: bool) -> list[Block]:
    """Bars by method for one series; for many, by series under the first method that applies."""
    rows, caption = table[table["reason"] == ""], "The estimate of each method."
    if not single:
        rows = rows.drop_duplicates("series")
        which = f"The {MOST_BARS} series of highest CVaR" if len(rows) > MOST_BARS else "Each series"
        caption = f"{which}. Method: {' or '.join(rows['method'].unique())}."
        rows = rows.sort_values("cvar", ascending=False, kind="stable").iloc[:MOST_BARS]
    bars = rows.set_index("method" if single else "series")[["var", "cvar"]]
    bars = bars.set_axis([f"{measure} {level_text(alpha)}" for measure in ("VaR", "CVaR")], axis="columns")
    return [
        Chart(caption, partial(plot_pairs, bars, (VAR, CVAR), "Loss in one period"), bar_height(len(bars)))
    ]


def _validation_blocks(checked: Validation) -> list[Block]:
    table = checked.table
    verdicts = [ABSENT if one is pd.NA else "agrees" if one else "differs" for one in table["agrees"]]
    columns = [Column("Method", table.index.tolist(), words=True)]
    for key, measure in (("var", "VaR"), ("cvar", "CVaR")):
        columns.append(Column(f"{measure} {level_text(checked.alpha)}", numbers(table[key])))
        columns.append(Column("Standard errors off", ["", *(fixed(z, 1) for z in table[f"{key}_z"][1:])]))
    columns.append(Column("Verdict", ["reference", *verdicts[1:]], words=True))
    marked = {place for place, verdict in enumerate(verdicts) if verdict == "differs"}
    return [Table(columns, marked), Text(" ".join(checked.summary().splitlines()))]


def _in_brief(details: Mapping[str, Any]) -> str:
    return ", ".join(_scalars(details))


def _scalars(details: Mapping[str, Any]) -> Iterator[str]:
    for key, value in details.items():
        name = label_text(key).replace("_", " ")
        if isinstance(value, Mapping):
            yield f"{name} ({_in_brief(value)})"
        elif isinstance(value, abstract_numbers.Real) and not isinstance(value, bool):
            yield f"{name} {trimmed(value)}"
        elif isinstance(value, str | pd.Timestamp):
            yield f"{name} {label_text(value)}"
