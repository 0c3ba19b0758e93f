"""The problem that both engines solve, and its solution."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import sparse

from cvaropt.results import BoolArray, FloatArray, IntArray
from cvaropt.stores.scenarios import Band, Losses, Scenarios

# On a scaled program, a start this near a bound is taken to be on it.
NEAR_BOUND = 1e-5
# And losses that deviate less than this are taken to be all the same.
RISKLESS = 1e-5
# A vertex is good to about this share of its largest variable.
_SNAP = 1e-13
# Tail weights add up to 1, so a larger mass for a scenario changes no CVaR, and would only spoil the scaling.
MOST_MASS = 2.0


@dataclass(frozen=True, eq=False)
class Tail:
    """One CVaR term: the minimum over β of F_α(x, β) = β + Σ p_k (loss_k(x) − β)⁺ / (1 − α).

    The loss is the scenario's row times an exposure: ``base``, plus ``gain`` times the first ``span``
    variables in its first ``span`` places. The term enters the objective times ``weight``, or else is a
    constraint, CVaR + linear·x ≤ limit. A ``pinned`` term keeps β at 0, which leaves the hinges of a
    quantile regression.
    """

    scenarios: Scenarios
    alpha: float
    span: int
    gain: float
    base: FloatArray
    weight: float = 0.0
    limit: float = math.inf
    linear: FloatArray | None = None
    pinned: bool = False

    @property
    def is_limit(self) -> bool:
        return self.limit < math.inf

    @property
    def count(self) -> float:
        """How many equally likely scenarios lie on the thinner side of the threshold."""
        return min(self.alpha, 1 - self.alpha) * self.scenarios.count

    def exposure(self, point: FloatArray, *, direction: bool = False) -> FloatArray:
        """The exposure at a point, or its change along a direction."""
        exposure = np.zeros_like(self.base) if direction else self.base.copy()
        exposure[: self.span] += self.gain * point[: self.span]
        return exposure

    def slope(self, row: FloatArray, size: int) -> FloatArray:
        """The gradient of row·exposure in all ``size`` variables."""
        slope = np.zeros(size)
        slope[: self.span] = self.gain * row[: self.span]
        return slope

    def deviation(self, point: FloatArray) -> float:
        """About the standard deviation of the losses."""
        return float(np.linalg.norm(self.scenarios.covariance_root @ self.exposure(point)))

    def drift(self, step: FloatArray) -> float:
        """The typical change in the losses over a step, beside their threshold."""
        change = self.exposure(step, direction=True)
        deviation = float(np.linalg.norm(self.scenarios.covariance_root @ change))
        return math.hypot(deviation, float(self.scenarios.mean @ change)) if self.pinned else deviation

    def linear_value(self, point: FloatArray) -> float:
        return 0.0 if self.linear is None else float(self.linear @ point)

    def band(self, losses: Losses, half: int) -> Band:
        """The scenarios cut at the best β for these losses."""
        return losses.band(self.mass_above(losses), half)

    def mass_above(self, losses: Losses) -> float:
        return losses.beyond(0.0)[0] if self.pinned else 1 - self.alpha

    def folded_value(self, band: Band, point: FloatArray) -> float:
        """F_α at the band's threshold, if every scenario is on the side where the band put it."""
        threshold = 0.0 if self.pinned else band.threshold
        excess = band.above_sum @ self.exposure(point) - band.above_mass * threshold
        return float(threshold + excess / (1 - self.alpha))

    def value(self, losses: Losses) -> float:
        if self.pinned:
            return losses.beyond(0.0)[1] / (1 - self.alpha)
        return losses.sample.var_cvar(self.alpha)[1]


def losses_at(tails: Sequence[Tail], point: FloatArray, *, direction: bool = False) -> list[Losses]:
    """Each term's losses. Terms that differ only in their level share one pass."""
    known: dict[tuple[int, bytes], Losses] = {}
    found = []
    for tail in tails:
        exposure = tail.exposure(point, direction=direction)
        key = id(tail.scenarios), exposure.tobytes()
        if key not in known:
            known[key] = tail.scenarios.losses(exposure)
        found.append(known[key])
    return found


