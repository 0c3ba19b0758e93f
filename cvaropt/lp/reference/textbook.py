"""Rockafellar and Uryasev's LP, written once in CVXPY, with a row and a variable for every scenario.

It is slow and short enough to check by eye, which makes it the oracle for the fast engine.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, SolverError
from cvaropt.inputs.arguments import check_alpha
from cvaropt.inputs.labels import align_probabilities
from cvaropt.lp.certificate import certify
from cvaropt.lp.deadline import Deadline
from cvaropt.lp.program import Duals, Effort, Program, Solution, Tail, losses_at
from cvaropt.lp.reference.modelling import Cones, Limits, is_linear, run_model
from cvaropt.lp.small.highs import Status, raise_for
from cvaropt.lp.verdicts import NO_GAIN, recession
from cvaropt.results import FloatArray

if TYPE_CHECKING:
    import cvxpy


def cvar_expression(losses: Any, alpha: float = 0.95, probabilities: Any = None) -> "cvxpy.Expression":
    """F_α(β) = β + Σ p_k (loss_k − β)⁺ / (1 − α) as a term for a CVXPY model of your own.

    β is a new variable, so minimising the term gives CVaR, and bounding it from above limits CVaR
    (Rockafellar and Uryasev 2000). Under a limit that does not bind, the term's value may exceed CVaR:
    recompute that with `estimate`.

    Parameters
    ----------
    losses : cvxpy.Expression
        A vector of convex losses, one for each scenario, such as ``-returns @ weights``.
    alpha : float
        The confidence level.
    probabilities : array, optional
        A weight for each scenario, in the same order. They need not sum to 1.

    Examples
    --------
    >>> import cvaropt as co, cvxpy as cp, numpy as np
    >>> returns = np.array([[-0.01, 0.03], [0.02, -0.04], [0.01, 0.05], [0.02, 0.04]])
    >>> weights = cp.Variable(2, nonneg=True)
    >>> risk = co.cvar_expression(-returns @ weights, 0.75)
    >>> round(float(cp.Problem(cp.Minimize(risk), [cp.sum(weights) == 1]).solve()), 6)
    -0.002
    """
    import cvxpy as cp

    alpha = check_alpha(alpha)
    if not isinstance(losses, cp.Expression) or losses.ndim != 1:
        raise InputError(
            "losses must be a CVXPY expression with one entry for each scenario, in one dimension."
        )
    if isinstance(probabilities, pd.Series):
        probabilities = probabilities.to_numpy()
    weights = align_probabilities(probabilities, pd.RangeIndex(losses.size))
    weights = np.full(losses.size, 1 / losses.size) if weights is None else weights
    threshold = cp.Variable(name="threshold")
    term: cvxpy.Expression = threshold + weights @ cp.pos(losses - threshold) / (1 - alpha)
    return term


class _Term:
    """F_α with a variable u_k ≥ max(loss_k − β, 0) for each scenario that can happen."""

    def __init__(self, tail: Tail, variables: Any) -> None:
        import cvxpy as cp

        rows, probabilities = tail.scenarios.arrays()
        self.rows, self.masses = rows[probabilities > 0], probabilities[probabilities > 0] / (1 - tail.alpha)
        losses = self.rows @ tail.base
        if tail.span:
            losses = losses + (tail.gain * self.rows[:, : tail.span]) @ variables[: tail.span]
        self.threshold: Any = cp.Constant(0.0) if tail.pinned else cp.Variable()
        excess = cp.Variable(len(self.rows), nonneg=True)
        self.kinks = excess >= losses - self.threshold
        self.value = self.threshold + self.masses @ excess
        linear = 0.0 if tail.linear is None else tail.linear @ variables
        self.limit = self.value + linear <= tail.limit if tail.is_limit else None


def solve_textbook(program: Program, deadline: Deadline, effort: Effort) -> Solution:
    """Solve a scaled program in one piece. With binary variables the solution has no duals to speak of."""
    import cvxpy as cp

    x: Any = cp.Variable(program.size) if program.size else None
    terms = [_Term(tail, x) for tail in program.tails]
    objective = sum(tail.weight * term.value for tail, term in zip(program.tails, terms, strict=True))
    constraints = [term.kinks for term in terms] + [term.limit for term in terms if term.limit is not None]
    rows = Limits(
        program.matrix @ x if len(program.row_lower) else None, program.row_lower, program.row_upper
    )
    convex = program.convex(x) if program.convex else []
    cones = Cones(program, x)
    if program.logs is not None:
        logged = np.flatnonzero(program.logs)
        objective -= program.logs[logged] @ cp.log(x[logged])
    if x is not None:
        objective += program.cost @ x
        constraints += rows.constraints + Limits(x, program.lower, program.upper).constraints + convex
        if len(program.binary):
            constraints.append(x[program.binary] == cp.Variable(len(program.binary), boolean=True))
    problem = cp.Problem(cp.Minimize(objective), constraints + cones.constraints)
    effort.count(sum(len(term.rows) for term in terms))
    status = run_model(problem, deadline, linear=is_linear(convex) and not program.is_curved)
    if len(program.binary) and x is not None and status in (Status.OPTIMAL, Status.OUT_OF_TIME):
        return _with_binaries_fixed(program, problem, x.value, status, deadline, effort)
    if status is Status.UNBOUNDED and program.cones and not convex and _has_no_ray(program, deadline):
        status = Status.FAILED
    raise_for(status, deadline)
    point = np.empty(0) if x is None else np.clip(x.value, program.lower, program.upper)
    thresholds = np.array([float(term.threshold.value) for term in terms])
    bound = float(problem.value) + program.constant if convex or program.is_curved else None
    duals = _duals(program, terms, rows.slopes())._replace(cones=cones.multipliers())
    return certify(program, point, thresholds, duals, losses_at(program.tails, point), convex, bound)


def _has_no_ray(program: Program, deadline: Deadline) -> bool:
    """Whether Clarabel has surely taken a limit that is far out of reach for a ray."""
    try:
        return (
            program.is_a_test or solve_textbook(recession(program), deadline, Effort()).objective > -NO_GAIN
        )
    except SolverError:
        return False


def _duals(program: Program, terms: list[_Term], rows: FloatArray) -> Duals:
    multipliers = np.array(
        [
            tail.weight if term.limit is None else max(float(term.limit.dual_value), 0.0)
            for tail, term in zip(program.tails, terms, strict=True)
        ]
    )
    weights = [
        np.clip(term.kinks.dual_value, 0.0, multiplier * term.masses)
        for term, multiplier in zip(terms, multipliers, strict=True)
    ]
    sums = [tail_weights @ term.rows for tail_weights, term in zip(weights, terms, strict=True)]
    return Duals(rows, multipliers, sums, np.array([tail_weights.sum() for tail_weights in weights]))


def _with_binaries_fixed(
    program: Program,
    problem: Any,
    point: FloatArray | None,
    status: Status,
    deadline: Deadline,
    effort: Effort,
) -> Solution:
    """Solve again as an LP, which removes the integer tolerance from the answer."""
    info = problem.solution.attr.get("solver_specific_stats") if problem.solution else None
    if point is None or info is None or not np.isfinite(info.objective_function_value):
        raise deadline.error()
    bound = float(problem.value) + program.constant - (info.objective_function_value - info.mip_dual_bound)
    best = solve_textbook(program.with_binaries(point), Deadline(), effort)
    return replace(best, gap=max(best.objective - bound, 0.0), finished=status is Status.OPTIMAL)
