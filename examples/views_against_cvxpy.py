"""Entropy pooling beside its primal problem in CVXPY, for each kind of view, raised and lowered."""

from collections.abc import Callable

import cvxpy as cp
import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

import cvaropt as co

Solution = tuple[float, np.ndarray]

# In percent, so that the solver's absolute tolerances are tight enough.
RETURNS = 100 * co.simulate_market(120, 3, rng=0)
PRIOR = np.linspace(1, 2, 120) / 180
ALPHA = 0.9
VIEWS = [
    co.View("mean", "A1", equal=0.5),
    co.View("mean", {"A1": 1, "A2": -1}, upper=-0.4),
    co.View("volatility", "A1", lower=2.8),
    co.View("volatility", "A1", upper=1.4),
    co.View("var", "A1", lower=3.0, alpha=ALPHA),
    co.View("var", "A1", upper=1.5, alpha=ALPHA),
    co.View("cvar", "A1", lower=4.5, alpha=ALPHA),
    co.View("cvar", "A1", upper=2.5, alpha=ALPHA),
    co.View("correlation", ("A1", "A2"), lower=0.7),
    co.View("correlation", ("A1", "A2"), upper=0.0),
]


def solve(constraints: Callable) -> Solution:
    """The least relative entropy and its probabilities, under ``constraints(probabilities)``."""
    ratios = cp.Variable(len(PRIOR))
    probabilities = cp.multiply(PRIOR, ratios)
    problem = cp.Problem(
        cp.Minimize(-PRIOR @ cp.entr(ratios)), [cp.sum(probabilities) == 1, *constraints(probabilities)]
    )
    problem.solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    return problem.value, probabilities.value


def primal(view: co.View, posterior: np.ndarray) -> Solution:
    """The view as the textbook states it. If that is not convex, the best of many convex problems."""
    if view.statistic == "correlation":
        return _correlation(view, posterior)
    x = (
        RETURNS[list(view.of)] @ pd.Series(view.of) if isinstance(view.of, dict) else RETURNS[view.of]
    ).to_numpy()
    raised, tail = view.lower is not None, 1 - view.alpha
    if view.statistic == "mean":
        return solve(lambda q: [q @ x <= view.upper if view.equal is None else q @ x == view.equal])
    if view.statistic == "var":
        return solve(lambda q: [q @ (-x >= view.lower) >= tail if raised else q @ (-x > view.upper) <= tail])
    if view.statistic == "volatility" and raised:
        return solve(lambda q: [q @ x**2 - cp.square(q @ x) >= view.lower**2])
    if view.statistic == "volatility":

        def about(centre: float) -> Solution:
            return solve(lambda q: [q @ (x - centre) ** 2 <= view.upper**2])

        return about(minimize_scalar(lambda centre: about(centre)[0], bracket=(-0.1, 0.1), tol=1e-5).x)
    # CVaR is the least F over the thresholds, and that least is at one of the losses.
    thresholds = np.sort(-x)[len(x) // 2 :]
    f = thresholds[:, None] + np.maximum(-x - thresholds[:, None], 0) / tail
    if raised:
        return solve(lambda q: [f @ q >= view.lower])
    solutions = [
        solve(lambda q, row=row: [row @ q <= view.upper]) for row in f[thresholds < view.upper][-30:]
    ]
    return min(solutions, key=lambda solution: solution[0])


def _correlation(view: co.View, posterior: np.ndarray) -> Solution:
    """A correlation is linear once the means and variances are fixed. They are fixed at the posterior's."""
    pair = RETURNS[list(view.of)].to_numpy()
    pair = pair - posterior @ pair
    pair /= np.sqrt(posterior @ pair**2)
    rho = view.upper if view.lower is None else view.lower
    return solve(lambda q: [q @ pair == 0, q @ pair**2 == 1, q @ pair.prod(axis=1) == rho])


def differences(view: co.View) -> tuple[float, float, float]:
    """The relative entropy, how far it is from the primal's, and how far any probability is."""
    found = co.entropy_pooling(RETURNS, [view], probabilities=PRIOR)
    entropy, probabilities = primal(view, found.probabilities.to_numpy())
    apart = np.abs(found.probabilities - probabilities).max()
    return found.relative_entropy, abs(found.relative_entropy - entropy), apart


if __name__ == "__main__":
    columns = ["relative entropy", "its difference", "probabilities' difference"]
    print(pd.DataFrame([*map(differences, VIEWS)], [*map(str, VIEWS)], columns).to_string())
