import base64
import html
import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest

import cvaropt as co
from cvaropt.report.wording import number, numbers, printable, trimmed

RETURNS = co.sample_returns().iloc[-600:]
OIL = RETURNS["WTI"]


@pytest.fixture
def page(tmp_path):
    """The words of a result's page, and those of each of its charts."""

    def write(result):
        source = co.write_report(result, tmp_path / "page.html").read_text(encoding="utf-8")
        assert not re.search(r"(?:src|href)=\"(?!data:)|url\(|@import|<script", source)
        images = [base64.b64decode(data) for data in re.findall(r"base64,([^\"]+)", source)]
        charts = [[text.strip() for text in ElementTree.fromstring(image).itertext()] for image in images]
        words = " ".join(html.unescape(re.sub("<[^>]*>", " ", source.partition("<body>")[2])).split())
        assert not re.search(r"\b(nan|None|inf|NA)\b", words)
        return words, charts

    return write


def test_portfolio(page):
    portfolio = co.optimize(RETURNS, co.MaxReturn(), [co.CVaRLimit(0.022, name="risk budget")])
    words, (holdings, losses) = page(portfolio)
    price = portfolio.constraints.loc["risk budget", "shadow_price"]
    assert f"risk budget 0.022 0.022 binds {price:.5f}" in words
    assert f"WTI {portfolio.weights['WTI']:.2%} {portfolio.contributions['WTI']:.5f}" in words
    assert f"Historical simulation {portfolio.var:.2%} 0.0 2.20% 0.0 agrees" in words
    assert "WTI" in holdings
    assert "CVaR 95% = 2.20%" in losses


def test_a_wide_portfolio_lists_every_position_and_draws_the_riskiest(page):
    portfolio = co.optimize(co.simulate_market(200, 500, rng=0), constraints=[co.Bounds(0, 0.005)])
    words, (holdings, _) = page(portfolio)
    listed = re.findall(r"A\d{3}", words.partition("All positions")[2])
    assert sorted(listed) == portfolio.weights.index[portfolio.weights > 1e-9].tolist()
    assert [text for text in holdings if text.startswith("A")] == portfolio.contributions.nlargest(
        20
    ).index.tolist()


def test_cash_and_an_empty_book_have_pages(page):
    returns = RETURNS.assign(Cash=0.0001)
    assert "Cash 100.00%" in page(co.optimize(returns))[0]
    assert "holds nothing" in page(co.optimize(RETURNS, constraints=[co.Budget((0, 1))]))[0]


@pytest.mark.parametrize("returns", [RETURNS, co.simulate_market(200, 60, rng=0)])
def test_frontier(page, returns):
    frontier = co.frontier(returns, [co.Bounds(0, 1.5 / returns.shape[1])], points=3)
    words, (_, weights) = page(frontier)
    assert all(f" {point.cvar:.5f} " in words for point in frontier)
    assert frontier.weights.sum().idxmax() in weights


def test_estimates(page):
    one, each = co.estimate(OIL, 0.99, "pot"), co.estimate(RETURNS)
    assert f"CVaR 99% {one.cvar:.2%}" in page(one)[0]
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
    assert all(f"{date:%Y-%m-%d} {reason}" in words for date, reason in walk.infeasible.items())
    assert len(charts) == 3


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


def test_numbers_for_people():
    assert [number(value) for value in (0.028, 1234567.8, 0.099999, -0.0, 3e-9, math.nan, math.inf)] == [
        *("0.02800", "1,234,568", "0.1000", "0", "3.000e-09", "–", "∞")
    ]
    assert numbers([0.5, 0.25, -1e-17]) == ["0.5000", "0.2500", "0.0000"]
    assert [trimmed(value) for value in (1000.0, 0.25, 1e-10, np.int64(20))] == [
        "1,000",
        "0.25",
        "1e-10",
        "20",
    ]
    assert printable("a\tb\x1b[0m é") == "a\\tb\\x1b[0m é"
