"""The interface of a constraint, and the part shared by all that keep one quantity within limits."""

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import field
from enum import IntEnum, auto
from typing import Any, ClassVar, NamedTuple, TypeAlias

from cvaropt.errors import InputError
from cvaropt.inputs.arguments import check_number
from cvaropt.lp.program import Solution
from cvaropt.portfolio.book import Book
from cvaropt.portfolio.builder import Builder, Term
from cvaropt.portfolio.rules import Rule, Unit
from cvaropt.portfolio.specification import Specification, specification
from cvaropt.results import FloatArray


class Stage(IntEnum):
    """The order in which constraints are written into a program: each stage reads what the earlier wrote."""

    BOUNDS = auto()
    ROWS = auto()
    INTEGERS = auto()
    CONVEX = auto()


class Firmness(IntEnum):
    """In a conflict, the least firm limit is the one that is asked to move."""

    RISK = auto()
    RETURN = auto()
    TRADING = auto()
    EXPOSURE = auto()
    COUNT = auto()
    BUDGET = auto()


class Line(NamedTuple):
    """A row of the constraints table, labelled with its constraint's name and ``suffix``.

    ``size`` is that of the numbers that were added up for the value, where its unit does not tell. ``asset``
    is the one that the line is about, if any. ``unit`` and ``title`` are set if they differ from the rule's.
    ``each_limit`` has every asset's limit, if the line stands for one on each weight and is broken.
    """

    value: float
    limit: float
    slack: float
    suffix: str = ""
    size: float = 0.0
    asset: Hashable = None
    unit: Unit | None = None
    title: str = ""
    each_limit: FloatArray | None = None


# Reads from a solution, for each of a constraint's lines, the slope of the program's optimum in its limit.
Slopes: TypeAlias = Callable[[Solution], list[float]]
UNLIMITED = -math.inf, math.inf


@specification
class Constraint(Specification, ABC):
    """A constraint states its rule in words, writes it into a program, and measures given weights by it.

    ``_suits_parity`` says that it is linear in the weights, so that `RiskParity` can scale it with them.
    """

    name: str | None = field(default=None, kw_only=True)
    _stage: ClassVar[Stage] = Stage.ROWS
    _needs_holdings: ClassVar[bool] = False
    _suits_parity: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.name is not None and not (isinstance(self.name, str) and self.name.strip()):
            raise InputError(
                f"The name of a {type(self).__name__} must be some text, not {self.name!r}.", option="name"
            )
        self._check()

    @abstractmethod
    def _check(self) -> None:
        """Refuse what is wrong whatever the data."""

    @abstractmethod
    def _rule(self) -> Rule:
        """The constraint in words."""

    @abstractmethod
    def _apply(self, builder: Builder, name: str) -> Slopes:
        """Add the constraint to a program."""

    @abstractmethod
    def _lines(self, book: Book, name: str) -> list[Line]:
        """How some weights stand to the constraint. A slack below 0 is a breach."""

    def _reserve(self, builder: Builder, name: str) -> None:
        """Add any variables that must come right after the weights."""

    def _describe(self) -> str:
        """Its name, unless the user gave one."""
        return self._rule().label()


class RangeConstraint(Constraint):
    """Keeps one quantity within limits."""

    _firmness: ClassVar[Firmness] = Firmness.EXPOSURE

    @abstractmethod
    def _limits(self) -> tuple[float, float]:
        """The lower and the upper limit, which may be infinite."""

    @abstractmethod
    def _term(self, builder: Builder, name: str) -> Term:
        """The quantity, in a program."""

    def _value(self, book: Book, name: str) -> float:
        """The quantity, at some weights. This serves for a term with no CVaR; a formula is quicker."""
        builder = Builder(book.market)
        term = self._term(builder, name)
        assert term.tail is None
        return float(
            term.coefficients @ builder.complete(book.weights)[: len(term.coefficients)] + term.constant
        )

    def _rule(self) -> Rule:
        """For a constraint that only has a `_describe` of its own."""
        words = self._describe()
        return Rule(words, Unit.NUMBER, (words,), (words,))

    def _advice(self) -> str:
        """A sentence to add if the limit cannot be met."""
        return ""

    def _apply(self, builder: Builder, name: str) -> Slopes:
        if self._limits() == UNLIMITED:
            return lambda solution: []
        slope = builder.limit(self._term(builder, name), *self._limits())
        return lambda solution: [slope(solution)]

    def _lines(self, book: Book, name: str) -> list[Line]:
        """One line, for the limit that the value is nearer to."""
        if self._limits() == UNLIMITED:
            return []
        value, (lower, upper) = self._value(book, name), self._limits()
        if value - lower < upper - value:
            return [Line(value, lower, value - lower)]
        return [Line(value, upper, upper - value)]


def check_range(lower: Any, upper: Any, what: str) -> tuple[float, float]:
    """Two limits in order, with None as no limit."""
    low = -math.inf if _is_open(lower, -math.inf) else check_number(lower, f"The lower limit of {what}")
    high = math.inf if _is_open(upper, math.inf) else check_number(upper, f"The upper limit of {what}")
    if low > high:
        raise InputError(f"The lower limit of {what}, {low:g}, is above its upper limit, {high:g}.")
    return low, high


def _is_open(limit: Any, endless: float) -> bool:
    return limit is None or (isinstance(limit, numbers.Real) and limit == endless)
