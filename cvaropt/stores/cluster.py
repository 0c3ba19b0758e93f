"""Scenarios in a Dask array or DataFrame. They stay on the workers: only sums and chosen rows travel.

Everything is a task on the user's own collection, so Dask can remake what a dead worker held. With no
client there are no workers to hold or spill anything, so each pass reads the blocks afresh, a few at a time.
"""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.inputs.labels import align_probabilities, check_unique
from cvaropt.inputs.tables import not_finite
from cvaropt.results import FloatArray, IntArray
from cvaropt.risk import PROBABILITY_GUARD
from cvaropt.stores import blocks
from cvaropt.stores.arrays import tail_row_from
from cvaropt.stores.scenarios import Band, Losses, LossSample, Meter, Misplaced, Rows, Scenarios
from cvaropt.stores.selection import Quantile, Ranking, select

_MOST_BLOCKS_AT_ONCE = 4


def is_dask(data: Any) -> bool:
    return hasattr(data, "__dask_graph__") and hasattr(data, "to_delayed")


def cluster_scenarios(data: Any, probabilities: Any, name: str) -> tuple["ClusterScenarios", pd.Index]:
    """The store and the labels of its columns. This is the pass that checks the numbers."""
    if data.ndim not in (1, 2):
        raise InputError(f"{name} must be one series or a table of rows × columns, not shape {data.shape}.")
    labelled = not hasattr(data, "rechunk")
    data = (data.to_frame() if labelled else data[:, None]) if data.ndim == 1 else data
    columns = data.columns if labelled else pd.RangeIndex(data.shape[1])
    check_unique(columns, f"the columns of {name}")
    parts = list(data.to_delayed() if labelled else data.rechunk({1: -1}).to_delayed().ravel())
    if labelled and any(dtype.kind != "f" for dtype in data.dtypes):
        found = (_fetch(blocks.asset_columns, [part], [name])[0] for part in parts)
        columns = next((one for one in found if one is not None), columns)
    streamed = _active_client() is None
    matrices = (_tasks if streamed else _keep)(blocks.as_matrix, parts, repeat(columns), repeat(name))
    surveys: list[blocks.Survey] = _fetch(blocks.survey, matrices)
    counts = np.array([one.rows for one in surveys])
    if not counts.sum() or not len(columns):
        raise InputError(f"{name} is empty: it has {counts.sum()} rows and {len(columns)} columns.")
    for number, one in enumerate(surveys):
        if one.fault:
            value, row, column = one.fault
            label = (
                _fetch(blocks.row_label, [parts[number]], [row])[0]
                if labelled
                else counts[:number].sum() + row
            )
            raise not_finite(name, value, label, columns.tolist()[column])
    if labelled and hasattr(probabilities, "keys"):
        raise InputError(
            "probabilities cannot be matched by label to the rows of a Dask DataFrame. "
            "Pass them as an array, in the rows' order."
        )
    weights = align_probabilities(probabilities, pd.RangeIndex(counts.sum()))
    mean = np.sum([one.sums for one in surveys], axis=0) / counts.sum()
    if not np.isfinite(mean).all():
        raise InputError(f"{name} holds numbers too large to add up.")
    if streamed:
        matrices = _tasks(blocks.unchanged, matrices, [one.fingerprint for one in surveys], repeat(name))
    filled = [matrix for matrix, count in zip(matrices, counts, strict=True) if count]
    return ClusterScenarios(filled, counts[counts > 0], weights, mean), columns


class ClusterScenarios(Scenarios):
    """Blocks of rows. ``plain_mean`` is the mean row if all were equally likely."""

    def __init__(
        self, matrices: list[Any], counts: IntArray, probabilities: FloatArray | None, plain_mean: FloatArray
    ) -> None:
        self.count, self.width = int(counts.sum()), len(plain_mean)
        self.meter, self.unit = Meter(self.count), 1 / self.count
        self.matrices, self.starts = matrices, np.concatenate([[0], np.cumsum(counts)])
        self.probabilities, self._plain_mean = probabilities, plain_mean
        self.shares: list[Any] = [None] * len(matrices)
        self._masses = counts * self.unit
        if probabilities is not None:
            self.shares = _keep(np.asarray, np.split(probabilities, self.starts[1:-1]))
            self._masses = np.add.reduceat(probabilities, self.starts[:-1])

    def reweighted(self, probabilities: FloatArray) -> "ClusterScenarios":
        """The same blocks, with other probabilities."""
        return ClusterScenarios(self.matrices, np.diff(self.starts), probabilities, self._plain_mean)

    @property
    def parts(self) -> tuple[Iterable[Any], ...]:
        """The arguments that make each block's own store."""
        return self.matrices, self.shares, repeat(self.unit)

    @cached_property
    def mean(self) -> FloatArray:
        if self.probabilities is None:
            return self._plain_mean
        self.meter.rows += self.count
        return np.asarray(np.sum(_fetch(blocks.mean, *self.parts), axis=0))

    def losses(self, exposure: FloatArray) -> "ClusterLosses":
        self.meter.rows += self.count
        return ClusterLosses(self, exposure, _keep(blocks.losses, *self.parts, repeat(exposure)))

    def draw(self, size: int) -> FloatArray:
        sizes = np.diff(np.rint(size * np.cumsum(self._masses)), prepend=0).astype(int).tolist()
        return np.concatenate(_fetch(blocks.draw, *self.parts, sizes))

    def arrays(self) -> tuple[FloatArray, FloatArray]:
        matrix = np.concatenate(_fetch(np.asarray, self.matrices), dtype=np.float64)
        return matrix, np.full(self.count, self.unit) if self.probabilities is None else self.probabilities

    def numbered(self, parts: Iterable[Rows]) -> Rows:
        """Each block's rows as one set, numbered through all blocks."""
        pairs = zip(parts, self.starts, strict=False)
        return Rows.join(*(rows._replace(ids=rows.ids + start) for rows, start in pairs))


