"""Matching labelled inputs (bounds, means, positions, probabilities) to the data's labels."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, suggestion
from cvaropt.results import FloatArray, IntArray, label_text


def check_unique(labels: pd.Index, name: str) -> None:
    """Refuse a label that stands twice."""
    if not labels.is_unique:
        raise InputError(f"The label {label_text(labels[labels.duplicated()][0])!r} appears twice in {name}.")


def is_dated(index: pd.Index) -> bool:
    """Whether the labels are dates. ISO dates that were never parsed count, as they sort like dates."""
    if index.inferred_type == "string":
        return bool(index.str.match(r"\d{4}-\d\d").all())
    return index.inferred_type in ("datetime64", "datetime", "date", "period")


def check_oldest_first(index: pd.Index, name: str) -> None:
    """Refuse dates that do not run oldest first. Other labels say nothing of the order."""
    if is_dated(index) and not index.is_monotonic_increasing:
        place = int(np.argmin(index[1:] >= index[:-1]))
        raise InputError(
            f"{name} must run oldest first, but {label_text(index[place + 1])} follows "
            f"{label_text(index[place])}. Sort it with sort_index()."
        )


def check_time_order(index: pd.Index, name: str) -> None:
    """Refuse periods that repeat, and dates that do not run oldest first."""
    check_unique(index, f"the rows of {name}")
    check_oldest_first(index, name)


def locate(wanted: Iterable[Hashable], labels: pd.Index, name: str) -> IntArray:
    """Where each wanted label stands in ``labels``."""
    keys = wanted if isinstance(wanted, pd.Index) else pd.Index(list(wanted), tupleize_cols=False)
    if isinstance(labels, pd.DatetimeIndex) and keys.inferred_type == "date":
        keys = pd.DatetimeIndex(keys)
    check_unique(keys, name)
    check_unique(labels, f"the data that {name} is matched to")
    # Level by level, pandas would match a tuple that is too long by its first parts.
    places: IntArray = labels.to_flat_index().get_indexer(keys.to_flat_index())
    if (places < 0).any():
        unknown = keys.tolist()[int(np.argmax(places < 0))]
        advice = suggestion(unknown, labels[:5000].tolist())
        if isinstance(keys, pd.RangeIndex) and len(keys) == len(labels):
            advice = "It is matched by label, and has only row numbers. To take it in order, pass an array."
        raise InputError(f"Unknown label {unknown!r} in {name}. {advice}")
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

    A mapping or Series is matched by label, and labels that it omits get ``default`` (an error if that is
    None). Anything else is taken in order. With ``finite=False`` the infinities pass; NaN never does.
    """
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if isinstance(values, pd.Series) and values.index.equals(labels):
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
