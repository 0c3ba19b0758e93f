"""Matching labelled inputs (bounds, means, positions, probabilities) to the data's labels."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, suggestion
from cvaropt.inputs.dates import check_oldest_first, comparable
from cvaropt.inputs.frames import as_labelled
from cvaropt.results import FloatArray, IntArray, label_text

_IN_ORDER = "To take it in order, pass an array."


def check_unique(labels: pd.Index, name: str) -> None:
    """Refuse a label that stands twice."""
    if not labels.is_unique:
        raise InputError(f"The label {label_text(labels[labels.duplicated()][0])!r} appears twice in {name}.")


def check_time_order(index: pd.Index, name: str) -> None:
    """Refuse periods that repeat, and dates that do not run oldest first."""
    check_unique(index, f"the rows of {name}")
    check_oldest_first(index, name)


def same_labels(first: pd.Index, second: pd.Index) -> bool:
    """Whether the labels are the same, in the same order. Then they match even if some are repeated."""
    if len(first) != len(second):
        return False
    if first.dtype != second.dtype:
        first, second = comparable(first, second)
    return bool(first.equals(second))


def find(wanted: pd.Index, labels: pd.Index, name: str) -> IntArray:
    """Where each wanted label stands in ``labels``, or −1. A date is found whatever its form."""
    check_unique(labels, name)
    alike = wanted.dtype == labels.dtype and wanted.nlevels == labels.nlevels == 1
    if alike and (places := labels.get_indexer(wanted)).min(initial=0) >= 0:
        return np.asarray(places)
    wanted, labels = comparable(wanted, labels)
    check_unique(labels, name)
    # Level by level, pandas would match a tuple that is too long by its first parts.
    return np.asarray(labels.to_flat_index().get_indexer(wanted.to_flat_index()))


def locate(wanted: Iterable[Hashable], labels: pd.Index, name: str) -> IntArray:
    """Where each wanted label stands in ``labels``. One that is unknown or repeated is an error."""
    keys = wanted if isinstance(wanted, pd.Index) else pd.Index(list(wanted), tupleize_cols=False)
    check_unique(keys, name)
    places = find(keys, labels, f"the data that {name} is matched to")
    if (places < 0).any():
        unknown = keys.tolist()[int(np.argmax(places < 0))]
        advice = suggestion(unknown, labels[:5000].tolist())
        if isinstance(keys, pd.RangeIndex) and len(keys) == len(labels):
            advice = f"It is matched by label, and has only row numbers. {_IN_ORDER}"
        raise InputError(f"Unknown label {unknown!r} in {name}. {advice}")
    if len(repeated := np.flatnonzero(np.bincount(places) > 1)):
        raise InputError(f"The label {label_text(labels[repeated[0]])!r} appears twice in {name}.")
    return places


def as_floats(values: Any, name: str) -> FloatArray:
    """A float array, which may share memory with ``values``."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"it holds {array.dtype}")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}.") from error


def align(
    values: Any, labels: pd.Index, name: str, *, default: float | None = None, finite: bool = True
) -> FloatArray:
    """A new vector with one number for each label.

    What has labels is matched by them, and labels that it omits get ``default`` (an error if that is None).
    Anything else is taken in order. With ``finite=False`` the infinities pass; NaN never does.
    """
    values = as_labelled(values, name)
    if isinstance(values, pd.Series) and same_labels(values.index, labels):
        values = values.to_numpy()
    if isinstance(values, Mapping | pd.Series):
        places = locate(values.keys(), labels, name)
        if default is None and len(places) < len(labels):
            absent = labels.delete(places)
            more = f" and {len(absent) - 1} more" if len(absent) > 1 else ""
            raise InputError(f"{name} has no value for {label_text(absent[0])!r}{more}.")
        given = as_floats(list(values.values()) if isinstance(values, Mapping) else values, name)
        if given.ndim != 1:
            raise InputError(f"{name} must map each label to one number.")
        vector = np.full(len(labels), np.nan if default is None else default)
        vector[places] = given
    else:
        vector = as_floats(values, name).copy()
        if vector.shape != (len(labels),):
            raise InputError(f"{name} must hold {len(labels)} numbers in one row, not shape {vector.shape}.")
    bad = ~np.isfinite(vector) if finite else np.isnan(vector)
    if bad.any():
        first = int(np.argmax(bad))
        raise InputError(f"{name} is {vector[first]} at {label_text(labels[first])!r}.")
    return vector


def match_rows(series: Any, rows: pd.Index, name: str) -> FloatArray:
    """A new vector with the series' number for each row of a table. Its other rows are not looked at.

    A series without labels is taken in order, and must have just as many rows.
    """
    series = as_labelled(series, name)
    if isinstance(series, Mapping):
        series = pd.Series(dict(series))
    if isinstance(series, pd.Series) and not same_labels(series.index, rows):
        places = find(rows, series.index, name)
        if len(absent := rows[places < 0]):
            more = f" and {len(absent) - 1} more" if len(absent) > 1 else ""
            advice = f" It is matched by row label. {_IN_ORDER}" if len(absent) == len(rows) else ""
            raise InputError(f"{name} has no value for row {label_text(absent[0])}{more}.{advice}")
        series = series.iloc[places].to_numpy()
    return align(series, rows, name)


def align_positions(positions: Any, labels: pd.Index) -> FloatArray:
    """The amount held of each label: 0 where a mapping omits it. One number will do for one series."""
    held = np.atleast_1d(positions) if np.isscalar(positions) else positions
    return align(held, labels, "positions", default=0.0)


def align_probabilities(probabilities: Any, rows: pd.Index, name: str = "probabilities") -> FloatArray | None:
    """Non-negative weights, one for each row, normalised to sum to 1. None stays None: equal weights."""
    if probabilities is None:
        return None
    weights = align(probabilities, rows, name)
    if (weights < 0).any():
        first = int(np.argmax(weights < 0))
        raise InputError(
            f"{name} must not be negative, but is {weights[first]:g} at row {label_text(rows[first])}."
        )
    if not weights.any():
        raise InputError(f"{name} are all zero.")
    weights /= weights.max()
    weights /= weights.sum()
    return weights
