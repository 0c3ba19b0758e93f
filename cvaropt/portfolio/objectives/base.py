"""The interface of an objective."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar

from cvaropt.errors import InputError
from cvaropt.portfolio.book import Book
from cvaropt.portfolio.builder import Builder
from cvaropt.portfolio.measures.base import Measure
from cvaropt.portfolio.rules import Rule
from cvaropt.portfolio.specification import Specification


class Objective(Specification, ABC):
    """``_sense`` is 1 for an objective that is minimised, and −1 for one that is maximised."""

    _sense: ClassVar[float] = -1.0

    @property
    def _risk(self) -> Measure | None:
        """The measure of risk in the objective, if there is one."""
        return None

    @property
    def _level(self) -> float | None:
        """The confidence level at which its portfolios are reported, if it has one."""
        return getattr(self, "alpha", None)

    @abstractmethod
    def _rule(self) -> Rule:
        """The objective in words."""

    @abstractmethod
    def _value(self, book: Book) -> float:
        """The objective at some weights."""

    def _of_figures(self, mean: float, risk: float) -> float:
        """The objective of a mean return and a figure for `_risk`."""
        return risk

    def _describe(self) -> str:
        return self._label

    @cached_property
    def _label(self) -> str:
        return self._rule().label()

    def _per_slope(self, book: Book) -> float:
        """The change in the objective for each unit of change in its program's minimum."""
        return self._sense


class ConvexObjective(Objective):
    """An objective that one program can hold."""

    def _reserve(self, builder: Builder) -> None:
        """Add any variables that must come right after the weights."""
        if self._risk is not None:
            self._risk.reserve(builder, self._describe())

    @abstractmethod
    def _apply(self, builder: Builder) -> None:
        """Add the objective times its sense."""


def check_objective(objective: Any) -> Objective:
    if isinstance(objective, type) and issubclass(objective, Objective):
        raise InputError(
            f"objective must be an object, not a class: write {objective.__name__}().", option="objective"
        )
    if not isinstance(objective, Objective):
        raise InputError(
            f"objective must be one such as MinCVaR() or MaxReturn(), not {objective!r}. "
            "Constraints come after it.",
            option="objective",
        )
    return objective
