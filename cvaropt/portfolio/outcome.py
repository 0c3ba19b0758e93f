"""A solved program read back in the user's terms, with every figure recomputed from the weights."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from cvaropt.errors import spell, warn
from cvaropt.lp.program import Tail
from cvaropt.lp.scaling import Scaling
from cvaropt.portfolio.book import Book, without_negative_zeros
from cvaropt.portfolio.constraints.bounds import AT_BOUND
from cvaropt.portfolio.findings import Findings
from cvaropt.portfolio.mandate import Mandate
from cvaropt.portfolio.objectives import Objective
from cvaropt.portfolio.result import Freedom, Portfolio, Stats, Trading
from cvaropt.portfolio.solver import Solved
from cvaropt.results import FloatArray

# An objective nearer to zero than this share of its natural size has its gap measured against that share.
_LEAST_OBJECTIVE = 1e-4
# The share by which contributions may miss CVaR at a vertex, and with cones or logarithms, which have none.
_ROUNDING, _CURVED_ROUNDING = 1e-12, 1e-8


def as_portfolio(
    solved: Solved,
    objective: Objective,
    mandate: Mandate,
    alpha: float,
    *,
    current: Findings | None,
    stats: Callable[[], Stats],
) -> Portfolio:
    """The result. ``stats`` is called last, so that it counts the passes made here."""
    book, solution = solved.book(), solved.solution
    market, (var, cvar) = book.market, book.var_cvar(alpha)
    findings = Findings.of(book, mandate, alpha, _dual_contributions(solved, book, alpha))
    value, per_slope = objective._value(book), objective._per_slope(book)
    gap = float(solution.gap / max(abs(value), _LEAST_OBJECTIVE * solution.objective_scale * abs(per_slope)))
    if len(solved.program.binary):
        per_slope = math.nan
    if not solution.finished:
        warn(
            "The time limit ran out. This is the best portfolio found; "
            f"its objective is within {gap:.2%} of the optimum."
        )
    slopes = np.array([slope for read in solved.slopes.values() for slope in read(solution)])
    at_bound = _room(solved, book.weights) <= AT_BOUND * np.abs(book.weights).max()
    bound_slopes = np.where(at_bound, solution.reduced_costs[: len(at_bound)], 0.0)
    return Portfolio(
        weights=pd.Series(book.weights, market.assets, name="weight"),
        expected_return=book.expected_return,
        var=var,
        cvar=cvar,
        alpha=alpha,
        objective=value,
        gap=gap,
        constraints=findings.table(without_negative_zeros(per_slope * slopes)),
        contributions=pd.Series(findings.contributions, market.assets, name="contribution"),
        bound_prices=pd.Series(
            without_negative_zeros(per_slope * bound_slopes), market.assets, name="bound_price"
        ),
        trading_cost=book.cost,
        stats=stats(),
        _objective=objective,
        _findings=findings,
        _trading=Trading(current, market.rates),
        _fit=_fit(solved, book),
    )


def warn_if_empty(solved: Solved, objective: Objective) -> None:
    """Holding nothing is seldom what was meant, even where it is the optimum."""
    largest = np.abs(solved.weights).max()
    if largest > AT_BOUND or largest > AT_BOUND * Scaling(solved.program).units[0]:
        return
    budget = f"a {spell('Budget')} above 0"
    if objective._sense > 0:
        why = f"no positions would lower the risk. To ask for some, add {spell('MinReturn')} or {budget}"
    else:
        why = f"no positions earn enough for their costs and risk. Ease the limits, or add {budget}"
    warn(f"The optimum holds nothing. The constraints allow an empty book, and {why}.")


def _dual_contributions(solved: Solved, book: Book, alpha: float) -> FloatArray | None:
    """Each asset's loss averaged by the program's own tail weights, if this CVaR binds."""
    duals, cvar = solved.solution.duals, book.var_cvar(alpha)[1]
    for j, tail in enumerate(solved.builder.tails):
        is_own = tail.scenarios is book.market.scenarios and not tail.base.any()
        if is_own and tail.alpha == alpha and duals.tail_masses[j] > 0:
            shares = (
                book.costs - book.weights * duals.tail_sums[j][: len(book.weights)] / duals.tail_masses[j]
            )
            # A multiplier that is mere rounding error gives weights that are not a tail.
            error = _CURVED_ROUNDING if solved.program.is_curved else _ROUNDING
            if abs(shares.sum() - cvar) <= error * np.abs(shares).sum():
                return shares
    return None


def _room(solved: Solved, weights: FloatArray) -> FloatArray:
    """How far each weight is from its nearer bound."""
    program, count = solved.program, len(weights)
    return np.minimum(weights - program.lower[:count], program.upper[:count] - weights)


def _fit(solved: Solved, book: Book) -> Freedom | None:
    """The free weights, and the scenarios in the thinnest tail that they were fitted to."""
    market, program = book.market, solved.program

    def is_fitted(tail: Tail, multiplier: float) -> bool:
        return multiplier > 0 and tail.scenarios.count == market.scenarios.count

    pairs = zip(program.tails, solved.solution.duals.tails, strict=True)
    levels = [tail.alpha for tail, multiplier in pairs if is_fitted(tail, multiplier)]
    if not levels or program.logs is not None:
        return None
    # A weight is not free at a bound, nor at the kinks at zero and at the holdings.
    room = np.minimum(_room(solved, book.weights), np.abs(book.weights))
    if market.holdings is not None:
        room = np.minimum(room, np.abs(book.weights - market.holdings))
    free = np.count_nonzero(room > AT_BOUND * np.abs(book.weights).max())
    probabilities = getattr(market.scenarios, "probabilities", None)
    effective = market.scenarios.count if probabilities is None else 1 / (probabilities @ probabilities)
    equations = np.count_nonzero(program.row_lower == program.row_upper)
    return Freedom(max(int(free - equations), 0), float((1 - max(levels)) * effective))
