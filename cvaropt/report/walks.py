"""A walk-forward as a document."""

from dataclasses import replace

import pandas as pd

from cvaropt.plots.holdings import held
from cvaropt.report.backtests import verdict_blocks
from cvaropt.report.charts import composition_chart
from cvaropt.report.constraints import mandate_sections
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
from cvaropt.report.portfolios import MOST_ROWS, return_figure
from cvaropt.report.units import Units
from cvaropt.report.wording import counted, fixed, number, percent, span
from cvaropt.results import label_text, level_text
from cvaropt.validation.backtests import backtest
from cvaropt.validation.history import WalkForward

_FEWEST_TO_TEST = 2
_ROWS_ON_A_SCREEN = 10


def walk_document(walk: WalkForward, view: View, goal: str = "") -> Document:
    level, wealth = level_text(walk.alpha), walk.wealth
    units = Units.of(replace(view, units="returns"), walk.realised_cvar, rows=walk.returns.index)
    figures = [
        KeyFigure(f"CVaR {level} promised", units.figure(walk.promised_cvar), "in sample, on average"),
        KeyFigure(f"CVaR {level} realised", units.figure(walk.realised_cvar), "out of sample"),
        return_figure("Mean return", walk.returns.mean(), units),
        KeyFigure("Final wealth", number(wealth.iloc[-1]), "from 1"),
        KeyFigure(
            "Worst drawdown", percent(1 - (wealth / wealth.cummax().clip(lower=1)).min(), 1), "of wealth"
        ),
    ]
    sections = [Section("", [KeyFigures(figures), *_account(walk)])]
    if goal:
        sections += mandate_sections(goal, view)
    if view.page:
        growth = Chart("The growth of wealth out of sample, net of any costs.", walk.plot)
        stack = Chart("The weights chosen at each rebalance.", walk.plot_weights)
        weights = composition_chart(walk.weights, stack, "Rebalance")
        sections.append(Section("Wealth and weights", [growth, weights]))
    sections.append(Section(f"Weights from {label_text(walk.weights.index[-1])}", _latest(walk, view)))
    if len(walk.returns) >= _FEWEST_TO_TEST:
        result = backtest(walk.forecast)
        count = Text(
            f"The loss exceeded the promised VaR in {result.exceedances:,} of "
            f"{counted(result.observations, 'period')}, where {fixed(result.expected, 1)} were expected."
        )
        caption = "Each period's loss, and the VaR and CVaR promised at the latest rebalance."
        chart = Chart(caption, lambda ax: walk.forecast.plot(ax).set_title(""))
        sections.append(
            Section("Backtest of the promised risk", [chart, count, *verdict_blocks(result, units)])
        )
    if walk.infeasible and view.page:
        dates = Column("Rebalance", [*map(label_text, walk.infeasible)])
        reasons = Column("Reason", list(walk.infeasible.values()), words=True)
        sections.append(Section("Where the mandate could not be met", [Table([dates, reasons])]))
    return Document(f"Walk-forward{f' of {goal}' if goal else ''}", sections)


def _account(walk: WalkForward) -> list[Block]:
    words = f"Out of sample from {span(walk.returns.index)}, with {counted(len(walk.weights), 'rebalance')}."
    if len(walk.turnover) > 1:
        words += (
            f" After the first, each traded {percent(walk.turnover.iloc[1:].mean(), 1)} of wealth on average."
        )
    if walk.costs.any():
        words += f" Trading cost {percent(walk.costs.mean(), 3)} of wealth per rebalance."
    if walk.infeasible:
        words += f" At {len(walk.infeasible):,} of them the mandate could not be met, and nothing was traded."
    bias = "An optimized CVaR is biased low, since the optimizer fits the tail of its own window."
    return [Text(words), Text(bias, aside=True)]


def _latest(walk: WalkForward, view: View) -> list[Block]:
    weights = held(walk.weights.iloc[-1])
    if weights.empty:
        return [Text("The portfolio holds nothing.")]
    shown = weights.iloc[: MOST_ROWS if view.page else _ROWS_ON_A_SCREEN]
    names, usual = [*map(label_text, shown.index)], walk.weights.mean()
    rows = pd.DataFrame({"latest": shown.to_numpy(), "mean": usual.loc[shown.index].to_numpy()})
    if len(shown) < len(usual):
        names.append(counted(len(usual) - len(shown), "other"))
        rows.loc[len(rows)] = weights.iloc[len(shown) :].sum(), usual.drop(shown.index).sum()
    columns = [
        Column("Asset", names, words=True),
        Column("Weight", [*map(percent, rows["latest"])]),
        Column("Mean over all rebalances", [*map(percent, rows["mean"])]),
    ]
    return [Table(columns)]
