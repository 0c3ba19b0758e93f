"""A given book against its mandate, as a document. Breaches come first."""

from cvaropt.portfolio.evaluation import Evaluation
from cvaropt.report.books import (
    appendix_sections,
    book_figures,
    count_figure,
    holdings_sections,
    scenarios_text,
    tail_sections,
    units_of,
)
from cvaropt.report.document import Display, Document, KeyFigures, Section, Text
from cvaropt.report.limits import breach_blocks, limits_table
from cvaropt.report.mandates import mandate_sections
from cvaropt.report.wording import counted


def check_document(book: Evaluation, display: Display) -> Document:
    units, limits = units_of(book, display), book.constraints.index
    met = limits.drop(book.breaches)
    if book.breaches:
        verdict = Text(
            f"The book breaks {len(book.breaches):,} of its {counted(len(limits), 'limit')}.", alarm=True
        )
        first = Section("Breaches", [verdict, *breach_blocks(book, book.breaches, units, display)])
    elif len(limits):
        first = Section(
            "No breach", [Text(f"The book meets {'every limit' if len(limits) > 1 else 'its limit'}.")]
        )
    else:
        first = Section("", [Text("No limit was given, so none was checked.")])
    basis = Text(f"Measured on {scenarios_text(book)}.", aside=True)
    sections = [
        first,
        Section(
            "Return and risk", [KeyFigures([*book_figures(book, units), count_figure(book.weights)]), basis]
        ),
        *([Section("Limits that are met", [limits_table(book, met, units)])] if len(met) else []),
        *mandate_sections("", book._mandate, units, display),
        *holdings_sections(book, units, display),
        *tail_sections(book, units, display),
        *appendix_sections(book, units, display),
    ]
    return Document("Check of the book against its mandate" if len(limits) else "Risk of the book", sections)
