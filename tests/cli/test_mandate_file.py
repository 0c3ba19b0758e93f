import dataclasses
import json
import re
import tomllib
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import cvaropt as co
from cvaropt.cli import mandate_tables
from cvaropt.portfolio.constraints.base import Constraint
from cvaropt.portfolio.objectives import Objective

ROOT = Path(__file__).parents[2]
FROZEN = Path(__file__).with_name("mandate_v1")
ANSWERS = json.loads((FROZEN / "answers.json").read_text())


@pytest.fixture
def solve_frozen(cli):
    return lambda path: cli("optimize --kind returns --json", FROZEN / "returns.csv", "--mandate", path).json


@pytest.fixture
def solve(cli):
    def run(text, flags="", command="optimize", encoding="utf-8"):
        Path("m.toml").write_bytes(text.encode(encoding))
        return cli(f"{command} RETURNS --mandate m.toml --json {flags}")

    return run


@pytest.mark.parametrize("name", ANSWERS)
def test_version_1_still_gives_the_same_answers(solve_frozen, name):
    answer = solve_frozen(FROZEN / name)
    assert answer["objective"] == pytest.approx(ANSWERS[name]["objective"], rel=1e-8)
    assert answer["weights"] == pytest.approx(ANSWERS[name]["weights"], abs=1e-7)
    assert list(answer["constraints"]) == ANSWERS[name]["constraints"]


def test_the_example_solves(solve_frozen):
    assert solve_frozen(ROOT / "examples" / "mandate.toml")["gap"] < 1e-8


def cvar(losses, alpha, probabilities=None):
    threshold, count = cp.Variable(), losses.shape[0]
    weights = np.full(count, 1 / count) if probabilities is None else probabilities
    return threshold + weights @ cp.pos(losses - threshold) / (1 - alpha)


def test_every_key_means_what_a_model_written_by_hand_does():
    returns = pd.read_csv(FROZEN / "returns.csv", index_col=0)
    assets = pd.read_csv(FROZEN / "files" / "assets.csv", index_col=0)
    prices = pd.read_csv(FROZEN / "files" / "stress.csv", index_col=0)[returns.columns].to_numpy()[1:]
    p = pd.read_csv(FROZEN / "files" / "probabilities.csv")["weight"].to_numpy() / 650
    w, r = cp.Variable(8), returns.to_numpy()
    trade, sell = w - assets["held"].to_numpy(), np.array([2, 2, 1, 1, 1, 1, 3, 1]) / 1000
    cost = (0.001 * cp.sum(cp.pos(trade)) + sell @ cp.neg(trade)) / 60
    mean, risk = assets["view"].to_numpy() @ w - cost, cvar(-r @ w, 0.9, p) + cost
    budget, beta = cp.sum(w) - 0.5 * w[5], assets["beta"].to_numpy() @ w
    limits = [
        risk <= 0.03,
        cvar(-r @ (w - np.array([1, 0, 1, 0, 1, 1, 0, 0]) / 4), 0.95, p) + cost <= 0.014,
        cvar((1 - prices[1:] / prices[:-1]) @ w, 0.8) + cost <= 0.06,
        np.array([0.3, 0.25, 0.02, 0.02, 0.1, -0.05, 0.05, 0.1]) @ w + cost <= 0.14,
        *(mean >= 0.0005, w >= -0.1, w[0] <= 0.3, w[4] <= 0.25, budget >= 0.9, budget <= 1),
        *(w[2] + w[6] <= 0.35, beta >= 0.8, beta <= 1.1, cp.norm1(w) <= 1.15, cp.norm1(trade) <= 0.7),
    ]
    best = cp.Problem(cp.Maximize(1e4 * (mean - 0.01 * risk)), limits).solve(cp.CLARABEL) / 1e4
    assert ANSWERS["everything.toml"]["objective"] == pytest.approx(best, rel=1e-7)


def test_every_objective_and_constraint_but_custom_has_all_its_arguments_and_is_documented():
    public = [one for one in vars(co).values() if isinstance(one, type)]
    wanted = {one for one in public if issubclass(one, Constraint | Objective)} - {co.Custom}
    forms = {**mandate_tables.OBJECTIVES, **mandate_tables.CONSTRAINTS, "costs": mandate_tables.COSTS}
    forms["view"] = mandate_tables.VIEW
    assert {kind for kind, _ in forms.values()} == wanted | {co.TradingCosts, co.View}
    manual = (ROOT / "docs" / "mandate-file.md").read_text(encoding="utf-8")
    for name, (kind, keys) in forms.items():
        assert set(keys) == {field.name for field in dataclasses.fields(kind) if field.init} - {"name"}
        row = re.search(rf"^\| `\W*{name}\W*` .*", manual, re.MULTILINE)[0]
        assert all(f"`{key}`" in row for key in keys)


