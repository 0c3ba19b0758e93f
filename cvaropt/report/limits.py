"""How a book stands to its limits: which are broken, which bind, and what each of those costs."""

import math
from collections.abc import Collection

import pandas as pd

from cvaropt.portfolio.evaluation import Evaluation
from cvaropt.portfolio.findings import Measured
from cvaropt.portfolio.objectives import MaxReturn
from cvaropt.portfolio.result import Portfolio
from cvaropt.portfolio.rules import Unit
from cvaropt.report.document import MOST_ROWS, Block, Column, Display, Grid, Section, Text
from cvaropt.report.mandates import rule_name
from cvaropt.report.units import Units
from cvaropt.report.wording import ABSENT, shortened
from cvaropt.results import label_text

# A slack below this share of its limit is a solver's error, and so is a price below that of the objective.
_NO_SLACK, _NO_PRICE = 1e-7, 1e-12


def row_name(book: Measured, label: str, units: Units) -> str:
    """A constraint with several rows, as one on both sides of each weight, names each by its own title."""
    rule, name = book._rule_of(label), book._findings.rows[label].name
    if rule.title == book._mandate[name].title:
        return rule_name(label, rule, units)
    if name.startswith(default := rule.label()):
        return rule.title + name.removeprefix(default)
    several = sum(row.name == name for row in book._findings.rows.values()) > 1
    return rule_name(name, rule, units) + (f" ({rule.title})" if several else "")


def breach_blocks(book: Evaluation, labels: Collection[str], units: Units, display: Display) -> list[Block]:
    """A row for each of these breaches and, of a limit on every weight, for each asset that is beyond it."""
    rows, notes = [], []
    for label in labels:
        name, unit, beyond = row_name(book, label, units), book._rule_of(label).unit, book._beyond(label)
        cases = [
            (f"{name}: {label_text(asset)}", value, limit) for asset, value, limit in beyond.itertuples()
        ]
        if len(cases) > MOST_ROWS and not display.page:
            notes.append(
                Text(f"{name}: {len(cases):,} assets are in breach. --report lists all.", aside=True)
            )
            cases = cases[:MOST_ROWS]
        row = book.constraints.loc[label]
        for title, value, limit in cases or [(name, row["value"], row["limit"])]:
            excess = f"{units.gap(abs(value - limit), unit, limit)} {'over' if value > limit else 'short'}"
            rows.append((title, units.value(value, unit), units.limit(limit, unit), excess))
    names, values, limits, excesses = zip(*rows, strict=True)
    columns = [
        Column("Constraint", names, words=True),
        Column("Value", values),
        Column("Limit", limits),
        Column("Breach", excesses),
    ]
    return [Grid(columns, alarms=range(len(rows))), *notes]


def limits_table(
    book: Measured, labels: Collection[str], units: Units, current: Evaluation | None = None
) -> Grid:
    """Limits that the book meets, with the current book's values beside them."""
    rows, binds = [], _binding(book)
    at_limit = "binds" if isinstance(book, Portfolio) else "none"
    for label in labels:
        unit, (limit, slack) = book._rule_of(label).unit, book.constraints.loc[label, ["limit", "slack"]]
        # What binds at zero is zero, whatever rounding error the sum behind it holds.
        shown = units.value(limit, unit) if binds[label] else _value(book, label, units)
        room = at_limit if binds[label] else units.gap(slack, unit, limit)
        rows.append((row_name(book, label, units), shown, units.limit(limit, unit), room))
    names, values, limits, slacks = zip(*rows, strict=True)
    columns = [
        Column("Constraint", names, words=True),
        Column("Value" if current is None else "Proposed", values),
        Column("Limit", limits),
        Column("Slack", slacks),
    ]
    if current is not None:
        columns.insert(1, Column("Current", [_current_value(current, label, units) for label in labels]))
    return Grid(columns, {place for place, label in enumerate(labels) if binds[label]})


def binding_sections(portfolio: Portfolio, current: Evaluation | None, units: Units) -> list[Section]:
    table = portfolio.constraints
    if table.empty:
        return []
    if table["shadow_price"].isna().all():
        prices = [
            Text("This problem has no shadow prices, so what its limits cost is not shown.", aside=True)
        ]
    else:
        prices = _prices(portfolio, table[_binding(portfolio)], units)
    return [
        Section(
            "What binds, and what it costs", [limits_table(portfolio, table.index, units, current), *prices]
        )
    ]


def _binding(book: Measured) -> pd.Series:
    sizes = book.constraints["limit"].abs()
    return book.constraints["slack"] <= (_NO_SLACK * sizes).where(sizes > 0, _NO_PRICE)


def _value(book: Measured, label: str, units: Units) -> str:
    asset, value = (
        book._asset_of(label),
        units.value(book.constraints.at[label, "value"], book._rule_of(label).unit),
    )
    return value if asset is None else f"{value} ({shortened(asset)})"


def _current_value(current: Evaluation, label: str, units: Units) -> str:
    if label not in current.constraints.index:
        return ABSENT
    if label in current.breaches:
        return f"breach: {_value(current, label, units)}"
    if _binding(current)[label]:
        return units.value(current.constraints.at[label, "limit"], current._rule_of(label).unit)
    return _value(current, label, units)


def _prices(portfolio: Portfolio, binding: pd.DataFrame, units: Units) -> list[Text]:
    """A sentence for each shadow price, dearest first: what a small, round easing of the limit is worth.

    It can be worth less, as when another limit binds at the same corner, but not more.
    """
    goal, sense = portfolio._objective._rule(), portfolio._objective._sense
    quantity = f"{units.adjective} {goal.title}".strip() if goal.unit is Unit.RETURN else goal.title
    sentences = []
    for label, limit, price in zip(binding.index, binding["limit"], binding["shadow_price"], strict=True):
        rule = portfolio._rule_of(label)
        step = 10.0 ** math.floor(math.log10(abs(limit)) - 1) if limit else 0.01
        worth = abs(price) * step
        # Leave to go short is another mandate rather than a looser one.
        long_only = limit == 0 and portfolio._asset_of(label) is not None
        if not rule.easable or long_only or not worth > _NO_PRICE * abs(portfolio.objective):
            continue
        eased = units.limit(limit - math.copysign(step, sense * price), rule.unit)
        words = f"easing it to {eased} {'lowers' if sense > 0 else 'raises'} the {quantity} by "
        words += units.change(worth, goal.unit, "up to ")
        if isinstance(portfolio._objective, MaxReturn) and (yearly := units.annualised(worth)):
            words += f" ({yearly})"
        sentences.append((worth, Text(f"{row_name(portfolio, label, units)}: {words}.")))
    if not sentences:
        return []
    meaning = Text("These gains come from the shadow prices, which hold for small changes.", aside=True)
    return [*(text for _, text in sorted(sentences, key=lambda one: -one[0])), meaning]
