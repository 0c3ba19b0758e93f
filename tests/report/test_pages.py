import dataclasses
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import cvaropt as co
from cvaropt.report.backtests import comparison_document
from cvaropt.report.document import Display
from cvaropt.report.estimates import estimate_rows, estimates_document
from cvaropt.report.scenarios import scenarios_document
from cvaropt.validation.comparison import compare_models

RETURNS = co.sample_returns().iloc[-600:]
OIL = RETURNS["WTI"]


@pytest.mark.parametrize("returns", [RETURNS, co.simulate_market(200, 60, rng=0)])
def test_frontier(page, returns):
    frontier = co.frontier(returns, [co.Bounds(0, 1.5 / returns.shape[1])], points=3)
    words, (_, weights) = page(frontier)
    assert all(f" {point.cvar:.2%} " in words for point in frontier)
    assert frontier.weights.std().idxmax() in weights


def test_estimates(page):
    one, each = co.estimate(OIL, 0.99, "pot"), co.estimate(RETURNS)
    assert f"CVaR 99% {one.cvar:.2%} average daily loss" in page(one)[0]
    assert f"WTI {each.var['WTI']:.2%} {each.cvar['WTI']:.2%}" in page(each)[0]


def test_validation(page):
    checked = co.validate(OIL, 0.99)
    words, (chart,) = page(checked)
    assert f"that of CVaR {checked.cvar_error:.3%}" in words
    assert "Delta-normal" in chart


def test_forecast_and_backtest(page):
    forecast = co.forecast(OIL, 0.95, "riskmetrics", window=300)
    for result, charts in ((forecast, 2), (co.backtest(forecast), 1)):
        words, drawn = page(result)
        assert f"Exceedances {forecast.hits.sum()} in 300 forecasts; 15.0 expected" in words
        assert len(drawn) == charts


def test_forecasts_from_elsewhere_say_what_cannot_be_tested(page):
    assert "no CVaR was given" in page(co.Forecast(losses=-OIL, var=0.03))[0]
    assert "too few" in page(co.Forecast(losses=[0.01], var=0.03))[0]


def test_walk_forward_lists_infeasible_dates(page):
    walk = co.walk_forward(RETURNS, co.MaxReturn(), [co.CVaRLimit(0.015)], window=200, rebalance=100)
    words, charts = page(walk)
    assert f"realised {walk.realised_cvar:.2%}" in words
    assert 0 < len(walk.infeasible) < 4
    date, reason = next(iter(walk.infeasible.items()))
    assert re.search(rf"{date:%Y-%m-%d} [-\d]+ \d {re.escape(reason)}", words)
    wealth, drawdown, by_year, *_ = charts
    assert {"Equal weights", "Mandate could not be met"} <= set(wealth) & set(drawdown)
    assert {"2017", "2018", "Promised", "Realised"} <= set(by_year)


def test_names_are_literal_in_charts(page):
    names = ["$x^2$ and $\\frac", "<b>日本株</b>\x1b", "_" + "x" * 38 + "$" * 40]
    words, (chart,) = page(co.estimate(RETURNS.set_axis(names, axis="columns")))
    assert {"$x^2$ and $\\frac", "<b>日本株</b>", "_" + "x" * 38 + "…"} <= set(chart)
    assert "<b>日本株</b>\\x1b" in words


def test_refusals(tmp_path):
    result = co.estimate(OIL)
    for arguments, words in [
        ((RETURNS, tmp_path / "a.html"), "not a DataFrame"),
        ((result, tmp_path / "prices.csv"), "must end in .html"),
        ((result, tmp_path / "absent" / "a.html"), "no folder"),
        ((result, None), "must be a path"),
    ]:
        with pytest.raises(co.InputError, match=words):
            co.write_report(*arguments)
    assert not list(tmp_path.iterdir())


def test_walk_forward_flags_drift_and_gives_each_year(screen):
    walk = co.walk_forward(RETURNS, co.MaxReturn(), [co.Bounds(0, 0.4)], window=200, rebalance=200)
    words = screen(walk)
    # Two trades, each held for 200 days: the drifted weights follow from the prices alone.
    drifted = pd.concat(
        walk.weights.iloc[trade] * (1 + RETURNS.iloc[row : row + 199]).cumprod()
        for trade, row in enumerate((200, 400))
    )
    largest = drifted.div(drifted.sum(axis=1), axis=0).max()
    assert f"{largest.max():.2%} ({largest.idxmax()}) against 40%" in words
    losses = np.sort(-walk.returns["2018"])[::-1]
    whole, part = divmod(0.05 * len(losses), 1)
    realised = (losses[: int(whole)].sum() + part * losses[int(whole)]) / (whole + part)
    assert re.search(rf"2018 {len(losses)} [\d.]+% {realised:.2%}", words)


