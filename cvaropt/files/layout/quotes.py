"""Quotes known by their shape, whatever their columns are called: low ≤ open, close ≤ high."""

import itertools
from typing import NamedTuple

import numpy as np

from cvaropt.results import FloatArray

# A vendor's quotes break the rule now and then.
_LEAST_SHARE = 0.95
# The range of a period is two or three times the usual move. Separate assets drift much further apart.
_WIDEST_RANGE, _WIDEST_RANGE_BESIDE_VOLUME = 8.0, 30.0
# The columns of one asset move together: closely, or else with a close that roams the range afresh each row.
_LOOSE_CORRELATION, _CLOSE_CORRELATION, _LEAST_ROAMING = 0.5, 0.95, 0.28
# How many rows rule out chance without a volume: for four prices nearly alone in their table, and otherwise.
_ROWS_ALONE, _ROWS_OTHERWISE = 10, 30
# How many columns to either side of a high and a low may belong to the same quote.
_REACH = 4
# The usual change from one row to the next that marks a volume: in the millions, whole, or any other.
LEAST_VOLUME_STEP, _WHOLE_VOLUME_STEP, _OTHER_VOLUME_STEP = 0.04, 0.1, 0.2


class Quote(NamedTuple):
    """The places of one asset's columns. ``certain`` says that chance can hardly have ordered them so."""

    high: int
    low: int
    between: list[int]
    certain: bool

    @property
    def places(self) -> list[int]:
        return sorted([self.high, self.low, *self.between])


def log_prices(values: FloatArray) -> FloatArray:
    """Logarithms, with NaN for what can be no price."""
    return np.log(np.where(np.isfinite(values) & (values > 0), values, np.nan))


def looks_like_volume(series: FloatArray) -> bool:
    """Whether the numbers jump about as no price does, and are either whole or without a trend."""
    series = series[np.isfinite(series) & (series > 0)]
    logs = np.log(series)
    steps = np.diff(logs)
    if len(steps) < 2:
        return False
    step, size = np.median(np.abs(steps)), np.sort(series)[len(series) // 2]
    if size > 200 and (series == np.floor(series)).all():
        return bool(step > (LEAST_VOLUME_STEP if size > 1e6 else _WHOLE_VOLUME_STEP))
    return bool(step > _OTHER_VOLUME_STEP and len(steps) >= 10 and steps.std() > 0.9 * logs.std())


def find_quotes(values: FloatArray) -> list[Quote]:
    """The groups of neighbouring columns that are each one asset's quotes."""
    logs, width = log_prices(values), values.shape[1]
    volumes = {place for place in range(width) if looks_like_volume(values[:, place])}
    found = []
    for high, low in itertools.permutations(range(width), 2):
        if abs(high - low) < _REACH and volumes.isdisjoint((high, low)):
            near = range(max(min(high, low) - _REACH, 0), min(max(high, low) + _REACH + 1, width))
            if (quote := _quote(logs, high, low, near, not volumes.isdisjoint(near))) is not None:
                found.append(quote)
    quotes: list[Quote] = []
    for quote in sorted(found, key=lambda quote: -len(quote.between)):
        if all(set(quote.places).isdisjoint(other.places) for other in quotes):
            quotes.append(quote)
    return sorted(quotes)


def _quote(logs: FloatArray, high: int, low: int, near: range, beside_volume: bool) -> Quote | None:
    rows = np.isfinite(logs[:, high] + logs[:, low])
    top, bottom = logs[rows, high], logs[rows, low]
    if len(top) < 3 or (top >= bottom).sum() < _LEAST_SHARE * len(top) or not (top > bottom).any():
        return None
    moves = np.diff(top + bottom) / 2
    if (
        np.mean(top - bottom)
        > (_WIDEST_RANGE_BESIDE_VOLUME if beside_volume else _WIDEST_RANGE) * np.abs(moves).mean()
    ):
        return None
    logs = logs[rows]
    between = [
        place
        for place in near
        if place not in (high, low)
        and np.isfinite(logs[:, place]).mean() > 0.5
        and np.mean((logs[:, place] > top) | (logs[:, place] < bottom)) <= 1 - _LEAST_SHARE
    ]
    if not between:
        return None
    # The maturities of a curve also lie between its ends, but in one order. An open and a close cross.
    lead = logs[:, between[0]] - logs[:, between[-1]]
    if abs(high - low) > 1 and not ((lead > 0).any() and (lead < 0).any()):
        return None
    inner = logs[:, between]
    inner_moves = np.nan_to_num(np.diff(inner.mean(axis=1)))
    with np.errstate(all="ignore"):
        correlation = moves @ inner_moves / (np.linalg.norm(moves) * np.linalg.norm(inner_moves))
        positions = np.nan_to_num((inner - bottom[:, None]) / (top - bottom)[:, None], nan=0.5).clip(0, 1)
    roams = np.abs(np.diff(positions, axis=0)).mean(axis=0).max() > _LEAST_ROAMING
    if not correlation > (_LOOSE_CORRELATION if roams or beside_volume else _CLOSE_CORRELATION):
        return None
    alone = len(between) > 1 and logs.shape[1] <= 2 * (len(between) + 2)
    return Quote(
        high, low, between, beside_volume or len(logs) >= (_ROWS_ALONE if alone else _ROWS_OTHERWISE)
    )


def find_close(quote: Quote, values: FloatArray, dated: bool) -> int | None:
    """The place of the adjusted close, else of the close; None if it cannot be told from the open."""
    close = _unadjusted_close(quote, values, dated)
    if close is None or close + 1 == values.shape[1] or close + 1 in (quote.high, quote.low):
        return close
    # An adjusted close follows the close, as a fraction of it that changes only with a split or a dividend.
    pair = log_prices(values[:, close : close + 2])
    own, adjusted = pair[np.isfinite(pair).all(axis=1)].T
    if len(own) < 3 or np.median(adjusted - own) > 0:
        return close
    return close + bool(np.median(np.abs(np.diff(adjusted - own))) < 0.05 * np.abs(np.diff(own)).mean())


def _unadjusted_close(quote: Quote, values: FloatArray, dated: bool) -> int | None:
    logs = log_prices(values)
    logs = logs[np.isfinite(logs[:, quote.between]).all(axis=1)]
    before, after = min(quote.high, quote.low) - 1, max(quote.high, quote.low) + 1
    volumes = [place for place in range(after, values.shape[1]) if looks_like_volume(values[:, place])]
    if len(quote.between) == 1:
        # A settlement price or an adjusted close may lie outside the range, and leave the open alone in it.
        may_be_open = quote.between == [before] and after < values.shape[1] and after not in volumes
        return None if may_be_open else quote.between[0]

    def overnight(opening: int, closing: int) -> float:
        return float(np.std(logs[1:, opening] - logs[:-1, closing]))

    def is_borne_out(opening: int, closing: int, ratio: float) -> bool:
        return dated and len(logs) > 5 and overnight(opening, closing) < ratio * overnight(closing, opening)

    # An open lies nearer to the close before it than a close does to the open before it.
    if pairs := [pair for pair in itertools.permutations(quote.between, 2) if is_borne_out(*pair, 0.6)]:
        return min(pairs, key=lambda pair: overnight(*pair))[1]
    # Failing that, only the usual orders tell: open, high, low, close, and open, low, high, close, volume.
    usual = {before, after} <= set(quote.between) and (quote.high < quote.low or bool(volumes))
    return after if usual and not is_borne_out(after, before, 0.8) else None
