"""Generated scenarios beside the truth, in a GARCH-t market. ``--full`` gives the manual's table."""

import itertools
import sys

import numpy as np
import pandas as pd

import cvaropt as co

# Four assets, each GARCH(1,1), whose innovations are jointly Student-t.
MEAN, A, B, DF, CORRELATION = 0.0003, 0.08, 0.90, 6, 0.5
LONG_RUN = np.array([0.010, 0.012, 0.015, 0.020]) ** 2
ROOT = np.linalg.cholesky(CORRELATION + (1 - CORRELATION) * np.eye(4))


def simulate(variances: np.ndarray, periods: int, paths: int, rng: np.random.Generator) -> tuple:
    """Periods × paths × assets of returns, and the variances that follow them."""
    shocks = rng.standard_normal((periods, paths, 4)) @ ROOT.T
    shocks *= np.sqrt((DF - 2) / rng.chisquare(DF, (periods, paths, 1)))
    for errors in shocks:
        errors *= np.sqrt(variances)
        variances = (1 - A - B) * LONG_RUN + A * errors**2 + B * variances
    return MEAN + shocks, variances


def measures(scenarios: np.ndarray) -> np.ndarray:
    """The 99% VaR and CVaR of equal weights, and how often two assets are both in their worst 5%."""
    losses = np.sort(-scenarios.mean(axis=1))[-len(scenarios) // 100 :]
    in_tail = 1.0 * (scenarios < np.quantile(scenarios, 0.05, axis=0))
    joint = (in_tail.T @ in_tail / len(scenarios))[np.triu_indices(4, 1)].mean()
    return np.array([losses[0], losses.mean(), joint])


def study(histories: int, days: int, count: int, methods: list[tuple]) -> pd.DataFrame:
    """Each measure over its true value, for each history, horizon and (volatility, copula)."""
    rng, ratios = np.random.default_rng(0), {}
    for number in range(histories):
        history, today = simulate(LONG_RUN, days, 1, rng)
        for horizon in (1, 10):
            truth = measures((1 + simulate(today, horizon, 2 * count, rng)[0]).prod(axis=0) - 1)
            for volatility, copula in methods:
                scenarios = co.generate_scenarios(
                    history[:, 0], count, horizon=horizon, volatility=volatility, copula=copula, rng=rng
                )
                ratios[horizon, str(volatility), str(copula), number] = measures(scenarios.to_numpy()) / truth
    table = pd.DataFrame(ratios, ["VaR", "CVaR", "joint tail"]).T
    return table.rename_axis(["horizon", "volatility", "copula", "history"])


if __name__ == "__main__":
    methods = [*itertools.product(["garch"], [None, "student_t", "normal"]), ("ewma", None), (None, None)]
    ratios = study(40, 2500, 50_000, methods) if "--full" in sys.argv else study(2, 500, 2000, methods[3:])
    print("Generated over true: the mean and the standard deviation across histories")
    print(ratios.groupby(level=[0, 1, 2], sort=False).agg(["mean", "std"]).round(2))
