"""Objectives of risk alone: the least of it, or its even spread."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import KW_ONLY, field
from functools import cached_property
from typing import Any

import pandas as pd

from cvaropt.errors import InputError
from cvaropt.inputs.arguments import check_alpha, check_number
from cvaropt.portfolio.book import Book
from cvaropt.portfolio.builder import Builder
from cvaropt.portfolio.measures.base import Measure
from cvaropt.portfolio.measures.benchmark import Benchmark
from cvaropt.portfolio.measures.cvar import CVaR, Mixture
from cvaropt.portfolio.measures.drawdown import CDaR
from cvaropt.portfolio.objectives.base import ConvexObjective, Objective
from cvaropt.portfolio.rules import Rule, Unit
from cvaropt.portfolio.specification import option, specification


class _LeastRisk(ConvexObjective):
    _sense = 1.0

    @property
    @abstractmethod
    def _risk(self) -> Measure:
        """The measure that is minimised."""

    def _rule(self) -> Rule:
        title = self._risk.describe()
        return Rule(title, Unit.RETURN, (f"minimum {title}",), ("the least ", *self._risk.words()))

    def _value(self, book: Book) -> float:
        return self._risk.value(book, self._describe())

    def _apply(self, builder: Builder) -> None:
        self._risk.minimise(builder, self._describe())


@specification
class MinCVaR(_LeastRisk):
    """Minimise CVaR (Rockafellar and Uryasev 2000).

    Parameters
    ----------
    alpha : float
        The confidence level.
    benchmark : array, mapping or Series, optional
        Weights. The risk is then that of the weights less these. A mapping may omit assets.
    benchmark_returns : Series or array, optional
        A return for each scenario: an index, a liability, or minus a book to hedge. The risk is then that of
        the portfolio's return less this. A Series is matched by row label, and may have other rows too.
    radius : float
        Take the worst case over all laws to which the assets' returns can be moved by this distance on
        average: a Wasserstein ball (Mohajerin Esfahani and Kuhn 2018). It adds
        radius·‖w − benchmark‖ / (1 − α) to CVaR.
    norm : {1, 2}
        How that distance is measured. With 1, ‖·‖ above is the largest entry; with 2, it is Euclidean.

    Examples
    --------
    >>> import cvaropt as co
    >>> returns = {"A": [-0.01, 0.02, 0.01, 0.02], "B": [0.03, -0.04, 0.05, 0.04]}
    >>> index = [0.01, -0.01, 0.03, 0.03]
    >>> co.optimize(returns, co.MinCVaR(0.75, benchmark_returns=index)).weights.round(6).to_dict()
    {'A': 0.5, 'B': 0.5}
    """

    alpha: float = 0.95
    _: KW_ONLY
    benchmark: Any = field(default=None, repr=False)
    benchmark_returns: Any = field(default=None, repr=False)
    radius: float = option(0.0)
    norm: int = option(1)

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", check_alpha(self.alpha))
        self._risk.check("MinCVaR")

    @cached_property
    def _risk(self) -> CVaR:
        benchmark = Benchmark(self.benchmark, self.benchmark_returns)
        return CVaR(self.alpha, benchmark, radius=self.radius, norm=self.norm)


MIN_CVAR = MinCVaR()


@specification
class MixedCVaR(_LeastRisk):
    """Minimise Σ weight × CVaR_α, over several confidence levels (Rockafellar, Uryasev and Zabarankin 2006).

    Parameters
    ----------
    levels : mapping
        The weight of each level. The weights are used as given, and need not sum to 1. The portfolio's
        ``var`` and ``cvar`` are at the lowest level.

    Examples
    --------
    >>> import cvaropt as co
    >>> returns = {"A": [-0.01, 0.02, 0.01, 0.02], "B": [0.03, -0.04, 0.05, 0.04]}
    >>> round(co.optimize(returns, co.MixedCVaR({0.5: 0.5, 0.75: 0.5})).objective, 6)
    -0.002
    """

    levels: Mapping[float, float]

    def __post_init__(self) -> None:
        if not isinstance(self.levels, Mapping | pd.Series):
            raise InputError(
                f"MixedCVaR needs the weight of each level, such as {{0.9: 0.5, 0.99: 0.5}}, "
                f"not {self.levels!r}.",
                option="levels",
            )
        levels = {
            check_alpha(alpha): check_number(weight, f"The weight of level {alpha} in MixedCVaR", low=0.0)
            for alpha, weight in self.levels.items()
        }
        if not any(levels.values()):
            raise InputError("MixedCVaR needs a level with a weight above 0.", option="levels")
        object.__setattr__(self, "levels", dict(sorted(levels.items())))

    @cached_property
    def _risk(self) -> Mixture:
        return Mixture(dict(self.levels))

    @property
    def _level(self) -> float:
        return min(self.levels)


@specification
class MinCDaR(_LeastRisk):
    """Minimise conditional drawdown at risk: the CVaR of drawdowns (Chekhlov, Uryasev and Zabarankin 2005).

    The drawdown after period t is max(0, C_1, ..., C_t) − C_t, where C is the sum of the portfolio's returns
    so far, net of costs and not compounded. The rows must be in time order.

    Examples
    --------
    >>> import cvaropt as co
    >>> returns = {"A": [-0.01, -0.01, 0.03, 0.01], "B": [0.02, -0.03, 0.05, 0.01]}
    >>> portfolio = co.optimize(returns, co.MinCDaR(0.75))
    >>> portfolio.weights.round(6).to_dict(), round(portfolio.objective, 6)
    ({'A': 0.666667, 'B': 0.333333}, 0.016667)
    """

    alpha: float = 0.95

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", check_alpha(self.alpha))

    @cached_property
    def _risk(self) -> CDaR:
        return CDaR(self.alpha)


@specification
class RiskParity(Objective):
    """Long-only weights whose contributions to CVaR are in proportion to their budgets.

    They minimise CVaR(y) − Σ b_i ln y_i, and are then scaled to the `Budget` (Cesarone and Colucci 2018).
    `Bounds`, `Group` and `Linear` hold too, and where one binds, parity is only approached. Other constraints
    are refused. Costs do not move the weights, though the figures are net of them. The portfolio's
    ``objective`` is its CVaR.

    Parameters
    ----------
    alpha : float
        The confidence level.
    budgets : array, mapping or Series, optional
        Each asset's share b of the risk; equal by default. They need not sum to 1. An asset whose budget is
        0, or that a mapping omits, is not held.

    Examples
    --------
    >>> import cvaropt as co
    >>> returns = {"A": [-0.01, 0.02, 0.01, 0.02], "B": [-0.03, 0.04, 0.05, 0.04]}
    >>> co.optimize(returns, co.RiskParity(0.75)).weights.round(6).to_dict()
    {'A': 0.75, 'B': 0.25}
    """

    alpha: float = 0.95
    budgets: Any = option(None)
    _sense = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", check_alpha(self.alpha))

    @cached_property
    def _risk(self) -> CVaR:
        return CVaR(self.alpha)

    def _rule(self) -> Rule:
        title = self._risk.describe()
        shares = "equally" if self.budgets is None else "in proportion to its budget"
        full = f"each asset contributes {shares} to the ", *self._risk.words()
        return Rule(title, Unit.RETURN, (f"risk parity in {title}",), full)

    def _value(self, book: Book) -> float:
        return book.var_cvar(self.alpha)[1]
