"""What the two users of CVXPY share: limits on a vector, and a solve with its status checked."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from cvaropt.lp.deadline import Deadline, interruptibly
from cvaropt.lp.program import Program
from cvaropt.lp.small.highs import EXACT_OPTIONS, INTEGER_OPTIONS, Status
from cvaropt.results import FloatArray

# An interior-point method cannot always reach the first of these. The certificate has the last word.
_CONE_TOLERANCES = (1e-12, 1e-10, 1e-8)


class Limits:
    """lower ≤ expression ≤ upper, for the entries where these are finite."""

    def __init__(self, expression: Any, lower: FloatArray, upper: FloatArray) -> None:
        equal = lower == upper
        self._size = len(lower)
        self._parts = []
        if len(places := np.flatnonzero(equal)):
            self._parts.append((places, -1.0, expression[places] == upper[places]))
        if len(places := np.flatnonzero((upper < np.inf) & ~equal)):
            self._parts.append((places, -1.0, expression[places] <= upper[places]))
        if len(places := np.flatnonzero((lower > -np.inf) & ~equal)):
            self._parts.append((places, 1.0, expression[places] >= lower[places]))
        self.constraints = [constraint for _, _, constraint in self._parts]

    def slopes(self) -> FloatArray:
        """The minimum's slope in each entry's limit, after a solve."""
        slopes = np.zeros(self._size)
        for places, sign, constraint in self._parts:
            slopes[places] += sign * constraint.dual_value
        return slopes


class Cones:
    """A program's cones on CVXPY's ``variables``."""

    def __init__(self, program: Program, variables: Any) -> None:
        import cvxpy as cp

        self.constraints = [
            cp.SOC(variables[cone.bound], cone.root @ variables[: cone.root.shape[1]] + cone.offset)
            for cone in program.cones
        ]

    def multipliers(self) -> list[FloatArray]:
        return [np.concatenate([np.ravel(part) for part in one.dual_value]) for one in self.constraints]


def is_linear(constraints: list[Any]) -> bool:
    """Whether HiGHS can take these constraints."""
    import cvxpy as cp

    kinds = (cp.constraints.Equality, cp.constraints.Inequality, cp.constraints.Zero, cp.constraints.NonNeg)
    return all(isinstance(one, kinds) and all(side.is_pwl() for side in one.args) for one in constraints)


def run_model(problem: Any, deadline: Deadline, *, linear: bool) -> Status:
    """Solve a CVXPY problem by HiGHS, or by Clarabel if it is not linear."""
    if linear:
        from cvaropt.lp.reference.highs_interface import highs_solver

        highs = highs_solver()
        options = EXACT_OPTIONS | (INTEGER_OPTIONS if problem.is_mixed_integer() else {})
        status = _attempt(problem, deadline, highs, options)
        # Presolve can leave it open whether a model is infeasible or unbounded, or take one for the other.
        if status not in (Status.OPTIMAL, Status.OUT_OF_TIME) and not problem.is_mixed_integer():
            second = _attempt(problem, deadline, highs, options | {"presolve": "off"})
            return status if second is Status.FAILED else second
        return status
    for tolerance in _CONE_TOLERANCES:
        options = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
        if (status := _attempt(problem, deadline, "CLARABEL", options)) is not Status.FAILED:
            break
    return status


def _attempt(problem: Any, deadline: Deadline, solver: Any, options: dict[str, Any]) -> Status:
    import cvxpy as cp

    if (seconds := deadline.remaining()) < math.inf:
        options = options | {"time_limit": seconds}

    def solve() -> str:
        # Problem.solve takes these steps too, but warns of statuses that are handled here.
        with np.errstate(all="ignore"):
            data, chain, inverse = problem.get_problem_data(
                solver, ignore_dpp=True, solver_opts=dict(options)
            )
            solution = chain.invert(chain.solve_via_data(problem, data, solver_opts=dict(options)), inverse)
            if solution.status not in cp.settings.ERROR:
                problem.unpack(solution)
        return str(solution.status)

    statuses = {cp.OPTIMAL: Status.OPTIMAL, cp.INFEASIBLE: Status.INFEASIBLE, cp.UNBOUNDED: Status.UNBOUNDED}
    with suppress(cp.SolverError, ValueError):
        if (status := interruptibly(solve)) in statuses:
            return statuses[status]
    return Status.OUT_OF_TIME if deadline.has_passed else Status.FAILED
