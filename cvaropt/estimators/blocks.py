"""Blocks of neighbouring rows, which carry the clustering of losses into an interval."""

import math
from typing import Any

import numpy as np

from cvaropt.errors import InputError, spell
from cvaropt.inputs.arguments import check_count
from cvaropt.results import FloatArray, IntArray

# The automatic length leaves at least this many blocks.
_FEWEST_BLOCKS = 5
# Shorter samples cannot show the autocorrelations that the automatic length is read from.
_FEWEST_ROWS = 30
# Politis and White's length is the best for a variance. Where few blocks are allowed for, as by studentizing,
# longer ones cover better (Sun, Phillips and Jin 2008). The factor comes from trials on GARCH data.
_STUDENTIZED_FACTOR = 5


def check_block(block: Any) -> None:
    """Refuse anything but None, a length or "auto"."""
    if isinstance(block, str):
        if block != "auto":
            raise InputError(f'{spell("block")} must be a length or "auto", not {block!r}.', option="block")
    elif block is not None:
        check_count(block, "block")


def block_length(block: int | str | None, losses: FloatArray, *, studentized: bool) -> int:
    """The rows in a block: 1 for independent losses, else the given length or one found from the losses."""
    if block is None or block == 1:
        return 1
    if isinstance(block, str):
        length = _best_length(losses) * (_STUDENTIZED_FACTOR if studentized else 1)
        return max(min(round(length), len(losses) // _FEWEST_BLOCKS), 1)
    if 2 * block > len(losses):
        raise InputError(
            f"{spell('block', block)} is too long: {len(losses)} observations must fill at least two blocks.",
            option="block",
        )
    return int(block)


def _best_length(losses: FloatArray) -> float:
    """Politis and White's (2004) length for the losses or for their sizes, whichever remembers longer.

    The few losses in the tail show their own clustering too faintly to be used.
    """
    from arch.bootstrap import optimal_block_length

    if len(losses) < _FEWEST_ROWS:
        raise InputError(
            f"{spell('block', 'auto')} needs {_FEWEST_ROWS} observations, but there are {len(losses)}.",
            option="block",
        )
    deviations = losses - np.median(losses)
    varying = [series / np.ptp(series) for series in (deviations, np.abs(deviations)) if np.ptp(series) > 0]
    # A series that moves only at one end has no autocorrelations, and its length is NaN.
    with np.errstate(all="ignore"):
        lengths = [optimal_block_length(series)["circular"].fillna(0.0).item() for series in varying]
    return max(lengths, default=0.0)


def draw_rows(count: int, length: int, rng: np.random.Generator) -> IntArray:
    """``count`` rows, in blocks that start anywhere and wrap round the end (Politis and Romano 1992)."""
    starts = rng.integers(count, size=math.ceil(count / length))
    if length == 1:
        return starts
    rows = (starts[:, None] + np.arange(length)).ravel()[:count]
    rows[rows >= count] -= count
    return rows


def error_and_skewness(terms: FloatArray, length: int) -> tuple[float, float]:
    """The standard error and the skewness of the sum of centred terms, read from every block of them."""
    sums = terms
    if length > 1:
        running = np.cumsum(np.concatenate([[0.0], terms, terms[: length - 1]]))
        sums = running[length:] - running[:-length]
    error = math.sqrt(sums @ sums / length)
    if error == 0:
        return 0.0, 0.0
    scores = sums / error
    return error, float(scores @ (scores * scores)) / length
