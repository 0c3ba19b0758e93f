"""The proof that a point is optimal, worked out from the data and not taken from a solver's word."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cvaropt.errors import SolverError
from cvaropt.lp.program import Duals, Program, Solution
from cvaropt.results import FloatArray
from cvaropt.stores.scenarios import Losses

# On a scaled program, per unit of the largest variable. A vertex is good to about 1e-13.
VIOLATION_TOLERANCE = 1e-9
GAP_TOLERANCE = 1e-8
# An interior-point solver, which nonlinear constraints need, stops short of that.
CONE_TOLERANCE = 1e-7


def reduced_costs(program: Program, duals: Duals) -> FloatArray:
    """The gradient of the Lagrangian, bounds left out."""
    costs = program.cost - program.combine_rows(duals.rows)
    for tail, multiplier, total in zip(program.tails, duals.tails, duals.tail_sums, strict=True):
        costs[: tail.span] += tail.gain * total[: tail.span]
        if tail.linear is not None:
            costs += multiplier * tail.linear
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

    ``convex`` constraints have no rows to take a bound from, so with them it is ``solver_bound``.
    """
    objective = float(program.cost @ point) + program.constant
    violation = program.row_violation(point)
    for tail, tail_losses in zip(program.tails, losses, strict=True):
        value = tail.value(tail_losses)
        objective += tail.weight * value
        violation = max(violation, value + tail.linear_value(point) - tail.limit)
    costs = reduced_costs(program, duals)
    bound = _dual_bound(program, point, thresholds, duals, costs) if solver_bound is None else solver_bound
    size = max(float(np.abs(point).max(initial=0.0)), abs(objective), 1.0)
    if not violation <= (CONE_TOLERANCE if convex else VIOLATION_TOLERANCE) * size:
        raise SolverError(
            f"The solver's answer breaks a constraint by {violation:.2g} of its scale. {_ADVICE}"
        )
    gap = abs(objective - bound)
    if not gap <= (CONE_TOLERANCE if convex else GAP_TOLERANCE) * size:
        raise SolverError(f"The solver's answer could not be proven optimal: the gap is {gap:.2g}. {_ADVICE}")
    return Solution(point, thresholds, objective, gap, duals, costs, losses, convex)


_ADVICE = "Look for columns, coefficients or limits that differ in size by many powers of ten."


def _dual_bound(
    program: Program, point: FloatArray, thresholds: FloatArray, duals: Duals, costs: FloatArray
) -> float:
    """The least value of the Lagrangian: any tail weights give CVaR(x) ≥ Σ q_k loss_k(x)."""
    bound = program.constant + _least(costs, program.lower, program.upper, point)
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
