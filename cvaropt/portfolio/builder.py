"""Writing a mandate as a program: the variables, rows and CVaR terms that objectives and constraints add."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

import numpy as np
from scipy import sparse

from cvaropt.errors import InfeasibleError
from cvaropt.lp.program import BranchingHint, Cone, Program, Solution, Tail
from cvaropt.portfolio.market import Market, arrays_of
from cvaropt.results import FloatArray, IntArray
from cvaropt.stores.arrays import ArrayScenarios
from cvaropt.stores.scenarios import Scenarios


class Term(NamedTuple):
    """constant + coefficients·(the first variables), plus the CVaR of ``tail`` if there is one."""

    coefficients: FloatArray
    constant: float = 0.0
    tail: Tail | None = None

    def plus(self, other: "Term", times: float = 1.0) -> "Term":
        """This term, with a multiple of one that has no CVaR."""
        size = max(len(self.coefficients), len(other.coefficients))
        coefficients = self.padded(size) + times * other.padded(size)
        return Term(coefficients, self.constant + times * other.constant, self.tail)

    def padded(self, size: int) -> FloatArray:
        return np.concatenate([self.coefficients, np.zeros(size - len(self.coefficients))])


# Reads from a solution the slope of the program's optimum in one limit.
Slope: TypeAlias = Callable[[Solution], float]
# Adds what a relaxed program lacks at its optimal point, for the next one. Says whether it lacked anything.
Tightener: TypeAlias = Callable[[Program, FloatArray], bool]
_Part = TypeVar("_Part")


class Builder:
    """A program in the making. Its first variables are the weights.

    ``floor`` and ``ceiling`` are limits on the weights that rows imply. ``tentative`` says that the program
    only serves the search for a conflict. A program with ``tighteners`` is a relaxation, to be written again
    until none of them finds fault with its optimum; ``in_full`` asks for a program that needs none.
    ``checks`` raise an error at weights that the certificate cannot vouch for.
    """

    def __init__(self, market: Market, *, tentative: bool = False, in_full: bool = False) -> None:
        self.market, self.tentative, self.in_full = market, tentative, in_full
        self.assets = len(market.assets)
        self.lower, self.upper = np.full(self.assets, -np.inf), np.full(self.assets, np.inf)
        if market.barred is not None:
            self.lower[market.barred] = self.upper[market.barred] = 0.0
        self.floor, self.ceiling = self.lower.copy(), self.upper.copy()
        self.binary: list[int] = []
        self.convex: list[Callable[[Any], list[Any]]] = []
        self.convex_count = 0
        self.hinters: list[Callable[[FloatArray], BranchingHint]] = []
        self.tighteners: list[Tightener] = []
        self.checks: list[Callable[[FloatArray, Solution], None]] = []
        self._row_blocks: list[tuple[IntArray, IntArray, FloatArray, FloatArray, FloatArray]] = []
        self._tails: list[tuple[Tail, Term | None]] = []
        self._goals: list[tuple[float, Term]] = []
        self._derived: list[tuple[IntArray, Callable[[FloatArray], FloatArray]]] = []
        self._kinks: list[int] = []
        self._cones: list[Cone] = []
        self._logs: FloatArray | None = None
        self._shared: dict[Hashable, Any] = {}

    def shared(self, key: Hashable, make: Callable[[], _Part]) -> _Part:
        """A part of the program that is made once, however many terms use it."""
        if key not in self._shared:
            self._shared[key] = make()
        return cast(_Part, self._shared[key])

    def bound(self, lower: FloatArray, upper: FloatArray) -> None:
        """Limit the weights. Bounds come before all else, as `distance` depends on them."""
        if (barred := self.market.barred) is not None:
            lower, upper = np.where(barred, 0.0, lower), np.where(barred, 0.0, upper)
        self.lower[: self.assets] = np.maximum(self.lower[: self.assets], lower)
        self.upper[: self.assets] = np.minimum(self.upper[: self.assets], upper)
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

    def limit(self, term: Term, lower: float, upper: float) -> Slope:
        """Keep a term within limits. One with a CVaR can only have an upper limit."""
        if term.tail is not None:
            number = len(self._tails)
            self._tails.append((replace(term.tail, limit=upper - term.constant), term))
            return lambda solution: -float(solution.duals.tails[number])
        places = np.arange(len(term.coefficients))[None]
        row = self.add_rows(places, term.coefficients, lower - term.constant, upper - term.constant)
        return lambda solution: float(solution.duals.rows[row])

    def minimise(self, term: Term, weight: float = 1.0) -> None:
        """Add a multiple of a term to the objective."""
        self._goals.append((weight, term))
        if term.tail is not None:
            self._tails.append((replace(term.tail, weight=weight), None))

    def distance(self, reference: FloatArray, above: Any = 1.0, below: Any = 1.0) -> Term:
        """Σ above·(w − reference)⁺ + below·(reference − w)⁺, for use under an upper limit or in a minimum.

        With r = (w − reference)⁺ it is Σ (above + below)·r − below·(w − reference): one variable for each
        asset, and none where the bounds settle the sign.
        """
        rising, open_, rises = self.shared(
            ("rises", reference.tobytes()), lambda: self._rise_variables(reference)
        )
        above, below = np.broadcast_to(above, self.assets), np.broadcast_to(below, self.assets)
        coefficients = np.zeros(len(self.lower))
        coefficients[: self.assets] = -below
        coefficients[rising] = above[rising]
        coefficients[rises] = (above + below)[open_]
        return Term(coefficients, -float(coefficients[: self.assets] @ reference))

    def largest_distance(self, reference: FloatArray) -> Term:
        """The largest |w − reference|, for use under an upper limit or in a minimum."""
        place = self.add_variables(1, np.inf, lambda weights: np.abs(weights - reference).max(keepdims=True))
        for sign, end in ((1.0, self.upper), (-1.0, self.lower)):
            reaching = np.flatnonzero(sign * (end[: self.assets] - reference) > 0)
            places = np.column_stack([reaching, np.repeat(place, len(reaching))])
            self.add_rows(places, np.array([sign, -1.0]), -np.inf, sign * reference[reaching])
        return Term(np.eye(1, len(self.lower), place[0])[0])

    def norm(self, root: FloatArray, offset: FloatArray) -> Term:
        """The Euclidean norm of root·w + offset, for use under an upper limit or in a minimum."""
        cone = Cone(len(self.lower), root, offset)
        self.add_variables(1, np.inf, lambda weights: np.array([np.linalg.norm(cone.vector(weights))]))
        self._cones.append(cone)
        return Term(np.eye(1, len(self.lower), cone.bound)[0])

    def subtract_logs(self, multiples: FloatArray) -> None:
        """Add −Σ multiples_i ln w_i to the objective. The weights must have a lower bound of 0."""
        self._logs = multiples

    @cached_property
    def cost(self) -> Term:
        """What one period bears of the cost of trading and of borrowing."""
        rates, holdings, cost = self.market.rates, self.market.holdings, Term(np.zeros(self.assets))
        if rates is not None and holdings is not None and (rates.buy.any() or rates.sell.any()):
            cost = cost.plus(self.distance(holdings, rates.buy, rates.sell), 1 / rates.periods)
        if rates is not None and rates.borrow.any():
            cost = cost.plus(self.distance(np.zeros(self.assets), 0.0, rates.borrow))
        return cost

    def expected_return(self) -> Term:
        return Term(self.market.means).plus(self.cost, -1.0)

    def cvar(self, alpha: float, scenarios: Scenarios, base: FloatArray) -> Term:
        """The CVaR of the loss row·(base − w), before costs. The rows may be longer than the weights."""
        return Term(np.zeros(self.assets), tail=Tail(scenarios, alpha, self.assets, gain=-1.0, base=base))

    @property
    def tails(self) -> list[Tail]:
        """The program's CVaR terms in their order, on the stores that they were written with."""
        return [tail for tail, _ in self._tails]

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
        span = max((tail.span for tail in self.tails), default=0)
        tails = [
            replace(tail, linear=term.padded(size)) if term is not None and term.coefficients.any() else tail
            for tail, term in self._tails
        ]
        tails = [tail if tail.span == span else self._widened(tail, span) for tail in tails]
        return Program(
            cost=sum((weight * term.padded(size) for weight, term in self._goals), np.zeros(size)),
            lower=self.lower,
            upper=self.upper,
            matrix=sparse.csr_array((values, places, starts), (len(lengths), size)),
            row_lower=row_lower,
            row_upper=row_upper,
            tails=tuple(tails),
            constant=sum(weight * term.constant for weight, term in self._goals),
            binary=np.array(self.binary, np.intp),
            convex=self._convex_constraints if self.convex else None,
            hint=self._hint if self.hinters else None,
            kinks=np.array(self._kinks, np.intp),
            cones=tuple(self._cones),
            logs=self._logs,
        )

    def with_convex_slopes(self, solution: Solution) -> Solution:
        """Add the CVXPY constraints' part of the reduced costs, which is the multiplier of their last."""
        if not solution.convex or solution.convex[-1].dual_value is None:
            return solution
        costs = solution.reduced_costs.copy()
        costs[: self.assets] -= solution.objective_scale * solution.convex[-1].dual_value
        return replace(solution, reduced_costs=costs)

    def _widened(self, tail: Tail, span: int) -> Tail:
        """All tails of a program span the same variables, so one that is moved by fewer gets columns of 0."""
        narrow, gap = tail.scenarios, np.full(span - tail.span, tail.span)

        def widen() -> ArrayScenarios:
            matrix, probabilities = arrays_of(narrow)
            return ArrayScenarios(np.insert(matrix, gap, 0.0, axis=1), probabilities, meter=narrow.meter)

        scenarios = self.shared(("widened", narrow), widen)
        return replace(tail, scenarios=scenarios, span=span, base=np.insert(tail.base, gap, 0.0))

    def _hint(self, point: FloatArray) -> BranchingHint:
        """Each hint speaks of the weights, and of the binaries that it added."""
        weights = rounded = point[: self.assets]
        for hint in self.hinters:
            rounded = hint(rounded).rounded
        return BranchingHint(
            self.complete(rounded), np.concatenate([hint(weights).urgency for hint in self.hinters])
        )

    def _convex_constraints(self, variables: Any) -> list[Any]:
        """They hold for a copy of the weights. The last is the equation that ties it to them."""
        import cvxpy as cp

        copy = cp.Variable(self.assets)
        return [*(one for make in self.convex for one in make(copy)), copy == variables[: self.assets]]

    def _rise_variables(self, reference: FloatArray) -> tuple[IntArray, IntArray, IntArray]:
        """The assets that cannot be below the reference, those that can be on either side, and their r."""
        lower, upper = self.lower[: self.assets], self.upper[: self.assets]
        open_ = np.flatnonzero((lower < reference) & (upper >= reference))
        rises = self.add_variables(len(open_), np.inf, lambda w: np.maximum(w - reference, 0.0)[open_])
        places, signs = np.column_stack([open_, rises]), np.array([1.0, -1.0])
        first = self.add_rows(places, signs, -np.inf, reference[open_])
        self._kinks += range(first, first + len(open_))
        return np.flatnonzero(lower >= reference), open_, rises
