"""Any mandate as its textbook model in CVXPY, from the public arguments alone."""

import cvxpy as cp
import numpy as np
import pytest

import cvaropt as co

# Returns near 0.01 are taken in percent, where a solver's absolute tolerances are small beside them.
PERCENT = 100.0


class Textbook:
    def __init__(self, returns, probabilities=None, holdings=None, costs=None):
        self.names, self.returns, self.holdings = list(returns), returns.to_numpy(), holdings
        self.shares = np.ones(len(returns)) if probabilities is None else np.asarray(probabilities)
        self.shares = self.shares / self.shares.sum()
        self.w, self.rules, self.cost = cp.Variable(len(self.names)), [], 0.0
        if costs is not None:
            trades = self.w - holdings
            self.cost = cp.sum(
                cp.multiply(costs.buy, cp.pos(trades)) + cp.multiply(costs.sell, cp.neg(trades))
            )
            self.cost = self.cost / costs.periods + cp.sum(cp.multiply(costs.borrow, cp.neg(self.w)))
        self.mean = self.shares @ self.returns @ self.w - self.cost

    def tail(self, losses, alpha, shares):
        threshold, excess = cp.Variable(), cp.Variable(len(shares), nonneg=True)
        self.rules.append(excess >= PERCENT * losses - threshold)
        return (threshold + shares @ excess / (1 - alpha)) / PERCENT

    def active(self, piece):
        return self.w if getattr(piece, "benchmark", None) is None else self.w - piece.benchmark

    def shortfall(self, piece, returns):
        series = getattr(piece, "benchmark_returns", None)
        return -returns @ self.active(piece) + (0.0 if series is None else np.asarray(series))

    def shift(self, piece):
        return (
            piece.radius * cp.norm(self.active(piece), "inf" if piece.norm == 1 else 2)
            if piece.radius
            else 0.0
        )

    def cvar(self, piece):
        returns, shares = self.returns, self.shares
        if getattr(piece, "scenarios", None) is not None:
            returns, shares = (
                piece.scenarios.to_numpy(),
                np.full(len(piece.scenarios), 1 / len(piece.scenarios)),
            )
        plain = self.tail(self.shortfall(piece, returns), piece.alpha, shares) + self.cost
        return plain + self.shift(piece) / (1 - piece.alpha)

    def cdar(self, alpha):
        falls, cost = cp.Variable(len(self.shares) + 1, nonneg=True), cp.Variable()
        self.rules += [cost >= PERCENT * self.cost, falls[0] == 0]
        self.rules.append(falls[1:] >= falls[:-1] - PERCENT * self.returns @ self.w + cost)
        return self.tail(falls[1:] / PERCENT, alpha, self.shares)

    def volatility(self, piece):
        if piece.covariance is not None:
            return cp.norm2(np.linalg.cholesky(piece.covariance).T @ self.active(piece))
        losses = self.shortfall(piece, self.returns)
        return cp.norm2(cp.multiply(np.sqrt(self.shares), losses - self.shares @ losses))

    def limits(self, one):
        """The quantity and its two limits."""
        w = self.w
        match one:
            case co.CVaRLimit():
                return PERCENT * self.cvar(one), None, PERCENT * one.limit
            case co.CDaRLimit():
                return PERCENT * self.cdar(one.alpha), None, PERCENT * one.limit
            case co.VolatilityLimit():
                return PERCENT * self.volatility(one), None, PERCENT * one.limit
            case co.MinReturn():
                return PERCENT * self.mean, PERCENT * one.target, None
            case co.Bounds():
                return w, one.lower, one.upper
            case co.Budget():
                return cp.sum(w) if one.values is None else one.values @ w, *np.broadcast_to(one.total, 2)
            case co.Group():
                return np.isin(self.names, one.assets).astype(float) @ w, one.lower, one.upper
            case co.Linear():
                return one.coefficients @ w, one.lower, one.upper
            case co.Leverage():
                return cp.norm1(w), None, one.limit
            case co.Turnover():
                return cp.norm1(w - self.holdings), None, one.limit
        raise NotImplementedError(one)

    def goal(self, objective):
        """What is minimised, and its sign in the objective."""
        match objective:
            case co.MinCVaR():
                return self.cvar(objective), 1
            case co.MinCDaR():
                return self.cdar(objective.alpha), 1
            case co.MixedCVaR():
                return sum(
                    share * self.cvar(co.MinCVaR(level)) for level, share in objective.levels.items()
                ), 1
            case co.MaxReturn():
                return -self.mean, -1
            case co.MeanCVaR():
                return objective.risk_aversion * self.cvar(objective) + self.shift(objective) - self.mean, -1
        raise NotImplementedError(objective)

    def optimum(self, objective, constraints):
        for quantity, lower, upper in map(self.limits, constraints):
            self.rules += [] if lower is None else [quantity >= lower]
            self.rules += [] if upper is None else [quantity <= upper]
        goal, sign = self.goal(objective)
        problem = cp.Problem(cp.Minimize(PERCENT * goal), self.rules)
        with np.errstate(invalid="ignore"):
            problem.solve("CLARABEL", **dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-9))
        assert problem.status == cp.OPTIMAL
        return sign * problem.value / PERCENT


def assert_optimal(portfolio, returns, objective, constraints, **options):
    """To Clarabel's accuracy. A ratio is the best if no portfolio earns more than that for its CVaR."""
    value = portfolio.objective
    if isinstance(objective, co.MaxRatio):
        objective, value = co.MeanCVaR(value, objective.alpha), objective.risk_free
    best = Textbook(returns, **options).optimum(objective, constraints)
    assert value == pytest.approx(best, rel=1e-7, abs=1e-10)
