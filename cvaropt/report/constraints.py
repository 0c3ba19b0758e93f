"""A mandate in words, which of its limits bind, and what each of those costs."""

import math
import numbers
from typing import Any

import pandas as pd

from cvaropt.portfolio.constraints.base import Constraint, range_text
from cvaropt.portfolio.constraints.bounds import Bounds
from cvaropt.portfolio.constraints.linear import Budget, Group
from cvaropt.portfolio.result import Portfolio
from cvaropt.report.document import Block, Column, Section, Table, Text, View
from cvaropt.report.wording import ABSENT, number, sentence_case, trimmed
from cvaropt.results import label_text

_MOST_NAMES = 40


def mandate_sections(goal: str, view: View) -> list[Section]:
    """The objective and each rule. A terminal goes without: its user has just typed them."""
    if not view.page:
        return []
    blocks: list[Block] = [Text(f"Objective: {goal}.")]
    if not view.mandate:
        return [Section("Mandate", blocks)]
    rules = [_rule(constraint) for constraint in view.mandate.values()]
    table = Table([Column("Constraint", list(view.mandate), words=True), Column("Rule", rules, words=True)])
    return [Section("Mandate", [*blocks, table])]


def constraint_sections(portfolio: Portfolio, view: View) -> list[Section]:
    table = portfolio.constraints
    if table.empty:
        return []
    scale = table[["value", "limit"]].abs().max(axis=1)
    binds = (table["slack"] <= 1e-7 * scale.clip(lower=1e-5)).to_numpy()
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
        priced = table["shadow_price"].where(binds, 0.0)
        columns.append(Column("Shadow price", [number(price) if price else ABSENT for price in priced]))
        prices = _prices(portfolio, table[priced.fillna(0.0) != 0], view)
    marked = {place for place, bound in enumerate(binds) if bound}
    return [Section("What binds, and what it costs", [Table(columns, marked), *prices])]


def _prices(portfolio: Portfolio, binding: pd.DataFrame, view: View) -> list[Text]:
    """A sentence for each price: what a small, round easing of the limit is worth."""
    minimised = portfolio._goal.startswith("minimum")
    aim = {"minimum": "CVaR", "maximum expected return": "the expected return"}
    objective = aim.get("minimum" if minimised else portfolio._goal, "the objective")
    sentences = []
    for name, limit, price in zip(binding.index, binding["limit"], binding["shadow_price"], strict=True):
        constraint = view.mandate.get(name.removesuffix(" (lower)"))
        # Nobody can ease being fully invested, and going short is a new mandate rather than a looser one.
        fixed_budget = isinstance(constraint, Budget) and len(set(constraint._limits())) == 1
        if fixed_budget or (isinstance(constraint, Bounds) and limit == 0):
            continue
        step = 10.0 ** math.floor(math.log10(abs(limit)) - 1) if limit else 0.01
        eased = limit + math.copysign(step, -price if minimised else price)
        move = f"moving the limit from {trimmed(limit, 6)} to {trimmed(eased, 6)}"
        gain = f"{'lowers' if minimised else 'raises'} {objective} by about {number(abs(price) * step, 2)}"
        sentences.append(Text(f"{name}: {move} {gain}."))
    meaning = f"a shadow price is the change in {objective} per unit rise of the limit, for a small rise."
    return [*sentences, Text(sentence_case(meaning), aside=True)]


def _rule(constraint: Constraint) -> str:
    if isinstance(constraint, Bounds):
        sides = (("at least", constraint.lower), ("at most", constraint.upper))
        limits = [f"{words} {_limit(side)}" for words, side in sides if side is not None]
        return f"each weight {' and '.join(limits)}" if limits else "no limit on any weight"
    if isinstance(constraint, Budget):
        if constraint._limits() == (-math.inf, math.inf):
            return "no limit on the sum of the weights"
        total = "sum of the weights" if constraint.values is None else "market value of the positions"
        return range_text(total, *constraint._limits())
    if isinstance(constraint, Group):
        return range_text(_some([*map(label_text, constraint.assets)], " + "), *constraint._limits())
    return constraint._describe()


def _limit(side: Any) -> str:
    if isinstance(side, numbers.Real):
        return f"{side:g}"
    if not hasattr(side, "items"):
        return "its own limit"
    listed = [f"{label_text(asset)} {'none' if at is None else f'{at:g}'}" for asset, at in side.items()]
    return f"its own limit ({_some(listed, ', ')})"


def _some(items: list[str], between: str) -> str:
    more = [f"{len(items) - _MOST_NAMES:,} more"] if len(items) > _MOST_NAMES else []
    return between.join(items[:_MOST_NAMES] + more)
