"""On which rows a walk-forward trades, and which rows of another table are earlier than those."""

from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, spell
from cvaropt.inputs.arguments import check_choice, check_count
from cvaropt.inputs.dates import as_dates, is_dated
from cvaropt.inputs.frames import as_pandas
from cvaropt.inputs.labels import locate
from cvaropt.results import IntArray, label_text

CALENDAR = {"weekly": "W", "monthly": "M", "quarterly": "Q", "yearly": "Y"}


def trading_rows(index: pd.Index, first: int, rebalance: Any) -> IntArray:
    """The rows of the listed dates; or row ``first``, and then one in so many or in each calendar period."""
    if pd.api.types.is_list_like(rebalance := as_pandas(rebalance, "rebalance")):
        return _listed_rows(index, first, pd.Index(list(rebalance), tupleize_cols=False).unique())
    if not isinstance(rebalance, str):
        return np.arange(first, len(index), check_count(rebalance, "rebalance"))
    frequency = CALENDAR[check_choice(rebalance, "rebalance", CALENDAR)]
    if (dates := as_dates(index)) is None:
        raise InputError(
            f"{spell('rebalance', rebalance)} needs dates on the rows. Give a number of rows instead."
        )
    return first + np.flatnonzero(~dates[first:].to_period(frequency).duplicated())


def count_earlier(labels: pd.Index, others: pd.Index) -> IntArray | None:
    """For each of ``others``, how many of the ordered ``labels`` are earlier. None unless both are dates.

    A date with no time stands for its whole day, and a period for all of itself.
    """
    dates, other_dates = as_dates(labels), as_dates(others)
    if dates is None or other_dates is None:
        return None
    if isinstance(labels, pd.PeriodIndex):
        return labels.searchsorted(other_dates.to_period(labels.freq))
    if dates.is_normalized:
        return np.searchsorted(dates.to_numpy(), other_dates.normalize().to_numpy())
    if getattr(labels, "tz", None) and getattr(others, "tz", None):
        dates, other_dates = labels.tz_convert(None), others.tz_convert(None)
    return np.searchsorted(dates.to_numpy(), other_dates.to_numpy())


def _listed_rows(index: pd.Index, first: int, wanted: pd.Index) -> IntArray:
    """A date on which there is no row, such as a holiday, trades on the next one."""
    name = spell("rebalance")
    if not len(wanted):
        raise InputError(f"{name} lists no dates.")
    if is_dated(index) and not is_dated(wanted):
        # Dates of mixed forms can only be read one by one.
        dates = {one: as_dates(pd.Index([one])) for one in wanted}
        if odd := [one for one, date in dates.items() if date is None]:
            raise InputError(f"{name} lists {odd[0]!r}, which is not a date.")
        wanted = pd.DatetimeIndex(np.concatenate(list(dates.values())))
    if (rows := count_earlier(index, wanted)) is None:
        rows = locate(wanted, index, name)
    if rows.min() < first or rows.max() == len(index):
        stray = wanted[np.argmin(rows) if rows.min() < first else np.argmax(rows)]
        raise InputError(
            f"{name} lists {label_text(stray)}, but trades can only be made from {label_text(index[first])}, "
            f"after the first window, to {label_text(index[-1])}."
        )
    return np.unique(rows)
