"""From a panel to returns, with no gap filled, spanned or dropped unsaid."""

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, spell, warn
from cvaropt.files.layout.panel import Panel
from cvaropt.files.options import MISSING, some
from cvaropt.inputs.arguments import check_choice
from cvaropt.results import BoolArray, FloatArray, label_text

# Exchanges close for up to 11 days at the lunar new year.
_LONGEST_HOLIDAY = np.timedelta64(12, "D")
_LARGEST_LOG = np.log(np.finfo(np.float64).max)


def check_missing(missing: str, kind: str) -> None:
    """Refuse a rule for gaps that is unknown or does not suit the kind of data."""
    if check_choice(missing, "missing", MISSING) == "align" and kind != "prices":
        raise InputError(
            f"{spell('missing', 'align')} needs prices: a missing return does not say how far the price "
            f"moved. Pass {spell('missing', 'drop')}, or read the prices.",
            option="missing",
        )


def find_gaps(values: FloatArray, ragged: bool) -> BoolArray:
    """Where a number is wanting. A ragged column wants none before its first or after its last."""
    gaps = ~np.isfinite(values)
    if ragged:
        filled = ~np.isnan(values)
        gaps &= np.logical_or.accumulate(filled) & np.logical_or.accumulate(filled[::-1])[::-1]
    return gaps


def to_returns(panel: Panel, kind: str, missing: str, ragged: bool) -> pd.DataFrame:
    """Returns with gains positive. The panel's values are used up."""
    check_missing(missing, kind)
    panel, prices = _without_empty_ends(panel), kind == "prices"
    if prices and len(panel.index) < 2:
        raise InputError(f"{panel.name} has one row of prices, and a return takes two.")
    with np.errstate(all="ignore"):
        # A sum is quicker than a look at each number, and is finite only if they all are.
        clean = np.isfinite(panel.values.sum())
    whole = np.full(len(panel.index), True)
    if not clean:
        whole &= ~find_gaps(panel.values, ragged).any(axis=1)
    kept = whole[1:] & whole[:-1] if prices else whole.copy()
    if not whole.all():
        _report_gaps(panel, kept, prices, missing, ragged)
    if not panel.labelled:
        kept &= ~_empty_lines(panel, kept, prices and missing == "drop")
    if missing == "align" and not whole.all():
        panel, kept = panel.keep(whole), np.full(whole.sum() - 1, True)
    if prices:
        kept &= ~_absent_dates(panel, kept, missing)
    values, index = _simple_returns(panel, kind), panel.index[1:] if prices else panel.index
    if not kept.all():
        values, index = values[kept], index[kept]
    returns = pd.DataFrame(values, index=index, columns=panel.columns, copy=False)
    return _without_empty_columns(returns, panel.name) if ragged else returns


def _simple_returns(panel: Panel, kind: str) -> FloatArray:
    """The returns, written over the panel's values so that a large file is not held twice."""
    values = panel.values
    if kind == "losses":
        # Subtracting from 0 keeps a loss of zero from becoming a return of -0.0.
        return np.subtract(0.0, values, out=values)
    if kind == "log_returns":
        for row, column in np.argwhere((values > _LARGEST_LOG) & np.isfinite(values))[:1]:
            raise InputError(f"{panel.place(row, column)}: {values[row, column]:g} is no log return.")
        return np.expm1(values, out=values)
    if kind == "returns":
        return values
    prices = np.asfortranarray(values)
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
        f"{panel.name}: the numbers run from {panel.row_name(first)} to {panel.row_name(last)}. Skipped the "
        f"rows beyond them, which have none ({len(panel.index) - (last + 1 - first):,} in all)."
    )
    return panel.keep(slice(first, last + 1))


def _without_empty_columns(returns: pd.DataFrame, name: str) -> pd.DataFrame:
    empty = returns.isna().all().to_numpy()
    if empty.all():
        raise InputError(f"{name} has no asset with prices in two rows running.")
    if empty.any():
        warn(f"{name}: left out {some([repr(asset) for asset in returns.columns[empty]])}, with no return.")
    return returns.loc[:, ~empty]


