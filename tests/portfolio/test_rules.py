"""Constraints and objectives as values: what they say of themselves, and when two are the same."""

import inspect

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import cvaropt as co
from cvaropt.portfolio.constraints.base import Constraint
from cvaropt.portfolio.mandate import as_mandate
from cvaropt.portfolio.market import Market
from cvaropt.portfolio.nearest import loosened
from cvaropt.portfolio.objectives import Objective
from cvaropt.portfolio.rules import Unit
from cvaropt.portfolio.solver import Solver
from cvaropt.portfolio.solving import solve_mandate
from cvaropt.portfolio.specification import Specification
from tests.portfolio.mandates import TWO_ASSETS, random_market

RETURNS = random_market(np.random.default_rng(51), 300, 4)


def in_percent(value, unit):
    return f"{100 * value:g}%" if unit in (Unit.RETURN, Unit.WEIGHT) else f"{value:g}"


@pytest.mark.parametrize(
    ("piece", "label", "text"),
    [
        (co.CVaRLimit(0.03), "CVaR 95% ≤ 3%", "mean loss in the worst 5% of the scenarios ≤ 3%"),
        (co.CDaRLimit(0.2, 0.9), "CDaR 90% ≤ 20%", "mean drawdown in the worst 10% of the periods ≤ 20%"),
        (
            co.Bounds(-0.1, {"A": 0.5}),
            "bounds",
            "each weight at least -10% and at most its own limit (A 50%)",
        ),
        (co.Bounds(None), "bounds", "no limit on any weight"),
        (co.Budget((0, 1)), "budget", "0% ≤ sum of the weights ≤ 100%"),
        (co.Group(list("ABCD"), 0.1), "A + B + 2 more ≥ 10%", "A + B + C + D ≥ 10%"),
        (co.Linear({"A": 1.5, "B": 2}, 1, 1), "exposure = 1", "1.5 × A + 2 × B = 1"),
        (co.Turnover(0.2), "turnover ≤ 20%", "buys and sales together ≤ 20%"),
        (co.MinCVaR(0.9), "minimum CVaR 90%", "the least mean loss in the worst 10% of the scenarios"),
    ],
)
def test_a_rule_keeps_its_figures_apart(piece, label, text):
    assert (piece._rule().label(in_percent), piece._rule().text(in_percent)) == (label, text)


def test_a_portfolio_carries_its_whole_mandate():
    found = co.optimize(RETURNS, co.MaxReturn(), [co.CVaRLimit(0.05, name="risk"), co.Bounds(0.1, 0.4)])
    assert list(found._mandate) == ["risk", "bounds", "budget"]
    assert found._rule_of("bounds (lower)").text() == "each weight at least 0.1 and at most 0.4"
    assert found.weights[found._asset_of("bounds (lower)")] == found.weights.min()


def test_every_kind_compares_by_value():
    kinds = [
        one for one in vars(co).values() if inspect.isclass(one) and issubclass(one, Constraint | Objective)
    ]
    assert len(kinds) >= 19
    assert [kind for kind in [*kinds, co.TradingCosts] if kind.__eq__ is not Specification.__eq__] == []


FORMS = {
    "Series": lambda x: pd.Series([x, 0.5], ["A", "B"]),
    "dict": lambda x: {"A": x, "B": 0.5},
    "list": lambda x: [x, None],
    "array": lambda x: np.array([x, 0.5]),
    "DataFrame": lambda x: pd.DataFrame({"A": [x], "B": [0.5]}),
    "Polars": lambda x: pl.DataFrame({"A": [x], "B": [0.5]}),
    "Arrow": lambda x: pa.table({"A": [x], "B": [0.5]}),
    "number": lambda x: x,
}


@pytest.mark.parametrize("form", FORMS)
def test_equality_and_hashing(form):
    for make in (lambda x: co.Bounds(upper=x), lambda x: co.MinCVaR(benchmark=x), co.TradingCosts):
        one, same, other = (make(FORMS[form](x)) for x in (0.1, 0.1, 0.2))
        assert (one == same, one == other, len({one, same, other})) == (True, False, 2)
        assert not any(one == make(build(0.3)) for build in FORMS.values())


def test_labels_count_and_their_order_does_not():
    assert co.Bounds(upper=pd.Series({"B": 2.0, "A": 1.0})) == co.Bounds(upper={"A": 1, "B": 2})
    assert co.Bounds(upper={"A": 1, "B": 2}) != co.Bounds(upper={"B": 1, "A": 2})
    assert co.Leverage(1) != co.Turnover(1) != co.Turnover(1, name="x")


@pytest.mark.parametrize("table", [pl.DataFrame, pa.table], ids=["Polars", "Arrow"])
def test_labelled_arguments_of_other_libraries(table):
    stress = co.CVaRLimit(0.10, scenarios=table({"B": [-0.30], "A": [-0.05]}))
    assert co.optimize(table(TWO_ASSETS), co.MaxReturn(), [stress]).weights["A"] == pytest.approx(0.8)
    by_asset = table({"asset": ["B", "A"], "number": [0.25, 1.0]})
    covariance = table({"asset": ["A", "B"], "B": [0.0, 4.0], "A": [1.0, 0.0]})
    constraints = [
        co.Bounds(upper=by_asset),
        co.Linear(by_asset, upper=1),
        co.Group(table({"members": ["B"]})["members"], upper=1),
        co.VolatilityLimit(1.0, covariance=covariance, benchmark=by_asset),
    ]
    book = co.evaluate(table(TWO_ASSETS), table({"B": [0.5], "A": [1.0]}), constraints)
    assert book.constraints.value.tolist() == pytest.approx([0.5, 0.5, 1.125, 0.5, 0.5])
    assert "B 0.25, A 1" in book._mandate["bounds"].text()


def test_barred_assets_have_no_weight_whatever_their_bounds():
    market = Market.of(RETURNS, None, None, None)
    market = Market(market.scenarios, market.assets, market.means, barred=np.arange(4) == 1)
    found = solve_mandate(market, co.MinCVaR(), as_mandate([co.Bounds(0.1)]), Solver(), None).weights
    rest = co.optimize(RETURNS.drop(columns="A2"), co.MinCVaR(), [co.Bounds(0.1)]).weights
    np.testing.assert_allclose(found, np.insert(rest.to_numpy(), 1, 0.0), atol=1e-10)


def test_the_nearest_mandate_overruns_its_limits_least():
    market = Market.of(RETURNS, None, None, None)
    limits = {"a": co.CVaRLimit(0.01), "b": co.CDaRLimit(0.05), "slack": co.CVaRLimit(1.0, 0.99)}
    nearest = loosened(market, as_mandate([]) | limits, Solver())
    assert nearest["slack"] == limits["slack"]
    co.optimize(RETURNS, co.MaxReturn(), nearest.values())
    overrun = max(nearest[name].limit / limits[name].limit for name in "ab")
    with pytest.raises(co.InfeasibleError):
        co.optimize(
            RETURNS,
            co.MaxReturn(),
            [one._with_limit(0.9999 * overrun * one.limit) for one in limits.values()],
        )
