"""Orders in whole lots, as a document or as a section of a portfolio's."""

from cvaropt.plots.holdings import held
from cvaropt.portfolio.evaluation import Evaluation
from cvaropt.portfolio.orders import Orders
from cvaropt.report.books import units_of
from cvaropt.report.document import (
    MOST_ROWS,
    Block,
    Column,
    Display,
    Document,
    Grid,
    KeyFigure,
    KeyFigures,
    Section,
    Text,
)
from cvaropt.report.limits import breach_blocks
from cvaropt.report.trades import sides
from cvaropt.report.wording import counted, fixed, percent, trimmed
from cvaropt.results import label_text


def orders_document(orders: Orders, display: Display) -> Document:
    figures = [
        KeyFigure(
            "Orders",
            f"{int((orders.table['trade'] != 0).sum()):,}",
            f"for a book of {fixed(orders.value, 0)}",
        ),
        KeyFigure("Cash left", fixed(orders.cash, 2), f"{percent(orders.cash / orders.value)} of the book"),
        KeyFigure("Rounding", percent(orders.distance), "of the book is off the weights asked for"),
    ]
    return Document(
        "Orders in whole lots",
        [Section("", [KeyFigures(figures)]), Section("Orders", _orders(orders, display))],
    )


def with_orders(document: Document, orders: Orders, rounded: Evaluation | None, display: Display) -> Document:
    """The document with its orders, and any limit that the ``rounded`` book breaks."""
    words = (
        f"For a book of {fixed(orders.value, 0)}, the orders leave {fixed(orders.cash, 2)} in cash. "
        f"Rounding to whole lots puts {percent(orders.distance)} of the book off the proposed weights."
    )
    blocks = [Text(words), *_orders(orders, display)]
    if rounded is not None:
        # Rounding down nearly always misses the budget, by the cash that is named above.
        table = rounded.constraints
        short = table["value"] < table["limit"]
        broken = [one for one in rounded.breaches if rounded._rule_of(one).easable or not short[one]]
        if broken:
            blocks.append(Text(f"The rounding breaks {counted(len(broken), 'limit')}:", alarm=True))
            blocks += breach_blocks(rounded, broken, units_of(rounded, display), display)
        else:
            blocks.append(Text("Apart from any cash left, the rounded book meets every limit."))
    return document.adding(Section("Orders", blocks), before="Worst scenarios")


def _orders(orders: Orders, display: Display) -> list[Block]:
    amounts = held(orders.table["trade"] * orders._prices)
    if amounts.empty:
        return [Text("No order is needed.")]
    shown = amounts if display.page else amounts.iloc[:MOST_ROWS]
    table = orders.table.loc[shown.index]
    columns = [
        Column("Asset", [*map(label_text, shown.index)], words=True),
        Column("Side", sides(shown), words=True),
        Column("Shares", [trimmed(abs(trade), 12) for trade in table["trade"]]),
        Column(
            "Price",
            [fixed(price, 2) if price >= 1 else trimmed(price) for price in orders._prices.loc[shown.index]],
        ),
        Column("Amount", [fixed(abs(amount), 0) for amount in shown]),
        Column("Shares after", [trimmed(shares, 12) for shares in table["shares"]]),
        Column("Weight after", [*map(percent, table["weight"])]),
    ]
    if len(shown) == len(amounts):
        return [Grid(columns)]
    return [Grid(columns), Text(f"--output and --report list all {len(amounts):,} orders.", aside=True)]
