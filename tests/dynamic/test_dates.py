"""Wherever time matters, dates count in any form and in any library's table."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import cvaropt as co

DAYS = pd.bdate_range("2019-01-01", periods=300)
# Calm, and then 20 wild days. Read backwards, the next day would look calm.
RETURNS = np.resize([1.0, -1.0], 300) * np.repeat([0.002, 0.04], [280, 20])
LABELS = {
    "dates": DAYS,
    "month first": DAYS.strftime("%m/%d/%Y"),
    "day first": DAYS.strftime("%d.%m.%Y"),
    "integers": DAYS.strftime("%Y%m%d").astype(int),
    "mixed offsets": DAYS.tz_localize("America/New_York").map(lambda day: day.isoformat()),
}
TABLES = {
    "pandas": lambda columns: pd.DataFrame(columns).set_index("date"),
    "polars": pl.DataFrame,
    "lazy": pl.LazyFrame,
    "arrow": pa.table,
}


def table(library, labels, values, order=slice(None)):
    return TABLES[library]({"date": labels[order].tolist(), "x": values[order].tolist()})


@pytest.mark.parametrize("library", TABLES)
@pytest.mark.parametrize("form", LABELS)
def test_rows_that_run_newest_first_are_refused(form, library):
    found = co.forecast(table(library, LABELS[form], RETURNS), 0.95, "riskmetrics", window=250)
    variance = 0.04**2 + 0.94**20 * (0.002**2 - 0.04**2)
    assert found.next.var == pytest.approx(1.6448536 * np.sqrt(variance))
    backwards = table(library, LABELS[form], RETURNS, slice(None, None, -1))
    for call in (co.forecast, co.diagnose, co.select_model, lambda data: co.Forecast(data, 0.01)):
        with pytest.raises(co.InputError, match="oldest first"):
            call(backwards)


@pytest.mark.parametrize("library", TABLES)
@pytest.mark.parametrize("form", ["dates", "month first", "integers"])
def test_regressors_and_outside_forecasts_are_matched_by_date(form, library):
    generator = np.random.default_rng(0)
    returns, gauge = generator.normal(size=300), generator.uniform(1, 2, 300)
    data, backwards = (
        table(library, DAYS, returns),
        table(library, LABELS[form], gauge, slice(None, None, -1)),
    )
    options = {"model": "quantile_regression", "window": 290}
    expected = co.forecast(returns, regressors=gauge, **options)
    np.testing.assert_allclose(co.forecast(data, regressors=backwards, **options).var, expected.var)
    np.testing.assert_allclose(co.forecast(data, regressors=pl.Series(gauge), **options).var, expected.var)
    assert co.Forecast(data, backwards).var.tolist() == gauge.tolist()


def test_losses_without_labels_take_the_dates_of_var():
    run = co.Forecast(pl.Series(RETURNS), table("polars", DAYS, np.ones(300)))
    assert run.losses.index.tolist() == DAYS.tolist()
