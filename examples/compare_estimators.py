"""Every estimator on 10,000 normal and 10,000 Student-t losses, after Zrazhevska and Zrazhevsky (2016).

The figures are errors in percent of the exact value. They come from one sample of each law, so differences
smaller than the standard error of historical simulation, in the last row, are luck.
"""

import numpy as np
import pandas as pd
from scipy import stats

import cvaropt as co

SIZE = 10_000
LAWS = {"normal": stats.norm(0.5, 5), "t(4)": stats.t(4, 0.5, 5)}
# Age weights and stress periods are left out: they describe one part of a history, not the whole law.
METHODS = [
    "lp", "historical", "tail_mean", "inui_kijima", "interpolated", "trimmed", "kernel", "normal",
    "student_t", "delta_normal", "block_maxima", "pot", "empirical_pot", "hill", "bmh",
]  # fmt: skip

rng = np.random.default_rng(2016)
exact, errors = {}, {}
for name, law in LAWS.items():
    losses = law.rvs(SIZE, random_state=rng)
    with_options = {
        "ipbmh": co.IPBMH(draws=2000, burn_in=500),
        "mh": co.MH(draws=2000, burn_in=500),
        "monte_carlo": co.MonteCarlo(law.dist),
        "richardson": co.Richardson(law.dist),
        "block_maxima, simulated": co.BlockMaxima(draws=SIZE),
        "pot, simulated": co.POT(draws=SIZE),
    }
    for alpha in (0.95, 0.99):
        true = co.closed_form(law, alpha, kind="losses")
        spread = co.interval(losses, alpha, how="asymptotic", kind="losses").details
        found = {
            label: co.estimate(losses, alpha, method, kind="losses", rng=rng)
            for label, method in (dict(zip(METHODS, METHODS, strict=True)) | with_options).items()
        }
        for measure in ("var", "cvar"):
            value = exact[name, alpha, measure] = getattr(true, measure)
            column = {label: getattr(one, measure) / value - 1 for label, one in found.items()}
            errors[name, alpha, measure] = column | {"standard error": spread[f"{measure}_error"] / value}

table = 100 * pd.DataFrame(errors)
print(pd.DataFrame(exact, index=["exact"]).round(2).to_string(), end="\n\n")
print("Error, percent")
print(table.round(1).to_string())
