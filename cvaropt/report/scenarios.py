"""Generated scenarios beside their history, and views, as documents."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from cvaropt.plots.canvas import CVAR, MUTED
from cvaropt.plots.holdings import MOST_BARS
from cvaropt.portfolio.rules import Unit
from cvaropt.report.charts import bar_height, plot_pairs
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
from cvaropt.report.losses import loss_chart, risk_figures
from cvaropt.report.units import Units
from cvaropt.report.wording import capitalised, counted, fixed
from cvaropt.results import label_text, level_text
from cvaropt.risk import var_cvar
from cvaropt.scenarios.pooling import Posterior

_ALPHA = 0.95


def scenarios_document(generated: pd.DataFrame, history: pd.DataFrame, display: Display) -> Document:
    """What `generate_scenarios` made of a history: each asset's risk in both."""
    new, old = _statistics(generated), _statistics(history)
    units = Units.of(display, old["cvar"], rows=history.index)
    past = Units.of(replace(display, horizon=1), old["cvar"], rows=history.index)
    losses = -generated.to_numpy().mean(axis=1)
    size = KeyFigure("Scenarios", f"{len(generated):,}", f"of {counted(len(new), 'asset')}")
    summary: list[Block] = [
        KeyFigures([size, *risk_figures(*var_cvar(losses, _ALPHA), _ALPHA, units)]),
        Text("VaR and CVaR are those of equal weights in all assets.", aside=True),
        Text("Generated scenarios hold no more information than their history.", aside=True),
    ]
    order = new["cvar"].sort_values(ascending=False, kind="stable").index
    shown = order if display.page else order[:MOST_ROWS]
    cvar = f"CVaR {level_text(_ALPHA)}"
    columns = [
        Column("Asset", [*map(label_text, shown)], words=True),
        Column("Mean", units.column(new.loc[shown, "mean"])),
        Column("Volatility", units.column(new.loc[shown, "volatility"])),
        Column(cvar, units.column(new.loc[shown, "cvar"])),
        Column("History: volatility", past.column(old.loc[shown, "volatility"])),
        Column(f"History: {cvar}", past.column(old.loc[shown, "cvar"])),
    ]
    words = f"A scenario is a {units.named('return')}" + (
        "." if display.horizon == 1 else f", and the history's figures are for one {past.noun}."
    )
    if len(shown) < len(order):
        words += f" These are the {len(shown)} riskiest of {len(order):,} assets; --report lists them all."
    blocks: list[Block] = [Grid(columns), Text(words, aside=True)]
    if display.horizon == 1:
        bars = pd.DataFrame({"History": old["cvar"], "Scenarios": new["cvar"]}).loc[order[:MOST_BARS]]
        draw = partial(plot_pairs, bars, (MUTED, CVAR), units, units.named(cvar))
        blocks.insert(
            0, Chart("The riskiest assets, in the history and in the scenarios.", draw, bar_height(len(bars)))
        )
    distribution = Section("Losses of equal weights", [loss_chart(losses, None, _ALPHA, units)])
    return Document("Generated scenarios", [Section("", summary), distribution, Section("Assets", blocks)])


def posterior_document(posterior: Posterior, display: Display) -> Document:
    figures = [
        KeyFigure(
            "Effective scenarios",
            fixed(posterior.effective_scenarios, 0),
            f"of {len(posterior.probabilities):,}",
        ),
        KeyFigure("Relative entropy", fixed(posterior.relative_entropy, 4), "the distance from the prior"),
    ]
    document = Document("Views, by entropy pooling", [Section("", [KeyFigures(figures)])])
    return with_views(document, posterior, display)


def with_views(document: Document, posterior: Posterior, display: Display) -> Document:
    """The document, with the views behind its probabilities."""
    table, views = posterior.table, posterior._views
    if table.empty:
        return document
    in_units = np.array([one.statistic != "correlation" for one in views])
    # A mean is far smaller than the risk that goes with it, so the largest figure tells the units.
    units = Units.of(display, table[in_units].abs().max().max(), rows=posterior.probabilities.index)
    stated, before, after = [], [], []
    for one, scaled, prior, found in zip(views, in_units, table["prior"], table["posterior"], strict=True):
        stated.append(
            _range(*one._limits(), partial(units.limit, unit=Unit.RETURN if scaled else Unit.NUMBER))
        )
        first, second = units.column([prior, found]) if scaled else (fixed(prior, 2), fixed(found, 2))
        before.append(first)
        after.append(second)
    columns = [
        Column("Statistic", [capitalised(one._title()) for one in views], words=True),
        Column("View", stated),
        Column("Prior", before),
        Column("Posterior", after),
    ]
    count = f"{posterior.effective_scenarios:,.0f} of the {len(posterior.probabilities):,} scenarios"
    meaning = f"Each figure is for one {units.noun}. Weighted to meet the views, {count} count in effect."
    return document.adding(Section("Views", [Grid(columns), Text(meaning, aside=True)]), before="Holdings")


def _range(lower: float, upper: float, write: Callable[[float], str]) -> str:
    if lower == upper:
        return f"= {write(lower)}"
    if math.isinf(lower) or math.isinf(upper):
        return f"≤ {write(upper)}" if math.isinf(lower) else f"≥ {write(lower)}"
    return f"{write(lower)} to {write(upper)}"


def _statistics(returns: pd.DataFrame) -> pd.DataFrame:
    """A column at a time, so that a large table is not copied."""
    columns = (column.dropna().to_numpy() for _, column in returns.items())
    rows = [(values.mean(), values.std(), var_cvar(-values, _ALPHA)[1]) for values in columns]
    return pd.DataFrame(rows, returns.columns, ["mean", "volatility", "cvar"])
