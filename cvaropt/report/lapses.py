"""Where a walk-forward left its mandate: rebalances that failed, weights that drifted, assets that ended."""

import numpy as np
import pandas as pd

from cvaropt.report.document import Block, Column, Display, Grid, Section, Text
from cvaropt.report.mandates import rule_name
from cvaropt.report.units import Units
from cvaropt.report.wording import percent, shortened
from cvaropt.results import label_text
from cvaropt.validation.history import WalkForward

_ROWS_ON_A_SCREEN = 10


def lapse_warnings(walk: WalkForward, units: Units) -> list[Text]:
    """A line for each kind of lapse, to stand under the key figures."""
    texts = []
    if walk.infeasible:
        then = "nothing was traded" if walk._on_infeasible == "hold" else "the risk limits were overrun least"
        words = f"At {len(walk.infeasible):,} of the rebalances the mandate could not be met, and {then}."
        invested = walk.weights.index[walk.weights.any(axis=1)]
        if len(invested) and invested[0] != walk.weights.index[0]:
            words += f" The book was all cash until {label_text(invested[0])}."
        texts.append(Text(words, alarm=True))
    if len(walk._drift_breaches):
        cases = [
            f"{value} against {limit} in “{name}”"
            for name, _, value, limit, _ in _drift_rows(walk, units)[:2]
        ]
        more = ", among others" if len(walk._drift_breaches) > len(cases) else ""
        texts.append(
            Text(
                f"The weights drifted beyond the mandate: {'; '.join(cases)}{more}.",
                alarm=True,
            )
        )
    return texts


def lapse_sections(walk: WalkForward, units: Units, display: Display) -> list[Section]:
    sections = []
    if walk.infeasible:
        sections.append(Section("Where the mandate could not be met", _failures(walk, display)))
    if len(walk._drift_breaches):
        titles = ("Constraint", f"{units.noun.capitalize()}s in breach", "Worst value", "Limit", "When")
        cells = zip(*_drift_rows(walk, units), strict=True)
        columns = [Column(title, one, title == titles[0]) for title, one in zip(titles, cells, strict=True)]
        meaning = "The optimizer meets the limits at each trade. Prices then move the weights until the next."
        sections.append(Section("Limits broken by drift", [Grid(columns), Text(meaning, aside=True)]))
    if walk.exits:
        sections.append(Section("Assets that ended while held", _exits(walk, display)))
    return sections


def _drift_rows(walk: WalkForward, units: Units) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for name, row in walk._drift_breaches.iterrows():
        rule, share = walk._mandate[name], percent(row["periods"] / len(walk.returns), 0)
        value, limit = units.value(row["value"], rule.unit), units.limit(row["limit"], rule.unit)
        value += "" if pd.isna(row["asset"]) else f" ({shortened(row['asset'])})"
        title = rule_name(name, rule, units)
        rows.append((title, f"{row['periods']:,} ({share})", value, limit, label_text(row["date"])))
    return rows


def _failures(walk: WalkForward, display: Display) -> list[Block]:
    stretches = walk._failed_stretches
    shown = stretches if display.page else stretches[:_ROWS_ON_A_SCREEN]
    rebalances = walk.returns.index.isin(walk.weights.index)
    places = (walk.returns.index.get_indexer(list(stretch)) for stretch in shown)
    columns = [
        Column("From", [label_text(first) for first, _ in shown]),
        Column("To", [label_text(last) for _, last in shown]),
        Column(
            "Rebalances", [f"{np.count_nonzero(rebalances[first : last + 1]):,}" for first, last in places]
        ),
        Column("Reason at the first", [walk.infeasible[first] for first, _ in shown], words=True),
    ]
    return [Grid(columns), *_more(len(shown), len(stretches))]


def _exits(walk: WalkForward, display: Display) -> list[Block]:
    shown = list(walk.exits.items())[: None if display.page else _ROWS_ON_A_SCREEN]
    columns = [
        Column("Asset", [label_text(asset) for asset, _ in shown], words=True),
        Column("Last price", [label_text(last) for _, last in shown]),
        Column("Weight then", [percent(walk.positions.at[last, asset]) for asset, last in shown]),
    ]
    meaning = Text("Each became cash at its last price. Any loss on delisting is not counted.", aside=True)
    return [Grid(columns), meaning, *_more(len(shown), len(walk.exits))]


def _more(shown: int, count: int) -> list[Text]:
    return (
        [Text(f"These are the first {shown} of {count:,}. --report lists all.", aside=True)]
        if shown < count
        else []
    )
