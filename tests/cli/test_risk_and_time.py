import io
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvaropt as co
from cvaropt.estimators.method import METHODS


def by_sort(returns):
    """VaR and CVaR 95% of 400 returns: the tail is the worst 20."""
    losses = np.sort(-np.asarray(returns))
    return losses[379], losses[380:].mean()


def test_risk_of_each_column(cli, returns):
    rows = cli("risk RETURNS --json").json["estimates"]
    assert [(row["series"], row["method"]) for row in rows] == [(name, "lp") for name in returns]
    for row in rows:
        assert (row["var"], row["cvar"]) == pytest.approx(by_sort(returns[row["series"]]))


def test_positions_in_money_are_not_shown_as_percentages(cli, returns):
    Path("book.csv").write_text("ticker,value\nccc,2000000\nAAA,-500000\n")
    var, cvar = by_sort(2e6 * returns["CCC"] - 5e5 * returns["AAA"])
    shown = cli("risk prices.csv --kind prices --positions book.csv").out
    assert f"{var:,.0f}  daily loss" in shown
    assert f"{cvar:,.0f}  average daily loss" in shown


def test_a_side_file_has_reading_options_of_its_own(cli, returns):
    Path("book.csv").write_text("ticker,shares,value\nAAA,7,100\nBBB,9,300\n")
    assert "--positions-option value_column=..." in cli("risk RETURNS --positions book.csv").err
    run = cli("risk RETURNS --positions book.csv --positions-option value_column=value --json")
    assert run.json["estimates"][0]["cvar"] == pytest.approx(by_sort(returns @ [100, 300, 0, 0])[1])


def test_a_method_that_cannot_apply_shows_its_reason_and_stops_no_other(cli):
    np.savetxt("p.csv", np.arange(1, 401), "%d")
    line = "risk RETURNS --columns AAA --probabilities p.csv --method"
    rows = {row["method"]: row for row in cli(f"{line} all --json").json["estimates"]}
    assert list(rows) == list(METHODS)
    assert rows["lp"]["cvar"] == pytest.approx(rows["historical"]["cvar"])
    assert (rows["mh"]["var"], rows["lp"]["reason"]) == (None, "")
    assert rows["mh"]["reason"] in cli(f"{line} mh,lp").out
    alone = cli(f"{line} mh")
    assert (alone.status, rows["mh"]["reason"] in alone.err) == (2, True)


def test_auto_gives_the_choice_and_its_reason(cli, returns):
    chosen, named = cli("risk RETURNS --columns BBB --method auto --method normal --json").json["estimates"]
    choice = co.select_estimator(returns["BBB"])
    assert (chosen["method"], chosen["selection"]) == (choice.method.name, choice.reason)
    assert chosen["cvar"] == pytest.approx(co.estimate(returns["BBB"], 0.95, choice.method).cvar)
    assert (named["method"], named["selection"]) == ("normal", "")


def test_intervals_are_those_of_python(cli, returns):
    run = cli(
        "risk RETURNS --columns AAA --method lp,pot --interval asymptotic --confidence 90% --block 5 --json"
    )
    exact, fitted = run.json["estimates"]
    expected = co.interval(returns["AAA"], how="asymptotic", level=0.9, block=5)
    assert (exact["cvar_low"], exact["cvar_high"], exact["level"]) == pytest.approx((*expected.cvar, 0.9))
    assert (fitted["cvar_low"], "pot has no interval" in run.err) == (None, True)
    drawn = cli("risk RETURNS --columns AAA --interval --json").json["estimates"][0]
    assert (drawn["var_low"], drawn["var_high"]) == pytest.approx(co.interval(returns["AAA"], rng=0).var)
    assert "--block must be" in cli("risk RETURNS --block 0").err


def test_the_seed_is_fixed_and_can_be_changed(cli, returns):
    for flag, seed in (("", 0), ("--seed 7", 7)):
        row = cli(f"risk RETURNS --columns AAA --method monte_carlo {flag} --json").json["estimates"][0]
        assert row["cvar"] == pytest.approx(co.estimate(returns["AAA"], 0.95, "monte_carlo", rng=seed).cvar)


def test_a_tail_without_a_mean_is_strict_json(cli):
    pd.DataFrame({"claims": np.random.default_rng(0).pareto(0.6, 2000)}).to_csv("claims.csv", index=False)
    line = "risk claims.csv --kind losses --method pot"
    assert cli(f"{line} --json").json["estimates"][0]["cvar"] == "Infinity"
    assert "∞" in cli(f"{line},lp --report page.html --output risk.xlsx").out