PLAIN = """\
version = 1
[objective]
type = "max_return"
[[group]]
name = "Süd"
assets = ["CCC", "DDD"]
upper = 0.3
"""


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((PLAIN, encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        (PLAIN.replace("\n", "\r\n"), "utf-8"),
        (PLAIN.replace("\n", "\r"), "utf-8"),
        (PLAIN.replace("\n", " \n\n\t").replace(" = ", "="), "utf-8"),
        (PLAIN.replace(" ", "\u00a0"), "utf-8"),
        (PLAIN.rstrip(), "utf-8"),
        (PLAIN.replace("0.3", '"30 %"'), "utf-8"),
        (PLAIN.replace("0.3", '"0.3"').replace("= 1", '= "1"'), "utf-8"),
        (PLAIN.replace('"CCC"', '" ccc "'), "utf-8"),
        (PLAIN.replace("[[group]]", "[group]"), "utf-8"),
        (PLAIN.replace("[objective]\ntype", "objective"), "utf-8"),
    ],
)
def test_forms_as_people_save_them(solve, text, encoding):
    answer = solve(text, encoding=encoding).json
    assert answer["weights"] == pytest.approx({"AAA": 0, "BBB": 0.7, "CCC": 0, "DDD": 0.3})
    assert "Süd" in answer["constraints"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[turnovr]\nlimit = 1", "Did you mean 'turnover'?"),
        (
            "[[group]]\nassets = 'AAA'\nupper = 1\n[[group]]\nuper = 1",
            "[[group]] number 2: Unknown key 'uper'",
        ),
        ("[cvar_limit]\nlimt = 1", "Did you mean 'limit'?"),
        ("[cvar_limit]\nalpha = 0.9", "needs the key 'limit'"),
        ("[cvar_limit]\nlimit = true", "limit: It must be a number"),
        ("[cvar_limit]\nlimit = nan", "limit: It must be a number"),
        (
            "[cvar_limit]\nlimit = 2.8%",
            "(at line 3, column 12), in `limit = 2.8%`. A percentage takes quotes",
        ),
        ("[cvar_limit]\nlimit = 0,03", "Decimals take a point"),
        ("objective = “max_return”", "Quotes must be straight"),
        ('holdings = "data\\holdings.csv"', "In a path, write /"),
        ("```", "Each line is"),
        ("[cvar_limit]\nlimit = 1\nalpha = 95", "pass 0.95"),
        ("[cvar_limit]\nlimit = 1\nscenarios = { file = 'returns.csv' }", "needs kind"),
        ("[cvar_limit]\nlimit = 1\nscenarios = { start = 1999, end = 2001 }", "no returns from 1999 to 2001"),
        ("[cvar_limit]\nlimit = 1\nscenarios = { start = '01/02/2020' }", "dates such as 2008-09-15"),
        ("[cvar_limit]\nlimit = 1\nscenarios.returns = { AAA = -0.1 }", "no column for 'BBB'"),
        ("[bounds]\nupper = '0,3'", "upper: It must be a number"),
        ("[bounds]\nupper = { AAB = 0.3 }", "Did you mean"),
        ("[bounds]\nupper = { AAA = 0.3, aaa = 0.2 }", "twice"),
        ("[bounds]\nlower = 0.5\nupper = 0.3", "above its upper limit"),
        ("[bounds]\nupper = 0.5\n[bounds]\nlower = 0", "double brackets"),
        ("[turnover]\nlimit = 1\nholdings = 'h.csv'", "move it above"),
        ("[turnover]\nlimit = 1", "--holdings"),
        ("[cardinality]\nmax_assets = 2.5", "whole number"),
        ("holdings = 'absent.csv'", "holdings: There is no file"),
        ("objective = 'max_retrun'", "Did you mean 'max_return'?"),
        ("[objective]\ntyp = 'max_return'", "Did you mean 'type'?"),
        ("[objective]\ntype = 'mean_cvar'", "needs the key 'risk_aversion'"),
        ("[objective]\ntype = 'max_return'\nalpha = 0.9", "takes no 'alpha'"),
        ("leverage = 1.6", "must be a table"),
        ("[bounds]\nupper = 2/n", 'takes quotes, as in "1/n"'),
        ("holdings = '~nobody-here/h.csv'", "There is no file"),
    ],
)
def test_a_fault_is_named_with_its_place(solve, text, words):
    run = solve(f"version = 1\n{text}\n")
    assert (run.status, run.out) == (2, "")
    assert words in run.err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "version = 1"),
        ("verison = 1", "Did you mean 'version'?"),
        ("version = 2\nnew = 1", "of version 2"),
    ],
)
def test_the_version_is_checked_first(solve, text, words):
    assert words in solve(text).err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a" + ".a" * 30_000 + " = 1", "dots in one key"),
        ("[" + "'a' . " * 30_000 + "a]", "dots in one key"),
        ('holdings = { x = "#\\"", ' + '"a".' * 30_000 + "a = 1 }", "dots in one key"),
        ("holdings = " + "{ a = " * 30_000, "brackets inside"),
        ("alpha = " + "[" * 30_000, "brackets inside"),
        ("leverage = 0x" + "f" * 30_000, "more than 1,000 characters"),
    ],
    ids=range(6),
)
def test_what_would_exhaust_the_parser_never_reaches_it(solve, monkeypatch, text, words):
    monkeypatch.setattr(tomllib, "loads", lambda text: pytest.fail("It was parsed."))
    run = solve(f"version = 1\n{text}\n")
    assert (run.status, "Line 2 has" in run.err, words in run.err) == (2, True, True)


