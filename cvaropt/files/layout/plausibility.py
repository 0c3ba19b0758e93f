"""Whether the numbers look like the kind of data that they are said to be. The stated kind always stands."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from cvaropt.errors import InputError, warn
from cvaropt.files.cells.words import TOTAL_NAMES, key
from cvaropt.files.layout.panel import Panel
from cvaropt.files.options import option, some
from cvaropt.inputs.prices import SAMPLE_ROWS, priced_columns
from cvaropt.results import FloatArray

_WILD_FACTOR = 20.0
# What Kenneth French's library, CRSP and older databases write for a missing return.
_MISSING_CODES = (-66.0, -77.0, -88.0, -99.0, -99.99, -999.0, -999.99, -9999.0, -99999.0)


def check_prices(panel: Panel) -> None:
    """Refuse a price at or below zero, and warn of prices that move as returns do or that leap."""
    values = panel.values
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    as_returns = f"If these are returns, pass {option('kind', 'returns')}."
    if (lowest <= 0).any():
        row, column = np.argwhere(values <= 0)[0]
        hint = (
            as_returns if (values[:, column] < 0).mean() > 0.1 else "If it is missing, leave the cell empty."
        )
        raise InputError(
            f"{panel.place(row, column)}: a price must be above 0, not {values[row, column]:g}. {hint}"
        )
    with np.errstate(all="ignore"):
        logs = np.log(values[-SAMPLE_ROWS:])
        steps = np.diff(logs, axis=0)
        # Prices wander, so a step is small beside their range. Independent draws step by √2 deviations.
        if len(steps) >= 30 and (steps.std(axis=0) > 1.15 * logs.std(axis=0)).all():
            warn(f"{panel.name} is read as prices, but each row is unrelated to the one before. {as_returns}")
            return
        for column in np.flatnonzero(highest > _WILD_FACTOR * lowest).tolist():
            ratios = values[1:, column] / values[:-1, column]
            wild = (ratios > _WILD_FACTOR) | (ratios < 1 / _WILD_FACTOR)
            if wild.any():
                row = int(np.argmax(wild)) + 1
                before, after = values[row - 1 : row + 1, column]
                if np.isfinite(before + after):
                    warn(
                        f"{panel.place(row, column)}: the price leaps from {before:g} to {after:g}. Check it."
                    )


def check_returns(values: FloatArray, columns: Sequence[Hashable], name: str, kind: str) -> None:
    """Warn of returns or losses that look like prices, a total or percents."""
    sample = np.asarray(values[-SAMPLE_ROWS:], dtype=np.float64)
    suspects = [repr(label) for label in priced_columns(sample, columns)]
    if suspects:
        warn(
            f"{name} is read as {kind}, but the numbers in column {some(suspects)} look like prices: "
            f"all above 0 and close from row to row. If they are, pass {option('kind', 'prices')}."
        )
    with np.errstate(all="ignore"):
        parts, total = sample[:, :-1].sum(axis=1), sample[:, -1]
        adds_up = np.nansum(np.abs(parts - total)) < 0.02 * np.nansum(np.abs(total))
    if key(str(columns[-1])) in TOTAL_NAMES and adds_up:
        warn(
            f"{name}: column {columns[-1]!r} is the sum of the others, yet is read as an asset. "
            f"{option('columns')} can leave it out."
        )
    percents = [
        repr(label)
        for column, label in enumerate(columns)
        if re.search(r"(?i)(?<![\d ])\s*%|^%|percent|\bpct\b", str(label))
        and (abs(sample[:, column]) > 0.5).any()
    ]
    if percents:
        warn(
            f"{name}: column {some(percents)} seems to be in percent. It was not divided by 100, so 1 "
            "means 100%."
        )


def check_missing_codes(panel: Panel) -> None:
    """Warn of a number such as -99.99 that lies far below all the others of its column."""
    lowest = np.fmin.reduce(panel.values)
    for column in np.flatnonzero(np.isin(lowest, _MISSING_CODES)).tolist():
        series = panel.values[:, column]
        coded = np.isin(series, _MISSING_CODES)
        if not (series[~coded] < 0.6 * lowest[column]).any():
            warn(
                f"{panel.place(int(np.argmin(np.nan_to_num(series))), column)}: {lowest[column]:g} is read "
                "as a number. If it stands for a missing value, write NA in its place."
            )
            return
