import json

import numpy as np
import pytest

import cvaropt as co
from cvaropt.results import jsonable
from cvaropt.validation.comparison import compare_models


def test_each_row_is_that_models_own_backtest(clustered):
    models = ["historical", co.RiskMetrics(0.9), co.RiskMetrics(0.97), "historical"]
    table, forecasts = compare_models(clustered[:700], 0.9, models, window=100, horizon=2)
    assert table.index.tolist() == list(forecasts) == ["historical", "riskmetrics", "riskmetrics (2)"]
    for (_, row), model in zip(table.iterrows(), models, strict=False):
        run = co.forecast(clustered[:700], 0.9, model, window=100, horizon=2)
        alone = co.backtest(run)
        assert row[alone.tests.index].tolist() == alone.tests["pvalue"].tolist()
        assert (row["observations"], row["v"], row["next_cvar"]) == (300, alone.v_test[2], run.next.cvar)


def test_a_model_that_cannot_run_leaves_its_reason(clustered):
    table, forecasts = compare_models(clustered[:300], 0.95, ["garch", "riskmetrics"], window=50)
    assert list(forecasts) == ["riskmetrics"]
    rows = json.loads(json.dumps(jsonable(table), allow_nan=False))
    assert "at least 100 periods" in rows["garch"]["note"]
    assert (rows["garch"]["observations"], rows["riskmetrics"]["observations"]) == (None, 250)


@pytest.mark.parametrize(
    ("models", "window", "message"),
    [
        (["garch"], 50, "at least 100 periods"),
        (["riskmetrics", "garhc"], 50, "Did you mean 'garch'"),
        (["riskmetrics"], 300, "too short"),
        ([], 50, "no models"),
    ],
)
def test_what_spoils_the_whole_table_is_an_error(models, window, message):
    with pytest.raises(co.InputError, match=message):
        compare_models(np.sin(np.arange(300)), 0.95, models, window=window)
