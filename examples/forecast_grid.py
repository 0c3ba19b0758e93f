"""Check that every dynamic model gives a positive 99% VaR on real returns, or says that it failed.

By default it tries the days around oil's largest move. --full takes both horizons, both windows and every
series: the sample returns, and the prices in the folder that CVAROPT_MARKET_DATA names. That takes hours,
unless --shocks keeps it to the days around each series' largest moves.
"""

import argparse
import itertools
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import cvaropt as co

ALPHA = 0.99
MODELS = (
    *("random_walk", "moving_window", "ar", "arma", "farima", "riskmetrics"),
    *("garch", "gjr", "gjr_skewed_t", "igarch", "figarch", "filtered_historical", "garch_evt"),
    *("quantile_regression", "caviar", "caviar_asymmetric"),
)
DAYS_BEFORE, DAYS_AFTER = 40, 20


def real_series() -> Iterator[pd.Series]:
    """Daily returns, each from its own first price on."""
    yield from (series for _, series in co.sample_returns().items())
    folder = os.environ.get("CVAROPT_MARKET_DATA")
    for path in sorted(Path(folder).glob("*.csv.gz")) if folder else ():
        for _, prices in pd.read_csv(path, index_col=0, parse_dates=True).items():
            yield prices.dropna().pct_change().iloc[1:]


def around_shocks(returns: pd.Series, window: int, shocks: int) -> Iterator[pd.Series]:
    """The days around each of the largest moves that are a window apart, and the window before them."""
    sizes = returns.abs().reset_index(drop=True).iloc[window + DAYS_BEFORE : -DAYS_AFTER]
    for _ in range(shocks):
        if not sizes.empty:
            day = sizes.idxmax()
            yield returns.iloc[day - DAYS_BEFORE - window : day + DAYS_AFTER]
            sizes = sizes[abs(sizes.index - day) > window]


def tally(returns: pd.Series, model: str, horizon: int, window: int, refit: int) -> dict[str, float]:
    """The counts of one run. ``silent`` is the VaRs that are not positive though no failure is listed."""
    try:
        run = co.forecast(returns, ALPHA, model, window=window, horizon=horizon, refit=refit, rng=0)
    except co.CvaroptError:
        return {"refused": 1}
    last_seen = returns.index[window - 1 :][: len(run.var)]
    silent = (run.var.to_numpy() <= 0) & ~last_seen.isin(list(run.failures))
    counts = {"runs": 1, "forecasts": len(run.var), "failures": len(run.failures), "silent": silent.sum()}
    return counts | {"lowest": run.var.min(), "highest": run.var.max()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="every series, horizon and window")
    parser.add_argument("--shocks", type=int, help="forecast only around this many moves of each series")
    parser.add_argument("--refit", type=int, default=250, help="the days between fits")
    options = parser.parse_args()
    if options.full:
        grid, shocks = itertools.product(real_series(), (1, 10), (500, 1000)), options.shocks
    else:
        grid, shocks = itertools.product([co.sample_returns()["WTI"]], [1], [1000]), options.shocks or 1

    warnings.simplefilter("ignore", co.CvaroptWarning)  # The failures are counted instead.
    rows = [
        {"model": model, **tally(stretch, model, horizon, window, options.refit)}
        for returns, horizon, window in grid
        for stretch in (around_shocks(returns, window, shocks) if shocks else [returns])
        for model in MODELS
    ]
    counts = ["runs", "refused", "forecasts", "failures", "silent"]
    by_model = pd.DataFrame(rows, columns=["model", *counts, "lowest", "highest"]).groupby(
        "model", sort=False
    )
    table = by_model[counts].sum().astype(int).join([by_model["lowest"].min(), by_model["highest"].max()])
    print(table.to_string(float_format="{:.2%}".format))
    if table["silent"].any():
        raise SystemExit("Some VaRs are not positive, and no failure was reported.")


if __name__ == "__main__":
    main()
