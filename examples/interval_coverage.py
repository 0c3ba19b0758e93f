"""How often 95% intervals hold the true VaR and CVaR, on independent losses and on clustered ones.

With --full it takes a few minutes, and gives the figures in docs/estimators.md.
"""

import argparse
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import cvaropt as co

LAWS = {"normal": stats.norm(), "t(4)": stats.t(4), "t(3)": stats.t(3)}
# The weights a of the last squared loss and b of the last variance, and the law of the innovations.
GARCH = {
    "0.10, 0.80, t(6)": (0.10, 0.80, stats.t(6)),
    "0.05, 0.90, t(5)": (0.05, 0.90, stats.t(5)),
    "0.10, 0.85, normal": (0.10, 0.85, stats.norm()),
    "0.08, 0.90, t(6)": (0.08, 0.90, stats.t(6)),
    "0.09, 0.90, t(8)": (0.09, 0.90, stats.t(8)),
}
PERIODS, BURN_IN = 2500, 500


def coverage(samples: Iterable[np.ndarray], true: co.Estimate, **options: Any) -> dict[str, float]:
    """The percentage of intervals that hold each measure, and CVaR's median width in percent of it."""
    with warnings.catch_warnings():
        # Many of these tails are short, which every interval would say.
        warnings.simplefilter("ignore", co.CvaroptWarning)
        found = [co.interval(losses, true.alpha, kind="losses", **options) for losses in samples]
    return {
        "var": 100 * np.mean([one.var[0] <= true.var <= one.var[1] for one in found]),
        "cvar": 100 * np.mean([one.cvar[0] <= true.cvar <= one.cvar[1] for one in found]),
        "width": 100 * np.median([one.cvar[1] - one.cvar[0] for one in found]) / true.cvar,
    }


def independent(
    count: int, laws: Iterable[str], sizes: Iterable[int], alphas: Iterable[float]
) -> pd.DataFrame:
    """Coverage on ``count`` samples of each law and size."""
    rng, rows = np.random.default_rng(0), {}
    for name in laws:
        for size in sizes:
            for alpha in alphas:
                samples = LAWS[name].rvs((count, size), random_state=rng)
                true = co.closed_form(LAWS[name], alpha, kind="losses")
                for how in ("bootstrap", "asymptotic"):
                    rows[size, alpha, name, how] = coverage(samples, true, how=how, rng=rng)
    return pd.DataFrame(rows).T.rename_axis(["n", "alpha", "law", "how"]).unstack()


def garch_paths(name: str, count: int, rng: np.random.Generator) -> np.ndarray:
    """Paths (rows) of a GARCH(1,1) whose variance is 1 in the long run."""
    a, b, law = GARCH[name]
    losses, variance = law.rvs((BURN_IN + PERIODS, count), random_state=rng) / law.std(), np.ones(count)
    for today in losses:
        today *= np.sqrt(variance)
        variance = 1 - a - b + a * today**2 + b * variance
    return losses[BURN_IN:].T


def clustered(count: int, models: Iterable[str], alphas: Iterable[float], resamples: int) -> pd.DataFrame:
    """Coverage on ``count`` paths of each model. The truth is that of 10 times as many, pooled."""
    rng, rows = np.random.default_rng(0), {}
    ways: dict[str, dict[str, Any]] = {
        "no block": {"how": "asymptotic"},
        "asymptotic": {"how": "asymptotic", "block": "auto"},
        "bootstrap": {"block": "auto", "resamples": resamples, "rng": rng},
    }
    for name in models:
        paths = garch_paths(name, 10 * count, rng)
        for alpha in alphas:
            true = co.estimate(paths.ravel(), alpha, "historical", kind="losses")
            for way, options in ways.items():
                rows[name, alpha, way] = coverage(paths[:count], true, **options)
    return pd.DataFrame(rows).T.rename_axis(["a, b, law", "alpha", "how"]).unstack()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="the whole grid, with many samples in each cell")
    if parser.parse_args().full:
        tables = [
            independent(1000, LAWS, (250, 1000, 2500), (0.95, 0.99)),
            clustered(800, GARCH, (0.95, 0.99), resamples=200),
        ]
    else:
        tables = [
            independent(20, ["t(4)"], [1000], [0.99]),
            clustered(10, ["0.10, 0.80, t(6)"], [0.95], resamples=100),
        ]
    for title, table in zip(["Independent losses", f"GARCH(1,1), {PERIODS} periods"], tables, strict=True):
        print(f"{title}: coverage of 95% intervals, and the width of CVaR's, in percent")
        print(table.round(1).to_string(), end="\n\n")
