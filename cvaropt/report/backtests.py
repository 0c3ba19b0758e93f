"""Forecasts and their backtests as documents."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cvaropt.dynamic.result import Forecast
from cvaropt.plots.forecasts import plot_forecast
from cvaropt.report.charts import dated
from cvaropt.report.document import (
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
from cvaropt.report.names import in_words
from cvaropt.report.units import Units
from cvaropt.report.wording import ABSENT, counted, fixed, label_title, listed, p_value, span
from cvaropt.results import label_text, level_text
from cvaropt.validation.backtests import Backtest, backtest
from cvaropt.validation.model_selection import ModelSelection
from cvaropt.validation.outcomes import SIGNIFICANCE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# By test: its name, its title over a narrow column, and the question that it asks.
_TESTS = {
    "kupiec": ("Kupiec", "Kupiec", "Is VaR exceeded as often as it should be?"),
    "independence": ("Independence", "Indep.", "Do exceedances come singly, not in runs?"),
    "conditional_coverage": ("Conditional coverage", "Cond. cover", "Do both of those hold together?"),
    "mcneil_frey": ("McNeil–Frey", "McNeil Frey", "Is CVaR high enough when VaR is exceeded?"),
    "acerbi_szekely": ("Acerbi–Szekely", "Acerbi Szekely", "Are tail losses as rare and small as forecast?"),
}
_WORST_ON_A_SCREEN = 5
# One wild forecast must not flatten every model's chart: the scale ends at this many times the worst loss.
_MOST_HEADROOM = 1.5


def forecast_document(forecast: Forecast, display: Display) -> Document:
    units = _units(forecast.to_frame(), forecast.horizon, display)
    title = f"Forecasts of VaR and CVaR {level_text(forecast.alpha)} by {in_words(forecast.model)}"
    chart = forecast_chart(forecast, units)
    if len(forecast.losses) <= _spacing(forecast):
        return Document(title, [Section("Forecasts", [chart, Text("There are too few forecasts to test.")])])
    result = backtest(forecast)
    figures = KeyFigures([*_next_figures(forecast, units), *_figures(result, display)])
    sections = [
        Section("", [figures, Text(_period(forecast, display), aside=True), *_failures(forecast)]),
        Section("Forecasts", [chart, _count_chart(result)]),
        Section("Tests", verdict_blocks(result, units)),
        *_worst_sections(result, units, display),
    ]
    return Document(title, sections)


def backtest_document(result: Backtest, display: Display) -> Document:
    units = _units(result._frame, result.horizon, display)
    sections = [
        Section("", [KeyFigures(_figures(result, display))]),
        Section("Tests", [_count_chart(result), *verdict_blocks(result, units)]),
        *_worst_sections(result, units, display),
    ]
    title = f"Backtest of VaR and CVaR {level_text(result.alpha)} by {in_words(result.model)}"
    return Document(title, sections)


def comparison_document(
    table: pd.DataFrame,
    forecasts: Mapping[str, Forecast],
    display: Display,
    choice: ModelSelection | None = None,
) -> Document:
    """Models side by side, from the table and the forecasts of `compare_models`."""
    first = next(iter(forecasts.values()))
    document = (
        forecast_document(first, display) if len(table) == 1 else _side_by_side(table, forecasts, display)
    )
    if choice is None:
        return document
    chosen = Text(f"{in_words(choice.forecast.model)} is the automatic choice. {choice.reason}")
    flattered = Text("It was chosen on these very periods, so its backtest flatters it.", aside=True)
    return document.adding(Section("Choice of model", [chosen, flattered]), before="Tests")


def verdict_blocks(result: Backtest, units: Units) -> list[Block]:
    """Each test with its verdict, and the V-test."""
    tests = result.tests
    verdicts = [ABSENT if p != p else "rejects" if p < SIGNIFICANCE else "passes" for p in tests["pvalue"]]
    columns = [
        Column("Test", [_TESTS[key][0] for key in tests.index], words=True),
        Column("Question", [_TESTS[key][2] for key in tests.index], words=True),
        Column("Statistic", [fixed(value, 2) for value in tests["statistic"]]),
        Column("p-value", [*map(p_value, tests["pvalue"])]),
        Column("At 5%", verdicts),
    ]
    blocks: list[Block] = [Grid(columns, {row for row, word in enumerate(verdicts) if word == "rejects"})]
    if "v_test" not in result.notes:
        first, second, both = units.column(result.v_test)
        scores = f"V {both} (V₁ {first}, V₂ {second})"
        blocks.append(Text(f"The error of CVaR, the nearer to 0 the better: {scores}.", aside=True))
    for key, reason in result.notes.items():
        blocks.append(Text(f"{_TESTS[key][0] if key in _TESTS else 'V'} is undefined: {reason}.", aside=True))
    return blocks


def forecast_chart(
    forecast: Forecast, units: Units, caption: str = "", scale: tuple[float, float] | None = None
) -> Chart:
    caption = caption or f"The loss of each {units.noun}, and the VaR and CVaR that were forecast for it."
    return Chart(caption, partial(_plot_forecast, forecast, units, scale), 2.9)


def _plot_forecast(forecast: Forecast, units: Units, scale: tuple[float, float] | None, ax: "Axes") -> None:
    plot_forecast(dated(forecast.to_frame()), alpha=forecast.alpha, title="", ax=ax)
    ax.set_ylim(scale)
    units.mark(ax.yaxis, units.named("loss"))


def _side_by_side(table: pd.DataFrame, forecasts: Mapping[str, Forecast], display: Display) -> Document:
    first, ran = next(iter(forecasts.values())), table.loc[list(forecasts)]
    units = _units(first.to_frame(), first.horizon, display)
    results = [backtest(run) for run in forecasts.values()]
    names = Column("Model", [*map(in_words, ran.index)], words=True)
    counts = [
        names,
        Column("Exceedances", [f"{one.exceedances:,}" for one in results]),
        Column("Expected", [fixed(one.expected, 1) for one in results]),
        Column("Basel zone", [one.traffic_light for one in results]),
        Column("Next VaR", units.column(ran["next_var"])),
        Column("Next CVaR", units.column(ran["next_cvar"])),
    ]
    if results[0].recent_observations < results[0].observations:
        recent = [f"{one.recent_traffic_light} ({one.recent_exceedances})" for one in results]
        counts.insert(4, Column(f"Last {_recent(results[0], display)}", recent))
    tests = [Column(title, [*map(_starred, ran[key])]) for key, (_, title, _) in _TESTS.items()]
    passing = [in_words(name) for name, one in zip(forecasts, results, strict=True) if not one.rejected]
    verdict = (
        f"No test rejects {listed(passing, len(passing))}."
        if passing
        else "Every model fails at least one test."
    )
    left_out = [Text(f"{in_words(name)} did not run: {note}") for name, note in table["note"].items() if note]
    stars = (
        "p-values. * marks a test that rejects the model at 5%. V is the error of CVaR: nearer 0 is better."
    )
    glossary = [Text(_glossary(), aside=True)] if display.page else []
    sections = [
        Section(
            "Models", [Text(verdict), Grid(counts), Text(_period(first, display), aside=True), *left_out]
        ),
        Section(
            "Tests",
            [Grid([names, *tests, Column("V", units.column(ran["v"]))]), Text(stars, aside=True), *glossary],
        ),
        Section("Worst exceedances", _worst_by_model(names, results, units)),
    ]
    if display.page:
        scale = _common_scale(forecasts.values())
        caption = "Losses and forecasts, on the same scale for every model."
        sections += [
            Section(in_words(name), [forecast_chart(run, units, caption, scale), *_failures(run)])
            for name, run in forecasts.items()
        ]
    return Document(f"Backtests of VaR and CVaR {level_text(first.alpha)}", sections)


def _common_scale(forecasts: Iterable[Forecast]) -> tuple[float, float] | None:
    rows = pd.concat([run.to_frame() for run in forecasts])
    risks = rows[["var", "cvar"]].to_numpy()
    risks = risks[np.isfinite(risks)]
    worst = max(rows["loss"].max(), np.quantile(risks, 0.99))
    low, high = rows["loss"].min(), max(worst, min(risks.max(), _MOST_HEADROOM * worst))
    margin = (high - low) / 25
    return (low - margin, high + margin) if margin > 0 else None


def _worst_by_model(names: Column, results: list[Backtest], units: Units) -> list[Block]:
    columns = [names]
    for place, title in enumerate(("Worst", "Second", "Third")):
        rows = [one.worst.iloc[place] if place < len(one.worst) else None for one in results]
        excesses = units.column(None if row is None else row["excess"] for row in rows)
        cells = [
            ABSENT if row is None else f"{label_text(row.name)} ({by})"
            for row, by in zip(rows, excesses, strict=True)
        ]
        columns.append(Column(title, cells))
    return [Grid(columns), Text("When the loss went furthest beyond VaR, and by how much.", aside=True)]


def _worst_sections(result: Backtest, units: Units, display: Display) -> list[Section]:
    worst = result.worst if display.page else result.worst.iloc[:_WORST_ON_A_SCREEN]
    if worst.empty:
        return []
    titles = {"loss": "Loss", "var": "VaR forecast", "cvar": "CVaR forecast", "excess": "Beyond VaR"}
    columns = [
        Column(label_title(worst.index), [*map(label_text, worst.index)], words=True),
        *(
            Column(title, units.column(worst[key]))
            for key, title in titles.items()
            if worst[key].notna().any()
        ),
    ]
    return [Section("Worst exceedances", [Grid(columns)])]


def _units(frame: pd.DataFrame, horizon: int, display: Display) -> Units:
    return Units.of(replace(display, horizon=horizon), frame["var"], rows=frame.index)


def _recent(result: Backtest, display: Display) -> str:
    """The stretch that the Basel rules look at, in periods of the data."""
    if result.horizon > 1:
        return counted(result.recent_observations, "forecast")
    return _units(result._frame, 1, display).periods(result.recent_observations)


def _figures(result: Backtest, display: Display) -> list[KeyFigure]:
    expected = f"in {counted(result.observations, 'forecast')}; {fixed(result.expected, 1)} expected"
    recent = f"last {_recent(result, display)}, {counted(result.recent_exceedances, 'exceedance')}"
    if result.recent_observations < result.observations:
        recent += f"; {result.traffic_light} over all"
    zone, made = result.recent_traffic_light, int(result.tests["pvalue"].notna().sum())
    return [
        KeyFigure("Exceedances", f"{result.exceedances:,}", expected),
        KeyFigure("Basel zone", zone, recent, alarm=zone == "red"),
        KeyFigure("Tests that reject", str(len(result.rejected)), f"of {made}, at 5%"),
    ]


def _next_figures(forecast: Forecast, units: Units) -> list[KeyFigure]:
    if forecast.next is None:
        return []
    ahead = forecast.ahead
    when = (
        f"loss in the {units.noun} after the data"
        if ahead == 1
        else f"{units.named('loss')}, {ahead} periods ahead"
    )
    values = units.column([forecast.next.var, forecast.next.cvar])
    return [
        KeyFigure(f"Next {measure} {level_text(forecast.alpha)}", value, when)
        for measure, value in zip(("VaR", "CVaR"), values, strict=True)
    ]


def _spacing(forecast: Forecast) -> int:
    return forecast.horizon + forecast.ahead - 1


def _period(forecast: Forecast, display: Display) -> str:
    one, ahead = _units(forecast.to_frame(), 1, display), forecast.ahead
    words = (
        f"The forecasts are for {span(forecast.losses.index)}. Each covers {one.periods(forecast.horizon)}"
    )
    if ahead > 1:
        words += f" and was made {one.periods(ahead)} beforehand"
    if _spacing(forecast) > 1:
        words += f", so one in {_spacing(forecast)} is tested and none of those overlap"
    return f"{words}."


def _failures(forecast: Forecast) -> list[Text]:
    if not forecast.failures:
        return []
    count, first = counted(len(forecast.failures), "window"), label_text(next(iter(forecast.failures)))
    stand_in = "The last good fit, or historical simulation, stood in."
    return [Text(f"The fit failed on {count}, the first ending {first}. {stand_in}")]


def _count_chart(result: Backtest) -> Chart:
    on_dates = replace(result, _frame=dated(result._frame))
    return Chart("The running count of losses beyond VaR.", lambda ax: on_dates.plot(ax).set_title(""), 2.5)


def _starred(value: float) -> str:
    return p_value(value) + ("*" if value < SIGNIFICANCE else "\u00a0")


def _glossary() -> str:
    return " ".join(f"{name}: {question[0].lower()}{question[1:]}" for name, _, question in _TESTS.values())
