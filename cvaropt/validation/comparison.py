"""Several models backtested side by side."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from cvaropt.dynamic.catalog import model_label
from cvaropt.dynamic.forecasting import check_length, forecast, series_in_time
from cvaropt.dynamic.model import Model
from cvaropt.dynamic.result import Forecast
from cvaropt.errors import InputError, SolverError
from cvaropt.estimators.method import Method
from cvaropt.inputs.arguments import check_alpha, check_count
from cvaropt.validation.backtests import CVAR_TESTS, VAR_TESTS, backtest

_COUNTS = ("observations", "exceedances", "failures")
_COLUMNS = (
    *("observations", "exceedances", "expected", *VAR_TESTS, *CVAR_TESTS),
    *("v", "traffic_light", "next_var", "next_cvar", "failures", "note"),
)


def compare_models(
    data: Any,
    alpha: float,
    models: Sequence[str | Model | Method] | Mapping[str, str | Model | Method],
    *,
    window: int = 1000,
    horizon: int = 1,
    kind: str = "returns",
    positions: Any = None,
    missing: str = "raise",
    **options: Any,
) -> tuple[pd.DataFrame, dict[str, Forecast]]:
    """A table with a row for each model, and the forecasts of those that ran. ``options`` go to `forecast`.

    The columns named after tests hold p-values. A model that cannot apply has its reason in ``note`` and
    nothing else. It is an error if none can, or if the fault lies with the data.
    """
    alpha = check_alpha(alpha)
    losses = series_in_time(data, kind, positions, missing)
    check_length(len(losses), check_count(window, "window", low=2), check_count(horizon, "horizon"))
    named = models if isinstance(models, Mapping) else by_label(models)
    rows, forecasts, errors = {}, {}, []
    for label, model in named.items():
        try:
            run = forecast(losses, alpha, model, window=window, horizon=horizon, kind="losses", **options)
            rows[label], forecasts[label] = _row(run), run
        except (InputError, SolverError) as error:
            rows[label] = {"note": str(error)}
            errors.append(error)
    if not forecasts:
        raise errors[0] if errors else InputError("There are no models to compare.")
    table = pd.DataFrame(list(rows.values()), index=pd.Index(rows, name="model"), columns=list(_COLUMNS))
    return table.astype(dict.fromkeys(_COUNTS, "Int64")), forecasts


def by_label(models: Sequence[str | Model | Method]) -> dict[str, Any]:
    """The models by label; different ones that share a label are numbered."""
    named: dict[str, Any] = {}
    for model in models:
        label = base = model_label(model)
        number = 1
        while label in named and named[label] != model:
            number += 1
            label = f"{base} ({number})"
        named[label] = model
    return named


def _row(run: Forecast) -> dict[str, Any]:
    result = backtest(run)
    return {
        "observations": result.observations,
        "exceedances": result.exceedances,
        "expected": result.expected,
        **result.tests["pvalue"],
        "v": result.v_test[2],
        "traffic_light": result.traffic_light,
        "next_var": math.nan if run.next is None else run.next.var,
        "next_cvar": math.nan if run.next is None else run.next.cvar,
        "failures": len(run.failures),
        "note": "",
    }
