"""An efficient frontier as a document."""

from functools import partial
from typing import TYPE_CHECKING

from cvaropt.plots.holdings import held
from cvaropt.portfolio.evaluation import Evaluation
from cvaropt.portfolio.findings import Measured
from cvaropt.portfolio.frontier import Frontier
from cvaropt.report.books import scenarios_text, units_of
from cvaropt.report.charts import composition_chart, plot_frontier_stack
from cvaropt.report.document import (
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
from cvaropt.report.mandates import mandate_sections
from cvaropt.report.portfolios import current_book
from cvaropt.report.units import Units
from cvaropt.report.wording import capitalised, number, percent, shortened
from cvaropt.results import level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_IN_WHOLE_PERCENT = 25


def frontier_document(frontier: Frontier, display: Display) -> Document:
    level, units, current = (
        level_text(frontier.alpha),
        units_of(frontier[-1], display),
        current_book(frontier[0]),
    )
    meaning = (
        f"Each point has the least CVaR for its expected {units.gain}. Figures are for one {units.noun}"
        f", on {scenarios_text(frontier[0])}."
    )
    curve = Chart(
        f"Expected {units.gain} against risk, with the points' numbers.", partial(_plot, frontier, units), 4.4
    )
    rules = {
        name: rule for name, rule in frontier[0]._mandate.items() if not name.startswith("frontier return")
    }
    sections = [
        Section("", [KeyFigures(_figures(frontier, current, units))]),
        Section("Frontier", [curve, _points(frontier, current, units, display), Text(meaning, aside=True)]),
        *mandate_sections(f"the least CVaR {level} for each expected {units.gain}", rules, units, display),
    ]
    if display.page:
        weights, across = frontier.weights, "Point, from least CVaR to most return"
        stack = Chart(
            "The weights along the frontier.", partial(plot_frontier_stack, weights, units.shares, across)
        )
        sections.append(Section("Holdings", [composition_chart(weights, stack, across)]))
    return Document(f"Efficient frontier of {units.gain} and CVaR {level}", sections)


def _figures(frontier: Frontier, current: Evaluation | None, units: Units) -> list[KeyFigure]:
    books = {"Safest point": frontier[0], "Riskiest point": frontier[-1], "Current book": current}
    figures = []
    for name, book in books.items():
        if book is not None:
            note = f"for a {units.named(units.gain)} of {units.figure(book.expected_return)}"
            if yearly := units.annualised(book.expected_return):
                note += f" ({yearly})"
            figures.append(
                KeyFigure(f"{name}: CVaR {level_text(frontier.alpha)}", units.figure(book.cvar), note)
            )
    return figures


def _points(frontier: Frontier, current: Evaluation | None, units: Units, display: Display) -> Grid:
    books: dict[str, Measured] = {str(number): point for number, point in enumerate(frontier)}
    if current is not None:
        books["Current"] = current
    level, means = level_text(frontier.alpha), [book.expected_return for book in books.values()]
    holdings = [held(book.weights) for book in books.values()]
    decimals = 0 if max(len(one) for one in holdings) <= _MOST_IN_WHOLE_PERCENT else 1
    form = partial(percent, decimals=decimals) if units.shares else number
    largest = [
        ", ".join(
            f"{shortened(asset)}\u00a0{form(weight)}"
            for asset, weight in one.iloc[: 3 if display.page else 2].items()
        )
        for one in holdings
    ]
    columns = [
        Column("Point", list(books)),
        Column(capitalised(units.gain), units.column(means)),
        Column(f"VaR {level}", units.column(book.var for book in books.values())),
        Column(f"CVaR {level}", units.column(book.cvar for book in books.values())),
        Column("Held", [f"{len(one):,}" for one in holdings]),
        Column("Largest positions", largest, words=True),
    ]
    if units.per_year:
        columns.insert(
            2, Column(f"Annualised {units.gain}", units.column(units.per_year * mean for mean in means))
        )
    return Grid(columns, marked=() if current is None else {len(frontier)})


def _plot(frontier: Frontier, units: Units, ax: "Axes") -> None:
    frontier.plot(ax)
    units.mark(ax.xaxis, units.named("loss"))
    units.mark(ax.yaxis, units.named(f"expected {units.gain}"))
