"""Objectives of expected return, alone or weighed against CVaR."""

from dataclasses import KW_ONLY
from functools import cached_property

from cvaropt.inputs.arguments import check_alpha, check_number
from cvaropt.portfolio.book import Book
from cvaropt.portfolio.builder import Builder
from cvaropt.portfolio.measures.cvar import CVaR
from cvaropt.portfolio.objectives.base import ConvexObjective, Objective
from cvaropt.portfolio.rules import Figure, Rule, Unit, Words
from cvaropt.portfolio.specification import option, specification
from cvaropt.results import level_text


@specification
class MaxReturn(ConvexObjective):
    """Maximise the expected return, net of costs."""

    def _rule(self) -> Rule:
        return Rule(
            "expected return", Unit.RETURN, ("maximum expected return",), ("the highest expected return",)
        )

    def _value(self, book: Book) -> float:
        return book.expected_return

    def _of_figures(self, mean: float, risk: float) -> float:
        return mean

    def _apply(self, builder: Builder) -> None:
        builder.minimise(builder.expected_return(), -1.0)


@specification
class MeanCVaR(ConvexObjective):
    """Maximise expected return − ``risk_aversion`` × CVaR.

    With a ``radius`` and ``norm`` as for `MinCVaR`, it is the worst case of the whole objective, which is
    lower by radius·(1 + risk_aversion / (1 − α))·‖w‖.
    """

    risk_aversion: float
    alpha: float = 0.95
    _: KW_ONLY
    radius: float = option(0.0)
    norm: int = option(1)

    def __post_init__(self) -> None:
        object.__setattr__(self, "risk_aversion", check_number(self.risk_aversion, "risk_aversion", low=0.0))
        object.__setattr__(self, "alpha", check_alpha(self.alpha))
        self._risk.check("MeanCVaR")

    @cached_property
    def _risk(self) -> CVaR:
        return CVaR(self.alpha, radius=self.radius, norm=self.norm)

    def _rule(self) -> Rule:
        difference = f"expected return − {self.risk_aversion:g} × CVaR {level_text(self.alpha)}"
        title = f"worst-case {difference}" if self.radius else difference
        full = f"the highest expected return less {self.risk_aversion:g} times the ", *self._risk.words()
        return Rule(title, Unit.RETURN, (f"maximum {title}",), full)

    def _value(self, book: Book) -> float:
        risk, name = self._risk, self._describe()
        return self._of_figures(book.expected_return - risk.shift(book, name), risk.value(book, name))

    def _of_figures(self, mean: float, risk: float) -> float:
        return mean - self.risk_aversion * risk

    def _apply(self, builder: Builder) -> None:
        builder.minimise(builder.expected_return(), -1.0)
        if self.radius:
            builder.minimise(self._risk.shift_term(builder, self._describe()))
        if self.risk_aversion > 0:
            self._risk.minimise(builder, self._describe(), self.risk_aversion)


@specification
class MaxRatio(Objective):
    """Maximise (expected return − ``risk_free``) / CVaR, with ``risk_free`` for one period of the data.

    If larger positions have the same ratio, the answer is as large as the mandate lets it be. The ratio has
    no meaningful maximum if no portfolio earns more than ``risk_free`` (`InfeasibleError`), or if one does
    with a CVaR of 0 or less, as cash may (`UnboundedError`).
    """

    alpha: float = 0.95
    risk_free: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", check_alpha(self.alpha))
        object.__setattr__(self, "risk_free", check_number(self.risk_free, "risk_free"))

    @cached_property
    def _risk(self) -> CVaR:
        return CVaR(self.alpha)

    def _rule(self) -> Rule:
        excess: Words = ("expected return",)
        if self.risk_free:
            excess = "(expected return − ", Figure(self.risk_free, Unit.RETURN), ")"
        short = "maximum ", *excess, f" / {self._risk.describe()}"
        full = "the highest ratio of ", *excess, " to the ", *self._risk.words()
        return Rule("ratio of return to CVaR", Unit.NUMBER, short, full)

    def _value(self, book: Book) -> float:
        return self._of_figures(book.expected_return, book.var_cvar(self.alpha)[1])

    def _of_figures(self, mean: float, risk: float) -> float:
        return (mean - self.risk_free) / risk

    def _per_slope(self, book: Book) -> float:
        return self._sense / book.var_cvar(self.alpha)[1]
