"""Forecasts and their backtests as documents."""

from collections.abc import Mapping

import pandas as pd

from cvaropt.dynamic.result import Forecast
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
from cvaropt.report.wording import ABSENT, counted, fixed, number, numbers, p_value, percent, span
from cvaropt.results import label_text, level_text
from cvaropt.validation.backtests import Backtest, backtest
from cvaropt.validation.outcomes import SIGNIFICANCE

# By test: its name, its title over a narrow column, and the question that it asks.
_TESTS = {
    "kupiec": ("Kupiec", "Kupiec", "Is VaR exceeded as often as it should be?"),
    "independence": ("Independence", "Indep.", "Do exceedances come singly, not in runs?"),
    "conditional_coverage": ("Conditional coverage", "Cond. cover", "Do both of those hold together?"),
    "mcneil_frey": ("McNeil–Frey", "McNeil Frey", "Is CVaR high enough when VaR is exceeded?"),
    "acerbi_szekely": ("Acerbi–Szekely", "Acerbi Szekely", "Are tail losses as rare and small as forecast?"),
}


def forecast_document(forecast: Forecast, view: View) -> Document:
    title = f"Forecasts of VaR and CVaR {level_text(forecast.alpha)} by {forecast.model}"
    if len(forecast.losses) <= forecast.horizon:
        too_few = Text("There are too few forecasts to test.")
        return Document(title, [Section("Forecasts", [_forecast_chart(forecast), too_few])])
    result = backtest(forecast)
    figures = [*_figures(result), *_next_figures(forecast, view)]
    sections = [
        Section("", [KeyFigures(figures), *_circumstances(forecast)]),
        Section("Tests", verdict_blocks(result)),
    ]
    if view.page:
        sections.insert(1, Section("Forecasts", [_forecast_chart(forecast), _count_chart(result)]))
    return Document(title, sections)


def backtest_document(result: Backtest, view: View) -> Document:
    sections = [
        Section("", [KeyFigures(_figures(result))]),
        Section("Tests", [_count_chart(result), *verdict_blocks(result)]),
    ]
    return Document(f"Backtest of VaR and CVaR {level_text(result.alpha)} by {result.model}", sections)


def comparison_document(table: pd.DataFrame, forecasts: Mapping[str, Forecast], view: View) -> Document:
    """Models side by side, from the table and the forecasts of `compare_models`."""
    first = next(iter(forecasts.values()))
    if len(table) == 1:
        return forecast_document(first, view)
    ran = table.loc[list(forecasts)]
    names = Column("Model", ran.index.tolist(), words=True)
    counts = [
        names,
        Column("Exceedances", [f"{count:,}" for count in ran["exceedances"]]),
        Column("Expected", [fixed(count, 1) for count in ran["expected"]]),
        Column("Basel zone", ran["traffic_light"].tolist()),
        Column("V", numbers(ran["v"], 2)),
        Column("Next VaR", numbers(ran["next_var"])),
        Column("Next CVaR", numbers(ran["next_cvar"])),
    ]
    tests = [Column(title, [*map(_starred, ran[key])]) for key, (_, title, _) in _TESTS.items()]
    passing = [name for name in forecasts if not (ran.loc[name, list(_TESTS)] < SIGNIFICANCE).any()]
    verdict = f"No test rejects {', '.join(passing)}." if passing else "Every model fails at least one test."
    left_out = [Text(f"{name} did not run: {note}") for name, note in table["note"].items() if note]
    about_v = Text("V is the error of the CVaR forecasts: the nearer to 0, the better.", aside=True)
    stars = Text("p-values. * marks a test that rejects the model at 5%.", aside=True)
    sections = [
        Section("Models", [Text(_period(first)), Table(counts), about_v, *left_out]),
        Section("Tests", [Table([names, *tests]), stars, Text(verdict)]),
    ]
    if view.page:
        sections[1] = Section("Tests", [*sections[1].blocks, Text(_glossary(), aside=True)])
        sections += [
            Section(name, [_forecast_chart(run), *_failures(run)]) for name, run in forecasts.items()
        ]
    return Document(f"Backtests of VaR and CVaR {level_text(first.alpha)}", sections)


def verdict_blocks(result: Backtest) -> list[Block]:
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
    blocks: list[Block] = [Table(columns, {row for row, word in enumerate(verdicts) if word == "rejects"})]
    if "v_test" not in result.notes:
        scores = "V₁ {}, V₂ {}, V {}".format(*(number(value, 3) for value in result.v_test))
        blocks.append(Text(f"The error of the CVaR forecasts, the nearer to 0 the better: {scores}."))
    for key, reason in result.notes.items():
        blocks.append(Text(f"{_TESTS[key][0] if key in _TESTS else 'V'} is undefined: {reason}.", aside=True))
    return blocks


def _figures(result: Backtest) -> list[KeyFigure]:
    expected = f"in {counted(result.observations, 'forecast')}; {fixed(result.expected, 1)} expected"
    made = int(result.tests["pvalue"].notna().sum())
    return [
        KeyFigure("Exceedances", f"{result.exceedances:,}", expected),
        KeyFigure("Basel zone", result.traffic_light, "by the count of exceedances"),
        KeyFigure("Tests that reject", str(len(result.rejected)), f"of {made}, at 5%"),
    ]


def _next_figures(forecast: Forecast, view: View) -> list[KeyFigure]:
    if forecast.next is None:
        return []
    when = "the period" if forecast.horizon == 1 else f"the {forecast.horizon} periods"
    return [
        KeyFigure(
            f"Next {measure} {level_text(forecast.alpha)}",
            number(value),
            f"{percent(value) + ' ' if view.fractions else ''}loss in {when} after the data",
        )
        for measure, value in (("VaR", forecast.next.var), ("CVaR", forecast.next.cvar))
    ]


def _circumstances(forecast: Forecast) -> list[Text]:
    return [Text(_period(forecast), aside=True), *_failures(forecast)]


def _period(forecast: Forecast) -> str:
    words = f"The forecasts are for {span(forecast.losses.index)}."
    if forecast.horizon > 1:
        apart = forecast.horizon
        words += f" Each covers {apart} periods, so one in {apart} is tested and none of those overlap."
    return words


def _failures(forecast: Forecast) -> list[Text]:
    if not forecast.failures:
        return []
    count, first = counted(len(forecast.failures), "window"), label_text(next(iter(forecast.failures)))
    return [Text(f"The fit failed on {count}, the first ending {first}. The last good fit stood in.")]


def _forecast_chart(forecast: Forecast) -> Chart:
    caption = "Each period's loss, and the VaR and CVaR that were forecast for it."
    return Chart(caption, lambda ax: forecast.plot(ax).set_title(""))


def _count_chart(result: Backtest) -> Chart:
    caption = "The running count of losses beyond VaR."
    return Chart(caption, lambda ax: result.plot(ax).set_title(""), 2.7)


def _starred(value: float) -> str:
    return p_value(value) + ("*" if value < SIGNIFICANCE else "\u00a0")


def _glossary() -> str:
    return " ".join(f"{name}: {question[0].lower()}{question[1:]}" for name, _, question in _TESTS.values())
