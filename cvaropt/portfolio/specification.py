"""What constraints, objectives and costs share: they are values, even when they hold arrays or tables."""

import dataclasses
import numbers
from collections.abc import Mapping
from typing import Any, TypeVar, dataclass_transform

import numpy as np
import pandas as pd

_Kind = TypeVar("_Kind")


class Specification:
    """Equal if its arguments hold the same labels and numbers. Subclasses take `specification`."""

    def _arguments(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in _fields(self)}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Specification) or type(other) is not type(self):
            return NotImplemented
        return _same(self._arguments(), other._arguments())

    def __hash__(self) -> int:
        scalars = [one for one in self._arguments().values() if isinstance(one, numbers.Number | str)]
        return hash((type(self), *scalars))

    def __repr__(self) -> str:
        shown = [
            f"{field.name}={getattr(self, field.name)!r}"
            for field in _fields(self)
            if field.repr and not (field.metadata and _same(getattr(self, field.name), field.default))
        ]
        return f"{type(self).__name__}({', '.join(shown)})"


def option(default: Any) -> Any:
    """A field that the repr shows only if it is set."""
    return dataclasses.field(default=default, metadata={"option": True})


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(dataclasses.field,))
def specification(kind: type[_Kind]) -> type[_Kind]:
    """A frozen dataclass that keeps the comparison and the repr of `Specification`."""
    return dataclasses.dataclass(frozen=True, eq=False, repr=False)(kind)


def _fields(one: Any) -> tuple[dataclasses.Field[Any], ...]:
    return dataclasses.fields(one)


def _same(one: Any, other: Any) -> bool:
    if one is other:
        return True
    if isinstance(one, Mapping | pd.Series) and isinstance(other, Mapping | pd.Series):
        ours, theirs = dict(one.items()), dict(other.items())
        alike = len(one) == len(other) and ours.keys() == theirs.keys()
        return alike and all(_same(ours[key], theirs[key]) for key in ours)
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, list | tuple | np.ndarray) and isinstance(other, list | tuple | np.ndarray):
        return np.array_equal(one, other)
    if hasattr(one, "equals"):
        return type(one) is type(other) and bool(one.equals(other))
    # Whatever else has a shape compares entry by entry, and perhaps lazily.
    if any(getattr(side, "shape", ()) != () or hasattr(side, "__len__") for side in (one, other)):
        return isinstance(one, str) and isinstance(other, str) and one == other
    return bool(one == other)
