"""An optimal portfolio as a document: its risk, the way there from the current book, and what binds."""

import math

from cvaropt.portfolio.evaluation import Evaluation
from cvaropt.portfolio.result import Portfolio
from cvaropt.report.books import (
    appendix_sections,
    book_figures,
    count_figure,
    holdings_sections,
    scenarios_text,
    tail_sections,
    units_of,
)
from cvaropt.report.document import Block, Display, Document, KeyFigure, KeyFigures, Section, Text
from cvaropt.report.limits import binding_sections
from cvaropt.report.mandates import mandate_sections
from cvaropt.report.trades import change_sections, trade_appendix
from cvaropt.report.units import Units
from cvaropt.report.wording import short_percent

_EXACT = 1e-7
# A proven gap is an upper bound, so rounding it up to this keeps it true.
_LEAST_GAP_SHOWN = 1e-4


def portfolio_document(portfolio: Portfolio, display: Display, held_out: KeyFigure | None = None) -> Document:
    """``held_out`` is the CVaR on data that the optimizer did not see, to stand beside its own."""
    units, goal, current = units_of(portfolio, display), portfolio._objective._rule(), current_book(portfolio)
    sections = [
        Section("", _summary(portfolio, units, held_out)),
        *([] if current is None else change_sections(portfolio, current, units, display)),
        *holdings_sections(portfolio, units, display),
        *mandate_sections(goal.text(units.limit), portfolio._mandate, units, display),
        *binding_sections(portfolio, current, units),
        *tail_sections(portfolio, units, display),
        *appendix_sections(portfolio, units, display),
        *([] if current is None else trade_appendix(portfolio, units, display)),
    ]
    return Document(f"Portfolio of {goal.label(units.limit)}", sections)


def current_book(portfolio: Portfolio) -> Evaluation | None:
    """The holdings, unless they are all cash."""
    current = portfolio._current
    return current if current is not None and current.weights.any() else None


def _summary(portfolio: Portfolio, units: Units, held_out: KeyFigure | None) -> list[Block]:
    figures, goal = book_figures(portfolio, units), portfolio._objective._rule()
    if held_out is not None:
        figures.append(held_out)
    if portfolio.objective not in (portfolio.expected_return, portfolio.cvar):
        figures.append(KeyFigure("Objective", units.value(portfolio.objective, goal.unit), goal.title))
    blocks: list[Block] = [KeyFigures([*figures, count_figure(portfolio.weights)]), _proof(portfolio)]
    if portfolio.trading_cost:
        cost = units.change(portfolio.trading_cost)
        blocks.append(Text(f"The figures are net of costs of {cost} per {units.noun}.", aside=True))
    if held_out is None and (caution := portfolio._caution()):
        blocks.append(Text(caution))
    return blocks


def _proof(portfolio: Portfolio) -> Text:
    gap = portfolio.gap
    if gap <= _EXACT:
        return Text(f"This is the exact optimum on {scenarios_text(portfolio)}.", aside=True)
    if math.isfinite(gap):
        within = short_percent(max(gap, _LEAST_GAP_SHOWN), 2)
        return Text(f"The objective is proven to be within {within} of the optimum.")
    return Text("The portfolio meets the constraints, but its distance from the optimum is not known.")
