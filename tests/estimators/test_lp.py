from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import cvaropt as co
from tests.portfolio.mandates import tail_mean

D = [-0.01 * day for day in range(1, 11)]
STARTS = ["closed_form", "evt", None]


@pytest.mark.parametrize("engine", ["highs", "cvxpy"])
@pytest.mark.parametrize(
    ("alpha", "var", "cvar"), [(0.8, 0.08, 0.095), (0.85, 0.09, 0.29 / 3), (0.9, 0.09, 0.1), (0.99, 0.1, 0.1)]
)
def test_ten_returns(alpha, var, cvar, engine):
    for data in (D, np.array(D), pd.Series(D), pd.DataFrame({"d": D})["d"]):
        found = co.estimate(data, alpha, co.LP(engine=engine))
        assert (found.var, found.cvar) == pytest.approx((var, cvar), rel=1e-12)


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize(
    "law", ["fat", "ties", "mostly zero", "far from zero", "sorted", "constant", "left skew"]
)
def test_var_is_the_smallest_minimiser_whatever_the_start(law, start):
    rng = np.random.default_rng(len(law))
    draws = rng.standard_t(2, 20_000)
    losses = {
        "fat": draws,
        "ties": draws.round(),
        "mostly zero": np.abs(draws) * (rng.random(len(draws)) < 0.02),
        "far from zero": 1e9 + draws,
        "sorted": np.sort(draws),
        "constant": np.full(len(draws), 0.3),
        "left skew": -np.exp(np.clip(draws, -9, 9)),
    }[law]
    ordered = np.sort(losses)
    for text in ("0.5", "0.9", "0.95", "0.99", "0.97531", "0.99999"):
        found = co.estimate(losses, float(text), co.LP(start), kind="losses")
        assert found.var == ordered[-(-Fraction(text) * len(losses) // 1) - 1]
        assert found.cvar == pytest.approx(tail_mean(losses, float(text)), rel=1e-11)
        assert found.details["scenarios_held"] < 500


@pytest.mark.parametrize("start", STARTS)
def test_probabilities(start):
    rng = np.random.default_rng(0)
    returns = rng.standard_t(4, (5000, 2))
    for probabilities in (rng.random(5000) * (rng.random(5000) < 0.7), 0.9 ** np.arange(5000)):
        found = co.estimate(returns, 0.975, co.LP(start), probabilities=probabilities)
        expected = co.estimate(returns, 0.975, "historical", probabilities=probabilities)
        assert found.var.tolist() == expected.var.tolist()
        assert found.cvar[1] == pytest.approx(tail_mean(-returns[:, 1], 0.975, probabilities), rel=1e-12)


def test_f_alpha_is_least_from_var_on():
    thresholds = np.linspace(0, 0.12, 25)
    values = co.f_alpha(D, thresholds, 0.8)
    np.testing.assert_allclose(thresholds[values < 0.095 + 1e-12], [0.08, 0.085, 0.09])
    assert co.f_alpha({"a": D, "b": D}, 0.0, 0.8, positions={"b": 2.0}) == pytest.approx(0.11 / 0.2)
    with pytest.raises(co.InputError, match="one series"):
        co.f_alpha({"a": D, "b": D}, 0.0)
