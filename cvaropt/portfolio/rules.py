"""How a constraint or an objective states itself: in words, with its figures kept apart for formatting."""

import math
from collections.abc import Callable, Hashable, Iterable
from enum import Enum
from itertools import islice
from typing import NamedTuple, TypeAlias

_MOST_LISTED = 40


class Unit(Enum):
    """``RETURN`` is the data's own unit, a return or an amount of P&L. ``WEIGHT`` is that of the weights."""

    RETURN = "return"
    WEIGHT = "weight"
    COUNT = "count"
    NUMBER = "number"


class Figure(NamedTuple):
    value: float
    unit: Unit


Words: TypeAlias = tuple[str | Figure, ...]
Show: TypeAlias = Callable[[float, Unit], str]


def plain(value: float, unit: Unit) -> str:
    return f"{value:g}"


class Rule(NamedTuple):
    """Plain data, so a result can keep it without keeping the tables or functions behind a constraint.

    ``title`` names the quantity that is limited or optimized, and ``unit`` is that quantity's. ``group`` has
    the assets of a `Group`. A rule is not ``easable`` if moving its limit makes another mandate rather than a
    looser one.
    """

    title: str
    unit: Unit
    short: Words
    full: Words
    group: tuple[Hashable, ...] = ()
    easable: bool = True

    @classmethod
    def of_range(cls, title: str, quantity: Words, limits: tuple[float, float], unit: Unit) -> "Rule":
        return cls(title, unit, within((title,), limits, unit), within(quantity, limits, unit))

    def label(self, show: Show = plain) -> str:
        """The rule in a few words."""
        return _written(self.short, show)

    def text(self, show: Show = plain) -> str:
        """The rule in full."""
        return _written(self.full, show)


def within(quantity: Words, limits: tuple[float, float], unit: Unit) -> Words:
    lower, upper = (Figure(limit, unit) for limit in limits)
    if lower == upper:
        return *quantity, " = ", lower
    if lower.value == -math.inf:
        return *quantity, " ≤ ", upper
    if upper.value == math.inf:
        return *quantity, " ≥ ", lower
    return lower, " ≤ ", *quantity, " ≤ ", upper


def listed(items: Iterable[Words], count: int, between: str) -> Words:
    """The first of ``count`` items, and how many more there are."""
    shown = list(islice(items, _MOST_LISTED))
    if count > len(shown):
        shown.append((f"{count - len(shown):,} more",))
    return tuple(part for item in shown for part in (between, *item))[1:]


def _written(words: Words, show: Show) -> str:
    return "".join(part if isinstance(part, str) else show(*part) for part in words)
