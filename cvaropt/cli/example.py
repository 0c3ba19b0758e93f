"""The ``example`` command: made-up files of the kind that a desk has."""

import os
from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd

from cvaropt.cli.inputs import Inputs
from cvaropt.cli.outputs import CommandResult
from cvaropt.errors import InputError
from cvaropt.report.document import Column, Document, Grid, Section
from cvaropt.report.files import write_atomically
from cvaropt.scenarios.samples import simulate_market

_DAYS, _LAST_DAY, _SEED = 1260, "2025-06-30", 0
# By ticker: the last price, and the shares held.
_STOCKS = {
    "CHIP": (184.20, 11_500),
    "SOFT": (96.45, 14_000),
    "BANK": (52.10, 28_800),
    "INSR": (131.75, 5_000),
    "DRUG": (77.30, 9_000),
    "FOOD": (41.85, 12_000),
    "OILS": (63.60, 17_500),
    "RAIL": (218.90, 2_500),
    "POWR": (35.25, 0),
    "SHOP": (148.05, 3_400),
}
_MANDATE = """\
# Returns and losses are for one period of the data: here, one day.
version = 1
lots = 100

[objective]
type = "max_return"

[cvar_limit]
name = "tail loss"
limit = "2.3%"

[bounds]
name = "position size"
lower = 0
upper = "18%"

[[group]]
name = "technology"
assets = ["CHIP", "SOFT"]
upper = "30%"

[[group]]
name = "financials"
assets = ["BANK", "INSR"]
lower = "10%"
upper = "25%"

[turnover]
limit = "80%"    # buys and sales both count

[costs]
buy = "0.1%"     # also for selling
periods = 60     # spread over a quarter
"""


def write_example(options: Namespace, inputs: Inputs) -> CommandResult:
    folder = Path(os.path.expanduser(options.folder))
    files = _files()
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} exists and is not an empty folder. Name a new one.")
        (folder / "prices").mkdir(parents=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made: {error.strerror}.") from error
    for name, text in files.items():
        write_atomically(folder / name, text.encode())
    contents = {
        "prices/": f"five years of daily prices of {len(_STOCKS)} made-up stocks, a file each",
        "holdings.csv": "the shares held",
        "mandate.toml": "the objective and the limits",
    }
    columns = [Column("File", [*contents], words=True), Column("Holds", [*contents.values()], words=True)]
    document = Document(f"Wrote an example to {folder}", [Section("", [Grid(columns)])])
    advice = (
        "In that folder, try: cvaropt check prices --kind prices --shares holdings.csv --mandate mandate.toml"
    )
    return CommandResult({}, {}, lambda display: document, remark=advice)


def _files() -> dict[str, str]:
    growth = (1 + simulate_market(_DAYS, len(_STOCKS), rng=_SEED).to_numpy()).cumprod(axis=0)
    dates = pd.bdate_range(end=_LAST_DAY, periods=_DAYS, name="Date")
    files = {"mandate.toml": _MANDATE, "holdings.csv": "Ticker,Shares\n"}
    for (ticker, (price, shares)), path in zip(_STOCKS.items(), growth.T, strict=True):
        closes = pd.Series(np.round(price * path / path[-1], 2), dates, name="Close")
        files[f"prices/{ticker}.csv"] = closes.to_csv(float_format="%.2f", lineterminator="\n")
        if shares:
            files["holdings.csv"] += f"{ticker},{shares}\n"
    return files
