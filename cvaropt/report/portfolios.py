"""An optimal portfolio as a document: its risk, its holdings, and what binds."""

import math

import numpy as np
import pandas as pd

from cvaropt.portfolio.result import Portfolio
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
from cvaropt.report.estimates import loss_sections, risk_figures
from cvaropt.report.wording import counted, number, numbers, percent
from cvaropt.results import label_text

_ROWS_ON_A_SCREEN = 30
# Weights that add up to more than this are money or contracts, not shares of a book.
_MOST_LEVERAGE = 20.0
_EXACT = 1e-7


def portfolio_document(portfolio: Portfolio, view: View) -> Document:
    sections = [
        Section("", _summary(portfolio, view)),
        *mandate_sections(portfolio._goal, view),
        Section("Holdings", _holdings(portfolio, view)),
        *constraint_sections(portfolio, view),
    ]
    if view.page:
        sections += loss_sections(*portfolio._losses.arrays(), portfolio.alpha)
    return Document(f"Portfolio of {portfolio._goal}", sections)


def held(weights: pd.Series) -> pd.Series:
    """The weights that are more than rounding error, largest first."""
    sizes = weights.abs().to_numpy()
    return weights.iloc[np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > 1e-9 * sizes.max())]]


def are_shares(weights: pd.Series) -> bool:
    """Whether weights read best in percent."""
    return bool(weights.abs().sum() <= _MOST_LEVERAGE)


def return_figure(label: str, value: float, fractions: bool) -> KeyFigure:
    return KeyFigure(label, number(value), f"{percent(value, 3)} per period" if fractions else "per period")


def _summary(portfolio: Portfolio, view: View) -> list[Block]:
    weights, fractions = portfolio.weights, view.fractions and are_shares(portfolio.weights)
    figures = [
        return_figure("Expected return", portfolio.expected_return, fractions),
        *risk_figures(portfolio.var, portfolio.cvar, portfolio.alpha, fractions),
    ]
    if portfolio.objective not in (portfolio.expected_return, portfolio.cvar):
        figures.append(KeyFigure("Objective", number(portfolio.objective), portfolio._goal))
    if portfolio.trading_cost:
        cost = number(portfolio.trading_cost)
        figures.append(KeyFigure("Trading cost", cost, "per period; the other figures are net of it"))
    shorts = int((held(weights) < 0).sum())
    note = f"of {len(weights):,}" + (f", {shorts:,} of them short" if shorts else "")
    figures.append(KeyFigure("Assets held", f"{len(held(weights)):,}", note))
    if portfolio.gap <= _EXACT:
        proof = "This is the exact optimum. Its figures are recomputed from the weights on all scenarios."
    elif math.isfinite(portfolio.gap):
        proof = f"The objective is proven to be within {100 * portfolio.gap:.2g}% of the optimum."
    else:
        proof = "The portfolio meets the constraints, but its distance from the optimum is not known."
    return [KeyFigures(figures), Text(proof, aside=portfolio.gap <= _EXACT)]


def _holdings(portfolio: Portfolio, view: View) -> list[Block]:
    weights = held(portfolio.weights)
    if weights.empty:
        return [Text("The portfolio holds nothing.")]
    shown = weights if view.page or len(weights) <= _ROWS_ON_A_SCREEN else weights.iloc[:_ROWS_ON_A_SCREEN]
    shares = portfolio.contributions.loc[shown.index]
    rows = [*zip(map(label_text, shown.index), shown, shares, strict=True)]
    rest = portfolio.contributions.drop(weights.index if view.page else shown.index).sum()
    if len(shown) < len(weights):
        rows.append((counted(len(weights) - len(shown), "other"), weights.iloc[len(shown) :].sum(), rest))
    elif portfolio.trading_cost and abs(rest) > 1e-9 * abs(portfolio.cvar):
        rows.append(("Cost of positions closed", 0.0, rest))
    names, amounts, parts = zip(*rows, ("Total", portfolio.weights.sum(), portfolio.cvar), strict=True)
    columns = [
        Column("Asset", names, words=True),
        Column("Weight", [*map(percent, amounts)] if are_shares(weights) else numbers(amounts)),
        Column("CVaR contribution", numbers(parts, 3)),
    ]
    if portfolio.cvar > 0:
        columns.append(Column("Share of CVaR", [percent(part / portfolio.cvar, 1) for part in parts]))
    caption = "The largest positions, each beside its share of the tail risk."
    return [
        Chart(caption, portfolio.plot, 1.0 + 0.2 * min(max(len(weights), 4), 20)),
        Table(columns, total=True),
        *(
            [Text("--output, --report and --json list every position.", aside=True)]
            if len(shown) < len(weights)
            else []
        ),
    ]
