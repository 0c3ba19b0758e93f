"""Noticing prices where returns were meant. The stated kind always stands."""

from collections.abc import Hashable, Sequence

import numpy as np

from cvaropt.errors import warn
from cvaropt.inputs.tables import Table
from cvaropt.results import FloatArray

SAMPLE_ROWS = 500
PRICES_ADVICE = "If they are prices, convert them with pct_change, or use read_returns."
# The return on cash is positive and steady too, but below this.
_LEAST_PRICE = 0.1


def priced_columns(values: FloatArray, columns: Sequence[Hashable]) -> list[Hashable]:
    """The columns whose latest numbers are all above 0 and close from row to row."""
    sample = np.asarray(values[-SAMPLE_ROWS:], dtype=np.float64)
    return [
        columns[column]
        for column in np.flatnonzero(np.fmin.reduce(sample) > 0).tolist()
        if _looks_like_prices(sample[np.isfinite(sample[:, column]), column])
    ]


def warn_of_prices(table: Table, name: str) -> None:
    """Warn of returns in memory that look like prices. The last row clears most tables at a glance."""
    if not (table.values[-1] > _LEAST_PRICE).any():
        return
    if suspects := priced_columns(table.values, table.columns.tolist()):
        more = f" and {len(suspects) - 1} more" if len(suspects) > 1 else ""
        where = "" if table.single else f" in column {suspects[0]!r}{more}"
        warn(
            f"In {name}, the numbers{where} look like prices: all above 0 and close from row to row. "
            f"They are taken as returns. {PRICES_ADVICE}"
        )


def _looks_like_prices(series: FloatArray) -> bool:
    if len(series) < 3:
        return False
    floor = _LEAST_PRICE if len(series) >= 20 else 0.5
    logs = np.log(series)
    return bool(np.median(logs) > np.log(floor) and 0 < np.abs(np.diff(logs)).mean() < 0.15)
