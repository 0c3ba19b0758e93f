"""Given weights on a market: what every constraint and objective is measured on."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cvaropt.portfolio.market import Market
from cvaropt.results import FloatArray, IntArray
from cvaropt.risk import largest
from cvaropt.stores.arrays import ArrayLosses
from cvaropt.stores.scenarios import Losses, LossSample, Scenarios


class NetLosses(NamedTuple):
    """A portfolio's loss in each scenario: ``scale`` times the sample's, plus the cost."""

    sample: LossSample
    scale: float
    cost: float

    def var_cvar(self, alpha: float) -> tuple[float, float]:
        var, cvar = self.sample.var_cvar(alpha)
        return self.scale * var + self.cost, self.scale * cvar + self.cost

    def arrays(self) -> tuple[FloatArray, FloatArray | None]:
        """The losses and their probabilities (None if equal)."""
        losses, probabilities = self.sample.arrays()
        return self.scale * losses + self.cost, probabilities


class Source(NamedTuple):
    """Where losses come from: each is row·(base − weights). The rows may be longer than the weights."""

    scenarios: Scenarios
    base: FloatArray

    @classmethod
    def of(cls, market: Market) -> "Source":
        return cls(market.scenarios, np.zeros(len(market.assets)))


class Book:
    """Weights with their costs and losses. Each set of losses takes one pass over its scenarios, at most.

    ``mandate`` has the constraints that it is measured against together, if any.
    """

    def __init__(self, market: Market, weights: FloatArray) -> None:
        self.market, self.weights = market, weights
        self.mandate: Mapping[str, object] = {}
        self.costs = market.costs(weights)
        self.cost = float(self.costs.sum())
        self.expected_return = float(market.means @ weights) - self.cost
        self._passes: dict[tuple[Scenarios, bytes], tuple[Losses, float]] = {}

    def learn(self, source: Source, losses: Losses, scale: float) -> None:
        """Take over the losses, divided by ``scale``, that a solver has at these weights."""
        self._passes.setdefault((source.scenarios, source.base.tobytes()), (losses, scale))

    def losses(self, source: Source | None = None) -> NetLosses:
        """The portfolio's own losses, or those of another source, net of costs."""
        losses, scale = self._pass(source or Source.of(self.market))
        return NetLosses(losses.sample, scale, self.cost)

    def var_cvar(self, alpha: float) -> tuple[float, float]:
        return self.losses().var_cvar(alpha)

    def contributions(self, alpha: float) -> FloatArray:
        """Each asset's loss averaged over the tail."""
        return self.costs - self.weights * self._own.tail_row(alpha)[: len(self.weights)]

    def worst(self, count: int) -> tuple[IntArray, FloatArray]:
        """The row numbers of the worst scenarios that can happen, and each asset's loss in them."""
        own = self._own
        if isinstance(own, ArrayLosses):
            # A band would also sum the tail and mark every scenario's side.
            values, probabilities = own.values, own.scenarios.probabilities
            if probabilities is not None:
                values, count = (
                    np.where(probabilities > 0, values, -np.inf),
                    min(count, int(np.count_nonzero(probabilities))),
                )
            places = np.flatnonzero(values >= largest(values, min(count, len(values)))[0])
            places = places[np.argsort(-values[places], kind="stable")[:count]]
            returns = own.scenarios.rows(places)
        else:
            rows = own.band(0.0, count).rows
            places, returns = rows.ids[:count].copy(), rows.values[:count]
        return places, self.costs - returns[:, : len(self.weights)] * self.weights

    @cached_property
    def gross(self) -> float:
        return float(np.abs(self.weights).sum())

    @property
    def loss_size(self) -> float:
        """About how large the losses would be if nothing offset anything."""
        return float(self.market.scenarios.magnitudes @ np.abs(self.weights))

    @property
    def _own(self) -> Losses:
        return self._pass(Source.of(self.market))[0]

    def _pass(self, source: Source) -> tuple[Losses, float]:
        key = source.scenarios, source.base.tobytes()
        if key not in self._passes:
            exposure = source.base.copy()
            exposure[: len(self.weights)] -= self.weights
            self._passes[key] = source.scenarios.losses(exposure), 1.0
        return self._passes[key]


def without_negative_zeros(values: FloatArray) -> FloatArray:
    """A copy in which −0.0 is 0.0, so that it prints as 0."""
    return values + 0.0
