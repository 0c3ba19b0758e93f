"""The reader's options, as flags and as keys of a mandate."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvaropt as co


def cvars(run):
    return {row["series"]: row["cvar"] for row in run.json["estimates"]}


def tails(returns):
    return {name: -returns[name].nsmallest(20).mean() for name in returns}


@pytest.fixture
def tickers(folder):
    Path("tickers").mkdir()
    for name, prices in pd.read_csv("prices.csv", index_col=0).items():
        prices.rename("Close").to_csv(f"tickers/{name}.csv")


@pytest.mark.parametrize(
    ("written", "flags", "keys"),
    [
        (np.log1p, "--kind log_returns", "kind = 'log_returns'"),
        (lambda table: 100 * table, "--kind returns --percent", "kind = 'returns', percent = true"),
        (
            lambda table: table.reindex(table.index.insert(0, pd.Timestamp("2020-01-01")), fill_value=-99.99),
            "--kind returns --missing drop --missing-values -99.99,-999",
            "kind = 'returns', missing = 'drop', missing_values = [-99.99]",
        ),
    ],
)
def test_an_option_reads_the_data_and_a_stress_table_alike(cli, returns, written, flags, keys):
    written(returns).to_csv("other.csv")
    assert cvars(cli(f"risk other.csv {flags} --json")) == pytest.approx(tails(returns))
    limit = f"name = 'stress'\nlimit = 1\nscenarios = {{ file = 'other.csv', {keys} }}"
    Path("m.toml").write_text(f"version = 1\nholdings.AAA = 1\n[cvar_limit]\n{limit}")
    stress = cli("check RETURNS --mandate m.toml --json").json["constraints"]["stress"]
    assert stress["value"] == pytest.approx(tails(returns)["AAA"])


def test_undated_prices_that_run_backwards(cli, returns):
    pd.read_csv("prices.csv", index_col=0)[::-1].to_csv("back.csv", index=False)
    assert cvars(cli("risk back.csv --kind prices --newest-first --json")) == pytest.approx(tails(returns))


def test_a_folder_or_several_files(cli, returns, tickers):
    assert cvars(cli("risk tickers --kind prices --json")) == pytest.approx(tails(returns))
    two = cli("risk tickers/DDD.csv tickers/AAA.csv --kind prices --json")
    assert cvars(two) == pytest.approx(tails(returns[["DDD", "AAA"]]))


@pytest.mark.parametrize("target", ["tickers/AAA.csv", "tickers/weights.csv", "link.csv"])
def test_nothing_is_written_into_a_folder_of_prices(cli, tickers, target):
    Path("link.csv").hardlink_to("tickers/BBB.csv")
    before = {path: path.read_bytes() for path in Path("tickers").iterdir()}
    assert "Write it elsewhere" in cli(f"optimize tickers --kind prices --output {target}").err
    assert {path: path.read_bytes() for path in Path("tickers").iterdir()} == before


def test_aligned_calendars_keep_the_fall_over_a_weekend(cli):
    days = pd.date_range("2024-01-04", periods=6, name="date")
    pd.DataFrame({"stock": [100, 100, None, None, 80, 80], "coin": range(50, 56)}, days).to_csv("two.csv")
    Path("m.toml").write_text("version = 1\nholdings.stock = 1")
    line = "two.csv --kind prices --alpha 0.9 --missing align --json"
    assert cli(f"check {line} --mandate m.toml").json["cvar"] == pytest.approx(0.2)
    assert cvars(cli(f"risk {line}")) == pytest.approx({"stock": 0.2, "coin": -1 / 54})


@pytest.mark.parametrize("flag", ["--missing drop", "--ragged"])
def test_a_gap_in_one_column_changes_no_other(cli, flag):
    Path("r.csv").write_text(
        "date,old,new\n2024-01-02,-0.2,\n2024-01-03,0.01,0.01\n2024-01-04,-0.01,0.02\n2024-01-05,0.02,-0.01\n"
    )
    found = cvars(cli(f"risk r.csv --kind returns --alpha 0.75 {flag} --json"))
    assert found == pytest.approx({"old": 0.2, "new": 0.01})


def test_a_gap_in_what_is_not_held_is_no_error(cli, returns):
    whole = tails(returns)["AAA"]
    returns.loc[returns["AAA"].idxmin(), "BBB"] = np.nan
    returns.to_csv("returns.csv")
    Path("book.csv").write_text("ticker,weight\nAAA,1\nBBB,0\n")
    for flags in ("", "--missing drop"):
        run = cli(f"risk RETURNS --positions book.csv {flags} --json")
        assert (cvars(run)["portfolio"], run.err) == (pytest.approx(whole), "")
    assert cli("backtest RETURNS --positions book.csv --window 300 --model historical").status == 0
    Path("book.csv").write_text("ticker,weight\nAAA,1\nBBB,1\n")
    assert "'BBB'" in cli("risk RETURNS --positions book.csv").err


def test_a_page_names_files_without_their_folders(cli, folder, returns):
    returns.iloc[5, 1] = np.nan
    returns.to_csv("returns.csv")
    Path("m.toml").write_bytes("version = 1 # Süd".encode("cp1252"))
    run = cli(
        "optimize --kind returns --missing drop --report p.html --mandate",
        folder / "m.toml",
        folder / "returns.csv",
    )
    page = Path("p.html").read_text(encoding="utf-8")
    assert (run.err.count("warning"), "Save it as UTF-8" in page, folder.name in page) == (2, True, False)


def test_weights_of_assets_named_like_formulas_come_back(cli, returns):
    returns.set_axis(["=1+1", "'=2", "-x", "@y"], axis="columns").to_parquet("r.parquet")
    optimum = cli("optimize r.parquet --kind returns --max-weight 0.3 --json --output w.csv").json
    assert (
        cli("check r.parquet --kind returns --positions w.csv --json").json["weights"] == optimum["weights"]
    )
    cli("scenarios r.parquet --kind returns --count 50 --output s.csv")
    assert list(co.read_returns("s.csv", kind="returns")) == list(optimum["weights"])
