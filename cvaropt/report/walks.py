"""A walk-forward as a document: what it earned, whether the risk held, and where the mandate did not."""

from dataclasses import replace
from functools import partial

import pandas as pd

from cvaropt.plots.holdings import held
from cvaropt.plots.wealth import drawdowns, plot_drawdowns, plot_wealth, plot_weights
from cvaropt.report.backtests import forecast_chart, verdict_blocks
from cvaropt.report.books import return_figure
from cvaropt.report.charts import composition_chart, dated, plot_by_year
from cvaropt.report.document import (
    MOST_ROWS,
    Block,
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
from cvaropt.report.lapses import lapse_sections, lapse_warnings
from cvaropt.report.mandates import mandate_sections, rule_name
from cvaropt.report.units import Units
from cvaropt.report.wording import counted, fixed, number, numbers, percent, span
from cvaropt.results import label_text, level_text
from cvaropt.risk import var_cvar
from cvaropt.validation.backtests import backtest
from cvaropt.validation.history import WalkForward

_FEWEST_TO_TEST = 2
_ROWS_ON_A_SCREEN = 10
# A year with fewer periods than this in its tail has a CVaR that is little more than its worst loss.
_FEW_IN_THE_TAIL = 3


def walk_document(walk: WalkForward, display: Display) -> Document:
    units = Units.of(
        replace(display, units="returns", horizon=1), walk.realised_cvar, rows=walk.returns.index
    )
    goal = None if walk._objective is None else walk._objective._rule()
    sections = [
        Section(
            "", [KeyFigures(_figures(walk, units)), *_account(walk, units), *lapse_warnings(walk, units)]
        ),
        Section("Wealth and drawdown", _wealth(walk, units)),
        *_year_sections(walk, units),
        *mandate_sections(goal.text(units.limit) if goal else "", walk._mandate, units, display),
        *lapse_sections(walk, units, display),
        Section("Weights", _weights(walk, display)),
        *_backtest_sections(walk, units),
    ]
    return Document(f"Walk-forward of {goal.label(units.limit)}" if goal else "Walk-forward", sections)


def _figures(walk: WalkForward, units: Units) -> list[KeyFigure]:
    level, falls = level_text(walk.alpha), drawdowns(walk.wealth)
    promised, realised = units.column([walk.promised_cvar, walk.realised_cvar])
    deepest = f"at {label_text(falls.idxmax())}" if falls.max() > 0 else ""
    return [
        KeyFigure(f"CVaR {level} promised", promised, f"{units.named('loss')} in sample, on average"),
        KeyFigure(f"CVaR {level} realised", realised, f"{units.named('loss')} out of sample"),
        return_figure("Mean", walk.returns.mean(), units),
        KeyFigure("Final wealth", number(walk.wealth.iloc[-1]), "from 1"),
        KeyFigure("Worst drawdown", percent(falls.max(), 1), deepest),
    ]


def _account(walk: WalkForward, units: Units) -> list[Block]:
    words = f"Out of sample from {span(walk.returns.index)}, with {counted(len(walk.weights), 'rebalance')}."
    if len(walk.turnover) > 1:
        words += (
            f" After the first, each traded {percent(walk.turnover.iloc[1:].mean(), 1)} of wealth on average."
        )
    if walk.costs.any():
        words += f" Trading cost {units.change(walk.costs.mean())} of wealth per rebalance."
    for name, limits in walk.limits.items():
        lowest, last = units.column([limits.min(), limits.iloc[-1]])
        title = rule_name(name, walk._mandate[name], units)
        words += f" The limit {title} was calibrated to as low as {lowest}, and last to {last}."
    bias = "An optimized CVaR is biased low, since the optimizer fits the tail of its own window."
    return [Text(words), Text(bias, aside=True)]


def _wealth(walk: WalkForward, units: Units) -> list[Block]:
    rival = walk._rival_wealth
    lines = {"reference": None if rival is None else dated(rival), "failed": walk._failed}
    blocks: list[Block] = [
        Chart(
            "The growth of wealth out of sample, net of any costs.",
            partial(plot_wealth, dated(walk.wealth), **lines),
        ),
        Chart(
            "The fall of wealth from its last peak.",
            partial(plot_drawdowns, dated(walk.wealth), **lines),
            2.2,
        ),
    ]
    if rival is None:
        return blocks
    wealths = [walk.wealth, rival]
    returns = [walk.returns, rival / rival.shift(fill_value=1.0) - 1]
    means = [one.mean() for one in returns]
    columns = [
        Column("", ["Portfolio", str(rival.name)], words=True),
        Column(f"Mean {units.named('return')}", units.column(means)),
        Column(
            f"CVaR {level_text(walk.alpha)}",
            units.column(var_cvar(-one.to_numpy(), walk.alpha)[1] for one in returns),
        ),
        Column("Worst drawdown", [percent(drawdowns(one).max(), 1) for one in wealths]),
        Column("Final wealth", numbers(one.iloc[-1] for one in wealths)),
    ]
    if units.per_year:
        columns.insert(2, Column("Annualised", [percent(units.per_year * mean, 1) for mean in means]))
    blocks.append(Grid(columns))
    if walk.benchmark_returns is None:
        blocks.append(Text("Equal weights are traded on the same dates, at no cost.", aside=True))
    return blocks


def _year_sections(walk: WalkForward, units: Units) -> list[Section]:
    years = walk._by_year
    if len(years) < 2:
        return []
    ratios = years["realised"] / years["promised"].where(years["promised"] > 0)
    both = pd.concat([years["promised"], years["realised"]])
    columns = [
        Column("Year", [*map(str, years.index)], words=True),
        Column(f"{units.noun.capitalize()}s", [f"{count:,}" for count in years["periods"]]),
        Column("Promised", units.column(years["promised"], like=both)),
        Column("Realised", units.column(years["realised"], like=both)),
        Column("Realised ÷ promised", [fixed(ratio, 2) for ratio in ratios]),
    ]
    chart = Chart("Each year's CVaR, as promised and as realised.", partial(plot_by_year, years, units), 2.4)
    blocks: list[Block] = [
        chart,
        Grid(columns, {place for place, ratio in enumerate(ratios) if ratio == ratios.max() > 1}),
    ]
    if years["periods"].median() * (1 - walk.alpha) < _FEW_IN_THE_TAIL:
        blocks.append(
            Text(
                f"A year has so few {units.noun}s that its CVaR is little more than its worst loss.",
                aside=True,
            )
        )
    return [Section(f"Promised and realised CVaR {level_text(walk.alpha)}, by year", blocks)]


def _weights(walk: WalkForward, display: Display) -> list[Block]:
    blocks: list[Block] = []
    if display.page:
        draw = partial(plot_weights, dated(walk.weights), dated(walk.returns).index[-1])
        blocks.append(
            composition_chart(walk.weights, Chart("The weights chosen at each rebalance.", draw), "Rebalance")
        )
    weights, date = held(walk.weights.iloc[-1]), label_text(walk.weights.index[-1])
    if weights.empty:
        return [*blocks, Text(f"From {date}, the portfolio holds nothing.")]
    shown = weights.iloc[: MOST_ROWS if display.page else _ROWS_ON_A_SCREEN]
    names, usual = [*map(label_text, shown.index)], walk.weights.mean()
    rows = pd.DataFrame({"latest": shown.to_numpy(), "mean": usual.loc[shown.index].to_numpy()})
    if len(shown) < len(usual):
        names.append(counted(len(usual) - len(shown), "other"))
        rows.loc[len(rows)] = weights.iloc[len(shown) :].sum(), usual.drop(shown.index).sum()
    columns = [
        Column("Asset", names, words=True),
        Column(f"From {date}", [*map(percent, rows["latest"])]),
        Column("Mean over all rebalances", [*map(percent, rows["mean"])]),
    ]
    return [*blocks, Grid(columns)]


def _backtest_sections(walk: WalkForward, units: Units) -> list[Section]:
    if len(walk.returns) < _FEWEST_TO_TEST:
        return []
    result = backtest(walk.forecast)
    count = Text(
        f"The loss exceeded the promised VaR in {result.exceedances:,} of "
        f"{units.periods(result.observations)}, where {fixed(result.expected, 1)} were expected."
    )
    caption = f"The loss of each {units.noun}, and the VaR and CVaR promised at the latest rebalance."
    chart = forecast_chart(walk.forecast, units, caption)
    return [Section("Backtest of the promised risk", [chart, count, *verdict_blocks(result, units)])]
