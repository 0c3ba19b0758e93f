"""What the optimizer is told at a date: scenarios and expected returns, from earlier rows alone."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cvaropt.errors import CvaroptError, InputError, spell
from cvaropt.inputs.frames import as_labelled
from cvaropt.inputs.labels import align, check_time_order, find, locate
from cvaropt.inputs.tables import Table, as_table, label_table
from cvaropt.portfolio.mandate import unused_name
from cvaropt.results import BoolArray, FloatArray, IntArray, label_text
from cvaropt.stores.arrays import ArrayScenarios
from cvaropt.validation.schedule import count_earlier
from cvaropt.validation.walking.blame import blaming
from cvaropt.validation.walking.windows import Windows

WindowFunction = Callable[[pd.DataFrame], Any]


class Prospect(NamedTuple):
    """The coming period's scenarios and means for all assets, and each benchmark in those scenarios."""

    scenarios: ArrayScenarios
    means: FloatArray
    benchmarks: list[FloatArray]
    eligible: BoolArray


class DatedMeans(NamedTuple):
    """A table of expected returns, NaN for an asset that it lacks, and its latest row before each period."""

    values: FloatArray
    index: pd.Index
    latest: IntArray

    @classmethod
    def of(cls, given: Any, windows: Windows) -> "DatedMeans":
        name = spell("expected_returns")
        table = None if isinstance(given, Mapping) else label_table(given, name)
        if table is None or (table.single and len(windows.assets) > 1):
            raise InputError(
                f"{name} must be a function of the window, or a table with a row for each date and a column "
                "for each asset. For the same means at every date, pass lambda window: means."
            )
        check_time_order(table.index, name)
        values = np.full((len(table.index), len(windows.assets)), np.nan)
        values[:, _places(table, windows.assets, name)] = table.values
        return cls(values, table.index, _count_earlier_rows(table, windows.index, name) - 1)

    def before(self, row: int, assets: pd.Index, eligible: BoolArray) -> FloatArray:
        name, latest = spell("expected_returns"), self.latest[row]
        if latest < 0:
            raise InputError(f"{name} has no earlier row: it starts at {label_text(self.index[0])}.")
        if len(lacking := assets[eligible & ~np.isfinite(self.values[latest])]):
            raise InputError(
                f"{name} has no number for {label_text(lacking[0])!r} "
                f"at row {label_text(self.index[latest])}."
            )
        return np.where(eligible, self.values[latest], 0.0)


@dataclass(frozen=True)
class Outlook:
    """``benchmarks`` are the series that the mandate measures risk against, with a number for each row."""

    windows: Windows
    scenarios: WindowFunction | None
    means: WindowFunction | DatedMeans | None
    benchmarks: list[FloatArray]
    needs_time_order: bool

    def at(self, row: int) -> Prospect:
        """The prospect of a trade on this row. An asset that is not eligible has returns of 0."""
        span, eligible = self.windows.before(row), self.windows.eligible(row)
        past = self.windows.values[span]
        window = ArrayScenarios(past if eligible.all() else past * eligible)
        prospect = Prospect(window, window.mean, [series[span] for series in self.benchmarks], eligible)
        if eligible.any() and self.means is not None:
            with blaming("expected_returns"):
                prospect = prospect._replace(means=self._expected(row, eligible))
        if eligible.any() and self.scenarios is not None:
            with blaming("scenarios"):
                prospect = self._generated(self.scenarios, row, prospect)
        return prospect

    def _frame(self, row: int, eligible: BoolArray) -> pd.DataFrame:
        windows, span = self.windows, self.windows.before(row)
        return pd.DataFrame(windows.values[span][:, eligible], windows.index[span], windows.assets[eligible])

    def _expected(self, row: int, eligible: BoolArray) -> FloatArray:
        assets = self.windows.assets
        if isinstance(self.means, DatedMeans):
            return self.means.before(row, assets, eligible)
        name = f"the result of {spell('expected_returns')}"
        given = as_labelled(_call(self.means, self._frame(row, eligible), "expected_returns"), name)
        if isinstance(given, Mapping | pd.Series):
            barred = set(assets[~eligible])
            given = {asset: mean for asset, mean in given.items() if asset not in barred}
        means = np.zeros(len(assets))
        means[eligible] = align(given, assets[eligible], name)
        return means

    def _generated(self, function: WindowFunction, row: int, prospect: Prospect) -> Prospect:
        """A benchmark goes through the function as one more column, so that it moves with the assets."""
        window, name = self._frame(row, prospect.eligible), f"the result of {spell('scenarios')}"
        for series in prospect.benchmarks:
            window.columns = window.columns.to_flat_index()
            window[unused_name("benchmark", window.columns)] = series
        rows, columns = window.index, window.columns
        table = as_table(_call(function, window, "scenarios"), name)
        places = _places(table, columns, name)
        if len(lacking := columns.delete(places)):
            raise InputError(
                f"{name} has no column for {label_text(lacking[0])!r}. It must have those of its window."
            )
        if self.needs_time_order and not _follows(table, rows):
            raise InputError(
                f"Drawdowns need a path through time, but {name} does not have the rows of its window. "
                "Filter the window's rows without drawing new ones."
            )
        values, count = table.values[:, np.argsort(places)], int(prospect.eligible.sum())
        matrix = np.zeros((len(values), len(prospect.eligible)))
        matrix[:, prospect.eligible] = values[:, :count]
        return prospect._replace(scenarios=ArrayScenarios(matrix), benchmarks=list(values[:, count:].T))


def check_function(given: Any, option: str) -> WindowFunction:
    if not callable(given):
        raise InputError(
            f"{spell(option)} must be a function of the window, such as generate_scenarios, not a "
            f"{type(given).__name__}.",
            option=option,
        )
    return given


def _call(function: Any, window: pd.DataFrame, option: str) -> Any:
    try:
        found = function(window)
    except CvaroptError:
        raise
    except Exception as error:
        raise InputError(f"{spell(option)} raised {type(error).__name__}: {error}") from error
    if found is None:
        raise InputError(f"{spell(option)} returned None.")
    return found


def _places(table: Table, wanted: pd.Index, name: str) -> IntArray:
    """Where each of a table's columns stands among those wanted. Without names, it has just those."""
    if table.named:
        return locate(table.columns, wanted, f"the columns of {name}")
    if len(table.columns) != len(wanted):
        raise InputError(f"{name} must have {len(wanted)} columns, not {len(table.columns)}.")
    return np.arange(len(wanted))


def _follows(table: Table, rows: pd.Index) -> bool:
    """Whether a table's rows may be some of these, in their order."""
    if not table.labelled:
        return len(table.index) <= len(rows)
    places = find(table.index, rows, "the window")
    return bool(places[0] >= 0 and (np.diff(places) > 0).all())


def _count_earlier_rows(table: Table, rows: pd.Index, name: str) -> IntArray:
    """For each of ``rows``, how many of the table's come before it."""
    if not table.labelled:
        if len(table.index) != len(rows):
            raise InputError(
                f"{name} has no dates, so it needs the {len(rows)} rows of returns, not {len(table.index)}."
            )
        return np.arange(len(rows))
    if (earlier := count_earlier(table.index, rows)) is not None:
        return earlier
    places = locate(table.index, rows, f"the rows of {name}")
    if (np.diff(places) < 0).any():
        raise InputError(f"The rows of {name} must be in the order of returns.")
    return np.searchsorted(places, np.arange(len(rows)))
