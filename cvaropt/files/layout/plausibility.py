"""Whether the numbers look like the kind of data that they are said to be. The stated kind always stands."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, spell, warn
from cvaropt.files.cells.words import TOTAL_NAMES, key
from cvaropt.files.layout.panel import Panel
from cvaropt.files.layout.quotes import LEAST_VOLUME_STEP, looks_like_volume
from cvaropt.files.options import some
from cvaropt.inputs.dates import frequency
from cvaropt.inputs.prices import SAMPLE_ROWS, priced_columns
from cvaropt.results import FloatArray

_WILD_FACTOR = 20.0
# What Kenneth French's library, CRSP and older databases write for a missing return.
_MISSING_CODES = (
    -66.0,
    -77.0,
    -88.0,
    -99.0,
    -99.99,
    -999.0,
    -999.99,
    -9999.0,
    -99999.0,
    999.0,
    999.99,
    9999.0,
    99999.0,
)
# A mean absolute return of 300% at a yearly rate is no fraction. A mean above 30 is an amount of money.
_WILDEST_YEAR, _LARGEST_PERCENT = 3.0, 30.0


def check_prices(panel: Panel) -> None:
    """Refuse a price at or below zero, and warn of prices that leap or move as returns or volumes do."""
    values = panel.values
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    as_returns = f"If these are returns, pass {spell('kind', 'returns')}."
    if (lowest <= 0).any():
        row, column = np.argwhere(values <= 0)[0]
        price = values[row, column].item()
        option, hint = (
            "missing_values",
            f"If it marks a missing value, pass {spell('missing_values', [price])}.",
        )
        if (values[:, column] < 0).mean() > 0.1 and price not in _MISSING_CODES:
            option, hint = "kind", as_returns
        elif values.shape[1] > 1:
            hint += f" If the column is no asset, {spell('columns')} can leave it out."
        raise InputError(
            f"{panel.place(row, column)}: a price must be above 0, not {price:g}. {hint}", option=option
        )
    with np.errstate(all="ignore"):
        logs = np.log(values[-SAMPLE_ROWS:])
        steps = np.diff(logs, axis=0)
        # Prices wander, so a step is small beside their range. Independent draws step by √2 deviations.
        if len(steps) >= 30 and (steps.std(axis=0) > 1.15 * logs.std(axis=0)).all():
            warn(f"{panel.name} is read as prices, but each row is unrelated to the one before. {as_returns}")
            return
        restless = np.flatnonzero(
            np.nansum(np.abs(steps), axis=0) > LEAST_VOLUME_STEP / 2 * np.isfinite(steps).sum(axis=0)
        )
        volumes = [column for column in restless if looks_like_volume(values[-SAMPLE_ROWS:, column])]
        if volumes:
            names = [repr(name) for name in panel.columns.tolist()]
            warn(
                f"{panel.name}: of the assets {some(names)}, {some([names[at] for at in volumes])} looks "
                f"like a volume, yet is read as prices. If it is no asset, {spell('columns')} can leave it "
                "out."
            )
        wide = np.flatnonzero(highest > _WILD_FACTOR * lowest).tolist()
        for column in sorted(set(wide).difference(volumes)):
            ratios = values[1:, column] / values[:-1, column]
            wild = (ratios > _WILD_FACTOR) | (ratios < 1 / _WILD_FACTOR)
            if wild.any():
                row = int(np.argmax(wild)) + 1
                before, after = values[row - 1 : row + 1, column]
                if np.isfinite(before + after):
                    warn(
                        f"{panel.place(row, column)}: the price leaps from {before:g} to {after:g}. Check it."
                    )


def check_returns(
    values: FloatArray,
    columns: Sequence[Hashable],
    name: str,
    kind: str,
    percent: bool | None = None,
    rows: pd.Index | None = None,
) -> None:
    """Warn of returns or losses that look like prices, a total, logarithms or percents."""
    sample = np.asarray(values[-SAMPLE_ROWS:], dtype=np.float64)
    suspects = [repr(label) for label in priced_columns(sample, columns)]
    if suspects:
        warn(
            f"{name} is read as {kind}, but the numbers in column {some(suspects)} look like prices: "
            f"all above 0 and close from row to row. If they are, pass {spell('kind', 'prices')}."
        )
    with np.errstate(all="ignore"):
        parts, total = sample[:, :-1].sum(axis=1), sample[:, -1]
        adds_up = np.nansum(np.abs(parts - total)) < 0.02 * np.nansum(np.abs(total))
    if key(str(columns[-1])) in TOTAL_NAMES and adds_up:
        warn(
            f"{name}: column {columns[-1]!r} is the sum of the others, yet is read as an asset. "
            f"{spell('columns')} can leave it out."
        )
    logs = [repr(label) for label in columns if re.search(r"(?i)log[\W_]?ret", str(label))]
    if logs and kind == "returns":
        warn(
            f"{name}: column {some(logs)} is read as simple returns. For logs, pass "
            f"{spell('kind', 'log_returns')}."
        )
    if percent is None and not suspects:
        _warn_of_percents(-sample if kind == "losses" else sample, columns, name, rows)


def _warn_of_percents(
    sample: FloatArray, columns: Sequence[Hashable], name: str, rows: pd.Index | None
) -> None:
    """Percents are too wild for fractions and too small for money, or else their column's name says so."""
    known = np.isfinite(sample) & ~np.isin(sample, _MISSING_CODES)
    sample, counts = np.where(known, sample, 0.0), np.maximum(known.sum(axis=0), 1)
    sizes = np.abs(sample / counts).sum(axis=0)
    wild = ((sample < -1).sum(axis=0) >= 0.01 * counts) & (counts > 3)
    if rows is not None and (sizes > 0.1).any() and (step := frequency(rows[-SAMPLE_ROWS:])) is not None:
        wild |= sizes > _WILDEST_YEAR / np.sqrt(step.per_year)
    wild &= sizes.max() < _LARGEST_PERCENT and bool((sample != np.round(sample)).any() and (sample > 0).any())
    named = [bool(re.search(r"(?i)(?<![\d ])\s*%|^%|percent|\bpct\b", str(label))) for label in columns]
    suspects = wild | (np.array(named) & (np.abs(sample) > 0.5).any(axis=0))
    if suspects.any():
        warn(
            f"{name}: column {some([repr(columns[at]) for at in np.flatnonzero(suspects).tolist()])} seems "
            f"to be in percent, but 1 is read as 100%. To divide by 100, pass {spell('percent', True)}; if "
            f"the numbers are right as they stand, {spell('percent', False)}."
        )


def check_missing_codes(panel: Panel, percent: bool | None) -> None:
    """Warn of a number such as -99.99 that lies far beyond all the others of its column."""
    codes = np.array(_MISSING_CODES) / (100.0 if percent else 1.0)
    for extremes in (np.fmin.reduce(panel.values), np.fmax.reduce(panel.values)):
        for column in np.flatnonzero(np.isin(extremes, codes)).tolist():
            series, extreme = panel.values[:, column], extremes[column]
            if not (series[~np.isin(series, codes)] / extreme > 0.6).any():
                code = _MISSING_CODES[int(np.argmax(codes == extreme))]
                warn(
                    f"{panel.place(int(np.argmax(series == extreme)), column)}: {code:g} is read as a "
                    f"number. If it marks a missing value, pass {spell('missing_values', [code])}."
                )
                return
