"""A mandate solved by each library, in its documented way and at its defaults. Each returns the weights.

Only cvaropt and CVXPY read all of a mandate. An answer that ignores a part of it shows a violation.
"""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import cvaropt as co
from benchmarks.portfolios.mandate import Mandate
from benchmarks.portfolios.textbook import solve_in_full
from benchmarks.task import ALPHA


def optimize(mandate: Mandate, objective: Any = None, also: tuple = (), **options: Any) -> co.Portfolio:
    """The mandate in cvaropt's terms, perhaps with another objective or more constraints."""
    returns = mandate.matrix if isinstance(mandate.returns, Path) else mandate.returns
    benchmark = mandate.holdings if mandate.tracks else None
    constraints = [
        *also,
        *(co.CVaRLimit(limit, alpha, benchmark=benchmark) for alpha, limit in mandate.limits.items()),
    ]
    if mandate.budget != 1:
        constraints.append(co.Budget(mandate.budget))
    if mandate.lower or mandate.upper is not None:
        constraints.append(co.Bounds(mandate.lower, mandate.upper))
    if mandate.sectors is not None:
        constraints += [co.Group(returns.columns[row], *mandate.sector_range) for row in mandate.membership]
    if mandate.leverage is not None:
        constraints.append(co.Leverage(mandate.leverage))
    if mandate.turnover is not None:
        constraints.append(co.Turnover(mandate.turnover))
    if mandate.turnover is not None or mandate.cost:
        options["holdings"] = mandate.holdings
    if mandate.cost:
        options["costs"] = co.TradingCosts(mandate.cost)
    objective = objective or (co.MaxReturn() if mandate.limits else co.MinCVaR(ALPHA))
    return co.optimize(returns, objective, constraints, **options)


def with_cvaropt(mandate: Mandate, **options: Any) -> np.ndarray:
    return optimize(mandate, **options).weights.to_numpy()


def skfolio_model(**options: Any) -> Any:
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk

    return MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=ALPHA, **options)


def with_skfolio(mandate: Mandate) -> np.ndarray:
    from skfolio.optimization import ObjectiveFunction

    options: dict[str, Any] = {}
    if mandate.cost:
        options |= {"transaction_costs": mandate.cost, "previous_weights": mandate.holdings}
    if mandate.limits:
        options |= {
            "objective_function": ObjectiveFunction.MAXIMIZE_RETURN,
            "max_cvar": mandate.limits[ALPHA],
        }
    return skfolio_model(**options).fit(mandate.returns).weights_


def with_pyportfolioopt(mandate: Mandate) -> np.ndarray:
    from pypfopt import EfficientCVaR

    model = EfficientCVaR(None, mandate.returns, beta=ALPHA)
    model.min_cvar()
    return model.weights


def with_riskfolio(mandate: Mandate) -> np.ndarray:
    import riskfolio

    model = riskfolio.Portfolio(returns=mandate.returns, alpha=1 - ALPHA)
    model.assets_stats(method_mu="hist", method_cov="hist")
    return model.optimization(model="Classic", rm="CVaR", obj="MinRisk", hist=True).to_numpy().ravel()


def fortitudo_model(returns: np.ndarray, **options: Any) -> Any:
    from fortitudo.tech import MeanCVaR

    assets = returns.shape[1]
    return MeanCVaR(returns, -np.eye(assets), np.zeros(assets), alpha=ALPHA, **options)


def with_fortitudo(mandate: Mandate) -> np.ndarray:
    # By default it takes the CVaR of demeaned returns, which is another problem.
    return fortitudo_model(mandate.matrix, options={"demean": False}).efficient_portfolio().ravel()


def with_cvqp(mandate: Mandate) -> np.ndarray:
    import cvqp
    from scipy import sparse

    returns = mandate.matrix
    count, assets = returns.shape
    rows = sparse.vstack([np.ones(assets), sparse.eye(assets)])
    low = np.r_[1.0, np.full(assets, mandate.lower)]
    high = np.r_[1.0, np.full(assets, mandate.upper or np.inf)]
    if mandate.limits:
        return cvqp.solve(
            None, -returns.mean(axis=0), -returns, rows, low, high, ALPHA, mandate.limits[ALPHA]
        ).x
    # It takes CVaR only as a constraint, so minimise t with CVaR(loss − t) ≤ 0.
    losses = np.column_stack([-returns, np.full(count, -1.0)])
    rows = sparse.hstack([rows, np.zeros((assets + 1, 1))])
    return cvqp.solve(None, np.eye(assets + 1)[-1], losses, rows, low, high, ALPHA, 0.0).x[:-1]


def one_pass(mandate: Mandate) -> None:
    """The least that any method must do: ``returns @ weights``."""
    returns = mandate.matrix
    returns @ mandate.holdings.astype(returns.dtype)


CVXPY = {
    "CVXPY with HiGHS": partial(solve_in_full, solver="HIGHS"),
    "CVXPY with Clarabel": partial(solve_in_full, solver="CLARABEL"),
}
MINIMUM_CVAR = {
    "cvaropt": with_cvaropt,
    "CVXPY with HiGHS": CVXPY["CVXPY with HiGHS"],
    "Riskfolio-Lib": with_riskfolio,
    "PyPortfolioOpt": with_pyportfolioopt,
    "skfolio": with_skfolio,
    "fortitudo.tech": with_fortitudo,
    "cvqp": with_cvqp,
}
