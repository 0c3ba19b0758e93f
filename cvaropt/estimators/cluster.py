"""The LP estimate of scenarios that stay on a Dask cluster."""

from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, spell
from cvaropt.estimators.lp import LP, minimise_f_alpha
from cvaropt.estimators.method import Method
from cvaropt.inputs.arguments import check_choice
from cvaropt.inputs.labels import align_positions
from cvaropt.inputs.tables import loss_sign
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate, by_column
from cvaropt.stores.cluster import cluster_scenarios


def estimate_on_cluster(
    data: Any, alpha: float, method: Method, kind: str, positions: Any, probabilities: Any, missing: str
) -> Estimate:
    if not isinstance(method, LP):
        raise InputError(
            f"Only the method 'lp' works on Dask data, not {method.name!r}. "
            "For the others, compute the series first, as in (data @ weights).compute().",
            option="method",
        )
    if check_choice(missing, "missing", ("raise", "drop")) == "drop":
        raise InputError(
            f"{spell('missing', 'drop')} does not work on Dask data. "
            "Drop those rows first, as with dropna().",
            option="missing",
        )
    sign = loss_sign(kind)
    if positions is not None and data.ndim == 2:
        data, positions = _held(data, positions)
    scenarios, columns = cluster_scenarios(data, probabilities, "data")

    def of(amounts: FloatArray) -> Estimate:
        solution, details = minimise_f_alpha(scenarios, sign * amounts, alpha, method.engine)
        var, cvar = solution.losses[0].sample.var_cvar(alpha)
        scale = solution.loss_scales[0]
        return Estimate(scale * var + 0.0, scale * cvar + 0.0, alpha, "lp", details)

    if positions is not None:
        return of(align_positions(positions, columns))
    if data.ndim == 1:
        return of(np.ones(1))
    return by_column([*map(of, np.eye(len(columns)))], columns, method.name)


def _held(data: Any, positions: Any) -> tuple[Any, FloatArray]:
    """The table and the amounts, without the columns that are not held: their gaps are no error."""
    is_frame = hasattr(data, "columns")
    amounts = align_positions(positions, data.columns if is_frame else pd.RangeIndex(data.shape[1]))
    held = amounts != 0
    if held.all() or not held.any():
        return data, amounts
    # An array's columns are known by their places, so they stay.
    return (
        (data[data.columns[held].tolist()], amounts[held]) if is_frame else (np.where(held, data, 0), amounts)
    )
