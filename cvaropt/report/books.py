"""What an optimum and a given book both show: return and risk, holdings, groups and the worst scenarios."""

from collections.abc import Collection

import pandas as pd

from cvaropt.inputs.dates import is_dated
from cvaropt.plots.holdings import MOST_BARS, held
from cvaropt.portfolio.findings import Measured
from cvaropt.report.charts import bar_height
from cvaropt.report.document import MOST_ROWS, Block, Chart, Column, Display, Grid, KeyFigure, Section, Text
from cvaropt.report.losses import loss_sections, risk_figures
from cvaropt.report.mandates import rule_name
from cvaropt.report.units import Units
from cvaropt.report.wording import ABSENT, counted, label_title, percent, shortened, span
from cvaropt.results import label_text

_WORST_ON_A_SCREEN, _CAUSES = 5, 3
# The costs of positions that are closed get a row once they would show in a share of CVaR.
_LEAST_SHARE = 5e-4


def units_of(book: Measured, display: Display) -> Units:
    # A hedged book of P&L can have a CVaR near 0, but not its parts.
    size = max(abs(book.cvar), abs(book.expected_return), book.contributions.abs().max())
    return Units.of(display, size, weights=book.weights, rows=book._rows)


def scenarios_text(book: Measured) -> str:
    """How many scenarios there are and, if they are dated, from when."""
    rows = book._rows
    return counted(len(rows), "scenario") + (f", {span(rows)}" if is_dated(rows) else "")


def return_figure(label: str, value: float, units: Units) -> KeyFigure:
    note = "; ".join(filter(None, [units.adjective or "per period", units.annualised(value)]))
    return KeyFigure(f"{label} {units.gain}", units.figure(value), note)


def book_figures(book: Measured, units: Units) -> list[KeyFigure]:
    return [
        return_figure("Expected", book.expected_return, units),
        *risk_figures(book.var, book.cvar, book.alpha, units),
    ]


def count_figure(weights: pd.Series) -> KeyFigure:
    shorts = int((held(weights) < 0).sum())
    note = f"of {len(weights):,}" + (f", {shorts:,} of them short" if shorts else "")
    return KeyFigure("Assets held", f"{len(held(weights)):,}", note)


def holdings_sections(book: Measured, units: Units, display: Display) -> list[Section]:
    """The main positions, and the groups."""
    count = len(held(book.weights))
    if not count:
        return [Section("Holdings", [Text("The portfolio holds nothing.")])]
    caption = "The main positions, each beside its share of the tail risk."
    blocks: list[Block] = [
        Chart(caption, book.plot, bar_height(min(count, MOST_BARS))),
        _holdings_table(book, MOST_ROWS, units),
    ]
    if count > MOST_ROWS:
        where = "The appendix lists" if display.page else "--output, --report and --json list"
        blocks.append(Text(f"{where} every position.", aside=True))
    return [Section("Holdings", blocks), *_group_sections(book, units)]


def tail_sections(book: Measured, units: Units, display: Display) -> list[Section]:
    """The worst scenarios and, on a page, the histogram and the cross-check."""
    if held(book.weights).empty:
        return []
    sections = [Section("Worst scenarios", _worst(book, units, display))]
    return sections + loss_sections(*book._losses.arrays(), book.alpha, units) if display.page else sections


def appendix_sections(book: Measured, units: Units, display: Display) -> list[Section]:
    if not display.page or len(held(book.weights)) <= MOST_ROWS:
        return []
    return [Section("Appendix: all positions", [_holdings_table(book, None, units)])]


def _holdings_table(book: Measured, most: int | None, units: Units) -> Grid:
    # Among weights at the same cap, the riskiest comes first.
    weights = held(book.weights.loc[book.contributions.sort_values(ascending=False, kind="stable").index])
    shown, others = weights.iloc[:most], weights.iloc[most or len(weights) :]
    rows = [*zip(map(label_text, shown.index), shown, book.contributions.loc[shown.index], strict=True)]
    rest = book.contributions.drop(shown.index).sum()
    if len(others):
        rows.append((counted(len(others), "other"), others.sum(), rest))
    elif abs(rest) > _LEAST_SHARE * abs(book.cvar):
        rows.append(("Cost of positions closed", 0.0, rest))
    names, amounts, parts = zip(*rows, ("Total", book.weights.sum(), book.cvar), strict=True)
    columns = [Column("Asset", names, words=True), Column("Weight", units.weights(amounts))]
    return Grid(columns + _risk_columns(parts, book.cvar, units, len(weights) > MOST_ROWS), total=True)


def _risk_columns(parts: Collection[float], cvar: float, units: Units, fine: bool = False) -> list[Column]:
    columns = [Column("CVaR contribution", units.column(parts))]
    if cvar > 0:
        columns.append(Column("Share of CVaR", [percent(part / cvar, 2 if fine else 1) for part in parts]))
    return columns


def _group_sections(book: Measured, units: Units) -> list[Section]:
    groups = book._groups
    if groups.empty:
        return []
    groups = groups.sort_values("contribution", ascending=False, kind="stable")
    columns = [
        Column("Group", [rule_name(name, book._mandate[name], units) for name in groups.index], words=True),
        Column("Assets", [f"{len(book._mandate[name].group):,}" for name in groups.index]),
        Column("Weight", units.weights(groups["weight"])),
        *_risk_columns(groups["contribution"], book.cvar, units),
    ]
    return [Section("Groups", [Grid(columns)])]


def _worst(book: Measured, units: Units, display: Display) -> list[Block]:
    worst = book._worst if display.page else book._worst.iloc[:_WORST_ON_A_SCREEN]
    causes = []
    for _, losses in worst.iterrows():
        largest = losses[losses > 0].nlargest(_CAUSES)
        named = zip(map(shortened, largest.index), units.column(largest, like=worst.sum(axis=1)), strict=True)
        causes.append("; ".join(f"{asset}\u00a0{loss}" for asset, loss in named) or ABSENT)
    columns = [
        Column(label_title(worst.index), [*map(label_text, worst.index)]),
        Column("Loss", units.column(worst.sum(axis=1))),
        Column("Positions that lost most, with their part of the loss", causes, words=True),
    ]
    return [Grid(columns)]
