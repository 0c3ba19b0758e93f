"""Choosing the store for a user's scenarios, and checking them on its first pass."""

from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.inputs.labels import align_probabilities
from cvaropt.inputs.prices import warn_of_prices
from cvaropt.inputs.tables import check_finite, label_table
from cvaropt.stores.arrays import ArrayScenarios
from cvaropt.stores.cluster import cluster_scenarios, is_dask
from cvaropt.stores.scenarios import Scenarios


def as_scenarios(data: Any, probabilities: Any = None, name: str = "returns") -> tuple[Scenarios, pd.Index]:
    """A store that reads ``data`` in place, and the labels of its columns."""
    return labelled_scenarios(data, probabilities, name)[:2]


def labelled_scenarios(
    data: Any, probabilities: Any = None, name: str = "returns"
) -> tuple[Scenarios, pd.Index, pd.Index]:
    """A store that reads ``data`` in place, and the labels of its columns and rows. Dask's are numbered."""
    if is_dask(data):
        blocks, columns = cluster_scenarios(data, probabilities, name)
        return blocks, columns, pd.RangeIndex(blocks.count)
    table = label_table(data, name)
    scenarios = ArrayScenarios(table.values, align_probabilities(probabilities, table.index))
    # The mean is needed anyway, and shows any NaN or inf unless BLAS skips a row of probability zero.
    sums = scenarios.mean
    if scenarios.probabilities is not None and not scenarios.probabilities.all():
        sums = scenarios.weighted_sum(np.full(scenarios.count, scenarios.unit))
    if not np.isfinite(sums).all():
        check_finite(table, name)
        raise InputError(f"{name} holds numbers too large to add up.")
    warn_of_prices(table, name)
    return scenarios, table.columns, table.index
