"""A mandate in words."""

from collections.abc import Mapping

from cvaropt.portfolio.rules import Figure, Rule, plain
from cvaropt.report.document import Block, Column, Display, Grid, Section, Text
from cvaropt.report.units import Units


def rule_name(name: str, rule: Rule, units: Units) -> str:
    """The user's name for a constraint, or else its default name with its figures in these units."""
    default = rule.label()
    if name.startswith(default):
        return rule.label(units.limit) + name.removeprefix(default)
    # The command line's names end in their limit too, as in "each weight ≤ 0.15".
    words, sign, ending = name.rpartition(" ≤ ")
    limits = [part for part in rule.full if isinstance(part, Figure) and plain(*part) == ending]
    return words + sign + units.limit(*limits[0]) if sign and limits else name


def mandate_sections(goal: str, rules: Mapping[str, Rule], units: Units, display: Display) -> list[Section]:
    """The objective and each rule, on a page. A terminal's user has just typed them."""
    blocks: list[Block] = [Text(f"Objective: {goal}.")] if goal else []
    if rules:
        names = Column(
            "Constraint", [rule_name(name, rule, units) for name, rule in rules.items()], words=True
        )
        blocks.append(
            Grid([names, Column("Rule", [rule.text(units.limit) for rule in rules.values()], words=True)])
        )
    return [Section("Mandate", blocks)] if display.page and blocks else []
