from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvaropt as co


def assert_same(answer, portfolio):
    assert answer["weights"] == pytest.approx(portfolio.weights.to_dict(), abs=1e-8)
    for key in ("expected_return", "var", "cvar", "alpha"):
        assert answer[key] == pytest.approx(getattr(portfolio, key), rel=1e-8)


@pytest.mark.parametrize(
    ("flags", "objective", "constraints"),
    [
        ("", co.MinCVaR(), []),
        ("--alpha 99%", co.MinCVaR(0.99), []),
        ("--max-cvar 0.03 --alpha 0.9", co.MaxReturn(), [co.CVaRLimit(0.03, 0.9)]),
        ("--max-cvar 3.2% --max-weight 0.35", co.MaxReturn(), [co.CVaRLimit(0.032), co.Bounds(0, 0.35)]),
        ("--min-return 1e-3", co.MinCVaR(), [co.MinReturn(0.001)]),
        ("--min-return -1e-3", co.MinCVaR(), []),
    ],
)
def test_flags_reach_the_textbook_optimum(cli, returns, flags, objective, constraints):
    answer = cli(f"optimize prices.csv --kind prices {flags} --json").json
    assert_same(answer, co.optimize(returns, objective, constraints, engine="cvxpy"))


def test_the_main_job_on_real_prices(market_data, cli):
    prices = market_data / "sp500_20_stocks.csv.gz"
    assert cli("optimize --kind prices --json", prices).json["cvar"] == pytest.approx(
        0.022534325850, rel=1e-9
    )
    weights = pd.Series(cli("optimize --kind prices --max-cvar 0.028 --json", prices).json["weights"])
    table = pd.read_csv(prices, index_col=0)
    losses = np.sort(-(table / table.shift() - 1).iloc[1:] @ weights)[::-1]
    # The tail is 415.6 of the 8,312 days.
    assert (losses[:415].sum() + 0.6 * losses[415]) / 415.6 == pytest.approx(0.028, rel=1e-9)


@pytest.mark.parametrize("flags", ["--columns DDD,AAA", "--columns DDD AAA", "--columns DDD --columns AAA"])
def test_columns_and_dates_select(cli, returns, flags):
    answer = cli(f"optimize RETURNS {flags} --start 2020-03 --end 2020 --json").json
    assert_same(answer, co.optimize(returns.loc["2020-03":"2020", ["DDD", "AAA"]]))


def test_losses_are_negated(cli, returns):
    assert_same(cli("optimize returns.csv --kind losses --json").json, co.optimize(-returns))


def test_the_screen_shows_holdings_risk_and_a_true_price(cli, returns):
    shown = cli("optimize prices.csv --kind prices --max-cvar 0.033")
    tight, eased = (co.optimize(returns, co.MaxReturn(), [co.CVaRLimit(at)]) for at in (0.033, 0.034))
    rows = [line.split() for line in shown.out.splitlines()]
    assert ["DDD", f"{tight.weights['DDD']:.2%}"] in [row[:2] for row in rows]
    assert ["VaR", "95%", f"{tight.var:.2%}", "daily"] in [row[:4] for row in rows]
    assert "CVaR 95% ≤ 3.3% 3.30% 3.3% binds" in [" ".join(row[:7]) for row in rows]
    promised = float(
        shown.out.partition("easing it to 3.4% raises the daily expected return by up to ")[2].split()[0]
    )
    # The optimum is concave in the limit, so the slope overstates a finite step.
    assert 0.97 <= promised / (1e4 * (eased.expected_return - tight.expected_return)) < 1.5
    assert "Solved in" in shown.err
    assert "Solved in" not in shown.out


def test_a_floor_is_eased_downwards(cli):
    assert "easing it to 0.1% lowers the daily CVaR" in cli("optimize RETURNS --min-return 0.0011").out


def test_no_solution_says_how_far_to_move_and_that_figure_works(cli):
    failed = cli("optimize RETURNS --max-cvar 0.001 --json --output weights.csv")
    assert (failed.status, failed.out) == (1, "")
    assert not Path("weights.csv").exists()
    least = failed.err.partition("the least possible is ")[2].split()[0].rstrip(".")
    assert cli(f"optimize RETURNS --max-cvar {least} --json").json["cvar"] == pytest.approx(float(least))


