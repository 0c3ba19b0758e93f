"""The returns of a walk-forward, and the window and the assets that each date may use."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, spell, warn
from cvaropt.inputs.frames import as_labelled
from cvaropt.inputs.gaps import listed_rows
from cvaropt.inputs.labels import align, check_time_order, match_rows
from cvaropt.inputs.prices import PRICES_ADVICE, warn_of_prices
from cvaropt.inputs.tables import label_table
from cvaropt.results import BoolArray, FloatArray, IntArray, label_text
from cvaropt.scenarios.compounding import check_fractions

_LARGEST_LOG = float(np.log(np.finfo(np.float64).max))


@dataclass(frozen=True)
class Windows:
    """Periods × assets of returns, which are 0 before an asset's ``first`` row and after its ``last``."""

    values: FloatArray
    index: pd.Index
    assets: pd.Index
    first: IntArray
    last: IntArray
    length: int
    expanding: bool

    @classmethod
    def of(cls, returns: Any, length: int, expanding: bool) -> "Windows":
        table = label_table(returns, "returns")
        check_time_order(table.index, "returns")
        first, last = listed_rows(table, "returns")
        check_fractions(table, "returns", "A walk-forward")
        warn_of_prices(table, "returns")
        if (count := len(table.index) - first.min()) <= length:
            raise InputError(
                f"returns has {count} rows of numbers, and so none to trade after a window of {length}.",
                option="window",
            )
        # In row order a window is one block of memory, and rounding does not depend on the caller's layout.
        values = np.nan_to_num(np.array(table.values, np.float64, order="C"), copy=False)
        windows = cls(values, table.index, table.columns, first, last, length, expanding)
        windows._warn_of_short_histories()
        return windows

    @property
    def first_trade(self) -> int:
        """The first row with a whole window before it."""
        return int(self.first.min()) + self.length

    def before(self, row: int) -> slice:
        """The window of a trade on this row."""
        return slice(int(self.first.min()) if self.expanding else row - self.length, row)

    def eligible(self, row: int) -> BoolArray:
        """The assets that have the whole window. That one ends with the window is not known yet."""
        return (self.first <= self.before(row).start) & (self.last >= row - 1)

    def along(self, series: Any, start: int, name: str) -> FloatArray:
        """A series' number for each row from ``start`` on, after zeros. An array covers all rows."""
        if not isinstance(series := as_labelled(series, name), pd.Series):
            return match_rows(series, self.index, name)
        return np.concatenate([np.zeros(start), match_rows(series, self.index[start:], name)])

    def benchmark(self, series: Any, start: int) -> pd.Series:
        """The returns to compare with, from row ``start`` on."""
        name = spell("benchmark_returns")
        found = pd.Series(self.along(series, start, name)[start:], self.index[start:], name="benchmark")
        table = label_table(found, name)
        check_fractions(table, name, "A walk-forward")
        if np.log1p(found.clip(lower=0)).sum() > _LARGEST_LOG:
            raise InputError(f"{name} compound beyond any number. {PRICES_ADVICE}")
        warn_of_prices(table, name)
        return found

    def opening(self, holdings: Any, row: int) -> FloatArray:
        """The weights held before this row, all of which must have a price then."""
        held = align(holdings, self.assets, "holdings", default=0.0)
        if len(unlisted := self.assets[(held != 0) & ((self.first > row) | (self.last < row - 1))]):
            raise InputError(
                f"{spell('holdings')} has {label_text(unlisted[0])!r}, which is not listed when the walk "
                f"starts, at {label_text(self.index[row])}."
            )
        return held

    def _warn_of_short_histories(self) -> None:
        late = (self.first > self.first.min()) & self.expanding
        if len(never := self.assets[late | (self.last - self.first + 1 < self.length)]):
            more = f" and {len(never) - 1} more" if len(never) > 1 else ""
            why = (
                f" With {spell('expanding', True)}, each window starts at the first row."
                if late.any()
                else ""
            )
            warn(f"The walk never buys {label_text(never[0])!r}{more}, for want of a whole window.{why}")
