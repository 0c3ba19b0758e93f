"""On which rows a walk-forward trades."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.inputs.arguments import check_choice, check_count
from cvaropt.inputs.dates import is_dated
from cvaropt.results import IntArray

CALENDAR = {"weekly": "W", "monthly": "M", "quarterly": "Q", "yearly": "Y"}


def trading_rows(index: pd.Index, window: int, rebalance: Any) -> IntArray:
    """The first row after the window, then every ``rebalance`` rows or the first of each calendar period."""
    if len(index) <= window:
        raise InputError(
            f"returns has {len(index)} rows, which leaves none to trade after a window of {window}."
        )
    if not isinstance(rebalance, str):
        return np.arange(window, len(index), check_count(rebalance, "rebalance"))
    frequency = CALENDAR[check_choice(rebalance, "rebalance", CALENDAR)]
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif is_dated(index):
        with suppress(ValueError):
            index = pd.DatetimeIndex(index)
    if not isinstance(index, pd.DatetimeIndex):
        raise InputError(f"rebalance={rebalance!r} needs dates on the rows. Give a number of rows instead.")
    periods = index[window:].tz_localize(None).to_period(frequency)
    return window + np.flatnonzero(~periods.duplicated())
