"""A mandate in words, which of its limits bind, and what each of those costs."""

import math
from collections.abc import Iterable

import pandas as pd

from cvaropt.portfolio.constraints.bounds import Bounds
from cvaropt.portfolio.constraints.linear import Budget
from cvaropt.portfolio.mandate import as_mandate
from cvaropt.portfolio.objectives import MaxReturn, MinCVaR
from cvaropt.portfolio.result import Portfolio
from cvaropt.report.document import Block, Column, Section, Table, Text, View
from cvaropt.report.units import Units
from cvaropt.report.wording import ABSENT, number, trimmed

_MOST_NAMES = 40
_DEFAULTS = as_mandate([])


def mandate_sections(goal: str, view: View, names: Iterable[str] = ()) -> list[Section]:
    """The objective and each rule, or else its name. A terminal's user has just typed them."""
    if not view.page:
        return []
    blocks: list[Block] = [Text(f"Objective: {goal}.")]
    if not view.mandate:
        listed = "; ".join(name for name in names if not name.endswith(" (lower)"))
        return [Section("Mandate", blocks + [Text(f"Constraints: {listed}.")] * bool(listed))]
    rules = [constraint._rule().text() for constraint in view.mandate.values()]
    table = Table([Column("Constraint", list(view.mandate), words=True), Column("Rule", rules, words=True)])
    return [Section("Mandate", [*blocks, table])]


def constraint_sections(portfolio: Portfolio, view: View, units: Units) -> list[Section]:
    table = portfolio.constraints
    if table.empty:
        return []
    sizes = table["limit"].abs()
    binds = (table["slack"] <= (1e-7 * sizes).where(sizes > 0, 1e-12)).to_numpy()
    # What binds at zero is zero, whatever rounding error the sum behind it holds.
    values = table["value"].mask(binds, table["limit"])
    columns = [
        Column("Constraint", table.index.tolist(), words=True),
        Column("Value", [*map(trimmed, values)]),
        Column("Limit", [trimmed(limit, 6) for limit in table["limit"]]),
        Column("Slack", ["binds" if b else trimmed(s) for b, s in zip(binds, table["slack"], strict=True)]),
    ]
    if table["shadow_price"].isna().all():
        prices = [Text("A mandate that counts positions has no shadow prices.", aside=True)]
    else:
        worth = table["shadow_price"].abs() * sizes.where(sizes > 0, 1.0)
        priced = table["shadow_price"].mask(~binds | (worth < 1e-12 * abs(portfolio.objective)), 0.0)
        columns.append(Column("Shadow price", [number(price) if price else ABSENT for price in priced]))
        prices = _prices(portfolio, table[priced.fillna(0.0) != 0], view, units)
    marked = {place for place, bound in enumerate(binds) if bound}
    return [Section("What binds, and what it costs", [Table(columns, marked), *prices])]


def _prices(portfolio: Portfolio, binding: pd.DataFrame, view: View, units: Units) -> list[Text]:
    """A sentence for each price: what a small, round easing of the limit is worth.

    It can be worth less, as when another limit binds at the same corner, but not more.
    """
    minimised = isinstance(portfolio._objective, MinCVaR)
    for_return = isinstance(portfolio._objective, MaxReturn)
    objective = "CVaR" if minimised else "the return" if for_return else "the objective"
    sentences = []
    for name, limit, price in zip(binding.index, binding["limit"], binding["shadow_price"], strict=True):
        own_name = name.removesuffix(" (lower)")
        constraint = view.mandate.get(own_name, _DEFAULTS.get(own_name))
        # A larger budget, or leave to go short, is another mandate rather than a looser one.
        if isinstance(constraint, Budget) or (isinstance(constraint, Bounds) and limit == 0):
            continue
        step = 10.0 ** math.floor(math.log10(abs(limit)) - 1) if limit else 0.01
        eased = limit + math.copysign(step, -price if minimised else price)
        gain = f"{'lowers' if minimised else 'raises'} {objective} by up to"
        worth = units.change(abs(price) * step, "number" if objective == "the objective" else "risk")
        sentences.append(Text(f"{name}: easing it to {trimmed(eased, 6)} {gain} {worth}."))
    meaning = f"A shadow price is the change in {objective} per unit rise of the limit, for a small rise."
    return [*sentences, Text(meaning, aside=True)]
