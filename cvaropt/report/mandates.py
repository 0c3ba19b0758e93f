"""A mandate in words."""

from collections.abc import Mapping

from cvaropt.portfolio.rules import Rule
from cvaropt.report.document import Block, Column, Section, Table, Text, View
from cvaropt.report.units import Units


def rule_name(name: str, rule: Rule, units: Units) -> str:
    """The user's name for a constraint, or else its default name with its figures in these units."""
    default = rule.label()
    return rule.label(units.limit) + name.removeprefix(default) if name.startswith(default) else name


def mandate_sections(goal: str, rules: Mapping[str, Rule], units: Units, view: View) -> list[Section]:
    """The objective and each rule, on a page. A terminal's user has just typed them."""
    blocks: list[Block] = [Text(f"Objective: {goal}.")] if goal else []
    if rules:
        names = Column(
            "Constraint", [rule_name(name, rule, units) for name, rule in rules.items()], words=True
        )
        blocks.append(
            Table([names, Column("Rule", [rule.text(units.limit) for rule in rules.values()], words=True)])
        )
    return [Section("Mandate", blocks)] if view.page and blocks else []
