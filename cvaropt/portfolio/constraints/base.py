"""The interface of a constraint, and the part shared by all that keep one quantity within limits."""

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from cvaropt.errors import InputError
from cvaropt.inputs.arguments import check_number
from cvaropt.lp.program import Solution
from cvaropt.portfolio.builder import Builder, Term
from cvaropt.results import FloatArray


class Line(NamedTuple):
    """A row of the constraints table. ``slope`` is the program's optimum's slope in the limit."""

    value: float
    limit: float
    slack: float
    slope: float
    suffix: str = ""


# Reads a constraint's lines from all variables, as the weights imply them, and from the solution.
Reader = Callable[[FloatArray, Solution], list[Line]]


@dataclass(frozen=True)
class Constraint(ABC):
    """Constraints are applied in the order of their ``_stage``."""

    name: str | None = field(default=None, kw_only=True)
    _stage: ClassVar[int] = 1

    def __post_init__(self) -> None:
        if self.name is not None and not (isinstance(self.name, str) and self.name.strip()):
            raise InputError(f"The name of a {type(self).__name__} must be some text, not {self.name!r}.")
        self._check()

    @abstractmethod
    def _check(self) -> None:
        """Refuse what is wrong whatever the data."""

    @abstractmethod
    def _describe(self) -> str:
        """The constraint in a few words: its name, unless the user gave one."""

    @abstractmethod
    def _apply(self, builder: Builder, name: str) -> Reader:
        """Add the constraint to a program."""


class RangeConstraint(Constraint):
    """Keeps one term within limits. In a conflict, the member of least ``_firmness`` is asked to move."""

    _firmness: ClassVar[int] = 3

    @abstractmethod
    def _limits(self) -> tuple[float, float]:
        """The lower and the upper limit, which may be infinite."""

    @abstractmethod
    def _term(self, builder: Builder, name: str) -> Term:
        """The quantity that is limited."""

    def _apply(self, builder: Builder, name: str) -> Reader:
        lower, upper = self._limits()
        if lower == -math.inf and upper == math.inf:
            return lambda point, solution: []
        handle = builder.limit(self._term(builder, name), lower, upper)
        return lambda point, solution: [
            nearer_side(handle.value(point, solution), lower, upper, handle.slope(solution))
        ]


def nearer_side(value: float, lower: float, upper: float, slope: float) -> Line:
    """The line for the limit that the value is nearer to."""
    if value - lower < upper - value:
        return Line(value, lower, value - lower, slope)
    return Line(value, upper, upper - value, slope)


def check_range(lower: Any, upper: Any, what: str) -> tuple[float, float]:
    """Two limits in order, with None as no limit."""
    low = -math.inf if _is_open(lower, -math.inf) else check_number(lower, f"The lower limit of {what}")
    high = math.inf if _is_open(upper, math.inf) else check_number(upper, f"The upper limit of {what}")
    if low > high:
        raise InputError(f"The lower limit of {what}, {low:g}, is above its upper limit, {high:g}.")
    return low, high


def range_text(quantity: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f"{quantity} = {lower:g}"
    if lower == -math.inf:
        return f"{quantity} ≤ {upper:g}"
    return f"{quantity} ≥ {lower:g}" if upper == math.inf else f"{lower:g} ≤ {quantity} ≤ {upper:g}"


def _is_open(limit: Any, endless: float) -> bool:
    return limit is None or (isinstance(limit, numbers.Real) and limit == endless)
