"""MH, BMH and IPBMH on samples from known laws, after Martín, Parra, Sanjuán and Pizarro.

It prints the root mean square error at alpha = 0.95, and how often the 95% credible interval held the true
CVaR. The default run is a quick, noisy one; docs/estimators.md shows that of ``--samples 200``.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import cvaropt as co

SIZES = (32, 128, 1024)
CHAIN = {"draws": 1000, "burn_in": 500}
# Each law with the baseline assumed for it. The last is wrong on purpose.
LAWS = {
    "exponential": (stats.expon(), "exponential"),
    "normal": (stats.norm(), "normal"),
    "gamma(2)": (stats.gamma(2), "gamma"),
    "t(4)": (stats.t(4), "normal"),
}


def study(samples: int) -> pd.DataFrame:
    """A row for each estimate: its errors, and whether its interval covered the true CVaR."""
    rng, rows = np.random.default_rng(2023), []
    for name, (law, baseline) in LAWS.items():
        true = co.closed_form(law, 0.95, kind="losses")
        methods = co.MH(**CHAIN), co.BMH(baseline, **CHAIN), co.IPBMH(baseline, **CHAIN), co.Historical()
        for size in SIZES:
            for losses in law.rvs((samples, size), random_state=rng):
                for method in methods:
                    found = co.estimate(losses, 0.95, method, kind="losses", rng=rng)
                    ends = found.details.get("cvar_interval")
                    covered = np.nan if ends is None else float(ends[0] < true.cvar < ends[1])
                    rows.append(
                        (name, size, found.method, found.var - true.var, found.cvar - true.cvar, covered)
                    )
    return pd.DataFrame(rows, columns=["law", "n", "method", "var", "cvar", "covered"])


def averaged(rows: pd.DataFrame, values: pd.Series) -> pd.DataFrame:
    """The mean of the values for each law and size (rows) and method (columns)."""
    return rows.assign(value=values).pivot_table("value", ["law", "n"], "method", sort=False)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=5, help="samples of each law and size")
    # Samples this small are what the study is about, so the warnings about them are expected.
    warnings.simplefilter("ignore", co.CvaroptWarning)
    results = study(parser.parse_known_args()[0].samples)
    for measure, title in (("var", "VaR"), ("cvar", "CVaR")):
        print(f"RMSE of {title}\n{np.sqrt(averaged(results, results[measure] ** 2)).round(3)}\n")
    print(f"Mean error of CVaR\n{averaged(results, results['cvar']).round(3)}\n")
    print(f"Coverage of CVaR's 95% interval\n{averaged(results, results['covered']).round(2)}")
