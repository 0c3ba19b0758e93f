import tracemalloc

import numpy as np
import pandas as pd
import pytest

import cvaropt as co
from cvaropt.estimators.comparison import as_methods, method_rows
from cvaropt.estimators.method import METHODS
from cvaropt.inputs.losses import read_sample

D = [-0.01 * day for day in range(1, 11)]


@pytest.mark.parametrize("method", ["lp", "historical"])
@pytest.mark.parametrize(
    "container", [list, np.array, pd.Series, lambda d: pd.DataFrame({"D": d, "E": 0})["D"]]
)
def test_ten_returns(method, container):
    found = [co.estimate(container(D), alpha, method) for alpha in (0.8, 0.85, 0.9, 0.99)]
    assert [one.cvar for one in found] == pytest.approx([0.095, 0.29 / 3, 0.10, 0.10])
    assert found[2].var == pytest.approx(0.09)


@pytest.mark.parametrize("positions", [None, [1.0]])
def test_missing_values(positions):
    holed = np.ravel([[value, np.nan] for value in D])
    with pytest.raises(co.InputError, match="NaN at row 1"):
        co.estimate(holed, 0.8, "historical", positions=positions)
    with pytest.warns(co.CvaroptWarning, match="Dropped 10 of 20"):
        found = co.estimate(holed, 0.8, "historical", positions=positions, missing="drop")
    assert found.cvar == pytest.approx(0.095)


def test_a_column_that_lists_late_is_as_short_as_its_own_rows():
    returns = co.simulate_market(400, 2, rng=0)
    returns.iloc[:300, 1] = np.nan
    sample = read_sample(returns, kind="returns", positions=None, probabilities=None, missing="drop")
    with pytest.warns(co.CvaroptWarning) as caught:
        found = co.estimate(returns, missing="drop")
    assert "column 'A2' rests on only 100 observations" in str(caught[-1].message)
    with pytest.warns(co.CvaroptWarning, match="only 100 observations"):
        rows = list(method_rows(sample, 0.95, as_methods("lp"), np.random.default_rng(0)))
    expected = [-returns["A1"].nsmallest(20).mean(), -returns["A2"].nsmallest(5).mean()]
    assert found.cvar.tolist() == [row["cvar"] for row in rows] == pytest.approx(expected)


@pytest.mark.parametrize("collection", ["dask.array", "dask.dataframe"])
def test_on_dask_too_a_gap_counts_only_if_its_column_is_held(collection):
    dask, table = pytest.importorskip(collection), pd.DataFrame({"A": [np.nan, *D[1:]], "B": D})
    data = dask.from_array(table.to_numpy(), 5) if "array" in collection else dask.from_pandas(table, 2)
    assert co.estimate(data, 0.8, positions=[0, 2]).cvar == pytest.approx(0.19)
    with pytest.raises(co.InputError, match="NaN at row 0"):
        co.estimate(data, 0.8, positions=[1, 0])


def test_an_error_in_a_column_keeps_the_option_at_fault():
    with pytest.raises(co.InputError, match="Column 'A1'") as caught:
        co.estimate(co.simulate_market(300, 2, rng=0), 0.8, co.POT(0.9))
    assert caught.value.option == "alpha"


def test_overflow_of_the_portfolio():
    with pytest.raises(co.InputError, match="overflows at row 1"):
        co.estimate([1.0, 1e300], method="historical", positions=1e300)


def test_the_kind_is_never_guessed():
    assert co.estimate([0.01, 1.5, -0.2], 0.9, "historical").cvar == 0.2
    assert co.estimate([0.01, 1.5, -0.2], 0.9, "historical", kind="losses").cvar == 1.5


def test_tables_give_series_and_positions_are_matched_by_label():
    returns = co.simulate_market(500, 3, rng=0)
    found = co.estimate(returns, method="normal")
    assert found.cvar["A2"] == co.estimate(returns["A2"], method="normal").cvar
    assert found.details["A3"]["scale"] == pytest.approx(returns["A3"].std(ddof=0))
    book = co.estimate(returns, method="historical", positions={"A3": -2, "A1": 5})
    assert book.cvar == pytest.approx((2 * returns["A3"] - 5 * returns["A1"]).nlargest(25).mean())
    with pytest.raises(co.InputError, match=r"Column 'cash'.*constant"):
        co.estimate(returns.assign(cash=0.0), method="normal")


def test_probabilities_are_refused_rather_than_ignored():
    with pytest.raises(co.InputError, match="cannot weigh"):
        co.estimate(D, method="kernel", probabilities=np.arange(10))


def peak_bytes(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_memory_mapped_table_is_never_copied(tmp_path, dtype):
    returns = np.random.default_rng(0).standard_normal((50_000, 120), dtype=dtype)
    np.save(tmp_path / "returns.npy", returns)
    mapped, positions = np.load(tmp_path / "returns.npy", mmap_mode="r"), np.linspace(-1, 1, 120)
    found, peak = peak_bytes(lambda: co.estimate(mapped, method="historical", positions=positions))
    assert found.cvar == pytest.approx(np.sort(returns.astype(float) @ -positions)[-2500:].mean(), rel=1e-12)
    assert peak < returns.nbytes / 2
    assert peak_bytes(lambda: co.estimate(mapped, method="normal"))[1] < returns.nbytes / 2


def test_comparison_shows_reasons_and_matches_single_calls():
    returns = co.simulate_market(120, 2, rng=0)
    sample = read_sample(returns, kind="returns", positions=None, probabilities=None, missing="raise")
    with pytest.warns(co.CvaroptWarning, match="only 120 observations"):
        rows = list(method_rows(sample, 0.95, as_methods(["pot", "all"]), np.random.default_rng(3)))
    table = pd.DataFrame(rows).set_index(["series", "method"])
    assert sorted(table.loc["A1"].index) == sorted(METHODS)
    assert "blocks" in table.loc[("A2", "block_maxima"), "reason"]
    assert (table["cvar"].isna() == (table["reason"] != "")).all()
    assert (
        table.loc[("A2", "monte_carlo"), "cvar"]
        == co.estimate(returns, 0.95, "monte_carlo", rng=3).cvar["A2"]
    )
