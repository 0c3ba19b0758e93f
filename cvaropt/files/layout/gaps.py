"""From a panel to returns, with no gap filled, spanned or dropped unsaid."""

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, warn
from cvaropt.files.layout.panel import Panel
from cvaropt.files.options import option, some
from cvaropt.results import BoolArray, FloatArray, label_text

# Exchanges close for up to 11 days at the lunar new year.
_LONGEST_HOLIDAY = np.timedelta64(12, "D")


def to_returns(panel: Panel, kind: str, missing: str) -> pd.DataFrame:
    """Returns with gains positive. The panel's values are used up."""
    panel = _without_empty_ends(panel)
    values, index = panel.values, panel.index
    with np.errstate(all="ignore"):
        # A sum is quicker than a look at each number, and is finite only if they all are.
        clean = np.isfinite(values.sum())
    kept = np.full(len(values), True) if clean else np.asarray(np.isfinite(values).all(axis=1))
    if kind == "prices":
        if len(values) < 2:
            raise InputError(f"{panel.name} has one row of prices, and a return takes two.")
        index, kept = index[1:], kept[1:] & kept[:-1]
    if not kept.all():
        _report_gaps(panel, int(kept.sum()), len(kept), kind, missing)
    if not panel.labelled:
        kept &= ~_empty_lines(panel, kept, kind == "prices" and missing == "drop")
    elif kind == "prices":
        kept &= ~_absent_dates(panel, kept, missing)
    if kind == "prices":
        values = _simple_returns(panel)
    elif kind == "losses":
        # Subtracting from 0 keeps a loss of zero from becoming a return of -0.0.
        np.subtract(0.0, values, out=values)
    if not kept.all():
        values, index = values[kept], index[kept]
    return pd.DataFrame(values, index=index, columns=panel.columns, copy=False)


def _simple_returns(panel: Panel) -> FloatArray:
    """p_t / p_{t−1} − 1, written over the prices so that a large file is not held twice."""
    prices = np.asfortranarray(panel.values)
    rows, columns = prices.shape
    returns = prices.ravel("F")[: (rows - 1) * columns].reshape((rows - 1, columns), order="F")
    for column, series in enumerate(prices.T):
        with np.errstate(all="ignore"):
            ratios = series[1:] / series[:-1]
        if np.isinf(ratios).any() and (overflows := np.isinf(ratios) & np.isfinite(series[1:])).any():
            place = panel.place(int(np.argmax(overflows)) + 1, column)
            raise InputError(f"{place}: the price leaps too far to give a return.")
        np.subtract(ratios, 1.0, out=returns[:, column])
    return returns


def _without_empty_ends(panel: Panel) -> Panel:
    """Rows without numbers before or after the data are no gap in it. pct_change leaves one on top."""
    if not np.isnan(panel.values[[0, -1]]).all(axis=1).any():
        return panel
    filled = np.flatnonzero(~np.isnan(panel.values).all(axis=1))
    if not len(filled):
        raise InputError(f"{panel.name} has no numbers in {some([repr(name) for name in panel.columns])}.")
    first, last = filled[0], filled[-1]
    warn(
        f"{panel.name}: the numbers run from {panel.unit} {panel.lines[first].max()} to {panel.unit} "
        f"{panel.lines[last].max()}. Skipped the rows beyond them, which have none "
        f"({len(panel.index) - (last + 1 - first):,} in all)."
    )
    return panel.keep(slice(first, last + 1))


def _report_gaps(panel: Panel, kept: int, total: int, kind: str, missing: str) -> None:
    finite = np.isfinite(panel.values)
    counts = len(finite) - finite.sum(axis=0)
    names = panel.columns.tolist()
    worst = [column for column in np.argsort(-counts, kind="stable") if counts[column]]
    causes = some([f"{names[column]!r} ({counts[column]:,})" for column in worst], 10)
    whole = np.asarray(finite.all(axis=1))
    share = f"{kept:,} of {total:,} returns"
    if kind == "prices":
        share += f", from the {whole.sum():,} of {len(whole):,} rows that have every price"
    if missing == "drop" and kept:
        warn(f"{panel.name}: dropped {total - kept:,} rows for missing values in {causes}. Kept {share}.")
        return
    row = int(np.argmin(whole))
    column = int(np.argmin(finite[row]))
    fault = "missing" if np.isnan(panel.values[row, column]) else "infinite"
    ways = [f"{option('missing', 'drop')} would keep {share}" if kept else "Dropping rows would keep none"]
    if len(names) > 1:
        ways.append(f"{option('columns')} can leave out the columns with gaps")
    since = len(whole) - int(np.argmin(whole[::-1]))
    if since < len(whole) - 1 and panel.index.inferred_type != "string":
        ways.append(f"{option('start', label_text(panel.index[since]))} begins after the last gap")
    raise InputError(
        f"{panel.place(row, column)}: the value is {fault}. Missing values by column: {causes}. "
        f"{'; '.join(ways)}."
    )


def _empty_lines(panel: Panel, kept: BoolArray, drop: bool) -> BoolArray:
    """Which returns to drop for an empty line before them. Without labels, it may be a missing value."""
    lines, none = panel.lines[:, 0], np.zeros(len(kept), dtype=bool)
    breaks = np.diff(lines) > 1
    if not breaks.any():
        return none
    drop = drop and bool((kept & ~breaks).any())
    outcome = "Dropped the returns across them." if drop else "If a value is missing there, write NA."
    warn(
        f"{panel.name}, {panel.unit} {lines[np.argmax(breaks)] + 1}: skipped an empty {panel.unit} among "
        f"rows without dates ({lines[-1] - lines[0] + 1 - len(lines):,} in all). {outcome}"
    )
    return breaks if drop else none


def _absent_dates(panel: Panel, kept: BoolArray, missing: str) -> BoolArray:
    """Which returns to drop because whole rows are absent before them. Without "drop", only warn."""
    none = np.zeros(len(kept), dtype=bool)
    if not isinstance(panel.index, pd.DatetimeIndex) or len(kept) < 5:
        return none
    steps = np.diff(panel.index.to_numpy())
    jumps = kept & (steps > _LONGEST_HOLIDAY)
    if jumps.any():
        jumps &= steps > 1.75 * np.median(steps)
    if not jumps.any():
        return none
    row = int(np.argmax(jumps))
    drop = missing == "drop" and bool((kept & ~jumps).any())
    outcome = (
        "were dropped" if drop else f"cover more than one period; {option('missing', 'drop')} drops them"
    )
    warn(
        f"{panel.name}, {panel.unit} {panel.lines[row + 1].max()}: the dates jump from "
        f"{label_text(panel.index[row])} to {label_text(panel.index[row + 1])}. The returns over such jumps "
        f"({jumps.sum():,} in all) {outcome}."
    )
    return jumps if drop else none
