"""The interface of a measure of risk."""

from abc import ABC, abstractmethod

from cvaropt.portfolio.book import Book
from cvaropt.portfolio.builder import Builder, Term
from cvaropt.portfolio.rules import Words
from cvaropt.results import FloatArray


class Measure(ABC):
    """A number for a portfolio's losses, in their units. ``name`` is its owner's, for errors."""

    @property
    def uses_scenarios(self) -> bool:
        """Whether it is measured on the market's own scenarios."""
        return True

    @property
    def needs_time_order(self) -> bool:
        """Whether it depends on the order of the rows."""
        return False

    @abstractmethod
    def describe(self) -> str:
        """In a few words."""

    @abstractmethod
    def words(self) -> Words:
        """Its definition."""

    @abstractmethod
    def of_losses(self, losses: FloatArray, probabilities: FloatArray | None = None) -> float:
        """The measure of any losses, such as those pooled from several portfolios."""

    @abstractmethod
    def minimise(self, builder: Builder, name: str, weight: float = 1.0) -> None:
        """Add a multiple of the measure to a program's objective."""

    def losses(self, book: Book, name: str) -> FloatArray:
        """The loss in each row that it is measured on, net of costs."""
        return book.losses().arrays()[0]

    def value(self, book: Book, name: str) -> float:
        return self.of_losses(*book.losses().arrays())

    def reserve(self, builder: Builder, name: str) -> None:
        """Add any variables that must come right after the weights."""
        return


class Limitable(Measure):
    """A measure that is one term, so that a limit can hold it."""

    @abstractmethod
    def term(self, builder: Builder, name: str) -> Term:
        """The measure, for use under an upper limit or in a minimum."""

    def minimise(self, builder: Builder, name: str, weight: float = 1.0) -> None:
        builder.minimise(self.term(builder, name), weight)