def test_backtests_side_by_side(cli, returns):
    line = "backtest RETURNS --columns AAA --window 100 --model historical,riskmetrics"
    models = cli(f"{line} --json").json["models"]
    losses = -returns["AAA"].to_numpy()
    count = sum(losses[day] > np.sort(losses[day - 100 : day])[94] for day in range(100, 400))
    assert (models["historical"]["observations"], models["historical"]["exceedances"]) == (300, count)
    tests = co.backtest(co.forecast(returns["AAA"], 0.95, "riskmetrics", window=100)).tests
    assert {key: models["riskmetrics"][key] for key in tests.index} == pytest.approx(dict(tests["pvalue"]))
    assert f"Historical simulation {count} 15.0" in " ".join(cli(line).out.split())


def test_forecasts_for_a_later_period(cli, returns):
    cli(
        "backtest RETURNS --columns AAA --window 300 --model riskmetrics --ahead 5 "
        "--output f.csv --table forecasts"
    )
    expected = co.forecast(returns["AAA"], 0.95, "riskmetrics", window=300, ahead=5)
    pd.testing.assert_series_equal(
        pd.read_csv("f.csv", index_col=0, parse_dates=True)["var"],
        expected.var,
        check_freq=False,
        check_index_type=False,
    )


def test_a_model_that_cannot_run_shows_its_reason(cli):
    run = cli("backtest RETURNS --columns AAA --window 30 --horizon 5 --model garch,moving_window")
    assert run.status == 0
    assert "GARCH did not run" in run.out
    assert "one in 5 is tested" in run.out


def test_model_auto_stands_beside_named_models_on_the_same_days(cli, returns):
    line = "backtest RETURNS --columns AAA --refit 200 --model auto --model historical"
    answer = cli(f"{line} --json --report page.html").json
    choice = co.select_model(returns["AAA"], refit=200, rng=0)
    assert answer["selection"] == {"model": choice.forecast.model, "reason": choice.reason}
    assert answer["models"]["auto"]["exceedances"] == choice.forecast.hits.sum()
    assert answer["models"]["historical"]["observations"] == answer["models"]["auto"]["observations"] == 200
    assert "flatters" in Path("page.html").read_text(encoding="utf-8")


def test_walk_forward_with_a_mandate_and_holdings(cli, returns):
    Path("m.toml").write_text("version = 1\n[costs]\nbuy = 0.002\n[turnover]\nlimit = 0.3\n")
    Path("held.csv").write_text("ticker,weight\nAAA,0.5\nDDD,0.5\n")
    answer = cli(
        "walk-forward RETURNS --window 250 --rebalance 50 --mandate m.toml --holdings held.csv --json"
    ).json
    settings = {"holdings": {"AAA": 0.5, "DDD": 0.5}, "costs": co.TradingCosts(0.002)}
    walk = co.walk_forward(returns, co.MinCVaR(), [co.Turnover(0.3)], window=250, rebalance=50, **settings)
    np.testing.assert_allclose(pd.DataFrame(answer["weights"]).T, walk.weights, atol=1e-9)
    assert answer["final_wealth"] == pytest.approx(np.prod(1 + walk.returns))


def test_walk_forward_refuses_what_would_see_the_future(cli):
    Path("m.toml").write_text("version = 1\nexpected_returns = { AAA = 1, BBB = 2, CCC = 3, DDD = 4 }\n")
    assert "cannot use the mandate's expected_returns" in cli("walk-forward RETURNS --mandate m.toml").err
    Path("m.toml").write_text('version = 1\n[cvar_limit]\nlimit = 1\nscenarios = { start = "2021" }\n')
    assert "before its scenarios took place" in cli("walk-forward RETURNS --window 380 --mandate m.toml").err


def test_a_walk_that_is_never_feasible_says_so_in_warnings_only(cli):
    run = cli("walk-forward RETURNS --window 380 --rebalance 10 --max-cvar 0.001")
    assert "At 2 of the rebalances the mandate could not be met" in " ".join(run.out.split())
    assert [line.split(":")[0] for line in run.err.splitlines()] == ["warning"] * 2


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("line", "label"),
    [
        ("walk-forward RETURNS --window 350", "Walking forward"),
        ("frontier RETURNS --points 2", "Frontier"),
        ("optimize RETURNS --folds 2", "Cross-validation"),
        ("risk RETURNS", "Estimating"),
        ("backtest RETURNS --columns AAA --window 350 --model riskmetrics", "riskmetrics"),
    ],
)
def test_progress_shows_on_a_terminal_only(cli, monkeypatch, line, label):
    piped = cli(f"{line} --json")
    assert label not in piped.err
    monkeypatch.setenv("TERM", "xterm")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", screen := Terminal())
        assert cli(f"{line} --json").json == piped.json
    assert label in screen.getvalue()
