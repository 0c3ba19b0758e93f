"""Limits on risk and return."""

import math
from abc import abstractmethod
from dataclasses import KW_ONLY, field, replace
from functools import cached_property
from typing import Any, Self

from cvaropt.inputs.arguments import check_alpha, check_number, check_positive
from cvaropt.portfolio.book import Book
from cvaropt.portfolio.builder import Builder, Term
from cvaropt.portfolio.constraints.base import Firmness, RangeConstraint
from cvaropt.portfolio.measures.base import Limitable
from cvaropt.portfolio.measures.benchmark import Benchmark
from cvaropt.portfolio.measures.cvar import CVaR
from cvaropt.portfolio.measures.drawdown import CDaR
from cvaropt.portfolio.measures.volatility import Volatility
from cvaropt.portfolio.rules import Rule, Unit
from cvaropt.portfolio.specification import option, specification


@specification
class RiskLimit(RangeConstraint):
    """An upper limit on a measure of risk. These are the limits that validation checks, and may move."""

    limit: float
    _firmness = Firmness.RISK

    @property
    @abstractmethod
    def _risk(self) -> Limitable:
        """The measure that is limited."""

    def _with_limit(self, limit: float) -> Self:
        return replace(self, limit=limit)

    def _rule(self) -> Rule:
        return Rule.of_range(self._risk.describe(), self._risk.words(), self._limits(), Unit.RETURN)

    def _limits(self) -> tuple[float, float]:
        return -math.inf, float(self.limit)

    def _reserve(self, builder: Builder, name: str) -> None:
        self._risk.reserve(builder, name)

    def _term(self, builder: Builder, name: str) -> Term:
        return self._risk.term(builder, name)

    def _value(self, book: Book, name: str) -> float:
        return self._risk.value(book, name)


@specification
class CVaRLimit(RiskLimit):
    """CVaR ≤ ``limit`` (Rockafellar and Uryasev 2000). A mandate may have any number of them.

    Parameters
    ----------
    limit : float
        As a loss, in the data's units, for one period of the data.
    alpha : float
        The confidence level.
    benchmark : array, mapping or Series, optional
        Weights. The limit is then on the CVaR of the weights less these. A mapping may omit assets.
    scenarios : array or DataFrame, optional
        Other, equally likely returns of the same assets, such as a stress period, to measure CVaR on.
    benchmark_returns, radius, norm
        As for `MinCVaR`.

    Examples
    --------
    >>> import cvaropt as co
    >>> returns = {"A": [-0.01, 0.02, 0.01, 0.02], "B": [0.03, -0.04, 0.05, 0.04]}
    >>> co.optimize(returns, co.MaxReturn(), [co.CVaRLimit(0.01, 0.75)]).weights.round(6).to_dict()
    {'A': 0.5, 'B': 0.5}
    """

    alpha: float = 0.95
    _: KW_ONLY
    benchmark: Any = field(default=None, repr=False)
    scenarios: Any = field(default=None, repr=False)
    benchmark_returns: Any = field(default=None, repr=False)
    radius: float = option(0.0)
    norm: int = option(1)

    def _check(self) -> None:
        check_number(self.limit, "The limit of CVaRLimit")
        object.__setattr__(self, "alpha", check_alpha(self.alpha))
        self._risk.check("CVaRLimit")

    @cached_property
    def _risk(self) -> CVaR:
        benchmark = Benchmark(self.benchmark, self.benchmark_returns)
        return CVaR(self.alpha, benchmark, self.scenarios, self.radius, self.norm)

    def _advice(self) -> str:
        if self.limit >= 0:
            return ""
        return " CVaR is a loss, so a limit below 0 asks for a gain even in the worst cases."


@specification
class CDaRLimit(RiskLimit):
    """Conditional drawdown at risk ≤ ``limit``. See `MinCDaR`.

    Parameters
    ----------
    limit : float
        As a fall from a peak of the uncompounded cumulative return, in the data's units.
    alpha : float
        The confidence level.

    Examples
    --------
    >>> import cvaropt as co
    >>> returns = {"A": [-0.01, 0.02, 0.01, 0.02], "B": [0.03, -0.04, 0.05, 0.04]}
    >>> co.optimize(returns, co.MaxReturn(), [co.CDaRLimit(0.025, 0.75)]).weights.round(6).to_dict()
    {'A': 0.25, 'B': 0.75}
    """

    alpha: float = 0.95

    def _check(self) -> None:
        check_number(self.limit, "The limit of CDaRLimit", low=0.0)
        object.__setattr__(self, "alpha", check_alpha(self.alpha))

    @cached_property
    def _risk(self) -> CDaR:
        return CDaR(self.alpha)


@specification
class VolatilityLimit(RiskLimit):
    """√(w'Σw) ≤ ``limit``: the standard deviation of the return. With a benchmark it is the tracking error.

    Parameters
    ----------
    limit : float
        In the data's units, for one period of the data: 0.03 / √252 for 3% a year on daily returns.
    benchmark, benchmark_returns
        As for `MinCVaR`.
    covariance : array or DataFrame, optional
        Σ, for one period, such as a factor model's. The default is the scenarios' covariance under their
        probabilities, which divides by their number and not by one less.

    Examples
    --------
    >>> import cvaropt as co
    >>> returns = {"cash": [0.0, 0.0], "stock": [0.03, -0.01]}
    >>> co.evaluate(returns, [0.5, 0.5], [co.VolatilityLimit(0.005)]).constraints["value"].round(6).tolist()
    [0.01]
    """

    _: KW_ONLY
    benchmark: Any = field(default=None, repr=False)
    benchmark_returns: Any = field(default=None, repr=False)
    covariance: Any = field(default=None, repr=False)

    def _check(self) -> None:
        check_positive(self.limit, "The limit of VolatilityLimit")
        self._risk.check("VolatilityLimit")

    @cached_property
    def _risk(self) -> Volatility:
        return Volatility(Benchmark(self.benchmark, self.benchmark_returns), self.covariance)


@specification
class MinReturn(RangeConstraint):
    """Expected return, net of costs, ≥ ``target``, for one period of the data."""

    target: float
    _firmness = Firmness.RETURN

    def _check(self) -> None:
        check_number(self.target, "The target of MinReturn")

    def _rule(self) -> Rule:
        return Rule.of_range("expected return", ("expected return",), self._limits(), Unit.RETURN)

    def _limits(self) -> tuple[float, float]:
        return float(self.target), math.inf

    def _term(self, builder: Builder, name: str) -> Term:
        return builder.expected_return()

    def _value(self, book: Book, name: str) -> float:
        return book.expected_return
