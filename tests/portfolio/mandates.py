"""Seeded random problems, and a check of an answer that shares no code with the package."""

import numpy as np
import pandas as pd
import pytest

import cvaropt as co

TWO_ASSETS = {"A": [-0.01, 0.02, 0.01, 0.02], "B": [0.03, -0.04, 0.05, 0.04]}


def tail_mean(losses, alpha, probabilities=None):
    """CVaR by its definition: the mean of the worst 1 − alpha of probability."""
    losses = np.asarray(losses, float)
    shares = np.ones(len(losses)) if probabilities is None else np.asarray(probabilities, float)
    order = np.argsort(-losses)
    taken = np.diff(np.minimum(np.cumsum(shares[order] / shares.sum()), 1 - alpha), prepend=0.0)
    return taken @ losses[order] / taken.sum()


def drawdowns(returns):
    """By their definition, one period at a time."""
    total, peak, falls = 0.0, 0.0, []
    for one in returns:
        total += one
        peak = max(peak, total)
        falls.append(peak - total)
    return np.array(falls)


def random_market(rng, scenarios, assets):
    """Skewed and fat-tailed, so that the normal start is not the answer."""
    returns = co.simulate_market(scenarios, assets, rng=rng)
    jumps = rng.exponential(0.04, returns.shape) * (rng.random(returns.shape) < rng.uniform(0, 0.04, assets))
    return returns - jumps + jumps.mean(axis=0) + 0.0005


