import csv
import os
import re
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import cvaropt as co

LINES = {
    "optimize RETURNS": ["weights", "summary", "constraints", "contributions"],
    "frontier RETURNS --points 3": ["frontier"],
    "risk RETURNS": ["estimates"],
    "backtest RETURNS --columns AAA --window 300 --model historical,riskmetrics": ["models", "forecasts"],
    "walk-forward RETURNS --window 300": ["weights", "returns", "trades", "summary", "positions"],
    "scenarios RETURNS --count 20": ["scenarios"],
}
NAMES = ["=1+1", "@SUM(A1)", "-2+3", "+Été [bold]x[/] :smile:"]


@pytest.mark.parametrize("line", LINES)
def test_the_three_formats_agree(cli, line):
    printed = cli(f"{line} --json --output out.json")
    assert Path("out.json").read_text() == printed.out
    assert cli(f"{line} --output out.csv").status == cli(f"{line} --output OUT.XLSX").status == 0
    sheets = pd.read_excel("OUT.XLSX", sheet_name=None)
    assert list(sheets) == LINES[line]
    pd.testing.assert_frame_equal(sheets[LINES[line][0]], pd.read_csv("out.csv"), check_dtype=False)


def test_weights_come_back_as_positions(cli):
    optimum = cli("optimize RETURNS --json --output weights.csv").json
    assert cli("risk RETURNS --positions weights.csv --json").json["estimates"][0]["cvar"] == pytest.approx(
        optimum["cvar"], rel=1e-12
    )


def test_names_stay_text_in_spreadsheets_and_on_the_screen(cli, returns):
    returns.set_axis(NAMES, axis="columns").to_csv("returns.csv")
    shown = cli("optimize RETURNS --max-weight 0.25 --output out.xlsx").out
    assert all(name in shown for name in NAMES)
    cells = openpyxl.load_workbook("out.xlsx")["weights"]["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in NAMES]
    cli("frontier RETURNS --points 2 --output out.csv")
    with open("out.csv", encoding="utf-8-sig") as file:
        assert next(csv.reader(file))[-4:] == [f"'{name}" for name in NAMES]


def test_escape_codes_never_reach_the_terminal(cli, returns):
    returns.rename(columns={"AAA": "A\x1b[2J\x9b\u202eZ"}).to_parquet("r.parquet")
    Path("m.toml").write_text('version = 1\n[cvar_limit]\nname = "\\u001b]0;x\\u0007"\nlimit = 0.001')
    lines = ("risk --output out.xlsx", "risk --json", "risk --columns Q", "optimize --mandate m.toml")
    for line, status in zip(lines, (0, 0, 2, 1), strict=True):
        run = cli(f"{line} --kind returns", *("--", "r.parquet"))
        assert run.status == status
        assert (run.out + run.err).replace("\n", "").isprintable()


def test_a_narrow_terminal_cuts_no_number(cli, monkeypatch):
    wide = cli("frontier RETURNS --points 3").out.split()
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("COLUMNS", "30")
    narrow = cli("frontier RETURNS --points 3").out
    numbers = [word for word in wide if re.fullmatch(r"[\d.]+%", word)]
    assert len(numbers) >= 13
    assert all(number in narrow for number in numbers)


@pytest.mark.parametrize("victim", ["returns.csv", "link.csv", "twin.csv", "held.csv", "inner/p.csv"])
def test_no_input_is_overwritten(cli, returns, victim):
    os.symlink("returns.csv", "link.csv")
    os.link("returns.csv", "twin.csv")
    Path("held.csv").write_text("ticker,weight\nAAA,0.5\nDDD,0.5\n")
    Path("inner").mkdir()
    Path("inner/p.csv").write_text("1\n" * len(returns))
    Path("inner/m.toml").write_text("version = 1\nprobabilities = 'p.csv'\n[turnover]\nlimit = 2")
    line, before = "optimize RETURNS --mandate inner/m.toml --holdings held.csv", Path(victim).read_bytes()
    run = cli(f"{line} --output {victim}")
    assert (run.status, "is an input" in run.err) == (2, True)
    assert Path(victim).read_bytes() == before
    assert cli(f"{line} --output other.csv").status == 0


def test_redirected_standard_input_is_read_and_not_overwritten(cli, returns, monkeypatch):
    with open("returns.csv") as file:
        monkeypatch.setattr(sys, "stdin", file)
        assert "is an input" in cli("optimize - --kind returns --output returns.csv").err
        assert cli("optimize - --kind returns --json").json["cvar"] == pytest.approx(
            co.optimize(returns).cvar
        )


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--output out.txt", ".csv or .json or .xlsx"),
        ("--report out.csv", ".html"),
        ("--output absent/out.csv", "no folder absent"),
        ("--report folder.html", "not an ordinary file"),
    ],
)
def test_a_bad_target_is_refused_before_any_work(cli, flags, words):
    Path("folder.html").mkdir()
    assert words in cli(f"optimize absent.csv --kind returns {flags}").err


@pytest.mark.parametrize(("failure", "status"), [(OSError(28, "Disk full"), 2), (KeyboardInterrupt(), 130)])
def test_a_failed_write_leaves_the_old_file_and_no_other(cli, folder, monkeypatch, failure, status):
    Path("out.csv").write_text("old")
    before = set(folder.iterdir())

    def fail(_):
        raise failure

    monkeypatch.setattr(os, "fsync", fail)
    assert cli("optimize RETURNS --output out.csv").status == status
    assert (Path("out.csv").read_text(), set(folder.iterdir())) == ("old", before)


def test_a_private_file_stays_private_and_a_link_stays_a_link(cli):
    Path("real.csv").touch(0o600)
    os.symlink("real.csv", "out.csv")
    cli("optimize RETURNS --output out.csv")
    assert Path("real.csv").read_text().startswith("asset,weight")
    assert (Path("out.csv").is_symlink(), Path("real.csv").stat().st_mode & 0o777) == (True, 0o600)
