"""How far a CVaR limit is overrun out of sample, with filtered scenarios and with calibration.

The default run is on a simulated market. ``--full`` gives the manual's tables, from the real prices in the
folder that ``--data`` or CVAROPT_MARKET_DATA names.
"""

import argparse
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import cvaropt as co

LIMIT = 0.015
VARIANTS = {
    "plain": {},
    "filtered": {"scenarios": co.generate_scenarios},
    "calibrated": {"calibrate": True},
    "both": {"scenarios": co.generate_scenarios, "calibrate": True},
}


def garch_market(days: int, assets: int) -> pd.DataFrame:
    """Simulated stocks whose common variance follows a GARCH(1,1)."""
    calm = co.simulate_market(days, assets, rng=0).set_axis(pd.bdate_range("2000-01-03", periods=days))
    shocks = calm.mean(axis=1) / calm.mean(axis=1).std()
    variances = [1.0]
    for shock in shocks[:-1]:
        variances.append(0.01 + (0.09 * shock**2 + 0.9) * variances[-1])
    return 0.001 + calm.mul(np.sqrt(variances), axis=0)


def overruns(returns: pd.DataFrame, cap: float = 0.2, **options: Any) -> tuple[float, float]:
    """The realised CVaR over its limit: in all, and in the worst year that has at least 200 days."""
    mandate = [co.CVaRLimit(LIMIT), co.Bounds(upper=cap), co.Budget((0, 1))]
    walk = co.walk_forward(returns, co.MaxReturn(), mandate, **options)
    years = [year for _, year in walk.returns.groupby(walk.returns.index.year) if len(year) >= 200]
    return walk.realised_cvar / LIMIT, max(co.evaluate(year.to_frame(), [1.0]).cvar for year in years) / LIMIT


def study(returns: pd.DataFrame, window: int, every: list[int], cap: float = 0.2) -> pd.DataFrame:
    rows = {
        name: [
            ratio
            for days in every
            for ratio in overruns(returns, cap, window=window, rebalance=days, **options)
        ]
        for name, options in VARIANTS.items()
    }
    columns = pd.MultiIndex.from_product([[f"every {days} days" for days in every], ["all", "worst year"]])
    return pd.DataFrame(rows, columns).T.round(2)


def real_returns(folder: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(folder / f"{name}.csv.gz", index_col=0, parse_dates=True).pct_change(fill_method=None)[
        1:
    ]


def listings(folder: Path, rebalance: int, window: int = 250) -> pd.DataFrame:
    """When each stock is first bought, under a mandate that holds some of every stock that it can."""
    returns = real_returns(folder, "late_listings")
    weights = co.walk_forward(
        returns, constraints=[co.Bounds(0.01)], window=window, rebalance=rebalance
    ).weights
    ready = (returns.notna().cumsum().shift() >= window).idxmax()
    following = weights.index[weights.index.searchsorted(ready)]
    return pd.DataFrame(
        {"first whole window": ready, "next rebalance": following, "first bought": (weights != 0).idxmax()}
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="use the real prices")
    parser.add_argument(
        "--data", type=Path, default=os.environ.get("CVAROPT_MARKET_DATA"), help="their folder"
    )
    options = parser.parse_args()
    if not options.full:
        print(f"Realised CVaR over its limit\n{study(garch_market(1000, 10), 250, [42])}")
    elif options.data is None:
        parser.error("--full needs the folder of real prices: give --data, or set CVAROPT_MARKET_DATA")
    else:
        print(f"20 stocks\n{study(real_returns(options.data, 'sp500_20_stocks'), 1000, [5, 21])}")
        print(f"\nTwo indices and oil\n{study(co.sample_returns(), 1000, [5], cap=1)}")
        print(f"\nStocks that list late\n{study(real_returns(options.data, 'late_listings'), 1000, [5])}")
        print(listings(options.data, 21))
