"""Many methods on the same data, where one that cannot apply does not stop the others."""

import copy
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from cvaropt.errors import InputError, SolverError, warn
from cvaropt.estimators.estimate import estimate_column
from cvaropt.estimators.method import METHODS, Method, as_method
from cvaropt.inputs.losses import Sample


def as_methods(methods: str | Method | Iterable[str | Method]) -> list[Method]:
    """One method or several, as objects and without repeats; ``"all"`` stands for every built-in one."""
    listed = methods if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods]
    chosen = [as_method(one) for given in listed for one in (METHODS if given == "all" else [given])]
    return [method for place, method in enumerate(chosen) if method not in chosen[:place]]


def method_rows(
    sample: Sample, alpha: float, methods: list[Method], rng: np.random.Generator
) -> Iterator[dict[str, Any]]:
    """A row for each series and method: ``series``, ``method``, ``var``, ``cvar``, ``reason``, ``details``.

    Where a method cannot apply, its figures are NaN and ``reason`` says why; elsewhere ``reason`` is empty.
    Each method draws as it would in `estimate` with the same seed.
    """
    generators = [copy.deepcopy(rng) for _ in methods]
    short: dict[str, int] = {}
    for column, label in enumerate(sample.table.columns.tolist()):
        own = sample.column(column)
        count = len(own.table.index)
        for method, generator in zip(methods, generators, strict=True):
            row = {"series": label, "method": method.name}
            try:
                found = estimate_column(method, own, 0, alpha, generator)
            except (InputError, SolverError) as error:
                yield row | {"var": math.nan, "cvar": math.nan, "reason": str(error), "details": {}}
                continue
            if count < method.advised_size:
                short[method.name] = min(count, short.get(method.name, count))
            yield row | {"var": found.var, "cvar": found.cvar, "reason": "", "details": found.details}
    if short:
        which, names = "Some" if sample.ragged else "The", ", ".join(short)
        warn(
            f"{which} estimates rest on only {min(short.values())} observations, too few to rely on {names}."
        )
