"""Cross-validation, generated scenarios, views and the walk-forward's options give what Python gives."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvaropt as co

LIMIT = [co.CVaRLimit(0.036)]


def weights_of(answer):
    return list(answer["weights"].values())


@pytest.fixture
def index(folder, returns):
    series = (returns["AAA"] + returns["BBB"]) / 2
    series.rename("index").to_csv("index.csv")
    return series


def test_cross_validation_holds_out_blocks(cli, returns):
    run = cli("optimize RETURNS --cross-validate --folds 2 --json")
    first, second = returns.iloc[:200], returns.iloc[200:]
    pooled = pd.concat([first @ co.optimize(second).weights, second @ co.optimize(first).weights])
    assert run.json["cross_validation"]["cvar"] == pytest.approx(-pooled.nsmallest(20).mean())
    assert run.json["cvar"] == pytest.approx(co.optimize(returns).cvar)


def test_confidence_tightens_by_flag_or_by_mandate(cli, returns):
    expected = co.cross_validate(returns, co.MaxReturn(), LIMIT, folds=4, confidence=0.6).portfolio
    Path("m.toml").write_text("version = 1\n[cross_validation]\nfolds = 4\nconfidence = '60%'")
    for flags in ("--cross-validate --confidence 0.6 --folds 4", "--mandate m.toml"):
        answer = cli(f"optimize RETURNS --max-cvar 0.036 {flags} --json").json
        assert weights_of(answer) == pytest.approx(expected.weights, abs=1e-9)
        assert answer["cvar"] < 0.0359


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet", "npy"])
def test_scenarios_that_are_written_read_back(cli, returns, suffix):
    flags = "--horizon 5 --seed 3 --copula normal"
    assert cli(f"scenarios RETURNS --count 300 {flags} --output s.{suffix}").status == 0
    expected = co.generate_scenarios(returns, 300, horizon=5, copula="normal", rng=3)
    np.testing.assert_allclose(co.read_returns(f"s.{suffix}", kind="returns"), expected, rtol=1e-9)
    from_file = cli(f"optimize s.{suffix} --kind returns --json").json
    in_place = cli(f"optimize RETURNS --scenarios 300 {flags} --json").json
    assert weights_of(in_place) == pytest.approx(weights_of(from_file), abs=1e-9)


def test_without_a_count_or_a_filter_the_scenarios_are_the_history(cli, returns):
    made = cli("scenarios RETURNS --volatility none --json").json["scenarios"]
    np.testing.assert_allclose(pd.DataFrame(made).T, returns, atol=1e-15)


@pytest.mark.parametrize("command", ["optimize", "check", "frontier --points 2"])
def test_the_mandate_and_the_flags_ask_for_the_same_scenarios(cli, command):
    Path("m.toml").write_text(
        "version = 1\nholdings = '1/n'\n[scenarios]\ncount = 500\nhorizon = 10\nseed = 4"
    )
    Path("held.toml").write_text("version = 1\nholdings = '1/n'")
    flagged = cli(f"{command} RETURNS --mandate held.toml --scenarios 500 --horizon 10 --seed 4 --json").json
    assert cli(f"{command} RETURNS --mandate m.toml --json").json == flagged
    assert flagged["scenarios"] == {
        "count": 500,
        "horizon": 10,
        "volatility": "ewma",
        "copula": None,
        "seed": 4,
    }


def test_a_benchmark_is_drawn_along_with_the_assets(cli, index):
    text = "[objective]\ntype = 'min_cvar'\nbenchmark_returns = { file = 'index.csv', kind = 'returns' }"
    Path("m.toml").write_text(f"version = 1\n{text}")
    answer = cli("optimize RETURNS --mandate m.toml --scenarios 200 --volatility none --json").json
    assert weights_of(answer) == pytest.approx([0.5, 0.5, 0, 0], abs=1e-8)


def test_views_move_the_scenarios(cli, returns):
    Path("m.toml").write_text(
        "version = 1\nholdings.AAA = 1\n[[view]]\nstatistic = 'mean'\nof = 'aaa'\nequal = '-0.2%'\n"
        "[[view]]\nstatistic = 'correlation'\nof = ['BBB', { CCC = 1, DDD = 1 }]\nlower = 0.7"
    )
    answer = cli("optimize RETURNS --mandate m.toml --json").json
    views = [
        co.View("mean", "AAA", equal=-0.002),
        co.View("correlation", ("BBB", {"CCC": 1, "DDD": 1}), lower=0.7),
    ]
    posterior = co.entropy_pooling(returns, views)
    assert answer["current"]["expected_return"] == pytest.approx(-0.002)
    assert answer["cvar"] == pytest.approx(co.optimize(returns, probabilities=posterior.probabilities).cvar)
    assert answer["views"]["relative_entropy"] == pytest.approx(posterior.relative_entropy)


def test_views_that_cannot_hold_are_named(cli):
    Path("m.toml").write_text("version = 1\nview = { statistic = 'mean', of = 'AAA', lower = 0.5 }")
    run = cli("optimize RETURNS --mandate m.toml")
    assert (run.status, "mean of AAA" in run.err) == (1, True)


def test_every_option_of_the_walk_by_flag_or_by_mandate(cli, returns, index):
    means = returns.rolling(50).mean().dropna()
    means.to_csv("means.csv")
    settings = {"window": 100, "expanding": True, "calibrate": True, "on_infeasible": "nearest"}
    expected = co.walk_forward(
        returns,
        co.MaxReturn(),
        [co.CVaRLimit(0.028)],
        rebalance=["2020-06-01", "2020-12-01", "2021-06-15"],
        scenarios=partial(co.generate_scenarios, count=400, rng=2),
        expected_returns=means,
        benchmark_returns=index,
        **settings,
    )
    Path("m.toml").write_text(
        "version = 1\nscenarios = { count = 400, seed = 2 }\n[walk_forward]\nwindow = 100\nexpanding = true\n"
        "calibrate = true\non_infeasible = 'nearest'\nrebalance = [2020-06-01, '2020-12-01', 2021-06-15]\n"
        "expected_returns = 'means.csv'\nbenchmark_returns = { file = 'index.csv', kind = 'returns' }"
    )
    flags = (
        "--window 100 --expanding --calibrate --on-infeasible nearest --scenarios 400 --seed 2 "
        "--rebalance 2020-06-01,2020-12-01,2021-06-15 --expected-returns means.csv --benchmark index.csv"
    )
    answer = cli(f"walk-forward RETURNS --max-cvar 0.028 {flags} --json").json
    assert cli("walk-forward RETURNS --max-cvar 0.028 --mandate m.toml --json").json == answer
    assert {key: answer[key] for key in settings} == settings
    for key in ("weights", "positions", "limits"):
        np.testing.assert_allclose(pd.DataFrame(answer[key]).T, getattr(expected, key), atol=1e-8)
    assert list(answer["benchmark_returns"].values()) == pytest.approx(index[expected.returns.index])


def test_a_walk_on_assets_that_list_and_delist(cli, returns):
    returns.iloc[:150, 0] = returns.iloc[330:, 3] = np.nan
    returns.to_csv("returns.csv")
    line = "walk-forward RETURNS --window 100 --rebalance 100 --max-weight 0.4"
    assert "--ragged" in cli(line).err
    answer = cli(f"{line} --ragged --json").json
    assert [row["AAA"] > 0 for row in answer["weights"].values()] == [False, False, True]
    assert answer["exits"] == {"DDD": f"{returns.index[329]:%Y-%m-%d}"}


def test_a_benchmark_that_cannot_be_matched_by_date_is_paired_in_order_with_a_warning(cli, returns, index):
    returns.to_csv("undated.csv", index=False)
    text = "type = 'min_cvar', benchmark_returns = { file = 'index.csv', kind = 'returns' }"
    Path("m.toml").write_text(f"version = 1\nobjective = {{ {text} }}")
    run = cli("optimize undated.csv --kind returns --mandate m.toml --json")
    assert weights_of(run.json) == pytest.approx([0.5, 0.5, 0, 0], abs=1e-8)
    assert "paired in order" in run.err


def test_a_benchmark_of_shorter_periods_is_refused(cli, index):
    pd.read_csv("prices.csv").iloc[::5].to_csv("weekly.csv", index=False)
    flags = "--window 50 --benchmark index.csv --benchmark-option kind=returns"
    assert "for shorter periods" in cli(f"walk-forward weekly.csv --kind prices {flags}").err


@pytest.mark.parametrize(
    ("line", "text", "words"),
    [
        ("optimize --folds 1", "", "--folds must be"),
        ("optimize --max-cvar 0.04 --confidence 90", "", "--confidence must be between 0 and 1"),
        ("optimize --cross-validate --scenarios 500", "", "cannot be cross-validated"),
        ("optimize --scenarios 0", "", "--scenarios must be"),
        ("optimize --scenarios 99999999999999999999", "", "is too large"),
        ("walk-forward --window 9 --rebalance 01/02/2021", "", "as 2021-01-04"),
        ("optimize --seed 1", "", "--seed is for generated scenarios"),
        ("optimize --horizon 5", "scenarios.horizon = 10", "Both --horizon and the mandate"),
        ("optimize --horizon 5", "cdar_limit.limit = 1", "time order"),
        ("optimize", "scenarios.volatility = 'garhc'", "Did you mean 'garch'?"),
        (
            "optimize",
            "view = { statistic = 'mean', of = 'AAB', equal = 0 }",
            "[view]: of: Unknown label 'AAB'",
        ),
        ("optimize", "view = { statistic = 'mean', of = 'AAA' }", "needs either equal"),
        ("walk-forward", "view = { statistic = 'mean', of = 'AAA', equal = 0 }", "the mandate's views"),
        ("walk-forward", "scenarios.horizon = 2", "for one period"),
        ("walk-forward", "walk_forward.calibrate = 'yes'", "true or false"),
        ("walk-forward --benchmark returns.csv", "", "--benchmark-option column=AAA"),
        ("walk-forward", "walk_forward.benchmark_returns = 'index.csv'", "and its kind"),
    ],
)
def test_bad_input_is_named(cli, line, text, words):
    Path("m.toml").write_text(f"version = 1\n{text}")
    command, _, flags = line.partition(" ")
    run = cli(f"{command} RETURNS --mandate m.toml {flags}")
    assert (run.status, run.out) == (2, "")
    assert words in run.err
