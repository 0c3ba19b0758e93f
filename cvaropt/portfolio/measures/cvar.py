"""CVaR: plain, against a benchmark, on other scenarios, at its worst over a Wasserstein ball, or mixed."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cvaropt.errors import InputError
from cvaropt.inputs.arguments import check_number
from cvaropt.portfolio.book import Book, Source
from cvaropt.portfolio.builder import Builder, Term
from cvaropt.portfolio.market import Market
from cvaropt.portfolio.measures.base import Limitable, Measure
from cvaropt.portfolio.measures.benchmark import Benchmark
from cvaropt.portfolio.rules import Figure, Unit, Words
from cvaropt.results import FloatArray, level_text
from cvaropt.risk import var_cvar


@dataclass(frozen=True, eq=False)
class CVaR(Limitable):
    """CVaR + radius·‖w − benchmark‖ / (1 − α), which is its worst case if the scenarios may be moved.

    They may move by ``radius`` on average, in the given ``norm``; the weights' norm is the dual of that one
    (Mohajerin Esfahani and Kuhn 2018).
    """

    alpha: float
    benchmark: Benchmark = Benchmark()  # noqa: RUF009 (a tuple)
    scenarios: Any = None
    radius: float = 0.0
    norm: int = 1

    def check(self, owner: str) -> None:
        self.benchmark.check(owner)
        check_number(self.radius, "radius", low=0.0)
        if isinstance(self.norm, bool) or not np.isscalar(self.norm) or self.norm not in (1, 2):
            raise InputError(f"The norm of {owner} must be 1 or 2, not {self.norm!r}.", option="norm")

    @property
    def uses_scenarios(self) -> bool:
        return self.scenarios is None

    def describe(self) -> str:
        robust = "worst-case " if self.radius else ""
        stress = "" if self.uses_scenarios else "stress "
        against = " against the benchmark" if self.benchmark.is_given else ""
        return f"{robust}{stress}CVaR {level_text(self.alpha)}{against}"

    def words(self) -> Words:
        loss = "shortfall from the benchmark" if self.benchmark.is_given else "loss"
        among = "scenarios" if self.uses_scenarios else "stress scenarios"
        return f"mean {loss} in the worst {tail_text(self.alpha)} of the {among}", *self.ball_words()

    def ball_words(self) -> Words:
        if not self.radius:
            return ()
        radius = Figure(self.radius, Unit.RETURN)
        return " (at worst, if the returns move by ", radius, f" on average in the {self.norm:g}-norm)"

    def of_losses(self, losses: FloatArray, probabilities: FloatArray | None = None) -> float:
        return var_cvar(losses, self.alpha, probabilities)[1]

    def losses(self, book: Book, name: str) -> FloatArray:
        return book.losses(self._source(book.market, name)).arrays()[0]

    def value(self, book: Book, name: str) -> float:
        cvar = book.losses(self._source(book.market, name)).var_cvar(self.alpha)[1]
        return cvar + self.shift(book, name) / (1 - self.alpha)

    def term(self, builder: Builder, name: str) -> Term:
        cvar = builder.cvar(self.alpha, *self._source(builder.market, name))
        if builder.market.rates is not None:
            cvar = cvar.plus(builder.cost)
        return cvar.plus(self.shift_term(builder, name), 1 / (1 - self.alpha)) if self.radius else cvar

    def shift(self, book: Book, name: str) -> float:
        """The most that moving the scenarios can add to the mean loss."""
        if not self.radius:
            return 0.0
        active = book.weights - self.benchmark.reference(book.market, name)
        return self.radius * float(np.linalg.norm(active, np.inf if self.norm == 1 else 2))

    def shift_term(self, builder: Builder, name: str) -> Term:
        reference = self.benchmark.reference(builder.market, name)

        def size() -> Term:
            if self.norm == 1:
                return builder.largest_distance(reference)
            return builder.norm(np.eye(builder.assets), -reference)

        return Term(self.radius * builder.shared(("size", self.norm, reference.tobytes()), size).coefficients)

    def _source(self, market: Market, name: str) -> Source:
        if self.scenarios is not None:
            market = market.on(self.scenarios, f"the scenarios table of {name!r}")
        return self.benchmark.source(market, name)


@dataclass(frozen=True, eq=False)
class Mixture(Measure):
    """Σ weight × CVaR, over ``levels``: the weight of each confidence level."""

    levels: dict[float, float]

    def describe(self) -> str:
        return " + ".join(f"{weight:g} × CVaR {level_text(alpha)}" for alpha, weight in self.levels.items())

    def words(self) -> Words:
        tails = " and ".join(map(tail_text, self.levels))
        return (f"weighted sum of the mean losses in the worst {tails} of the scenarios",)

    def of_losses(self, losses: FloatArray, probabilities: FloatArray | None = None) -> float:
        return sum(weight * part.of_losses(losses, probabilities) for part, weight in self._parts)

    def value(self, book: Book, name: str) -> float:
        return sum(weight * part.value(book, name) for part, weight in self._parts)

    def minimise(self, builder: Builder, name: str, weight: float = 1.0) -> None:
        for part, share in self._parts:
            part.minimise(builder, name, weight * share)

    @property
    def _parts(self) -> list[tuple[CVaR, float]]:
        return [(CVaR(alpha), weight) for alpha, weight in self.levels.items() if weight]


def tail_text(alpha: float) -> str:
    return level_text(round(1 - alpha, 12))
