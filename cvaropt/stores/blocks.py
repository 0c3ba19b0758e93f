"""What a Dask worker does with its block of scenarios. The functions are pure, so they can be run again."""

import zlib
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.inputs.frames import as_pandas
from cvaropt.inputs.tables import first_not_finite, label_table
from cvaropt.results import FloatArray, IntArray
from cvaropt.stores.arrays import ArrayLosses, ArrayScenarios
from cvaropt.stores.scenarios import Band, Misplaced
from cvaropt.stores.selection import Ranking

_ROWS_IN_FINGERPRINT = 64


class Survey(NamedTuple):
    """A block's number of rows, its column sums, its first NaN or inf as (value, row, column), and a mark."""

    rows: int
    sums: FloatArray
    fault: tuple[float, int, int] | None
    fingerprint: int


def asset_columns(part: pd.DataFrame, name: str) -> pd.Index | None:
    """The columns that are not row labels, if the block has rows to tell by."""
    return label_table(part, name).columns if len(part) else None


def as_matrix(part: Any, columns: pd.Index, name: str) -> FloatArray:
    if not len(part):
        return np.empty((0, len(columns)))
    return label_table(part if part.shape[1] == len(columns) else part[columns], name).values


def row_label(part: pd.DataFrame, row: int) -> Any:
    return as_pandas(part).index[row]


def fingerprint(matrix: FloatArray) -> int:
    return zlib.crc32(matrix[:: 1 + len(matrix) // _ROWS_IN_FINGERPRINT].tobytes(), len(matrix))


def unchanged(matrix: FloatArray, first_fingerprint: int, name: str) -> FloatArray:
    """A block that has been read again."""
    if fingerprint(matrix) != first_fingerprint:
        raise InputError(
            f"{name} changed between two passes over it. With no Dask client it is read afresh for each, "
            "so leave its files alone and seed its random numbers, or persist() it first."
        )
    return matrix


def survey(matrix: FloatArray) -> Survey:
    sums = ArrayScenarios(matrix, unit=1.0).mean if len(matrix) else np.zeros(matrix.shape[1])
    place = None if np.isfinite(sums).all() else first_not_finite(matrix)
    return Survey(len(matrix), sums, place and (float(matrix[place]), *place), fingerprint(matrix))


def mean(matrix: FloatArray, probabilities: FloatArray | None, unit: float) -> FloatArray:
    return ArrayScenarios(matrix, probabilities, unit=unit).mean


def draw(matrix: FloatArray, probabilities: FloatArray | None, unit: float, size: int) -> FloatArray:
    return (
        ArrayScenarios(matrix, probabilities, unit=unit).draw(size)
        if size
        else np.empty((0, matrix.shape[1]))
    )


def losses(
    matrix: FloatArray, probabilities: FloatArray | None, unit: float, exposure: FloatArray
) -> FloatArray:
    return ArrayScenarios(matrix, probabilities, unit=unit).losses(exposure).values


def sketches(ranking: Ranking, ranges: FloatArray) -> list[Ranking]:
    return [ranking.sketch(low, high) for low, high in ranges]


def sketches_afresh(
    values: FloatArray, probabilities: FloatArray | None, unit: float, ranges: FloatArray
) -> list[Ranking]:
    return sketches(Ranking.of(values, probabilities, unit), ranges)


def with_losses(
    matrix: FloatArray, probabilities: FloatArray | None, unit: float, values: FloatArray
) -> ArrayLosses:
    return ArrayLosses(ArrayScenarios(matrix, probabilities, unit=unit), values)


def beyond(
    values: FloatArray, probabilities: FloatArray | None, unit: float, threshold: float
) -> tuple[float, float]:
    return with_losses(values[:, None], probabilities, unit, values).beyond(threshold)


def cut(
    matrix: FloatArray,
    probabilities: FloatArray | None,
    unit: float,
    values: FloatArray,
    low: float,
    high: float,
    half: int,
    mass: float,
) -> Band:
    return with_losses(matrix, probabilities, unit, values).cut(low, high, mass, half)


def without_sides(band: Band) -> Band:
    """The part of a band that travels."""
    return band._replace(sides=None)


def misplaced(
    matrix: FloatArray,
    probabilities: FloatArray | None,
    unit: float,
    values: FloatArray,
    band: Band,
    held: IntArray,
    threshold: float,
    most: int,
) -> Misplaced:
    return with_losses(matrix, probabilities, unit, values).misplaced(band, threshold, held, most)


def sums_at(
    matrix: FloatArray, probabilities: FloatArray | None, unit: float, values: FloatArray, threshold: float
) -> tuple[FloatArray, FloatArray]:
    return with_losses(matrix, probabilities, unit, values).sums_at(threshold)
