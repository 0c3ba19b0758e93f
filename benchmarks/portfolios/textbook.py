"""A mandate in plain CVXPY: in full as a peer, and relaxed as the proof that an answer is optimal."""

from collections.abc import Callable

import cvxpy as cp
import numpy as np

from benchmarks.portfolios.terms import Terms
from benchmarks.task import ALPHA

# Weights, a threshold and a level, to Σ (loss_k − threshold)⁺ or something never above it.
Excess = Callable[[cp.Expression, cp.Variable, float], cp.Expression]


def solve_in_full(mandate: Terms, solver: str) -> np.ndarray:
    """The linear program of Rockafellar and Uryasev (2000), with a row for every scenario."""
    returns = mandate.matrix

    def excess(weights: cp.Expression, threshold: cp.Variable, alpha: float) -> cp.Expression:
        return cp.sum(cp.pos(-returns @ weights - threshold))

    problem, weights = _model(mandate, returns.mean(axis=0), excess)
    problem.solve(solver=solver)
    return weights.value


def relaxed_optimum(mandate: Terms, answer: np.ndarray) -> float:
    """A lower bound on the objective, whatever the answer, that the answer attains if it is optimal.

    x⁺ is at least x and at least 0. So with the scenarios far above the answer's VaR entering linearly and
    those far below it left out, CVaR can only be understated.
    """
    returns, order = mandate.matrix, np.argsort(-mandate.losses(answer))
    count, half = len(order), 50 + int(np.count_nonzero(np.abs(answer) > 1e-9))

    def excess(weights: cp.Expression, threshold: cp.Variable, alpha: float) -> cp.Expression:
        rank = int((1 - alpha) * count)
        above = max(rank - half, 0)
        shares = np.zeros(count)
        shares[order[:above]] = 1.0
        near = np.asarray(returns[order[above : rank + half]], dtype=float)
        linear = -mandate.row_sum(shares) @ weights - above * threshold
        return linear + cp.sum(cp.pos(-near @ weights - threshold))

    problem, _ = _model(mandate, mandate.row_sum(np.full(count, 1 / count)), excess)
    # HiGHS's tolerances are absolute, and one scenario's part in a daily return is tiny.
    scaled = cp.Problem(cp.Minimize(1e4 * problem.objective.expr), problem.constraints)
    with np.errstate(invalid="ignore"):  # CVXPY adds up infinite bounds as it compiles
        scaled.solve(solver=cp.HIGHS, primal_feasibility_tolerance=1e-10, dual_feasibility_tolerance=1e-10)
    return float(problem.objective.value)


def _model(mandate: Terms, means: np.ndarray, excess: Excess) -> tuple[cp.Problem, cp.Variable]:
    weights = cp.Variable(len(means))
    traded = cp.norm1(weights - mandate.holdings)
    cost = mandate.cost * traded if mandate.cost else 0.0
    active = weights - mandate.holdings if mandate.tracks else weights

    def risk(alpha: float) -> cp.Expression:
        threshold = cp.Variable()
        return cost + threshold + excess(active, threshold, alpha) / ((1 - alpha) * len(mandate.matrix))

    constraints = [cp.sum(weights) == mandate.budget, weights >= mandate.lower]
    constraints += [risk(alpha) <= limit for alpha, limit in mandate.limits.items()]
    if mandate.upper is not None:
        constraints.append(weights <= mandate.upper)
    if mandate.sectors is not None:
        totals, (low, high) = mandate.membership.astype(float) @ weights, mandate.sector_range
        constraints += [totals >= low, totals <= high]
    if mandate.leverage is not None:
        constraints.append(cp.norm1(weights) <= mandate.leverage)
    if mandate.turnover is not None:
        constraints.append(traded <= mandate.turnover)
    objective = cost - means @ weights if mandate.limits else risk(ALPHA)
    return cp.Problem(cp.Minimize(objective), constraints), weights
