"""From the current book to the proposed one: the two side by side, and the trades."""

from functools import partial

import pandas as pd

from cvaropt.plots.canvas import MAIN, MUTED
from cvaropt.plots.holdings import MOST_BARS, held
from cvaropt.portfolio.evaluation import Evaluation
from cvaropt.portfolio.result import Portfolio
from cvaropt.report.charts import bar_height, plot_pairs
from cvaropt.report.document import (
    MOST_ROWS,
    Block,
    Chart,
    Column,
    Display,
    Grid,
    Section,
    Text,
)
from cvaropt.report.limits import row_name
from cvaropt.report.units import BASIS_POINTS, Units
from cvaropt.report.wording import capitalised, counted, fixed, listed, numbers, signed
from cvaropt.results import label_text, level_text


def change_sections(
    portfolio: Portfolio, current: Evaluation, units: Units, display: Display
) -> list[Section]:
    return [
        Section("Current and proposed", _side_by_side(portfolio, current, units)),
        Section("Trades, largest first", _trades(portfolio, units, display)),
    ]


def trade_appendix(portfolio: Portfolio, units: Units, display: Display) -> list[Section]:
    trades = _largest_first(portfolio.trades)
    if not display.page or len(trades) <= MOST_ROWS:
        return []
    return [Section("Appendix: all trades", [_trades_table(trades, units)])]


def _side_by_side(portfolio: Portfolio, current: Evaluation, units: Units) -> list[Block]:
    level, rows = level_text(portfolio.alpha), []

    def add(title: str, before: float, after: float) -> None:
        first, second, change = units.column([before, after, after - before], like=[before, after])
        rows.append((title, first, second, signed(change)))

    add(
        capitalised(units.named(f"expected {units.gain}")), current.expected_return, portfolio.expected_return
    )
    if units.per_year:
        yearly = (units.per_year * book.expected_return for book in (current, portfolio))
        add(f"Annualised expected {units.gain}", *yearly)
    add(capitalised(units.named(f"VaR {level}")), current.var, portfolio.var)
    add(capitalised(units.named(f"CVaR {level}")), current.cvar, portfolio.cvar)
    counts = len(held(current.weights)), len(held(portfolio.weights))
    for title, (before, after) in (("Assets held", counts), ("Limits broken", (len(current.breaches), 0))):
        rows.append((title, f"{before:,}", f"{after:,}", signed(f"{after - before:,}")))
    titles = ("", "Current", "Proposed", "Change")
    columns = [
        Column(title, cells, words=not title)
        for title, cells in zip(titles, zip(*rows, strict=True), strict=True)
    ]
    blocks: list[Block] = [Grid(columns)]
    if current.breaches:
        names = "; ".join(row_name(current, label, units) for label in current.breaches)
        blocks.append(Text(f"The current book is in breach of: {names}.", alarm=True))
    return blocks


def _largest_first(trades: pd.DataFrame) -> pd.DataFrame:
    return trades.loc[held(trades["trade"]).index]


def _trades(portfolio: Portfolio, units: Units, display: Display) -> list[Block]:
    trades = _largest_first(portfolio.trades)
    if trades.empty:
        return [Text("No trade is needed.")]
    sizes = trades["trade"]
    bought, sold = units.weights([sizes.clip(lower=0).sum(), -sizes.clip(upper=0).sum()])
    words = f"{counted(len(trades), 'trade')}: buy {bought} and sell {sold}"
    words += " of the book" if units.shares else ""
    words += f", at a cost of {units.change(trades['cost'].sum())}." if trades["cost"].any() else "."
    closed = trades.index.difference(held(portfolio.weights).index, sort=False)
    if len(closed):
        words += f" Closed: {listed(closed, 8)}."
    bars = trades.iloc[:MOST_BARS][["current", "proposed"]].rename(columns=str.capitalize)
    draw = partial(plot_pairs, bars, (MUTED, MAIN), Units(returns=units.shares), "weight")
    blocks: list[Block] = [
        Text(words),
        Chart("The positions that change most.", draw, bar_height(len(bars))),
        _trades_table(trades.iloc[:MOST_ROWS], units),
    ]
    if len(trades) > MOST_ROWS:
        where = "The appendix lists" if display.page else "--output and --report list"
        blocks.append(Text(f"{where} all {len(trades):,} trades.", aside=True))
    return blocks


def _trades_table(trades: pd.DataFrame, units: Units) -> Grid:
    columns = [
        Column("Asset", [*map(label_text, trades.index)], words=True),
        Column("Side", sides(trades["trade"]), words=True),
        Column("Trade", [*map(signed, units.weights(trades["trade"]))]),
        Column("Current", units.weights(trades["current"])),
        Column("Proposed", units.weights(trades["proposed"])),
    ]
    if trades["cost"].any():
        costs = (
            [fixed(BASIS_POINTS * cost, 2) for cost in trades["cost"]]
            if units.returns
            else numbers(trades["cost"])
        )
        columns.append(Column("Cost, bp" if units.returns else "Cost", costs))
    return Grid(columns)


def sides(trades: pd.Series) -> list[str]:
    return ["Buy" if trade > 0 else "Sell" for trade in trades]
