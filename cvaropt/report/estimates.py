"""Estimates of VaR and CVaR as a document: a headline, the range across methods, and then the table."""

import numbers
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from cvaropt.estimators.peaks import WorstLoss
from cvaropt.plots.canvas import CVAR, VAR
from cvaropt.plots.holdings import MOST_BARS
from cvaropt.report.charts import bar_height, plot_pairs
from cvaropt.report.document import (
    MOST_ROWS,
    Block,
    Chart,
    Column,
    Display,
    Document,
    Grid,
    KeyFigure,
    KeyFigures,
    Section,
    Text,
)
from cvaropt.report.losses import loss_sections, risk_figures
from cvaropt.report.names import in_words
from cvaropt.report.units import Units
from cvaropt.report.wording import ABSENT, listed, percent, signed, trimmed
from cvaropt.results import FloatArray, label_text, level_text
from cvaropt.risk import Estimate

# The details of an estimate that are in the units of the losses.
_IN_UNITS = ("loc", "scale", "threshold", "bandwidth", "mean", "deviation", "scale_deviation")
_DETAIL_NAMES = {"loc": "location", "df": "degrees of freedom", "k": "tail size"}


def estimate_document(estimate: Estimate, display: Display) -> Document:
    # The worst loss of an interval is no daily figure, whatever the dates.
    rows = None if estimate.method == WorstLoss.name else estimate._rows
    return estimates_document(estimate_rows(estimate, ""), estimate.alpha, replace(display, rows=rows))


def estimate_rows(estimate: Estimate, name: str) -> pd.DataFrame:
    """An estimate as the rows that `estimates_document` takes. ``name`` is for one of a single series."""
    if isinstance(estimate.var, pd.Series):
        details = [estimate.details.get(label, {}) for label in estimate.var.index]
        rows = {"series": estimate.var.index, "var": estimate.var.array, "cvar": estimate.cvar.array}
    else:
        details, rows = [estimate.details], {"series": [name], "var": [estimate.var], "cvar": [estimate.cvar]}
    return pd.DataFrame(rows).assign(method=estimate.method, reason="", selection="", details=details)


def estimates_document(
    table: pd.DataFrame,
    alpha: float,
    display: Display,
    losses: tuple[FloatArray, FloatArray | None] | None = None,
) -> Document:
    """From rows of ``series``, ``method``, ``var``, ``cvar``, ``reason``, ``selection`` and ``details``.

    The headline of a series is its first method that applies. ``losses`` are those of a single series,
    with their probabilities. Intervals, if any, are in ``var_low`` to ``cvar_high``, and cover ``level``.
    """
    automatic = table["selection"] != ""
    names = table["method"].map(in_words)
    table = table.assign(
        series=[*map(label_text, table["series"])], name=names.mask(automatic, names + " (auto)")
    )
    table = table.reset_index(drop=True).astype({"var": float, "cvar": float})
    units, single = Units.of(display, table["cvar"]), table["series"].nunique() == 1
    subject = "the portfolio" if table["series"][0] == "portfolio" else table["series"][0]
    title = (
        f"VaR and CVaR {level_text(alpha)} of {subject if single else f'{table.series.nunique():,} series'}"
    )
    sections = _of_one(table, alpha, units, display) if single else _of_many(table, alpha, units, display)
    if automatic.any():
        sections.append(Section("Choice of method", _choices(table[table["selection"] != ""], single)))
    if display.page and losses is not None:
        sections += loss_sections(*losses, alpha, units)
    return Document(title.removesuffix(" of "), sections)


def _of_one(table: pd.DataFrame, alpha: float, units: Units, display: Display) -> list[Section]:
    found = table[table["reason"] == ""]
    first = found.iloc[0]
    figures = risk_figures(first["var"], first["cvar"], alpha, units)
    if pd.notna(first.get("cvar_low")) or pd.notna(first.get("var_low")):
        figures += [
            KeyFigure(column.title, column.cells[0], "for its sampling error")
            for column in _intervals(found.iloc[:1], units)
        ]
    if len(found) > 1:
        figures.append(_range_figure(found, units))
    details = _remark(first, units) if len(table) == 1 else ""
    details = "exact on the scenarios" if first["method"] == "lp" else details
    method = Text(f"Method: {first['name']}{f' ({details})' if details else ''}.", aside=True)
    sections = [Section("", [KeyFigures(figures), method])]
    if len(table) > 1:
        chart = _bars("The estimate of each method.", found.set_index("name"), alpha, units)
        sections.append(Section("Estimates", [chart, _every_row(table, alpha, units, display)]))
    return sections


