"""An efficient frontier as a document."""

from functools import partial

from cvaropt.plots.holdings import held
from cvaropt.portfolio.frontier import Frontier
from cvaropt.report.charts import composition_chart, plot_frontier_stack
from cvaropt.report.constraints import mandate_sections
from cvaropt.report.document import Chart, Column, Document, KeyFigure, KeyFigures, Section, Table, Text, View
from cvaropt.report.units import are_shares
from cvaropt.report.wording import number, numbers, percent
from cvaropt.results import label_text, level_text


def frontier_document(frontier: Frontier, view: View) -> Document:
    level, points = level_text(frontier.alpha), frontier.to_frame()
    ends = [
        KeyFigure(label, number(value), note)
        for label, value, note in (
            (
                f"Least CVaR {level}",
                frontier[0].cvar,
                f"for a return of {number(frontier[0].expected_return)}",
            ),
            (
                "Most expected return",
                frontier[-1].expected_return,
                f"for a CVaR of {number(frontier[-1].cvar)}",
            ),
        )
    ]
    holdings = [held(portfolio.weights) for portfolio in frontier]
    shares = all(map(are_shares, holdings))
    form = partial(percent, decimals=0) if shares else number
    largest = [
        ", ".join(
            f"{label_text(asset)} {form(weight)}" for asset, weight in one.iloc[: 2 + view.page].items()
        )
        for one in holdings
    ]
    table = Table(
        [
            Column("Point", [*map(str, points.index)]),
            Column("Return", numbers(points["expected_return"], 3)),
            Column(f"VaR {level}", numbers(points["var"])),
            Column(f"CVaR {level}", numbers(points["cvar"])),
            Column("Held", [f"{len(one):,}" for one in holdings]),
            Column("Largest positions", largest, words=True),
        ]
    )
    meaning = Text("Each point has the least CVaR for its expected return, per period.", aside=True)
    curve = Chart("Expected return against risk.", frontier.plot, 3.6)
    names = [name for name in frontier[0].constraints.index if not name.startswith("frontier return")]
    sections = [
        Section("", [KeyFigures(ends)]),
        *mandate_sections(f"the least CVaR {level} for each expected return", view, names),
        Section("Frontier", [curve, table, meaning]),
    ]
    if view.page:
        weights, across = frontier.weights, "Point, from least CVaR to most return"
        stack = Chart(
            "The weights along the frontier.", partial(plot_frontier_stack, weights, shares, across)
        )
        sections.append(Section("Holdings", [composition_chart(weights, stack, across)]))
    return Document(f"Efficient frontier of return and CVaR {level}", sections)
