"""What an optimum, a checked book, a cross-validation and orders show."""

import re

import pandas as pd
import pytest

import cvaropt as co
from cvaropt.report.document import Display, Document
from cvaropt.report.orders import with_orders

RETURNS = co.sample_returns().iloc[-600:]
# Four days, so that CVaR 75% is the worst day's loss.
SMALL = pd.DataFrame(
    {"A": [-0.01, 0.02, 0.01, 0.02], "B": [0.03, -0.04, 0.05, 0.04], "C": [-0.02, -0.06, 0.0, 0.01]},
    pd.bdate_range("2024-01-01", periods=4),
)


def test_a_page_from_python_has_the_whole_mandate(page):
    mandate = [co.CVaRLimit(0.022, name="risk budget"), co.Group(["WTI", "NASDAQ"], lower=0.1, name="bold")]
    portfolio = co.optimize(RETURNS, co.MaxReturn(), mandate)
    words, (holdings, losses) = page(portfolio)
    assert re.search(r"risk budget [^≤]*worst 5%[^≤]*≤ 2\.2% bold WTI \+ NASDAQ ≥ 10%", words)
    assert "risk budget 2.20% 2.2% binds" in words
    assert f"WTI {portfolio.weights['WTI']:.2%} " in words
    assert f"Historical simulation {portfolio.var:.2%} 0.0 2.20% 0.0 agrees" in words
    assert "WTI" in holdings
    assert "CVaR 95% = 2.20%" in losses


def test_a_wide_portfolio_lists_every_position_and_draws_the_riskiest(page):
    portfolio = co.optimize(co.simulate_market(100, 120, rng=0), constraints=[co.Bounds(0, 0.02)])
    words, (holdings, _) = page(portfolio)
    listed = re.findall(r"A\d{3}", words.partition("Appendix: all positions")[2])
    assert sorted(listed) == portfolio.weights.index[portfolio.weights > 1e-9].tolist()
    riskiest = portfolio.contributions.abs().nlargest(20).index.tolist()
    assert [text for text in holdings if text.startswith("A")] == riskiest
    assert "risk on new data is likely to be higher" in words


def test_cash_and_an_empty_book_have_pages(page):
    assert "Cash 100.00%" in page(co.optimize(RETURNS.assign(Cash=0.0001)))[0]
    assert "holds nothing" in page(co.optimize(RETURNS, constraints=[co.Budget((0, 1))]))[0]


def test_the_current_book_stands_beside_the_proposed_one(screen):
    mandate = [co.CVaRLimit(0.01, 0.75), co.Group(["A", "C"], upper=0.9, name="dull")]
    words = screen(co.optimize(SMALL, co.MaxReturn(), mandate, holdings={"A": 0.4, "C": 0.6}))
    assert "Daily CVaR 75% 2.80% 1.00% -1.80%" in words
    assert "CVaR 75% ≤ 1% breach: 2.80% 1.00% 1% binds" in words
    assert "C Sell -60.00% 60.00% 0.00% B Buy +50.00% 0.00% 50.00% A Buy +10.00% 40.00% 50.00%" in words
    assert "Closed: C." in words
    assert "dull 2 50.00% -1.00% -100.0%" in words
    assert "2024-01-02 1.00% B 2.00%" in words


def test_a_check_begins_with_every_breach(screen):
    mandate = [co.Budget(1), co.Bounds(0, 0.3), co.CVaRLimit(0.02, 0.75, name="risk")]
    words = screen(co.evaluate(SMALL, {"A": 0.2, "B": 0.35, "C": 0.45}, mandate))
    breaches = (
        "maximum weight: C 45.00% 30% 15.00% over maximum weight: B 35.00% 30% 5.00% over "
        "risk 3.70% 2% 1.70% over"
    )
    assert words.index("breaks 2 of its 4 limits") < words.index(breaches) < words.index("Expected return")
    assert "meets its limit" in screen(co.evaluate(SMALL, {"A": 1}, [co.Budget(1)]))
    assert "none was checked" in screen(co.evaluate(SMALL, {"A": 1}))


@pytest.mark.parametrize(("weight", "shown"), [(0.30002, "0.002% over"), (0.3000005, "<0.001% over")])
def test_a_small_breach_does_not_look_like_none(screen, weight, shown):
    assert shown in screen(co.evaluate(SMALL, {"A": weight}, [co.Bounds(0, 0.3)]))


@pytest.mark.parametrize(
    ("objective", "constraint", "words"),
    [
        (co.MinCDaR(), co.Bounds(0, 0.6), "Portfolio of minimum CDaR 95%"),
        (co.MaxReturn(), co.CDaRLimit(0.2), "CDaR 95% ≤ 20%"),
        (co.MixedCVaR({0.9: 0.5, 0.99: 0.5}), co.MinReturn(0.00003), "expected return ≥ 0.003%"),
        (co.MinCVaR(radius=0.001), co.Leverage(1.5), "leverage ≤ 150%"),
        (co.MaxReturn(), co.VolatilityLimit(0.006), "volatility ≤ 0.6% 0.600% 0.6% binds"),
        (
            co.MaxReturn(),
            co.Bounds(None, 0.4, name="each weight ≤ 0.4"),
            "each weight ≤ 40% 40.00% 40% binds",
        ),
        (co.RiskParity(), co.Bounds(), "Portfolio of risk parity in CVaR 95%"),
        (co.MaxRatio(), co.Cardinality(2), "at most 2 assets"),
        (co.MeanCVaR(0.5), co.Linear({"WTI": 2.0}, lower=0.5), "exposure ≥ 0.5"),
    ],
)
def test_objectives_and_limits_are_in_the_datas_units(screen, objective, constraint, words):
    assert words in screen(co.optimize(RETURNS.iloc[:200], objective, [constraint]))


def test_the_held_out_figure_stands_beside_the_in_sample_one(screen):
    found = co.cross_validate(RETURNS, co.MaxReturn(), [co.CVaRLimit(0.022)], folds=3)
    words = screen(found)
    assert re.search(rf"CVaR 95% 2\.20% [a-z 5%]+ Held-out CVaR 95% {found.cvar:.2%}", words)
    assert ("over its limit" in words) == (found.cvar > 0.022)


def test_orders_name_a_limit_that_rounding_breaks_but_not_the_cash(screen):
    orders = co.orders({"A": 0.3, "B": 0.7}, {"A": 320.0, "B": 130.0}, 1000)
    rounded = co.evaluate(SMALL, orders.table["weight"], [co.Budget(1), co.Bounds(upper={"A": 0.3})])
    words = screen(with_orders(Document("Orders", []), orders, rounded, Display(page=False)))
    assert "B Buy 5 130.00 650 5 65.00% A Buy 1 320.00 320 1 32.00%" in words
    assert "leave 30.00 in cash" in words
    assert "breaks 1 limit: Constraint Value Limit Breach maximum weight: A 32.00% 30% 2.00% over" in words
    assert "Cash left 30.00" in screen(orders)