class Cone(NamedTuple):
    """|root·(the first variables) + offset| ≤ the variable numbered ``bound``, in the Euclidean norm."""

    bound: int
    root: FloatArray
    offset: FloatArray

    def vector(self, point: FloatArray) -> FloatArray:
        return self.root @ point[: self.root.shape[1]] + self.offset


class BranchingHint(NamedTuple):
    """For a point with fractional binaries: one near it to try, and how much each binary needs fixing."""

    rounded: FloatArray
    urgency: FloatArray


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost·x + constant + the weighted tails, within bounds, rows and the tails' limits.

    ``binary`` lists the variables that must be 0 or 1, and ``hint`` helps the search for them.
    ``convex`` makes further CVXPY constraints from the vector of variables. ``logs`` subtracts
    Σ logs_i ln x_i over the first variables from the objective. One that ``is_a_test`` of another has an
    optimum if its rows can be met, whatever its limits.

    ``kinks`` lists the rows that only define a hinge: each reads a·x − r ≤ limit, where r is the row's last
    variable, runs from 0 up, and helps in no other row and not in the objective. So r stands for
    (a·x − limit)⁺, and the interior-point method needs neither the row nor the variable.
    """

    cost: FloatArray
    lower: FloatArray
    upper: FloatArray
    matrix: sparse.csr_array
    row_lower: FloatArray
    row_upper: FloatArray
    tails: tuple[Tail, ...]
    constant: float = 0.0
    binary: IntArray = field(default_factory=lambda: np.empty(0, np.intp))
    convex: Callable[[Any], list[Any]] | None = None
    hint: Callable[[FloatArray], BranchingHint] | None = None
    kinks: IntArray = field(default_factory=lambda: np.empty(0, np.intp))
    cones: tuple[Cone, ...] = ()
    logs: FloatArray | None = None
    is_a_test: bool = False

    @classmethod
    def unconstrained(cls, cost: FloatArray, tail: Tail, constant: float = 0.0) -> "Program":
        free, none = np.full(len(cost), np.inf), np.empty(0)
        return cls(cost, -free, free, sparse.csr_array((0, len(cost))), none, none, (tail,), constant)

    @property
    def size(self) -> int:
        return len(self.cost)

    @property
    def is_curved(self) -> bool:
        """Whether it has cones or logarithms, so that its optimum need not be a vertex."""
        return bool(self.cones) or self.logs is not None

    @property
    def needs_cvxpy(self) -> bool:
        """Whether its small LP is beyond HiGHS."""
        return self.convex is not None or self.is_curved

    @cached_property
    def span(self) -> int:
        """How many of the first variables move a loss."""
        return max((tail.span for tail in self.tails), default=0)

    def count_active(self, point: FloatArray) -> int:
        """How many of the variables that move a loss are clear of their bounds."""
        room = np.minimum(point - self.lower, self.upper - point)[: self.span]
        return int(np.count_nonzero(room > NEAR_BOUND))

    @cached_property
    def entry_rows(self) -> IntArray:
        """The row of each entry that the matrix stores."""
        return np.repeat(np.arange(len(self.row_lower)), np.diff(self.matrix.indptr))

    def combine_rows(self, multipliers: FloatArray) -> FloatArray:
        """matrix' · multipliers, without the cost of building the transpose."""
        weights = self.matrix.data * multipliers[self.entry_rows]
        return np.bincount(self.matrix.indices, weights, self.size).astype(np.float64, copy=False)

    def with_fixed(self, variables: Any, values: Any) -> "Program":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[variables] = upper[variables] = values
        return replace(self, lower=lower, upper=upper)

    def with_binaries(self, point: FloatArray) -> "Program":
        """The LP that is left when the binary variables are fixed at their rounded values in ``point``."""
        fixed = self.with_fixed(self.binary, np.abs(np.rint(point[self.binary])))
        # A row that is left with one variable is a bound on it.
        is_binary = np.isin(self.matrix.indices, self.binary)
        count = len(self.row_lower)
        single = np.bincount(self.entry_rows, ~is_binary, count) == 1
        single &= self.binary_rows
        entries, rest = single[self.entry_rows] & ~is_binary, np.zeros(self.size)
        rest[self.binary] = fixed.lower[self.binary]
        room = (np.array([self.row_lower, self.row_upper]) - self.matrix @ rest)[
            :, single
        ] / self.matrix.data[entries]
        np.maximum.at(fixed.lower, self.matrix.indices[entries], room.min(axis=0) + 0.0)
        np.minimum.at(fixed.upper, self.matrix.indices[entries], room.max(axis=0) + 0.0)
        return fixed._without_rows(single)

    def without_binaries(self) -> "Program":
        """The relaxation that has none of the rows with binary variables."""
        return self.with_fixed(self.binary, 0.0)._without_rows(self.binary_rows)

    @cached_property
    def binary_rows(self) -> BoolArray:
        return (
            np.bincount(self.entry_rows, np.isin(self.matrix.indices, self.binary), len(self.row_lower)) > 0
        )

    def _without_rows(self, rows: BoolArray) -> "Program":
        """These rows keep their numbers but lose their limits and entries, and no variable is binary."""
        kept = ~rows[self.entry_rows]
        starts = np.concatenate([[0], np.cumsum(kept)])[self.matrix.indptr]
        return replace(
            self,
            matrix=sparse.csr_array(
                (self.matrix.data[kept], self.matrix.indices[kept], starts), self.matrix.shape
            ),
            row_lower=np.where(rows, -np.inf, self.row_lower),
            row_upper=np.where(rows, np.inf, self.row_upper),
            binary=np.empty(0, np.intp),
            hint=None,
        )

    def snapped(self, point: FloatArray, rounding: float | None = None) -> FloatArray:
        """The point with each variable that is within ``rounding`` of 0 or of a bound put on it."""
        if rounding is None:
            rounding = _SNAP * max(float(np.abs(point).max(initial=0.0)), 1.0)
        point = np.where(np.abs(point) <= rounding, 0.0, point)
        point = np.where(self.upper - point <= rounding, self.upper, point)
        return np.where(point - self.lower <= rounding, self.lower, point)

    def row_violation(self, point: FloatArray) -> float:
        activity = self.matrix @ point
        return float(np.maximum(self.row_lower - activity, activity - self.row_upper).max(initial=0.0))


