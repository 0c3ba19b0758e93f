"""An optimal portfolio as a document: its risk, its holdings, and what binds."""

import math

from cvaropt.plots.holdings import MOST_BARS, held
from cvaropt.portfolio.result import Portfolio
from cvaropt.report.charts import bar_height
from cvaropt.report.constraints import constraint_sections, mandate_sections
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
from cvaropt.report.losses import loss_sections, risk_figures
from cvaropt.report.units import Units, are_shares
from cvaropt.report.wording import counted, number, numbers, percent
from cvaropt.results import label_text

MOST_ROWS = 25
_EXACT = 1e-7


def portfolio_document(portfolio: Portfolio, view: View) -> Document:
    units = Units.of(view, portfolio.cvar, weights=portfolio.weights)
    sections = [
        Section("", _summary(portfolio, units)),
        *mandate_sections(portfolio._objective._describe(), view, portfolio.constraints.index),
        Section("Holdings", _holdings(portfolio, view)),
        *constraint_sections(portfolio, view, units),
    ]
    if view.page:
        sections += loss_sections(*portfolio._losses.arrays(), portfolio.alpha, units)
        if len(held(portfolio.weights)) > MOST_ROWS:
            sections.append(Section("All positions", [_holdings_table(portfolio, None)]))
    return Document(f"Portfolio of {portfolio._objective._describe()}", sections)


def return_figure(label: str, value: float, units: Units) -> KeyFigure:
    note = "; ".join(filter(None, [units.adjective or "per period", units.annualised(value)]))
    return KeyFigure(label, units.figure(value), note)


def _summary(portfolio: Portfolio, units: Units) -> list[Block]:
    weights = portfolio.weights
    figures = [
        return_figure("Expected return", portfolio.expected_return, units),
        *risk_figures(portfolio.var, portfolio.cvar, portfolio.alpha, units),
    ]
    if portfolio.objective not in (portfolio.expected_return, portfolio.cvar):
        figures.append(KeyFigure("Objective", number(portfolio.objective), portfolio._objective._describe()))
    shorts = int((held(weights) < 0).sum())
    note = f"of {len(weights):,}" + (f", {shorts:,} of them short" if shorts else "")
    figures.append(KeyFigure("Assets held", f"{len(held(weights)):,}", note))
    if portfolio.gap <= _EXACT:
        proof = "This is the exact optimum. Its figures are recomputed from the weights on all scenarios."
    elif math.isfinite(portfolio.gap):
        proof = f"The objective is proven to be within {100 * portfolio.gap:.2g}% of the optimum."
    else:
        proof = "The portfolio meets the constraints, but its distance from the optimum is not known."
    blocks: list[Block] = [KeyFigures(figures), Text(proof, aside=portfolio.gap <= _EXACT)]
    if portfolio.trading_cost:
        cost = units.change(portfolio.trading_cost)
        blocks.append(Text(f"They are net of trading costs of {cost} per period.", aside=True))
    return blocks


def _holdings(portfolio: Portfolio, view: View) -> list[Block]:
    weights = held(portfolio.weights)
    if weights.empty:
        return [Text("The portfolio holds nothing.")]
    caption = "The main positions, each beside its share of the tail risk."
    chart = Chart(caption, portfolio.plot, bar_height(min(len(weights), MOST_BARS)))
    blocks: list[Block] = [chart, _holdings_table(portfolio, MOST_ROWS)]
    if len(weights) > MOST_ROWS:
        where = "The last section lists" if view.page else "--output, --report and --json list"
        blocks.append(Text(f"{where} every position.", aside=True))
    return blocks


def _holdings_table(portfolio: Portfolio, most: int | None) -> Table:
    weights = held(portfolio.weights)
    shown, others = weights.iloc[:most], weights.iloc[most or len(weights) :]
    rows = [*zip(map(label_text, shown.index), shown, portfolio.contributions.loc[shown.index], strict=True)]
    rest = portfolio.contributions.drop(shown.index).sum()
    if len(others):
        rows.append((counted(len(others), "other"), others.sum(), rest))
    elif portfolio.trading_cost and abs(rest) >= 5e-4 * abs(portfolio.cvar):
        rows.append(("Cost of positions closed", 0.0, rest))
    names, amounts, parts = zip(*rows, ("Total", portfolio.weights.sum(), portfolio.cvar), strict=True)
    columns = [
        Column("Asset", names, words=True),
        Column("Weight", [*map(percent, amounts)] if are_shares(weights) else numbers(amounts)),
        Column("CVaR contribution", numbers(parts, 3)),
    ]
    if portfolio.cvar > 0:
        decimals = 1 if len(weights) <= MOST_ROWS else 2
        columns.append(Column("Share of CVaR", [percent(part / portfolio.cvar, decimals) for part in parts]))
    return Table(columns, total=True)
