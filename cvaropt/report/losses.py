"""VaR and CVaR of one series of losses: the headline, the histogram and the cross-check."""

from functools import partial
from statistics import NormalDist
from typing import TYPE_CHECKING

import pandas as pd

from cvaropt.estimators.sampling import FEW_TAIL_POINTS
from cvaropt.plots.agreement import agreement
from cvaropt.plots.losses import loss_distribution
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
from cvaropt.report.wording import ABSENT, fixed, listed
from cvaropt.results import FloatArray, level_text
from cvaropt.risk import var_cvar
from cvaropt.validation.crosscheck import Validation, validate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def tail_text(alpha: float) -> str:
    return level_text(round(1 - alpha, 12))


def risk_figures(var: float, cvar: float, alpha: float, units: Units) -> list[KeyFigure]:
    """VaR and CVaR, each with its meaning."""
    level, cases = level_text(alpha), f"{tail_text(alpha)} of {units.noun}s"
    loss = f"{units.adjective} loss".strip()
    var_text, cvar_text = units.column([var, cvar])
    var_sign, cvar_sign = ("; below 0, so a gain" if value < 0 else "" for value in (var, cvar))
    return [
        KeyFigure(f"VaR {level}", var_text, f"{loss} exceeded in at most {cases}{var_sign}"),
        KeyFigure(f"CVaR {level}", cvar_text, f"average {loss} in the worst {cases}{cvar_sign}"),
    ]


def loss_chart(losses: FloatArray, probabilities: FloatArray | None, alpha: float, units: Units) -> Chart:
    def draw(ax: "Axes") -> None:
        loss_distribution(
            losses, *var_cvar(losses, alpha, probabilities), alpha, probabilities, units.figure, ax
        )
        units.mark(ax.xaxis, ax.get_xlabel().replace("Loss", units.named("loss"), 1))

    caption = f"The losses in all {len(losses):,} scenarios. The dark bars are the tail beyond VaR."
    return Chart(caption, draw, 2.9)


def loss_sections(
    losses: FloatArray, probabilities: FloatArray | None, alpha: float, units: Units
) -> list[Section]:
    """The histogram of a series of losses, and its cross-check."""
    checked = validate(losses, alpha, kind="losses", probabilities=probabilities, rng=0)
    return [
        Section("Loss distribution", [loss_chart(losses, probabilities, alpha, units)]),
        Section("Validation by other methods", _validation_blocks(checked, units)),
    ]


def validation_document(checked: Validation, display: Display) -> Document:
    lp = checked.table.iloc[0]
    units = Units.of(display, lp["cvar"], rows=checked._rows)
    figures = risk_figures(lp["var"], lp["cvar"], checked.alpha, units)
    figures.append(
        KeyFigure("Observations", f"{checked.observations:,}", f"{checked.tail_points:,} beyond VaR")
    )
    caption = "Each estimate, over the range in which it agrees with the LP."
    chart = Chart(caption, partial(_plot_agreement, checked, units), 1.4 + 0.25 * len(checked.table))
    methods = Section("Methods", [chart, *_validation_blocks(checked, units)])
    title = f"Validation of VaR and CVaR {level_text(checked.alpha)}"
    return Document(title, [Section("", [KeyFigures(figures)]), methods])


def _plot_agreement(checked: Validation, units: Units, ax: "Axes") -> None:
    margins = [_critical(checked) * error for error in (checked.var_error, checked.cvar_error)]
    names = [*map(in_words, checked.table.index)]
    agreement(names, checked.table[["var", "cvar"]].to_numpy(), margins, checked.alpha, ax)
    units.mark(ax.xaxis, f"{units.named('loss')} (shaded: within the sampling error of the LP)")


def _critical(checked: Validation) -> float:
    return NormalDist().inv_cdf((1 + checked.level) / 2)


def _validation_blocks(checked: Validation, units: Units) -> list[Block]:
    table = checked.table
    verdicts = [ABSENT if one is pd.NA else "agrees" if one else "differs" for one in table["agrees"]]
    columns = [Column("Method", [*map(in_words, table.index)], words=True)]
    for key, measure in (("var", "VaR"), ("cvar", "CVaR")):
        columns.append(Column(f"{measure} {level_text(checked.alpha)}", units.column(table[key])))
        columns.append(Column("Standard errors off", ["", *(fixed(z, 1) for z in table[f"{key}_z"][1:])]))
    columns.append(Column("Verdict", ["reference", *verdicts[1:]], words=True))
    marked = {place for place, verdict in enumerate(verdicts) if verdict == "differs"}
    return [Grid(columns, marked), *_findings(checked, units)]


def _findings(checked: Validation, units: Units) -> list[Text]:
    """What the table means, without repeating its figures."""
    others, sentences = checked.table.iloc[2:], []
    if not checked.table["agrees"].iloc[1]:
        return [
            Text("Sorting the losses does not give the LP's figures. Do not trust this result.", alarm=True)
        ]
    sentences.append("Sorting the losses gives the same figures, so the LP is solved exactly.")
    if pd.notna(checked.cvar_error):
        var_error, cvar_error = units.column([checked.var_error, checked.cvar_error])
        sample = f"On {checked.observations:,} observations"
        sentences.append(f"{sample}, the standard error of VaR is {var_error} and that of CVaR {cvar_error}.")
    if 0 < checked.tail_points < FEW_TAIL_POINTS:
        sentences.append(f"The tail holds only {checked.tail_points} of the losses, so these are rough.")
    differing = others[~others["agrees"].fillna(True)]
    too_light = differing.index.isin(["normal", "delta_normal"]) & (differing["cvar_z"] < -_critical(checked))
    if too_light.any():
        sentences.append("The tail is heavier than a normal law's.")
    if not too_light.all():
        names = listed(map(in_words, differing.index[~too_light]), len(differing))
        sentences.append(f"The assumptions of {names} may not suit the data.")
    left_out = others[others["agrees"].isna()].groupby("reason", sort=False)
    asides = [
        f"Not compared: {listed(map(in_words, rows.index), len(rows))}. {why}" for why, rows in left_out
    ]
    return [Text(" ".join(sentences)), *(Text(words, aside=True) for words in asides)]
