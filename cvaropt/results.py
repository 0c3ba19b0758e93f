"""What every result class shares: array types, text that can be printed, and strict JSON."""

import dataclasses
import datetime
import functools
import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cvaropt.printing import printable as printable

FloatArray: TypeAlias = NDArray[np.float64]
IntArray: TypeAlias = NDArray[np.intp]
BoolArray: TypeAlias = NDArray[np.bool_]
Seed: TypeAlias = int | np.random.Generator | None


def label_text(label: Hashable) -> str:
    """A row or column label as text; a timestamp at midnight is just its date."""
    if isinstance(label, datetime.datetime):
        return label.isoformat().removesuffix("T00:00:00")
    return str(label)


def level_text(alpha: float) -> str:
    """A confidence level as people write it: 0.975 is ``97.5%``."""
    return f"{100 * alpha:.10g}%"


def jsonable(value: Any) -> Any:
    """Convert to the types of strict JSON.

    NaN becomes None. The infinities become the strings ``"Infinity"`` and ``"-Infinity"``, so that a
    tail without a mean is not taken for a missing figure. A DataFrame becomes a mapping of its rows.
    """
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, np.generic):
        return jsonable(value.item())
    if isinstance(value, float):
        if math.isinf(value):
            return "Infinity" if value > 0 else "-Infinity"
        return None if math.isnan(value) else value
    if isinstance(value, bool | int | str):
        return value
    if isinstance(value, pd.DataFrame):
        rows = value.to_dict("records") or [{}] * len(value)
        return {label_text(label): jsonable(row) for label, row in zip(value.index, rows, strict=True)}
    if isinstance(value, Mapping | pd.Series):
        return {label_text(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | pd.Index | list | tuple):
        return [jsonable(item) for item in value]
    if hasattr(value, "to_dict"):
        return value.to_dict()
    return label_text(value)


def _made_printable(describe: Callable[[Any], str]) -> Callable[[Any], str]:
    return functools.wraps(describe)(lambda result: printable(describe(result)))


class Result:
    """Base of the frozen result dataclasses. Their text is `printable`, whatever ``__repr__`` they define."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "__repr__" in vars(cls):
            cls.__repr__ = _made_printable(cls.__repr__)  # type: ignore[method-assign, assignment]

    def __str__(self) -> str:
        return printable(repr(self))

    def to_dict(self) -> dict[str, Any]:
        """The public fields, ready for ``json.dumps(..., allow_nan=False)``."""
        names = [field.name for field in dataclasses.fields(self)]  # type: ignore[arg-type]
        return {name: jsonable(getattr(self, name)) for name in names if not name.startswith("_")}
