"""Any dataframe as pandas. Narwhals reads Polars, Arrow and the rest, whose row labels stand in a column."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.inputs.dates import DATE_HEADINGS, is_dated

_PLAIN = (np.ndarray, np.generic, pd.Index, Mapping, list, tuple, str, int, float, type(None))
# A column of text with one such entry is numbers that were not parsed, and must not pass for labels.
_NUMBER = re.compile(r"\W*\d[\d\W]*([eE][-+]?\d+)?\W*")
_LEAST_YYYYMMDD, _MOST_YYYYMMDD = 1800_01_01, 2200_01_01
_FEWEST_UNHEADED_DATES = 3


def as_pandas(data: Any, name: str = "data") -> Any:
    """A table or series of any library as pandas, with a column of row labels moved to the index.

    A lazy table is collected. Anything else, such as an array, a mapping or a Dask collection, is returned
    as it is.
    """
    if isinstance(data, pd.DataFrame):
        return _with_row_labels(data) if _has_row_numbers(data) else data
    if isinstance(data, (pd.Series, *_PLAIN)) or hasattr(data, "__dask_graph__"):
        return data
    import narwhals.stable.v2 as nw

    try:
        found = _through_narwhals(data)
    except Exception as error:
        # Each library has errors of its own, and a lazy table runs the user's whole query here.
        raise InputError(f"{name} cannot be read as a table: {error}") from error
    if not isinstance(found, nw.DataFrame | nw.Series):
        return data
    if found.implementation.is_pandas_like():
        return as_pandas(found.to_pandas(), name)
    if isinstance(found, nw.Series):
        return pd.Series(_column(found), name=found.name or None, copy=False)
    return _from_narwhals(found)


def has_row_labels(given: Any, converted: Any) -> bool:
    """Whether rows are to be matched by label. In pandas even row numbers are labels; elsewhere not."""
    if isinstance(given, pd.Series | pd.DataFrame):
        return True
    return isinstance(converted, pd.Series | pd.DataFrame) and not _has_row_numbers(converted)


def as_labelled(values: Any, name: str = "data") -> Any:
    """One number for each label, from a series or table of any library: a Series, or an array if unlabelled.

    A table may have a column of labels beside one of numbers, or be one row under its labels. Anything that
    is no series or table is returned as it is.
    """
    found = as_pandas(values, name)
    if isinstance(found, pd.DataFrame):
        if found.shape[1] == 2 and _has_row_numbers(found):
            text = [label for label, column in found.items() if _holds(column) == "string"]
            found = found.set_index(text[0]) if len(text) == 1 else found
        if len(found) == 1 and (found.shape[1] > 1 or not has_row_labels(values, found)):
            return found.iloc[0]
        if found.shape[1] != 1:
            raise InputError(
                f"{name} must be one row, or one column of numbers beside its labels, "
                f"not {len(found)} rows of {found.shape[1]} columns."
            )
        found = found.iloc[:, 0]
    if isinstance(found, pd.Series) and not has_row_labels(values, found):
        return found.to_numpy()
    return found


def _through_narwhals(data: Any) -> Any:
    import narwhals.stable.v2 as nw

    if hasattr(data, "__arrow_c_array__") and type(data).__module__.startswith("pyarrow"):
        import pyarrow as pa

        data = pa.table(data) if isinstance(data, pa.RecordBatch) else pa.chunked_array([data])
    found = nw.from_native(data, pass_through=True, allow_series=True)
    if found is data and hasattr(data, "__arrow_c_stream__") and hasattr(data, "schema"):
        return nw.from_arrow(data, backend="pyarrow")
    return found.collect() if isinstance(found, nw.LazyFrame) else found


def _from_narwhals(table: Any) -> pd.DataFrame:
    import narwhals.stable.v2 as nw

    schema = table.schema
    floats = [label for label, dtype in schema.items() if dtype in (nw.Float64, nw.Float32)]
    # Columns that lie apart are copied once, into the one matrix that is used from here on.
    matrix = table[:, floats].to_numpy() if floats else np.empty((len(table), 0))
    frame = pd.DataFrame(matrix, columns=floats, copy=False)
    others = {label: _column(table[label]) for label in schema if label not in frame.columns}
    if others:
        frame = pd.concat([frame, pd.DataFrame(others)], axis=1)[list(schema)]
    # Arrow remembers which columns were the index of a pandas table.
    remembered = getattr(getattr(table.to_native(), "schema", None), "pandas_metadata", None) or {}
    stored = [one for one in remembered.get("index_columns", ()) if isinstance(one, str) and one in others]
    if stored:
        names = [None if label.startswith("__index_level_") else label for label in stored]
        return frame.set_index(stored).rename_axis(names)
    if "index" in others and np.array_equal(others["index"], np.arange(len(frame))):
        frame = frame.drop(columns="index")
    return _with_row_labels(frame)


def _column(series: Any) -> Any:
    import narwhals.stable.v2 as nw

    values = series.to_numpy()
    if series.dtype == nw.Date:
        return values.astype("datetime64[us]")
    if series.dtype == nw.Datetime and series.dtype.time_zone:
        return pd.DatetimeIndex(values, tz="UTC").tz_convert(series.dtype.time_zone).array
    return pd.array(values, dtype="boolean") if series.dtype == nw.Boolean else values


def _has_row_numbers(data: pd.Series | pd.DataFrame) -> bool:
    """Whether the index only counts rows, some of which may have been dropped or sorted since."""
    return data.index.name is None and data.index.dtype.kind == "i" and not is_dated(data.index)


def _with_row_labels(frame: pd.DataFrame) -> pd.DataFrame:
    if frame.shape[1] < 2 or not len(frame) or not frame.columns.is_unique:
        return frame
    label = _label_column(frame)
    return frame if label is None else frame.set_index([label])


def _label_column(frame: pd.DataFrame) -> Hashable | None:
    """The first column of dates; else one of names, if it stands first or repeats the headings."""
    others = {frame.columns[place]: frame.iloc[:, place] for place in _may_be_labels(frame)}
    for label, column in others.items():
        if column.dtype.kind == "M" or is_dated(pd.Index(column.dropna())):
            return label
    for label, column in others.items():
        if _holds(column) == "string" and column.is_unique and not column.hasnans:
            are_names = label == frame.columns[0] and not any(map(_NUMBER.fullmatch, column))
            if are_names or column.isin(frame.columns).all():
                return label
    return None


def _may_be_labels(frame: pd.DataFrame) -> list[int]:
    """Numbers may be money or a regressor. To be dates they need a heading, or the form 20200131."""
    kinds = [dtype.kind for dtype in frame.dtypes.tolist()]
    places = [
        place
        for place, label in enumerate(frame.columns.tolist())
        if kinds[place] not in "fiub" or str(label).casefold() in DATE_HEADINGS
    ]
    whole = [place for place, kind in enumerate(kinds) if kind in "iu"]
    if whole and len(frame) >= _FEWEST_UNHEADED_DATES:
        first = frame.iloc[:_FEWEST_UNHEADED_DATES, whole].to_numpy(np.float64, na_value=np.nan)
        places += np.compress(
            ((first >= _LEAST_YYYYMMDD) & (first <= _MOST_YYYYMMDD)).all(axis=0), whole
        ).tolist()
    return places


def _holds(column: pd.Series) -> str:
    values = column.cat.categories if isinstance(column.dtype, pd.CategoricalDtype) else column
    return str(pd.api.types.infer_dtype(values, skipna=True))