def _report_gaps(panel: Panel, kept: BoolArray, prices: bool, missing: str, ragged: bool) -> None:
    """Say what the rule for gaps leaves out, or refuse the gaps and list the ways out."""
    gaps, names = find_gaps(panel.values, ragged), panel.columns.tolist()
    counts, whole = gaps.sum(axis=0), np.asarray(~gaps.any(axis=1))
    worst = [column for column in np.argsort(-counts, kind="stable") if counts[column]]
    causes = some([f"{names[column]!r} ({counts[column]:,})" for column in worst], 10)
    share, aligned = f"{kept.sum():,} of {len(kept):,} returns", whole.sum() - 1
    if prices:
        share += f", from the {whole.sum():,} of {len(whole):,} rows that have every price"
    if missing == "drop" and kept.any():
        lost = _lost_moves(panel, whole, kept) if prices else ""
        warn(
            f"{panel.name}: dropped {(~kept).sum():,} rows for missing values in {causes}. Kept "
            f"{share}.{lost}"
        )
        return
    if missing == "align" and aligned > 0:
        warn(
            f"{panel.name}: dropped {(~whole).sum():,} of {len(whole):,} rows for missing prices in "
            f"{causes}. Took {aligned:,} returns between the others, {aligned - kept.sum():,} of them "
            "across a gap."
        )
        return
    ways = [
        f"{spell('missing', 'drop')} would keep {share}" if kept.any() else "Dropping rows would keep none"
    ]
    if prices and aligned > kept.sum():
        ways.append(f"{spell('missing', 'align')} would take {aligned:,} returns, across the gaps")
    if len(names) > 1:
        ways.append(f"{spell('columns')} can leave out the columns with gaps")
    if not ragged and not find_gaps(panel.values, ragged=True).any():
        ways.append(f"{spell('ragged', True)} lets columns start late and end early, for a walk-forward")
    since = len(whole) - int(np.argmin(whole[::-1]))
    if since < len(whole) - 1 and panel.index.inferred_type != "string":
        ways.append(f"{spell('start', label_text(panel.index[since]))} begins after the last gap")
    row = int(np.argmin(whole))
    column = int(np.argmax(gaps[row]))
    fault = "missing" if np.isnan(panel.values[row, column]) else "infinite"
    raise InputError(
        f"{panel.place(row, column)}: the value is {fault}. Missing values by column: {causes}. "
        f"{'; '.join(ways)}.",
        option="missing",
    )


def _lost_moves(panel: Panel, whole: BoolArray, kept: BoolArray) -> str:
    """What goes with the returns on both sides of a gap: beside a market that never closes, every Monday."""
    rows = np.flatnonzero(whole)
    before, after = rows[:-1][np.diff(rows) > 1], rows[1:][np.diff(rows) > 1]
    if not len(before):
        return ""
    with np.errstate(all="ignore"):
        moves = np.nan_to_num(panel.values[after] / panel.values[before] - 1, nan=np.inf)
    gap, column = np.unravel_index(np.argmin(moves), moves.shape)
    weekdays = ""
    if isinstance(panel.index, pd.DatetimeIndex):
        lost = sorted(set(panel.index[after].day_name()) - set(panel.index[1:][kept].day_name()))
        weekdays = f", and with them every {' and '.join(lost)}" if lost else ""
    return (
        f" The moves across the gaps are lost{weekdays}. The worst is {moves[gap, column]:+.1%} in "
        f"{panel.columns.tolist()[column]!r}, from {panel.row_name(before[gap])} to "
        f"{panel.row_name(after[gap])}. To keep them, pass {spell('missing', 'align')}."
    )


def _empty_lines(panel: Panel, kept: BoolArray, drop: bool) -> BoolArray:
    """Which returns to drop for an empty line before them. Without labels, it may be a missing value."""
    lines, none = panel.lines[:, 0], np.zeros(len(kept), dtype=bool)
    skipped = np.abs(np.diff(lines)) - 1
    breaks = skipped > 0
    if not breaks.any():
        return none
    drop = drop and bool((kept & ~breaks).any())
    outcome = "Dropped the returns across them." if drop else "If a value is missing there, write NA."
    first = np.minimum(lines[1:], lines[:-1])[breaks].min() + 1
    warn(
        f"{panel.name}, {panel.unit} {first}: skipped an empty {panel.unit} among rows without dates "
        f"({skipped.sum():,} in all). {outcome}"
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
    outcome = "were dropped" if drop else f"cover more than one period; {spell('missing', 'drop')} drops them"
    warn(
        f"{panel.name}: the dates jump from {panel.row_name(row)} to {panel.row_name(row + 1)}. The returns "
        f"over such jumps ({jumps.sum():,} in all) {outcome}."
    )
    return jumps if drop else none
