"""Writing a mandate as a program: the variables, rows and CVaR terms that objectives and constraints add."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from cvaropt.errors import InfeasibleError
from cvaropt.lp.program import BranchingHint, Cone, Program, Solution, Tail
from cvaropt.portfolio.market import Market
from cvaropt.results import FloatArray, IntArray
from cvaropt.stores.scenarios import Scenarios


class Term(NamedTuple):
    """constant + coefficients·(the first variables), plus the CVaR of ``tail`` if there is one."""

    coefficients: FloatArray
    constant: float = 0.0
    tail: Tail | None = None

    def linear_value(self, point: FloatArray) -> float:
        return float(self.coefficients @ point[: len(self.coefficients)] + self.constant)

    def padded(self, size: int) -> FloatArray:
        return np.concatenate([self.coefficients, np.zeros(size - len(self.coefficients))])


class Handle(NamedTuple):
    """Where a limited term went: its row, or its place among the tails."""

    term: Term
    place: int

    def value(self, point: FloatArray, solution: Solution) -> float:
        value, tail = self.term.linear_value(point), self.term.tail
        if tail is None:
            return value
        return value + solution.loss_scales[self.place] * tail.value(solution.losses[self.place])

    def slope(self, solution: Solution) -> float:
        """The program's optimum's slope in the limit."""
        duals = solution.duals
        return float(duals.rows[self.place] if self.term.tail is None else -duals.tails[self.place])


class Builder:
    """A program in the making. Its first variables are the weights.

    ``floor`` and ``ceiling`` are limits on the weights that rows imply. ``tentative`` says that the program
    only serves the search for a conflict.
    """

    def __init__(self, market: Market, *, tentative: bool = False) -> None:
        self.market, self.tentative = market, tentative
        self.assets = len(market.assets)
        self.lower, self.upper = np.full(self.assets, -np.inf), np.full(self.assets, np.inf)
        self.floor, self.ceiling = self.lower.copy(), self.upper.copy()
        self.binary: list[int] = []
        self.convex: list[Callable[[Any], list[Any]]] = []
        self.convex_count = 0
        self.hinters: list[Callable[[FloatArray], BranchingHint]] = []
        self._row_blocks: list[tuple[IntArray, IntArray, FloatArray, FloatArray, FloatArray]] = []
        self._tails: list[tuple[Tail, Term | None]] = []
        self._goals: list[tuple[float, Term]] = []
        self._derived: list[tuple[IntArray, Callable[[FloatArray], FloatArray]]] = []
        self._kinks: list[int] = []
        self._cones: list[Cone] = []
        self._logs: FloatArray | None = None
        self._rises: dict[bytes, tuple[IntArray, IntArray, IntArray]] = {}

    def bound(self, lower: FloatArray, upper: FloatArray) -> None:
        """Limit the weights. Bounds come before all else, as `distance` depends on them."""
        self.lower, self.upper = np.maximum(self.lower, lower), np.minimum(self.upper, upper)
        self.imply(lower, upper)

    def imply(self, floor: FloatArray, ceiling: FloatArray) -> None:
        self.floor, self.ceiling = np.maximum(self.floor, floor), np.minimum(self.ceiling, ceiling)

    def add_variables(self, count: int, upper: float, derive: Callable[[FloatArray], FloatArray]) -> IntArray:
        """Variables from 0 to ``upper``. ``derive`` gives their tightest values from the weights."""
        places = len(self.lower) + np.arange(count)
        self.lower, self.upper = (
            np.append(self.lower, np.zeros(count)),
            np.append(self.upper, np.full(count, upper)),
        )
        self._derived.append((places, derive))
        return places

    def add_rows(self, places: IntArray, values: Any, lower: Any, upper: Any) -> int:
        """Rows with the same number of entries each, and the number of the first."""
        first = sum(len(block[0]) for block in self._row_blocks)
        values = np.broadcast_to(values, places.shape)
        kept = values != 0
        limits = np.full(len(places), lower), np.full(len(places), upper)
        self._row_blocks.append((kept.sum(axis=1), places[kept], values[kept], *limits))
        return first

    def limit(self, term: Term, lower: float, upper: float) -> Handle:
        """Keep a term within limits. One with a CVaR can only have an upper limit."""
        if term.tail is not None:
            self._tails.append((replace(term.tail, limit=upper - term.constant), term))
            return Handle(term, len(self._tails) - 1)
        places = np.arange(len(term.coefficients))[None]
        return Handle(
            term, self.add_rows(places, term.coefficients, lower - term.constant, upper - term.constant)
        )

    def minimise(self, term: Term, weight: float = 1.0) -> Handle:
        """Add a multiple of a term to the objective."""
        self._goals.append((weight, term))
        if term.tail is not None:
            self._tails.append((replace(term.tail, weight=weight), None))
        return Handle(term, len(self._tails) - 1)

    def distance(self, reference: FloatArray, above: Any = 1.0, below: Any = 1.0) -> Term:
        """Σ above·(w − reference)⁺ + below·(reference − w)⁺, for use under an upper limit or in a minimum.

        With r = (w − reference)⁺ it is Σ (above + below)·r − below·(w − reference): one variable for each
        asset, and none where the bounds settle the sign.
        """
        rising, open_, rises = self._rise_variables(reference)
        above, below = np.broadcast_to(above, self.assets), np.broadcast_to(below, self.assets)
        coefficients = np.zeros(len(self.lower))
        coefficients[: self.assets] = -below
        coefficients[rising] = above[rising]
        coefficients[rises] = (above + below)[open_]
        return Term(coefficients, -float(coefficients[: self.assets] @ reference))

    def norm(self, root: FloatArray, offset: FloatArray) -> Term:
        """The Euclidean norm of root·w + offset, for use under an upper limit or in a minimum."""
        cone = Cone(len(self.lower), root, offset)
        self.add_variables(1, np.inf, lambda weights: np.linalg.norm(cone.vector(weights), keepdims=True))
        self._cones.append(cone)
        return Term(np.eye(1, len(self.lower), cone.bound)[0])

    def subtract_logs(self, multiples: FloatArray) -> None:
        """Add −Σ multiples_i ln w_i to the objective. The weights must have a lower bound of 0."""
        self._logs = multiples

    @cached_property
    def trading_cost(self) -> Term:
        market = self.market
        if market.rates is None or market.holdings is None:
            return Term(np.zeros(self.assets))
        return self.distance(market.holdings, *market.rates)

    def expected_return(self) -> Term:
        cost = self.trading_cost
        return Term(
            Term(self.market.means).padded(len(cost.coefficients)) - cost.coefficients, -cost.constant
        )

    def cvar(
        self, alpha: float, benchmark: FloatArray | None = None, scenarios: Scenarios | None = None
    ) -> Term:
        """The CVaR of the loss −returns·(w − benchmark) + the trading cost."""
        base = np.zeros(self.assets) if benchmark is None else benchmark
        tail = Tail(scenarios or self.market.scenarios, alpha, self.assets, -1.0, base)
        return self.trading_cost._replace(tail=tail)

    def complete(self, weights: FloatArray) -> FloatArray:
        """All variables, from the weights."""
        point = np.concatenate([weights, np.zeros(len(self.lower) - self.assets)])
        for places, derive in self._derived:
            point[places] = derive(weights)
        return point

    def program(self) -> Program:
        if (self.lower > self.upper).any():
            raise InfeasibleError("The bounds contradict each other.")
        size, none = len(self.lower), np.empty(0, np.intp)
        blocks = zip((none, none, np.empty(0), np.empty(0), np.empty(0)), *self._row_blocks, strict=True)
        lengths, places, values, row_lower, row_upper = map(np.concatenate, blocks)
        starts = np.concatenate([[0], np.cumsum(lengths)])
        tails = [
            replace(tail, linear=term.padded(size)) if term is not None and term.coefficients.any() else tail
            for tail, term in self._tails
        ]
        return Program(
            sum((weight * term.padded(size) for weight, term in self._goals), np.zeros(size)),
            self.lower,
            self.upper,
            sparse.csr_array((values, places, starts), (len(lengths), size)),
            row_lower,
            row_upper,
            tuple(tails),
            sum(weight * term.constant for weight, term in self._goals),
            np.array(self.binary, np.intp),
            self._convex_constraints if self.convex else None,
            self._hint if self.hinters else None,
            kinks=np.array(self._kinks, np.intp),
            cones=tuple(self._cones),
            logs=self._logs,
        )

    def _hint(self, point: FloatArray) -> BranchingHint:
        """Each hint speaks of the weights, and of the binaries that it added."""
        weights = rounded = point[: self.assets]
        for hint in self.hinters:
            rounded = hint(rounded).rounded
        return BranchingHint(
            self.complete(rounded), np.concatenate([hint(weights).urgency for hint in self.hinters])
        )

    def _convex_constraints(self, variables: Any) -> list[Any]:
        return [one for make in self.convex for one in make(variables[: self.assets])]

    def _rise_variables(self, reference: FloatArray) -> tuple[IntArray, IntArray, IntArray]:
        """The assets that cannot be below the reference, those that can be on either side, and their r."""
        key = reference.tobytes()
        if key not in self._rises:
            lower, upper = self.lower[: self.assets], self.upper[: self.assets]
            open_ = np.flatnonzero((lower < reference) & (upper >= reference))
            rises = self.add_variables(len(open_), np.inf, lambda w: np.maximum(w - reference, 0.0)[open_])
            places, signs = np.column_stack([open_, rises]), np.array([1.0, -1.0])
            first = self.add_rows(places, signs, -np.inf, reference[open_])
            self._kinks += range(first, first + len(open_))
            self._rises[key] = np.flatnonzero(lower >= reference), open_, rises
        return self._rises[key]
