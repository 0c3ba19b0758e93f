"""Quotes known by their shape, whatever their columns are called: low ≤ open, close ≤ high."""

import itertools
from typing import NamedTuple

import numpy as np

from cvaropt.results import FloatArray

# A vendor's quotes break the rule now and then.
_LEAST_SHARE = 0.95
# The range of a period is two or three times the usual move. Separate assets drift much further apart.
_WIDEST_RANGE, _WIDEST_RANGE_BESIDE_VOLUME = 8.0, 30.0
_LEAST_CORRELATION = 0.5
# How many rows rule out chance, by the number of columns between the high and the low.
_ENOUGH_ROWS = {1: 30, 2: 10}
# How many columns to either side of a high and a low may belong to the same quote.
_REACH = 4
# A volume changes by more than this from one row to the next, as a rule.
LEAST_VOLUME_STEP = 0.1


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
    if len(steps) < 2 or np.median(np.abs(steps)) < LEAST_VOLUME_STEP:
        return False
    whole = (series == np.floor(series)).all() and np.median(series) > 200
    return bool(whole or (len(steps) >= 10 and steps.std() > 0.9 * logs.std()))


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
    if beside_volume:
        return Quote(high, low, between, True)
    inner_moves = np.nan_to_num(np.diff(logs[:, between].mean(axis=1)))
    if moves @ inner_moves <= _LEAST_CORRELATION * np.linalg.norm(moves) * np.linalg.norm(inner_moves):
        return None
    return Quote(high, low, between, len(logs) >= _ENOUGH_ROWS[min(len(between), 2)])


def find_close(quote: Quote, values: FloatArray, dated: bool) -> int | None:
    """The place of the adjusted close, else of the close; None if it cannot be told from the open."""
    logs = log_prices(values)
    close = _unadjusted_close(quote, logs[np.isfinite(logs[:, quote.between]).all(axis=1)], dated)
    if close is None or close + 1 == values.shape[1] or close + 1 in (quote.high, quote.low):
        return close
    # An adjusted close follows the close, as a fraction of it that changes only with a split or a dividend.
    pair = logs[:, close : close + 2]
    own, adjusted = pair[np.isfinite(pair).all(axis=1)].T
    if len(own) < 3 or np.median(adjusted - own) > 0:
        return close
    return close + bool(np.median(np.abs(np.diff(adjusted - own))) < 0.05 * np.abs(np.diff(own)).mean())


def _unadjusted_close(quote: Quote, logs: FloatArray, dated: bool) -> int | None:
    if len(quote.between) == 1:
        return quote.between[0]

    def overnight(opening: int, closing: int) -> float:
        return float(np.std(logs[1:, opening] - logs[:-1, closing]))

    def is_borne_out(opening: int, closing: int, ratio: float) -> bool:
        return dated and len(logs) > 5 and overnight(opening, closing) < ratio * overnight(closing, opening)

    # An open lies nearer to the close before it than a close does to the open before it.
    if pairs := [pair for pair in itertools.permutations(quote.between, 2) if is_borne_out(*pair, 0.6)]:
        return min(pairs, key=lambda pair: overnight(*pair))[1]
    before, after = min(quote.high, quote.low) - 1, max(quote.high, quote.low) + 1
    in_usual_order = before in quote.between and after in quote.between
    return after if in_usual_order and not is_borne_out(after, before, 0.8) else None
