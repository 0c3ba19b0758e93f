"""How far an optimizer understates its CVaR, and whether cross-validation and ``confidence`` put it right.

The market is a multivariate Student-t, so any portfolio's true CVaR has a closed form. By default this runs
two samples of the smallest case; ``--full`` runs the study in docs/cross-validation.md, in some minutes.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import cvaropt as co

ALPHA, DEGREES, CONFIDENCE = 0.95, 5, 0.9
# Rows, assets, whether shorts are allowed, and the samples of the full study.
CASES = [(500, 20, False, 250), (1000, 50, False, 120), (2500, 100, True, 60), (1000, 50, True, 120)]
# The CVaR of a Student-t law of variance 1.
UNIT_CVAR = co.closed_form(stats.t(DEGREES, scale=np.sqrt(1 - 2 / DEGREES)), ALPHA, kind="losses").cvar


class Market:
    """Daily returns with the means and covariance of a simulated stock market."""

    def __init__(self, assets: int) -> None:
        sample = co.simulate_market(50_000, assets, rng=0)
        self.means, self.root = sample.mean().to_numpy(), np.linalg.cholesky(sample.cov()).T

    def draw(self, rows: int, rng: np.random.Generator) -> np.ndarray:
        scales = np.sqrt((DEGREES - 2) / rng.chisquare(DEGREES, (rows, 1)))
        return self.means + scales * (rng.standard_normal((rows, len(self.means))) @ self.root)

    def cvar(self, portfolio: co.Portfolio) -> float:
        weights = portfolio.weights.to_numpy()
        return UNIT_CVAR * np.linalg.norm(self.root @ weights) - self.means @ weights


def study(rows: int, assets: int, shorts: bool, samples: int) -> dict[str, float]:
    market, rng = Market(assets), np.random.default_rng([rows, assets, shorts])
    bounds, limit = co.Bounds(-0.1, 0.3) if shorts else co.Bounds(0, 0.3), 0.015
    mandate = co.MaxReturn(), [co.CVaRLimit(limit, ALPHA), bounds, co.Budget((0, 1))]
    found = []
    for _ in range(samples):
        returns = market.draw(rows, rng)
        safest = co.cross_validate(returns, co.MinCVaR(ALPHA), [bounds])
        truth = market.cvar(safest.portfolio)
        plain = market.cvar(co.optimize(returns, *mandate))
        tightened = market.cvar(co.cross_validate(returns, *mandate, confidence=CONFIDENCE).portfolio)
        found.append(
            {
                "in sample / true": safest.portfolio.cvar / truth,
                "held out / true": safest.cvar / truth,
                "plain limit holds": plain <= limit,
                "tightened limit holds": tightened <= limit,
                "true / limit": tightened / limit,
            }
        )
    table = pd.DataFrame(found)
    return {"samples": samples, **table.mean(), "error of held out": table["held out / true"].sem()}


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--full", action="store_true")
cases = CASES if parser.parse_args().full else [(*CASES[0][:3], 2)]
with warnings.catch_warnings(action="ignore", category=co.CvaroptWarning):
    results = {f"{case[0]} x {case[1]}, {'shorts' if case[2] else 'long'}": study(*case) for case in cases}
print(pd.DataFrame(results).round(3).to_string())
