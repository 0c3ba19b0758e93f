"""Trades and orders."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import cvaropt as co

LINE = "optimize prices.csv --kind prices --max-weight 0.3"
SHARES = pd.Series({"AAA": 4000, "BBB": 0, "CCC": 0, "DDD": 1500})


@pytest.fixture
def last(folder):
    SHARES.rename("shares").rename_axis("ticker").to_csv("shares.csv")
    return pd.read_csv("prices.csv", index_col=0).iloc[-1]


def test_holdings_give_the_trades_and_the_current_book(cli, returns):
    Path("held.csv").write_text("ticker,weight\nAAA,1\n")
    run = cli(f"{LINE} --holdings held.csv --json --output trades.csv --table trades")
    trades = pd.DataFrame(run.json["trades"]).T
    assert trades["trade"].tolist() == pytest.approx(pd.Series(run.json["weights"]) - [1, 0, 0, 0])
    assert run.json["current"]["cvar"] == pytest.approx(-returns["AAA"].nsmallest(20).mean())
    assert run.json["current"]["breaches"] == ["each weight ≤ 0.3"]
    pd.testing.assert_frame_equal(pd.read_csv("trades.csv", index_col=0), trades, check_names=False)


def test_orders_are_at_the_last_prices_and_add_up(cli, last):
    answer = cli(f"{LINE} --orders 1e6 --lots 100 --shares shares.csv --json --output orders.csv").json
    table = pd.read_csv("orders.csv", index_col=0)
    expected = co.orders(answer["weights"], last, 1e6, shares=SHARES, lots=100)
    assert table["shares"].tolist() == expected.table["shares"].tolist()
    assert table["trade"].tolist() == (table["shares"] - SHARES).tolist()
    assert table["amount"].tolist() == pytest.approx(table["trade"] * last)
    assert 0 <= answer["orders"]["cash"] == pytest.approx(1e6 - table["shares"] @ last)
    assert answer["trades"]["AAA"]["current"] == pytest.approx(4000 * last["AAA"] / 1e6)
    pd.testing.assert_frame_equal(
        pd.DataFrame(answer["orders"]["table"]).T,
        table,
        check_like=True,
        check_names=False,
        check_dtype=False,
    )


def test_shares_tell_the_value_and_weights_tell_the_shares(cli, last):
    value = SHARES @ last
    by_shares = cli(f"{LINE} --shares shares.csv --orders --json").json["orders"]
    (SHARES * last / value).rename("weight").to_csv("held.csv")
    by_weights = cli(f"{LINE} --holdings held.csv --json --orders {value}").json["orders"]
    assert by_shares["value"] == pytest.approx(value)
    assert by_weights["table"] == by_shares["table"]


def test_a_limit_that_the_rounding_breaks_is_shown(cli):
    # The optimum is 0.24 and 0.76. A lot is 0.1 of the book.
    Path("m.toml").write_text(
        "version = 1\nobjective = 'max_return'\nprices = 10\nlots = 100\n"
        "group = { name = 'floor on AAA', assets = 'AAA', lower = 0.24 }"
    )
    line = "optimize RETURNS --mandate m.toml --orders 10000"
    made = cli(f"{line} --json").json["orders"]
    assert [row["shares"] for row in made["table"].values()] == [200, 0, 0, 800]
    assert made["breaches"] == ["floor on AAA"]
    assert made["constraints"]["floor on AAA"]["slack"] == pytest.approx(-0.04)
    assert "floor on AAA" in cli(line).out.rpartition("Orders")[2]


def test_lots_and_prices_by_asset(cli):
    Path("lots.csv").write_text("ticker,lot\nAAA,700\n")
    Path("quotes.csv").write_text("ticker,price\nZZZ,1\nddd,4\nCCC,3\nBBB,2\nAAA,1\n")
    line = "optimize RETURNS --max-weight 0.25 --orders 12000 --lots lots.csv --prices quotes.csv --json"
    table = cli(line).json["orders"]["table"]
    assert [row["shares"] for row in table.values()] == [2800, 1500, 1000, 750]


def test_names_stay_text_on_every_sheet(cli, returns):
    names = ["=1+1", "@SUM(A1)", "#N/A!", "+x"]
    returns.set_axis(names, axis="columns").to_csv("returns.csv")
    Path("m.toml").write_text(
        "version = 1\nprices = 10\nholdings = '1/n'\ngroup = { name = '=A1', assets = '+x', upper = 0.1 }\n"
        "view = { statistic = 'mean', of = '=1+1', equal = 0 }"
    )
    cli("optimize RETURNS --mandate m.toml --orders 1e5 --folds 2 --output a.xlsx")
    cli("check RETURNS --mandate m.toml --output b.xlsx")
    sheets = [*openpyxl.load_workbook("a.xlsx"), *openpyxl.load_workbook("b.xlsx")]
    assert {"orders", "trades", "rounded", "held_out", "views", "worst"} < {sheet.title for sheet in sheets}
    assert [cell.value for cell in sheets[0]["A"]] == ["asset", *names]
    assert {cell.data_type for sheet in sheets for row in sheet for cell in row} <= {
        "s",
        "n",
        "b",
        "inlineStr",
    }


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("optimize RETURNS --orders 1e6", "Give --prices FILE"),
        (f"{LINE} --orders", "needs the value of the book"),
        (f"{LINE} --orders -5", "not an amount above 0"),
        (f"{LINE} --orders 1,000,000", "such as 2500000"),
        (f"{LINE} --value 1e6", "Holdings are weights"),
        (f"{LINE} --prices shares.csv", "--prices is for"),
        (f"{LINE} --orders 5 --value 6", "--orders and --value have different values"),
        (f"{LINE} --orders 1000 --lots 100", "lot"),
        (f"{LINE} --lots 100", "--lots needs --orders"),
        (f"{LINE} --orders 1e6 --prices shares.csv", "'BBB'"),
        (f"{LINE} --table trades", "needs --output"),
        (f"{LINE} --table wieghts --output w.csv", "Did you mean 'weights'?"),
    ],
)
def test_bad_input_is_named(cli, last, line, words):
    run = cli(line)
    assert (run.status, run.out) == (2, "")
    assert words in run.err
