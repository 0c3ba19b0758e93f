"""The mandate nearest to one that cannot be met: all else holds, and the risk limits give way least."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from cvaropt.errors import InfeasibleError
from cvaropt.portfolio.builder import Builder, Term
from cvaropt.portfolio.constraints.risk import RiskLimit
from cvaropt.portfolio.mandate import Mandate
from cvaropt.portfolio.market import Market
from cvaropt.portfolio.solver import Solver

# A limit that is moved gets this much more room, as a share of it, so that rounding cannot make it fail.
_MARGIN = 1e-7


@dataclass(frozen=True)
class _LeastOverrun:
    """The largest share by which any of the limits is overrun."""

    limits: dict[str, RiskLimit]

    def _describe(self) -> str:
        return "least overrun"

    def _reserve(self, builder: Builder) -> None:
        for name, limit in self.limits.items():
            limit._reserve(builder, name)

    def _apply(self, builder: Builder) -> None:
        if len(self.limits) == 1:
            ((name, limit),) = self.limits.items()
            builder.minimise(limit._term(builder, name))
            return
        terms = {name: limit._term(builder, name) for name, limit in self.limits.items()}
        place = builder.add_variables(1, np.inf, lambda weights: np.zeros(1))[0]
        overrun = Term(np.eye(1, place + 1, place)[0])
        # The variable is the share times the size of the weights, to be of one scale with them.
        largest = max(abs(one.limit) for one in self.limits.values())
        typical = float(builder.market.scenarios.magnitudes.mean()) or 1.0
        for name, one in self.limits.items():
            share = abs(one.limit) / largest if one.limit else 1.0
            builder.limit(terms[name].plus(overrun, -share * typical), -np.inf, one.limit)
        builder.minimise(overrun)


def loosened(
    market: Market, mandate: Mandate, solver: Solver, names: Collection[str] | None = None
) -> Mandate:
    """The mandate with each risk limit raised as far as it must be, if the largest overrun is to be least.

    With ``names``, only those give way. Raises `InfeasibleError` if the other constraints cannot hold.
    """
    limits = {
        name: one
        for name, one in mandate.items()
        if isinstance(one, RiskLimit) and (names is None or name in names)
    }
    if not limits:
        raise InfeasibleError("The mandate has no risk limit that could give way.")
    others = {name: one for name, one in mandate.items() if name not in limits}
    book = solver.solve(market, _LeastOverrun(limits), others, "delta_normal").book()
    values = {name: one._value(book, name) for name, one in limits.items()}
    raised = {
        name: one._with_limit(max(one.limit, values[name] + _MARGIN * abs(values[name])))
        for name, one in limits.items()
    }
    return {**mandate, **raised}
