"""The proof that a point is optimal, worked out from the data and not taken from a solver's word."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cvaropt.errors import SolverError
from cvaropt.lp.program import Duals, Program, Solution, Tail
from cvaropt.results import FloatArray
from cvaropt.stores.scenarios import Losses

# On a scaled program, per unit of the largest variable. A vertex is good to about 1e-13.
ROUNDING = 1e-12
VIOLATION_TOLERANCE = 1e-9
GAP_TOLERANCE = 1e-8
# An interior-point solver, which nonlinear constraints need, stops short of that.
CONE_TOLERANCE = 1e-7


def rounding_at(point: FloatArray) -> float:
    """What misplaced scenarios may add to a CVaR at a point."""
    return ROUNDING * max(float(np.abs(point).max(initial=0.0)), 1.0)


def is_settled(tail: Tail, multiplier: float, losses: Losses, point: FloatArray) -> bool:
    """Whether a tail costs nothing and meets its limit, so that its threshold and sides do not matter."""
    if multiplier != 0:
        return False
    return not tail.is_limit or tail.value(losses) + tail.linear_value(point) <= tail.limit + rounding_at(
        point
    )


def reduced_costs(program: Program, duals: Duals) -> FloatArray:
    """The gradient of the Lagrangian, bounds and logarithms left out."""
    costs = program.cost - program.combine_rows(duals.rows)
    for tail, multiplier, total in zip(program.tails, duals.tails, duals.tail_sums, strict=True):
        costs[: tail.span] += tail.gain * total[: tail.span]
        if tail.linear is not None:
            costs += multiplier * tail.linear
    for cone, dual in zip(program.cones, duals.cones, strict=False):
        costs[: cone.root.shape[1]] -= dual[1:] @ cone.root
        costs[cone.bound] -= dual[0]
    return costs


def certify(
    program: Program,
    point: FloatArray,
    thresholds: FloatArray,
    duals: Duals,
    losses: list[Losses],
    convex: Sequence[Any] = (),
    solver_bound: float | None = None,
) -> Solution:
    """Recompute the objective and every constraint at the point, and bound the optimum by weak duality.

    CVXPY gives no multipliers to take a bound from for its ``convex`` constraints, or for a curved program
    that it solved, so then the bound is ``solver_bound``.
    """
    objective = float(program.cost @ point) + program.constant
    violation = program.row_violation(point)
    for tail, tail_losses in zip(program.tails, losses, strict=True):
        value = tail.value(tail_losses)
        objective += tail.weight * value
        violation = max(violation, value + tail.linear_value(point) - tail.limit)
    for cone in program.cones:
        violation = max(violation, float(np.linalg.norm(cone.vector(point)) - point[cone.bound]))
    costs = reduced_costs(program, duals)
    bound = _dual_bound(program, point, thresholds, duals, costs) if solver_bound is None else solver_bound
    if program.logs is not None:
        logged = np.flatnonzero(program.logs)
        with np.errstate(divide="ignore"):
            objective -= float(program.logs[logged] @ np.log(point[logged]))
            costs[logged] -= program.logs[logged] / point[logged]
    is_rough = solver_bound is not None
    size = max(float(np.abs(point).max(initial=0.0)), abs(objective), 1.0)
    if not violation <= (CONE_TOLERANCE if is_rough else VIOLATION_TOLERANCE) * size:
        raise SolverError(
            f"The solver's answer breaks a constraint by {violation:.2g} of its scale. {_ADVICE}"
        )
    # A logarithm that grows without limit has no minimum, however large the point makes the tolerance.
    gap, size = abs(objective - bound), size if program.logs is None else max(abs(objective), 1.0)
    if not gap <= (CONE_TOLERANCE if is_rough else GAP_TOLERANCE) * size < np.inf:
        raise SolverError(f"The solver's answer could not be proven optimal: the gap is {gap:.2g}. {_ADVICE}")
    return Solution(point, thresholds, objective, gap, duals, costs, losses, convex)


_ADVICE = "Look for columns, coefficients or limits that differ in size by many powers of ten."


def _dual_bound(
    program: Program, point: FloatArray, thresholds: FloatArray, duals: Duals, costs: FloatArray
) -> float:
    """The least value of the Lagrangian: any tail weights give CVaR(x) ≥ Σ q_k loss_k(x)."""
    bound, plain = program.constant, np.ones(program.size, bool)
    if program.logs is not None:
        logged = np.flatnonzero(program.logs)
        plain[logged], logs = False, program.logs[logged]
        best = np.clip(logs / np.maximum(costs[logged], 1e-300), program.lower[logged], program.upper[logged])
        bound += float(costs[logged] @ best - logs @ np.log(best))
    bound += _least(costs[plain], program.lower[plain], program.upper[plain], point[plain])
    bound -= sum(float(dual[1:] @ cone.offset) for cone, dual in zip(program.cones, duals.cones, strict=True))
    bound += _least(duals.rows, program.row_lower, program.row_upper, program.matrix @ point)
    for j, tail in enumerate(program.tails):
        bound += float(duals.tail_sums[j] @ tail.base)
        if tail.is_limit:
            bound -= duals.tails[j] * tail.limit
        if not tail.pinned:
            bound += _nearby(duals.tails[j] - duals.tail_masses[j], thresholds[j])
    return float(bound)


def _least(slopes: FloatArray, lower: FloatArray, upper: FloatArray, values: FloatArray) -> float:
    """The least of slopes·v within the bounds."""
    ends = np.where(slopes > 0, lower, upper)
    far = np.abs(ends - values) > 1e3 * (1 + np.abs(values))
    return float(slopes[~far] @ ends[~far] + _nearby(slopes[far], values[far]).sum())


def _nearby(slopes: Any, values: Any) -> Any:
    """Where no bound is near, a slope is rounding error: charge it for a move as large as the value."""
    return slopes * values - np.abs(slopes) * (1 + np.abs(values))
