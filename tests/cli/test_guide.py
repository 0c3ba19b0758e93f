"""The guide's commands, run as a new user would run them: in an empty folder."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]


def commands(script):
    lines = script.replace("\\\n", "").splitlines()
    return [shlex.split(line.partition("||")[0]) for line in lines if line.startswith(("cvaropt ", "cd "))]


GUIDE = commands("".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs/guide.md").read_text("utf-8"), re.S)))


def test_the_example_script_is_the_guide():
    assert commands((ROOT / "examples/desk/run.sh").read_text("utf-8")) == GUIDE


def test_the_guide_leads_from_prices_to_orders(cli, folder, monkeypatch):
    (folder / "empty").mkdir()
    monkeypatch.chdir("empty")
    runs = []
    for program, *words in GUIDE:
        if program == "cd":
            monkeypatch.chdir(*words)
        else:
            runs.append(cli("", *words))
    assert [run.status for run in runs] == [0, 1, 0, 0, 0]
    assert not any("warning" in run.err for run in runs)
    assert cli("check --json", *GUIDE[2][2:]).parsed["breaches"] == [
        "tail loss",
        "position size",
        "technology",
    ]
    assert "Rebalancing proposal" in Path("proposal.html").read_text("utf-8")

    orders = pd.read_excel("orders.xlsx", index_col=0)
    prices = pd.DataFrame({name: pd.read_csv(f"prices/{name}.csv")["Close"] for name in orders.index})
    held = pd.read_csv("holdings.csv", index_col=0)["Shares"].reindex(orders.index, fill_value=0)
    assert (held + orders["trade"]).tolist() == orders["shares"].tolist()
    assert not (orders["trade"] % 100).any()
    value, money = held @ prices.iloc[-1], orders["shares"] * prices.iloc[-1]
    assert 0.995 < money.sum() / value <= 1
    assert -(prices.pct_change().iloc[1:] @ money / value).nsmallest(63).mean() < 0.023
    assert money[["CHIP", "SOFT"]].sum() / value < 0.303


@pytest.mark.parametrize("name", [".", "prices.csv", "prices.csv/desk"])
def test_the_example_overwrites_nothing(cli, folder, name):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert cli(f"example {name}").status == 2
    assert {path: path.read_bytes() for path in folder.iterdir()} == before