def _of_many(table: pd.DataFrame, alpha: float, units: Units, display: Display) -> list[Section]:
    found = table[table["reason"] == ""]
    firsts = (
        found.drop_duplicates("series")
        .set_index("series")
        .sort_values("cvar", ascending=False, kind="stable")
    )
    level, several = level_text(alpha), found["series"].duplicated().any()
    highest, middle, lowest = units.column(
        [firsts["cvar"].iloc[0], firsts["cvar"].median(), firsts["cvar"].iloc[-1]]
    )
    figures = [
        KeyFigure(f"Highest CVaR {level}", highest, firsts.index[0]),
        KeyFigure(f"Median CVaR {level}", middle, f"of {len(firsts):,} series"),
        KeyFigure(f"Lowest CVaR {level}", lowest, firsts.index[-1]),
    ]
    if several:
        figures.insert(1, _range_figure(found[found["series"] == firsts.index[0]], units))
    methods = listed(firsts["name"].unique())
    meaning = Text(
        f"Each figure is the {units.named('loss')} of one series alone. Method: {methods}.", aside=True
    )
    which = (
        f"The {MOST_BARS} series of highest CVaR."
        if len(firsts) > MOST_BARS
        else "VaR and CVaR of each series."
    )
    blocks = [
        _bars(which, firsts.iloc[:MOST_BARS], alpha, units),
        *_by_series(found, firsts, level, units, display),
    ]
    sections = [Section("", [KeyFigures(figures), meaning]), Section("Series, riskiest first", blocks)]
    if len(table) > len(firsts):
        few = len(table) <= MOST_ROWS
        sections.append(
            Section(
                "Methods", [_every_row(table, alpha, units, display)] if few else _by_method(table, firsts)
            )
        )
    return sections


def _range_figure(found: pd.DataFrame, units: Units) -> KeyFigure:
    least, most = found.loc[found["cvar"].idxmin()], found.loc[found["cvar"].idxmax()]
    values = " to ".join(units.column([least["cvar"], most["cvar"]]))
    return KeyFigure(
        f"Its range over {len(found)} methods", values, f"from {least['name']} to {most['name']}"
    )


def _by_series(
    found: pd.DataFrame, firsts: pd.DataFrame, level: str, units: Units, display: Display
) -> list[Block]:
    shown = firsts if display.page else firsts.iloc[:MOST_ROWS]
    columns = [
        Column("Series", shown.index.tolist(), words=True),
        Column(f"VaR {level}", units.column(shown["var"])),
        Column(f"CVaR {level}", units.column(shown["cvar"])),
    ]
    intervals = _intervals(shown, units)
    # With both intervals and the range across methods, a row would not fit on a page.
    columns += intervals[-1:] if len(found) > len(firsts) else intervals
    if firsts["name"].nunique() > 1:
        columns.insert(1, Column("Method", shown["name"].tolist(), words=True))
    if len(found) > len(firsts):
        cvars = found.groupby("series")["cvar"]
        for title, places in (("Lowest", cvars.idxmin()), ("Highest", cvars.idxmax())):
            rows = found.loc[places.loc[shown.index]]
            columns.append(Column(f"{title} CVaR", units.column(rows["cvar"])))
            if not intervals:
                columns.append(Column("By", rows["name"].tolist(), words=True))
    elif display.page and any(remarks := [_remark(row, units) for _, row in shown.iterrows()]):
        columns.append(Column("Remarks", remarks, words=True))
    if len(shown) == len(firsts):
        return [Grid(columns)]
    return [
        Grid(columns),
        Text(f"--output, --report and --json list all {len(firsts):,} series.", aside=True),
    ]


