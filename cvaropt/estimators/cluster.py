"""The LP estimate of scenarios that stay on a Dask cluster."""

from typing import Any

import numpy as np
import pandas as pd

from cvaropt.data.arguments import check_choice
from cvaropt.data.cluster import cluster_scenarios
from cvaropt.data.labels import align
from cvaropt.data.tables import loss_sign
from cvaropt.errors import InputError
from cvaropt.estimators.lp import LP, minimise_f_alpha
from cvaropt.estimators.method import Method
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate


def estimate_on_cluster(
    data: Any, alpha: float, method: Method, kind: str, positions: Any, probabilities: Any, missing: str
) -> Estimate:
    if not isinstance(method, LP):
        raise InputError(
            f"Only the method 'lp' works on Dask data, not {method.name!r}. "
            "For the others, compute the series first, as in (data @ weights).compute()."
        )
    if check_choice(missing, "missing", ("raise", "drop")) == "drop":
        raise InputError(
            'missing="drop" does not work on Dask data. Drop those rows first, as with dropna().'
        )
    sign = loss_sign(kind)
    scenarios, columns = cluster_scenarios(data, probabilities, "data")

    def of(amounts: FloatArray) -> Estimate:
        solution, details = minimise_f_alpha(scenarios, sign * amounts, alpha, method.engine)
        var, cvar = solution.losses[0].sample.var_cvar(alpha)
        scale = solution.loss_scales[0]
        return Estimate(scale * var + 0.0, scale * cvar + 0.0, alpha, "lp", details)

    if positions is not None:
        return of(
            align(
                np.atleast_1d(positions) if np.isscalar(positions) else positions,
                columns,
                "positions",
                default=0.0,
            )
        )
    if data.ndim == 1:
        return of(np.ones(1))
    found = dict(zip(columns.tolist(), map(of, np.eye(len(columns))), strict=True))
    var, cvar = (
        pd.Series([getattr(one, key) for one in found.values()], columns, name=key) for key in ("var", "cvar")
    )
    return Estimate(var, cvar, alpha, "lp", {label: one.details for label, one in found.items()})