def random_mandate(seed, *, tightness=1.0, custom=True, family=False, cones=False):
    """Keyword arguments of `optimize`. At ``tightness`` 1 a known portfolio meets them.

    ``family`` mixes in drawdowns, benchmark series, mixtures, robust CVaR and borrow fees, and ``cones`` the
    pieces that are not linear.
    """
    rng = np.random.default_rng(seed)
    assets = int(rng.integers(4, 13))
    returns = random_market(rng, int(rng.integers(*((100, 250) if family else (200, 700)))), assets)
    names, shorts = list(returns), rng.random() < 0.5
    known = rng.dirichlet(np.full(assets, 4.0))
    holdings, benchmark = rng.dirichlet(np.ones(assets), 2)
    probabilities = rng.dirichlet(np.ones(len(returns))) if rng.random() < 0.3 else None
    means = np.average(returns, axis=0, weights=probabilities)
    rates = rng.uniform(0, 0.001, (2, assets)) * (rng.random() < 0.5)
    cost = (rates[0] @ np.maximum(known - holdings, 0) + rates[1] @ np.maximum(holdings - known, 0)) / 5
    stress = returns.iloc[:60] * 2 - 0.002
    group, exposure = rng.permutation(assets)[: assets // 2], rng.normal(size=assets)
    values = rng.uniform(0.8, 1.2, assets)

    def loose(value):
        return float(value + abs(value) * (rng.uniform(0.01, 0.15) - rng.uniform(0, 1 - tightness)))

    def risk(alpha, weights=known):
        return loose(tail_mean(-returns @ weights, alpha, probabilities) + cost)

    options = [
        co.CVaRLimit(risk(0.9), 0.9),
        co.CVaRLimit(risk(0.99), 0.99),
        co.CVaRLimit(risk(0.95, known - benchmark), benchmark=benchmark),
        co.CVaRLimit(loose(tail_mean(-stress @ known, 0.9) + cost), 0.9, scenarios=stress),
        co.MinReturn(-loose(cost - means @ known)),
        co.Group([names[i] for i in group], upper=loose(known[group].sum())),
        co.Group(names[:2], lower=-loose(-known[:2].sum()), upper=2.0),
        co.Linear(exposure, upper=loose(exposure @ known)),
        co.Leverage(loose(1.3 if shorts else 1.05)),
        co.Turnover(loose(np.abs(known - holdings).sum())),
    ]
    cap = loose(known[-1] + known[-2])
    if custom:
        options.append(co.Custom(lambda w: [w[-1] + w[-2] <= cap]))
    constraints = [one for one in options if rng.random() < 0.45]
    constraints.append(co.Bounds(-0.2 if shorts else 0.0, loose(known.max()) if rng.random() < 0.6 else None))
    budgets = [co.Budget(), co.Budget((0.9, 1.02)), co.Budget(float(values @ known), values=values)]
    constraints.append(budgets[rng.integers(3)])
    objectives = [co.MinCVaR(0.9), co.MaxReturn(), co.MeanCVaR(0.05), co.MaxRatio(0.9, -0.002)]
    costs = co.TradingCosts(*rates, periods=5) if rates.any() else None
    if family:
        index = returns @ benchmark + rng.normal(0, 0.003, len(returns))
        radius, norm = rng.uniform(0, 0.0005), int(rng.integers(1, 3)) if cones else 1
        shift = radius * np.linalg.norm(known - benchmark, np.inf if norm == 1 else 2) / 0.05
        ball = {"radius": radius, "norm": norm}
        options = [
            co.CDaRLimit(loose(tail_mean(drawdowns(returns @ known - cost), 0.9, probabilities)), 0.9),
            co.CVaRLimit(
                loose(tail_mean(index - returns @ known, 0.95, probabilities) + cost), benchmark_returns=index
            ),
            co.CVaRLimit(risk(0.95, known - benchmark) + shift, benchmark=benchmark, **ball),
        ]
        constraints += [one for one in options if rng.random() < 0.45]
        if cones:
            covariance = np.cov(returns, rowvar=False) + 1e-5 * np.eye(assets)
            deviations = [
                np.cov(one, aweights=probabilities, ddof=0) ** 0.5
                for one in (returns @ known, returns @ known - index, returns @ (known - benchmark))
            ]
            options = [
                co.VolatilityLimit(loose(deviations[0])),
                co.VolatilityLimit(loose(deviations[1]), benchmark_returns=index),
                co.VolatilityLimit(loose(deviations[2]), benchmark=benchmark),
                co.VolatilityLimit(loose((known @ covariance @ known) ** 0.5), covariance=covariance),
            ]
            constraints += [options[k] for k in rng.permutation(4)[: rng.integers(1, 3)]]
        costs = (
            co.TradingCosts(*rates, periods=5, borrow=rng.uniform(0, 0.0005, assets)) if seed % 3 else costs
        )
        objectives = [
            co.MinCDaR(0.9),
            co.MaxReturn(),
            co.MixedCVaR({0.8: 0.3, 0.95: 0.7}),
            co.MinCVaR(0.9, benchmark_returns=index, **ball),
            co.MeanCVaR(0.05, **ball),
            co.MinCVaR(0.9, benchmark=holdings, **ball),
            objectives[3],
        ]
    return {
        "returns": returns,
        "objective": objectives[seed % len(objectives)],
        "constraints": constraints,
        "probabilities": probabilities,
        "holdings": holdings,
        "costs": costs,
    }


def evaluated(portfolio, mandate):
    """The portfolio's weights under its own mandate."""
    options = {key: one for key, one in mandate.items() if key != "objective"}
    return co.evaluate(weights=portfolio.weights, alpha=portfolio.alpha, **options)


def assert_same_figures(book, portfolio):
    assert book.breaches == []
    figures = ("expected_return", "var", "cvar", "trading_cost")
    assert [getattr(book, one) for one in figures] == pytest.approx(
        [getattr(portfolio, one) for one in figures], rel=1e-9
    )
    pd.testing.assert_frame_equal(
        book.constraints, portfolio.constraints.drop(columns="shadow_price"), rtol=1e-9, atol=1e-13
    )
    assert book.contributions.sum() == pytest.approx(portfolio.cvar, rel=1e-9)


def assert_same_optimum(fast, other, scale=1.0, *, times=1.0):
    """To 1e-8, or to rounding where the optimum is zero; returns are near 0.01 times ``scale``."""
    assert fast.objective == pytest.approx(times * other.objective, rel=1e-8, abs=1e-16 * scale)
    assert fast.gap < 1e-8