class Duals(NamedTuple):
    """Multipliers of an optimum.

    ``rows`` are the objective's slopes in the rows' limits. For each tail, ``tails`` has its multiplier μ ≥ 0
    and ``tail_sums`` has Σ q_k row_k, whose tail weights q_k lie in [0, μ p_k / (1 − α)] and add up to
    ``tail_masses``. Each of ``cones`` is a pair (τ, v) with |v| ≤ τ, in one vector.
    """

    rows: FloatArray
    tails: FloatArray
    tail_sums: list[FloatArray]
    tail_masses: FloatArray
    cones: Sequence[FloatArray] = ()


@dataclass
class Effort:
    """What a solve took: LPs solved, and the most scenarios that one of them held."""

    rounds: int = 0
    scenarios_held: int = 0

    def count(self, held: int) -> None:
        self.rounds += 1
        self.scenarios_held = max(self.scenarios_held, held)


@dataclass(frozen=True, eq=False)
class Solution:
    """A point that has been checked on all scenarios.

    ``objective`` is recomputed from the point, and the optimum is proven to be at most ``gap`` below it.
    ``reduced_costs`` are the objective's slopes in the bounds that hold. ``losses`` are each tail's, divided
    by ``loss_scales``. ``convex`` holds the solved CVXPY constraints, whose duals are in units of
    ``objective_scale``. A solution that is not ``finished`` is the best found before time ran out.
    """

    point: FloatArray
    thresholds: FloatArray
    objective: float
    gap: float
    duals: Duals
    reduced_costs: FloatArray
    losses: list[Losses]
    convex: Sequence[Any] = ()
    loss_scales: Sequence[float] = ()
    objective_scale: float = 1.0
    finished: bool = True

    def as_guess(self) -> "Guess":
        return Guess(self.point, self.duals.tails, self.reduced_costs)


class Guess(NamedTuple):
    """A point near the optimum, with estimates of the tails' multipliers and of the reduced costs."""

    point: FloatArray
    multipliers: FloatArray | None = None
    reduced_costs: FloatArray | None = None


Start = Guess | Literal["delta_normal"] | None


class CrowdedError(Exception):
    """The working set or its start has grown so large that the dense path would be quicker."""