def _by_method(table: pd.DataFrame, firsts: pd.DataFrame) -> list[Block]:
    """Each method's distance from the headline, over all series."""
    if firsts["name"].nunique() == 1:
        table = table[(table["name"] != firsts["name"].iloc[0]) | (table["reason"] != "")]
    headline = table["series"].map(firsts["cvar"])
    ratios = (table["cvar"] / headline.where(headline > 0) - 1).groupby(table["name"], sort=False)
    failures = table[table["reason"] != ""].groupby("name", sort=False)
    columns = [Column("Method", list(ratios.median().index), words=True)]
    for title, values in (("Median", ratios.median()), ("Least", ratios.min()), ("Most", ratios.max())):
        columns.append(Column(title, [signed(percent(value, 1)) for value in values]))
    left_out = [
        Text(f"{name} does not apply to {listed(rows['series'])}. {rows['reason'].iloc[0]}", aside=True)
        for name, rows in failures
    ]
    meaning = "How far each method's CVaR lies from a series' own figure above, across the series."
    return [
        Grid(columns),
        Text(f"{meaning} --output and --json list every estimate.", aside=True),
        *left_out,
    ]


def _every_row(table: pd.DataFrame, alpha: float, units: Units, display: Display) -> Grid:
    remarks = [row["reason"] or (_remark(row, units) if display.page else "") for _, row in table.iterrows()]
    columns = [
        *([Column("Series", table["series"].tolist(), words=True)] if table["series"].nunique() > 1 else []),
        Column("Method", table["name"].tolist(), words=True),
        Column(f"VaR {level_text(alpha)}", units.column(table["var"])),
        Column(f"CVaR {level_text(alpha)}", units.column(table["cvar"])),
        *_intervals(table, units),
        *([Column("Remarks", remarks, words=True)] if any(remarks) else []),
    ]
    return Grid(columns)


def _intervals(rows: pd.DataFrame, units: Units) -> list[Column]:
    if "level" not in rows or rows["level"].isna().all():
        return []
    columns = []
    for key, measure in (("var", "VaR"), ("cvar", "CVaR")):
        lows, highs = (units.column(rows[f"{key}_{end}"], like=rows[key]) for end in ("low", "high"))
        cells = [
            ABSENT if low == ABSENT else f"{low} to {high}" for low, high in zip(lows, highs, strict=True)
        ]
        columns.append(Column(f"{level_text(rows['level'].max())} interval of {measure}", cells))
    return columns


def _bars(caption: str, rows: pd.DataFrame, alpha: float, units: Units) -> Chart:
    titles = [f"{measure} {level_text(alpha)}" for measure in ("VaR", "CVaR")]
    bars = rows[["var", "cvar"]].set_axis(titles, axis="columns")
    return Chart(
        caption, partial(plot_pairs, bars, (VAR, CVAR), units, units.named("loss")), bar_height(len(bars))
    )


def _choices(chosen: pd.DataFrame, single: bool) -> list[Block]:
    texts: list[Block] = [
        Text(f"{'' if single else row['series'] + ': '}{in_words(row['method'])}. {row['selection']}")
        for _, row in chosen.iloc[:MOST_ROWS].iterrows()
    ]
    if len(chosen) > MOST_ROWS:
        texts.append(Text(f"--json gives the reasons for all {len(chosen):,} series.", aside=True))
    return texts


def _remark(row: pd.Series, units: Units) -> str:
    # The LP's details are about the solver's work, not about the losses.
    return "" if row["method"] == "lp" else ", ".join(_details(row["details"], units))


def _details(details: Mapping[str, Any], units: Units) -> Iterator[str]:
    for key, value in details.items():
        name = _DETAIL_NAMES.get(key, label_text(key).replace("_", " "))
        if isinstance(value, Mapping):
            yield f"{name} ({', '.join(_details(value, units))})"
        elif isinstance(value, numbers.Real) and not isinstance(value, bool):
            yield f"{name} {units.figure(value) if key in _IN_UNITS else trimmed(round(float(value), 4), 3)}"
        elif isinstance(value, str | pd.Timestamp):
            yield f"{name} {label_text(value)}"