def test_running_out_of_time_is_no_solution(cli):
    late = cli("optimize RETURNS --time-limit 1e-9")
    assert late.status == 1
    assert "time" in late.err


def test_probabilities_by_date_may_include_the_first_price(cli, returns):
    dates = pd.read_csv("prices.csv", index_col=0, parse_dates=True).index
    weights = pd.Series(np.arange(1.0, 402), dates, name="p")
    weights[::-1].to_csv("p.csv")
    run = cli("optimize prices.csv --kind prices --probabilities p.csv --json")
    assert_same(run.json, co.optimize(returns, probabilities=weights.iloc[1:]))
    assert "Left out the probabilities of 1 date" in run.err


def test_frontier(cli, returns):
    points = cli("frontier RETURNS --points 3 --max-weight 0.6 --alpha 0.9 --json").json["portfolios"]
    expected = co.frontier(returns, [co.Bounds(0, 0.6)], alpha=0.9, points=3, engine="cvxpy")
    for answer, portfolio in zip(points, expected, strict=True):
        assert_same(answer, portfolio)


def test_demo_says_what_the_data_is_and_where_the_page_is(cli, folder):
    run = cli("demo --report cvaropt-demo.html")
    assert all(word in run.out for word in ("S&P 500", "1999", "Yahoo Finance", "FRED", "binds"))
    assert str(folder / "cvaropt-demo.html") in run.err
    assert "Yahoo Finance" in Path("cvaropt-demo.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "COMMAND"),
        ("optimise RETURNS", "optimize"),
        ("optimize returns.csv", "--kind"),
        ("optimize RETURNS --max-cvr 0.03", "Did you mean '--max-cvar'"),
        ("optimize RETURNS --max-cvar nan", "not a number"),
        ("optimize RETURNS --max-cvar 0,03", "not a number"),
        ("optimize RETURNS --max-cvar 0.03 --max-cvar 0.04", "given twice"),
        ("optimize RETURNS --alpha 95", "pass 0.95"),
        ("optimize RETURNS --time-limit 0", "--time-limit must be above 0"),
        ("optimize RETURNS --columns AAB", "Did you mean"),
        ("optimize return.csv --kind returns", "Did you mean returns.csv"),
        ("optimize RETURNS --holdings-option sheet=2", "needs --holdings"),
        ("frontier RETURNS --points 1", "--points must be a whole number of at least 2"),
        ("risk RETURNS --method histroical", "Did you mean 'historical'"),
        ("risk RETURNS --seed -1", "--seed must be"),
        ("backtest RETURNS", "--columns AAA"),
        ("backtest RETURNS --columns AAA", "a smaller --window"),
        ("backtest RETURNS --columns AAA --model grach", "Did you mean 'garch'"),
        ("backtest RETURNS --columns AAA --model auto --horizon 5", "horizon of 1"),
        ("walk-forward RETURNS --window 300 --rebalance montly", "Did you mean 'monthly'"),
        ("walk-forward RETURNS --window 300 --jobs 0", "--jobs must be"),
    ],
)
def test_bad_input_is_one_message_and_status_2(cli, line, words):
    run = cli(line)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert words in run.err


@pytest.mark.parametrize(
    ("flags", "words"),
    [("--max-weight 25", "Did you mean 25%?"), ("--alpha 0.05", "looks like a tail probability")],
)
def test_likely_slips_get_one_warning(cli, flags, words):
    run = cli(f"optimize RETURNS {flags}")
    assert (run.status, run.err.count(words)) == (0, 1)


def test_gaps_name_flags_and_the_page_tells_what_was_dropped(cli, returns):
    returns.iloc[5, 1] = np.nan
    returns.to_csv("returns.csv")
    refused = cli("optimize RETURNS")
    assert "--missing drop" in refused.err
    assert "missing=" not in refused.err
    run = cli("optimize RETURNS --missing drop --json --report page.html")
    assert_same(run.json, co.optimize(returns.dropna()))
    assert 'class="caution"' in Path("page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("prices.csv --kind prices --max-cvar 2.8", "Did you mean 2.8%?"),
        ("RETURNS --max-weight 25", "Did you mean 25%?"),
        ("prices.csv --kind returns", "--kind prices"),
    ],
)
def test_a_likely_slip_gets_one_warning(cli, line, words):
    run = cli(f"optimize {line}")
    assert (run.status, run.err.count("warning:")) == (0, 1)
    assert words in run.err
