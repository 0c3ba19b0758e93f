"""Limits on risk and return."""

import math
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from cvaropt.inputs.arguments import check_alpha, check_number
from cvaropt.inputs.labels import align
from cvaropt.portfolio.builder import Builder, Term
from cvaropt.portfolio.constraints.base import RangeConstraint
from cvaropt.results import level_text


@dataclass(frozen=True)
class CVaRLimit(RangeConstraint):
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

    Examples
    --------
    >>> import cvaropt as co
    >>> returns = {"A": [-0.01, 0.02, 0.01, 0.02], "B": [0.03, -0.04, 0.05, 0.04]}
    >>> co.optimize(returns, co.MaxReturn(), [co.CVaRLimit(0.01, 0.75)]).weights.round(6).to_dict()
    {'A': 0.5, 'B': 0.5}
    """

    limit: float
    alpha: float = 0.95
    _: KW_ONLY
    benchmark: Any = field(default=None, repr=False)
    scenarios: Any = field(default=None, repr=False)
    _firmness = 0

    def _check(self) -> None:
        check_number(self.limit, "The limit of CVaRLimit")
        object.__setattr__(self, "alpha", check_alpha(self.alpha))

    def _describe(self) -> str:
        stress = "" if self.scenarios is None else "stress "
        against = "" if self.benchmark is None else " against the benchmark"
        return f"{stress}CVaR {level_text(self.alpha)}{against} ≤ {self.limit:g}"

    def _limits(self) -> tuple[float, float]:
        return -math.inf, float(self.limit)

    def _term(self, builder: Builder, name: str) -> Term:
        market, benchmark, scenarios = builder.market, None, None
        if self.benchmark is not None:
            benchmark = align(self.benchmark, market.assets, f"the benchmark of {name!r}", default=0.0)
        if self.scenarios is not None:
            scenarios = market.other_scenarios(self.scenarios, f"the scenarios table of {name!r}")
        return builder.cvar(self.alpha, benchmark, scenarios)


@dataclass(frozen=True)
class MinReturn(RangeConstraint):
    """Expected return, net of trading costs, ≥ ``target``, for one period of the data."""

    target: float
    _firmness = 1

    def _check(self) -> None:
        check_number(self.target, "The target of MinReturn")

    def _describe(self) -> str:
        return f"expected return ≥ {self.target:g}"

    def _limits(self) -> tuple[float, float]:
        return float(self.target), math.inf

    def _term(self, builder: Builder, name: str) -> Term:
        return builder.expected_return()
