"""A cross-validation as a document: the portfolio's, with the held-out figures beside its own."""

import pandas as pd

from cvaropt.errors import spell
from cvaropt.portfolio.rules import Unit
from cvaropt.report.books import units_of
from cvaropt.report.document import Block, Column, Display, Document, Grid, KeyFigure, Section, Text
from cvaropt.report.portfolios import portfolio_document
from cvaropt.report.units import Units
from cvaropt.report.wording import ABSENT, capitalised, numbers
from cvaropt.results import level_text
from cvaropt.validation.cross_validation_result import CrossValidation


def cross_validation_document(result: CrossValidation, display: Display) -> Document:
    units, level = units_of(result.portfolio, display), level_text(result.portfolio.alpha)
    figure = KeyFigure(
        f"Held-out CVaR {level}", units.figure(result.cvar), "on scenarios that the optimizer did not see"
    )
    document = portfolio_document(result.portfolio, display, figure)
    section = Section("In sample and held out", _blocks(result, units))
    return document.adding(section, before=document.sections[1].title)


def _blocks(result: CrossValidation, units: Units) -> list[Block]:
    portfolio, level = result.portfolio, level_text(result.portfolio.alpha)
    goal, rows, over = portfolio._objective._rule(), [], []
    for place, (name, row) in enumerate(result.table.iterrows()):
        rule = portfolio._rule_of(name) if place else goal
        figures = row[["in_sample", "held_out", "standard_error"]]
        cells = (
            units.column(figures, like=figures[:2])
            if rule.unit is Unit.RETURN
            else numbers(figures, like=figures[:2])
        )
        title = (
            f"Objective: {goal.title}" if not place else rule.title if name.startswith(rule.title) else name
        )
        rows.append((title, *cells, ABSENT if pd.isna(row["limit"]) else units.limit(row["limit"])))
        if row["held_out"] > row["limit"]:
            over.append(place)
    for title, key in (
        (f"expected {units.gain}", "expected_return"),
        (f"VaR {level}", "var"),
        (f"CVaR {level}", "cvar"),
    ):
        pair = [getattr(portfolio, key), getattr(result, key)]
        if not (result.table["in_sample"] == pair[0]).any():
            rows.append((capitalised(title), *units.column(pair), ABSENT, ABSENT))
    titles = (capitalised(units.named("figure")), "In sample", "Held out", "Standard error", "Limit")
    columns = [Column(title, cells) for title, cells in zip(titles, zip(*rows, strict=True), strict=True)]
    columns[0] = columns[0]._replace(words=True)
    blocks: list[Block] = [Grid(columns if len(result.table) > 1 else columns[:-1], alarms=over)]
    if over:
        names = "; ".join(rows[place][0] for place in over)
        remedy = "" if result.confidence else f" To tighten it until it holds, set {spell('confidence')}."
        blocks.append(Text(f"Held out, the risk is over its limit: {names}.{remedy}", alarm=True))
    for name, limit in result.tightened.items():
        stated = result.table.at[name, "limit"]
        if result.confidence is not None:
            title = rows[result.table.index.get_loc(name)][0]
            change = f"from {units.limit(stated)} to {units.figure(limit)}"
            blocks.append(
                Text(f"{title}: tightened {change}, to hold with {level_text(result.confidence)} confidence.")
            )
    method = (
        f"The problem was solved {result.folds} times, each without one block of neighbouring scenarios. "
        "The held-out figures pool the losses on the blocks that were left out."
    )
    return [*blocks, Text(method, aside=True)]
