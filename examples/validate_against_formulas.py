"""Check the LP against exact formulas on simulated losses, and against fitted ones on real returns."""

import numpy as np
import pandas as pd
from scipy import stats

import cvaropt as co

ALPHA = 0.99
LAWS = {
    "normal": stats.norm(0, 0.01),
    "t(4)": stats.t(4, 0, 0.01),
    "skew-t": co.skew_t(5, 1.5, 0, 0.01),
    "log-normal": stats.lognorm(0.5, scale=0.01),
    "generalised Pareto": stats.genpareto(0.2, scale=0.01),
}

rng, rows = np.random.default_rng(0), {}
for name, law in LAWS.items():
    exact = co.closed_form(law, ALPHA, kind="losses")
    for size in (10_000, 250_000):
        found = co.interval(law.rvs(size, random_state=rng), ALPHA, "lp", how="asymptotic", kind="losses")
        difference = found.estimate.cvar - exact.cvar
        rows[name, size] = {
            "exact": exact.cvar,
            "lp": found.estimate.cvar,
            "error (%)": 100 * difference / exact.cvar,
            "standard errors": difference / found.details["cvar_error"],
        }
table = pd.DataFrame(rows).T
print("CVaR by LP on simulated losses, against the formula")
print(table.round({"exact": 5, "lp": 5, "error (%)": 2, "standard errors": 1}), end="\n\n")

checked = co.validate(co.sample_returns(), ALPHA, positions={"S&P 500": 0.5, "NASDAQ": 0.3, "WTI": 0.2})
print(checked, checked.summary(), sep="\n\n", end="\n\n")

alarms = [~co.validate(rng.normal(size=1000)).table["agrees"] for _ in range(100)]
print("False alarms on 100 normal samples of 1,000 at alpha = 0.95")
print(pd.concat(alarms, axis=1).mean(axis=1).to_string())
