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


def locate(wanted: Iterable[Hashable], labels: pd.Index, name: str) -> IntArray:
    """Where each wanted label stands in ``labels``."""
    keys = wanted if isinstance(wanted, pd.Index) else pd.Index(list(wanted))
    check_unique(keys, name)
    check_unique(labels, f"the data that {name} is matched to")
    places: IntArray = labels.get_indexer(keys)
    if (places < 0).any():
        unknown = keys.tolist()[int(np.argmax(places < 0))]
        raise InputError(
            f"Unknown label {unknown!r} in {name}. {suggestion(unknown, labels[:5000].tolist())}"
        )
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