class ClusterSample(LossSample):
    """Each block's losses, on the workers."""

    def __init__(self, scenarios: ClusterScenarios, values: list[Any]) -> None:
        self._parts = values, scenarios.shares, [scenarios.unit] * len(values)
        self._probabilities, self._client = scenarios.probabilities, _active_client()
        self._known: dict[float, tuple[float, float]] = {}

    def var_cvar(self, alpha: float) -> tuple[float, float]:
        if alpha not in self._known:
            var = self.quantiles([1 - alpha])[0].value
            self._known[alpha] = var, var + self.beyond(var)[1] / (1 - alpha)
        return self._known[alpha]

    def arrays(self) -> tuple[FloatArray, FloatArray | None]:
        self._check_connected()
        return np.concatenate(_fetch(np.asarray, self._parts[0])), self._probabilities

    def beyond(self, threshold: float) -> tuple[float, float]:
        mass, excess = np.sum(_fetch(blocks.beyond, *self._parts, repeat(threshold)), axis=0)
        return float(mass), float(excess)

    def quantiles(self, masses: Sequence[float]) -> list[Quantile]:
        self._check_connected()
        # A ranking is three times the size of its losses. With no workers to hold it, it is made anew.
        sketch, sources = (
            (blocks.sketches_afresh, self._parts)
            if self._client is None
            else (blocks.sketches, [_keep(Ranking.of, *self._parts)])
        )

        def sketches(ranges: list[tuple[float, float]]) -> list[list[Ranking]]:
            by_block = _fetch(sketch, *sources, repeat(np.array(ranges)))
            return [list(by_range) for by_range in zip(*by_block, strict=True)]

        return select([mass + PROBABILITY_GUARD for mass in masses], sketches)

    def _check_connected(self) -> None:
        if self._client is not None and self._client.status != "running":
            raise InputError("The portfolio's losses were on a Dask cluster whose client is now closed.")


class ClusterLosses(Losses):
    def __init__(self, scenarios: ClusterScenarios, exposure: FloatArray, values: list[Any]) -> None:
        self.scenarios, self._exposure = scenarios, exposure
        self._parts, self._sample = (*scenarios.parts, values), ClusterSample(scenarios, values)

    @property
    def sample(self) -> ClusterSample:
        return self._sample

    def beyond(self, threshold: float) -> tuple[float, float]:
        return self._sample.beyond(threshold)

    def band(self, mass: float, half: int) -> Band:
        reach = half * self.scenarios.unit
        low, cut, high = self._sample.quantiles([mass + reach, mass, max(mass - reach, 0.0)])
        # Every block puts the same share of its ties above.
        masses = cut.above + cut.tied * max(mass - cut.above.sum(), 0.0) / (cut.tied.sum() or 1.0)
        kept = _keep(blocks.cut, *self._parts, *map(repeat, (low.value, high.value, half)), masses.tolist())
        bands: list[Band] = _fetch(blocks.without_sides, kept)
        rows = self.scenarios.numbered(band.rows for band in bands)
        return Band(
            cut.value,
            rows.take(np.argsort(-(rows.values @ self._exposure))),
            np.sum([band.above_sum for band in bands], axis=0),
            sum(band.above_mass for band in bands),
            kept,
        )

    def misplaced(self, band: Band, threshold: float, held: IntArray, most: int) -> Misplaced:
        starts, held = self.scenarios.starts, np.sort(held)
        by_block = np.split(held, np.searchsorted(held, starts[1:-1]))
        local = [ids - start for ids, start in zip(by_block, starts, strict=False)]
        each = repeat(math.ceil(2 * most / len(local)))
        found: list[Misplaced] = _fetch(
            blocks.misplaced, *self._parts, band.sides, local, repeat(threshold), each
        )
        crossed_at = np.concatenate([one.crossed_at for one in found])
        first = np.argsort(crossed_at)[:most]
        rows = self.scenarios.numbered(one.rows for one in found).take(first)
        return Misplaced(sum(one.error for one in found), rows, crossed_at[first])

    def tail_row(self, alpha: float) -> FloatArray:
        var = self._sample.var_cvar(alpha)[0]
        above, tied = np.sum(_fetch(blocks.sums_at, *self._parts, repeat(var)), axis=0)
        return tail_row_from(above, tied, alpha)


def _tasks(function: Callable[..., Any], *arguments: Iterable[Any]) -> list[Any]:
    """Like ``map``, with nothing run yet."""
    import dask

    return [dask.delayed(function, pure=False)(*one) for one in zip(*arguments, strict=False)]


def _keep(function: Callable[..., Any], *arguments: Iterable[Any]) -> list[Any]:
    """Like ``map``, with the results left on the workers."""
    import dask

    return list(dask.persist(*_tasks(function, *arguments), **_local_threads()))


def _fetch(function: Callable[..., Any], *arguments: Iterable[Any]) -> list[Any]:
    """Like ``map``, on the workers."""
    import dask

    return list(dask.compute(*_tasks(function, *arguments), **_local_threads()))


def _local_threads() -> dict[str, int]:
    """Each of Dask's own threads holds a block, so there are only a few unless the user has set them."""
    import dask

    if _active_client() is not None or dask.config.get("num_workers", None):
        return {}
    return {"num_workers": min(os.cpu_count() or 1, _MOST_BLOCKS_AT_ONCE)}


def _active_client() -> Any:
    try:
        from distributed import default_client

        return default_client()
    except (ImportError, ValueError):
        return None
