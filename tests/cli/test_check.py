from pathlib import Path

import numpy as np
import pandas as pd
import pytest

PRICES = "prices.csv --kind prices"
MANDATE = """\
version = 1
[cvar_limit]
name = "tail"
limit = "9%"
[group]
name = "pair"
assets = ["AAA", "BBB"]
upper = "50%"
"""


@pytest.fixture
def check(cli):
    def run(book, flags="", mandate=MANDATE):
        pd.Series(book, name="amount").rename_axis("ticker").to_csv("book.csv")
        Path("m.toml").write_text(mandate)
        return cli(f"check {PRICES} --mandate m.toml {flags or '--positions book.csv'} --json")

    return run


def test_a_book_within_its_limits_exits_with_0_and_has_the_figures_of_a_sort(check, returns):
    answer = check({"AAA": 0.5, "DDD": 0.5}).json
    losses = -(returns["AAA"] + returns["DDD"]) / 2
    assert answer["breaches"] == []
    assert (answer["cvar"], answer["expected_return"]) == pytest.approx(
        (losses.nlargest(20).mean(), -losses.mean())
    )
    assert next(iter(answer["worst"])) == f"{losses.idxmax():%Y-%m-%d}"
    assert answer["constraints"]["pair"] == {"value": 0.5, "limit": 0.5, "slack": 0}


def test_a_breach_exits_with_1_and_is_still_reported_in_every_form(check, cli):
    run = check({"AAA": 0.3, "BBB": 0.3, "CCC": 0.4}, "--positions book.csv --output out.csv --report p.html")
    assert (run.status, run.parsed["breaches"]) == (1, ["pair"])
    first = pd.read_csv("out.csv").iloc[0]
    assert (first["constraint"], first["breach"], first["slack"]) == ("pair", True, pytest.approx(-0.1))
    assert "pair" in Path("p.html").read_text(encoding="utf-8")
    shown = cli(f"check {PRICES} --mandate m.toml --positions book.csv").out
    assert shown.index("pair") < shown.index("tail")


def test_an_optimum_meets_its_own_mandate(cli):
    text = "version = 1\nobjective = 'max_return'\nholdings = '1/n'\ncosts.buy = 1e-4\nturnover.limit = 0.3"
    Path("m.toml").write_text(text)
    line = f"{PRICES} --mandate m.toml --max-cvar 0.034 --max-weight 0.35 --json"
    optimum = cli(f"optimize {line} --output weights.csv").json
    checked = cli(f"check {line} --positions weights.csv").json
    assert checked["trading_cost"] > 0
    for key in ("expected_return", "var", "cvar", "trading_cost", "contributions"):
        assert checked[key] == pytest.approx(optimum[key], rel=1e-9)


def test_weights_money_and_shares_are_one_book(check):
    shares = pd.Series({"AAA": 300, "CCC": -40, "DDD": 100})
    money = shares * pd.read_csv("prices.csv", index_col=0).iloc[-1][shares.index]
    expected = check(money / 200_000).json["cvar"]
    assert check(money, "--positions book.csv --value 200000").json["cvar"] == pytest.approx(expected)
    assert check(shares, "--shares book.csv --value 200000").json["cvar"] == pytest.approx(expected)
    assert "with --value" in check(shares, "--shares book.csv").err
    long = check(shares.abs(), "--shares book.csv --max-cvar 1").parsed["weights"]
    assert np.array([long[name] for name in shares.index]) == pytest.approx(money.abs() / money.abs().sum())


def test_the_book_that_is_held_takes_no_trade(check):
    text = "version = 1\nturnover.limit = 0.1\ncosts.buy = 0.01"
    assert check({"AAA": 1}, mandate=text).json["trading_cost"] == 0
    assert check({}, " ", f"{text}\nholdings.BBB = 1").json["weights"]["BBB"] == 1
    assert check({"AAA": 1}, mandate=f"{text}\nholdings.BBB = 1").status == 1


@pytest.mark.parametrize(
    ("book", "mandate", "words"),
    [
        ({"AAA": -0.2, "CCC": 0.3}, MANDATE, "no [bounds] to forbid them"),
        ({"AAA": 1}, "version = 1", "no limit to check"),
        ({"CCC": 100}, "version = 1\ncardinality.max_assets = 1", "--value 100 for percents"),
    ],
)
def test_only_the_limits_given_are_checked_and_a_doubt_is_said(check, book, mandate, words):
    run = check(book, mandate=mandate)
    assert (run.status, words in run.err) == (0, True)


@pytest.mark.parametrize(
    ("book", "flags", "words"),
    [
        ({"AAB": 1}, "", "'AAB'"),
        ({"AAB": 1}, "--shares book.csv", "'AAB' in shares"),
        ({"AAA": 1}, " ", "no book to check"),
        ({"AAA": 1}, "--positions book.csv --value 1e6", "these are weights"),
        ({"AAA": 1}, "--shares book.csv --value 0", "not an amount above 0"),
        ({"AAA": 1}, "--shares book.csv --holdings book.csv", "Keep one"),
    ],
)
def test_bad_input_is_status_2_and_no_breach(check, book, flags, words):
    run = check(book, flags)
    assert (run.status, run.out) == (2, "")
    assert words in run.err