def test_a_walk_forward_built_by_hand_has_a_page(page):
    walk = co.walk_forward(RETURNS, window=550, rebalance=25)
    fields = [getattr(walk, field.name) for field in dataclasses.fields(walk) if not field.kw_only]
    assert "Equal weights" not in page(co.WalkForward(*fields))[0]


def test_the_frontier_shows_assets_the_current_book_and_its_points_numbers(page):
    words, (curve, _) = page(co.frontier(RETURNS, points=3, holdings={"WTI": 0.5, "NASDAQ": 0.5}))
    assert {"0", "1", "2", "WTI", "Single assets", "Current book"} <= set(curve)
    assert f"Current book: CVaR 95% {co.estimate((OIL + RETURNS['NASDAQ']) / 2).cvar:.2%}" in words


def test_a_backtest_gives_the_last_years_zone_and_the_worst_dates(screen):
    losses = pd.Series(0.0, pd.bdate_range("2020-01-01", periods=1000))
    losses.iloc[-240::20] = np.linspace(0.03, 0.14, 12)
    words = screen(co.Forecast(losses=losses, var=0.02, cvar=0.03, alpha=0.99))
    assert "Basel zone red last 250 days, 12 exceedances; green over all" in words
    assert f"Beyond VaR {losses.idxmax():%Y-%m-%d} 14.00% 2.00% 3.00% 12.00%" in words


def test_models_are_drawn_on_one_scale():
    table, runs = compare_models(OIL, 0.95, ["riskmetrics", "normal"], window=400)
    scales = []
    for section in comparison_document(table, runs, Display()).sections[-2:]:
        section.blocks[0].draw(ax := Figure().add_subplot())
        scales.append(ax.get_ylim())
    assert scales[0] == scales[1]
    assert scales[0][1] > -OIL.iloc[400:].min()


def test_many_series_and_methods_give_a_row_for_each_series(screen):
    returns = co.simulate_market(200, 20, rng=0)
    methods = ["lp", "normal", "tail_mean"]
    found = [co.estimate(returns, method=method) for method in methods]
    table = pd.concat(estimate_rows(one, "") for one in found)
    words = screen(estimates_document(table, 0.95, Display(page=False)))
    riskiest = found[0].cvar.idxmax()
    cvars = [one.cvar[riskiest] for one in found]
    headline = f"{cvars[0]:.2%} {riskiest} Its range over 3 methods {min(cvars):.2%} to {max(cvars):.2%}"
    assert words.index(headline) < words.index("Series")
    assert words.count(found[0].cvar.idxmin()) == 2
    assert "tail_mean" not in words


def test_scenarios_and_views(screen):
    drawn = co.generate_scenarios(RETURNS, 500, horizon=10, rng=0)
    words = screen(scenarios_document(drawn, RETURNS, Display(page=False, horizon=10)))
    assert f"{co.estimate(drawn.mean(axis=1)).cvar:.2%} average 10-day loss" in words
    views = [co.View("cvar", "WTI", lower=0.05), co.View("correlation", ("WTI", "NASDAQ"), equal=0.3)]
    words = screen(co.entropy_pooling(RETURNS, views))
    assert f"CVaR 95% of WTI ≥ 5% {co.estimate(OIL).cvar:.2%} 5.00%" in words
    assert f"= 0.3 {OIL.corr(RETURNS['NASDAQ']):.2f} 0.30" in words


def test_a_walk_forward_names_an_asset_that_ended_while_held(screen):
    returns = RETURNS.iloc[:300].copy()
    returns.loc[returns.index[250:], "WTI"] = np.nan
    mandate = [co.Bounds({"WTI": 0.2})]
    words = screen(co.walk_forward(returns, constraints=mandate, window=200, rebalance=100))
    assert f"Weight then WTI {returns.index[249]:%Y-%m-%d}" in words