@pytest.mark.parametrize("quote", ['"', "'", '"""', "'''"])
def test_dots_and_brackets_in_names_and_comments_are_harmless(solve, quote):
    name = "[{." * 50
    text = PLAIN.replace('"Süd"', f"{quote}{name}{quote} # it's {name}")
    assert name in solve(text).json["constraints"]


def test_accents_match_however_they_are_stored(solve, returns):
    returns.rename(columns={"DDD": "Nestl\u00e9"}).to_csv("returns.csv")
    text = "version = 1\nobjective = 'max_return'\nbounds.upper = { 'Nestle\u0301' = 0.4 }"
    assert solve(text).json["weights"]["Nestl\u00e9"] == pytest.approx(0.4)


@pytest.mark.parametrize(("name", "encoding"), [("Юг", "cp1251"), ("南、", "cp932")])
def test_another_code_page_is_never_read_unsaid(solve, name, encoding):
    said = solve(PLAIN.replace("Süd", name), encoding=encoding).err
    assert "Save it as UTF-8" in said
    assert "--encoding" not in said


def test_flags_add_to_a_mandate_and_leave_its_shorts_and_objective(solve, returns):
    text = "version = 1\nobjective = 'max_return'\n[bounds]\nlower = -0.2\nupper = 0.9\n"
    weights = solve(text, "--max-weight 0.5").json["weights"]
    assert weights == pytest.approx({"AAA": -0.2, "BBB": 0.2, "CCC": 0.5, "DDD": 0.5})
    assert solve(text, "--max-weight 2").json["weights"]["DDD"] == pytest.approx(0.9)
    safest = solve("version = 1\nobjective = 'min_cvar'", "--max-cvar 0.05").json
    assert safest["cvar"] == pytest.approx(co.optimize(returns).cvar)
    assert "CVaR 95% ≤ 0.05" in safest["constraints"]


def test_one_level_serves_flags_and_file_alike(solve):
    limit = "version = 1\n{}\n[cvar_limit]\nlimit = 0.2\n"
    for answer in (
        solve(limit.format(""), "--alpha 0.9 --max-cvar 0.1"),
        solve(limit.format("alpha = 0.9"), "--max-cvar 0.1"),
    ):
        assert list(answer.json["constraints"])[:2] == ["CVaR 90% ≤ 0.1", "CVaR 90% ≤ 0.2"]


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("alpha = 0.9", "--alpha 0.99", "Keep one"),
        ("[objective]\ntype = 'min_cvar'\nalpha = 0.9", "--alpha 0.99", "Keep one"),
        ("objective = 'max_return'\n[cvar_limit]\nlimit = 1\nalpha = 0.9", "--alpha 0.99", "change nothing"),
        ("holdings = {}\n[turnover]\nlimit = 1", "--holdings held.csv", "Both --holdings and the mandate"),
    ],
)
def test_a_flag_that_contradicts_the_mandate_is_refused(solve, text, flags, words):
    Path("held.csv").write_text("ticker,weight\nAAA,0.5\nDDD,0.5\n")
    run = solve(f"version = 1\n{text}", flags)
    assert run.status == 2
    assert words in run.err


def test_what_goes_unused_is_said(solve):
    assert "objective aside" in solve("version = 1\nobjective = 'max_return'", "--points 2", "frontier").err


def test_an_unbounded_mandate_is_no_solution(solve):
    run = solve("version = 1\nobjective = 'max_return'\n[bounds]\nlower = -inf")
    assert run.status == 1
    assert "[leverage]" in run.err
