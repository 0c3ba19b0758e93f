import copy

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import cvaropt as co
from tests.portfolio.mandates import TWO_ASSETS, random_mandate

T = pd.DataFrame(TWO_ASSETS, index=pd.date_range("2024-01-01", periods=4)).rename(columns={"A": "Apple"})


def under(*constraints, **options):
    return co.optimize(T, co.MinCVaR(), constraints, **options)


CASES = {
    "NaN at row 2024-01-02, column 'B'": lambda: co.optimize(T.mask(T == -0.04)),
    "inf at row 1, column 0": lambda: co.optimize([[0, 0], [np.inf, 0]], probabilities=[1, 0]),
    "returns is empty": lambda: co.optimize(T[:0]),
    r"not shape \(2, 2, 2\)": lambda: co.optimize(np.zeros((2, 2, 2))),
    "'B' appears twice": lambda: co.optimize(T[["B", "B"]]),
    "For 95%, pass 0.95": lambda: co.MinCVaR(95),
    "alpha must be between 0 and 1": lambda: co.CVaRLimit(0.1, 1.0),
    "probabilities must not be negative": lambda: under(probabilities=[1, -1, 1, 1]),
    "probabilities must hold 4 numbers": lambda: under(probabilities=[1, 1]),
    "Did you mean 'Apple'": lambda: under(co.Bounds(upper={"Aple": 0.5})),
    "Unknown label 'C' in the group 'tech'": lambda: under(co.Group(["B", "C"], upper=1, name="tech")),
    "expected_returns has no value for 'B'": lambda: under(expected_returns={"Apple": 0.1}),
    "holdings is nan at 'B'": lambda: under(holdings=[0.5, np.nan]),
    "Bounds, 0.5, is above its upper limit": lambda: co.Bounds(0.5, 0.2),
    "lower limit of 'B' in 'bounds', 0.6, is above": lambda: under(co.Bounds({"B": 0.6}, 0.5)),
    "Group, 0.5, is above": lambda: co.Group(["B"], 0.5, 0.2),
    "Budget, 2, is above": lambda: co.Budget((2, 1)),
    "Linear needs a lower or an upper": lambda: co.Linear([1, 1]),
    "list of asset labels": lambda: co.Group([True, False], upper=1),
    "limit of CVaRLimit must be a finite number": lambda: co.CVaRLimit(np.nan),
    "Leverage must be at least 0": lambda: co.Leverage(-1),
    "risk_aversion must be at least 0": lambda: co.MeanCVaR(-1),
    "'turnover ≤ 0.1' needs holdings": lambda: under(co.Turnover(0.1)),
    "TradingCosts needs holdings": lambda: under(costs=co.TradingCosts(0.001)),
    "buy must not be negative": lambda: under(holdings={}, costs=co.TradingCosts([0.1, -0.1])),
    "must be a TradingCosts": lambda: under(holdings={}, costs=0.001),
    "has no column for 'Apple'": lambda: under(co.CVaRLimit(0.1, scenarios=T[["B"]])),
    "must have 2 columns": lambda: under(co.CVaRLimit(0.1, scenarios=np.zeros((5, 3)))),
    "max_assets or min_weight": co.Cardinality,
    "Two constraints are named 'x'": lambda: under(co.Leverage(2, name="x"), co.Budget(name="x")),
    "is not a constraint": lambda: under(0.03),
    "Constraints come after it": lambda: co.optimize(T, [co.CVaRLimit(0.1)]),
    r"write MaxReturn\(\)": lambda: co.optimize(T, co.MaxReturn),
    "not convex": lambda: under(co.Custom(lambda w: [cp.norm2(w) >= 0.5])),
    "must return CVXPY constraints": lambda: under(co.Custom(lambda w: [True])),
    "'custom' raised IndexError": lambda: under(co.Custom(lambda w: [w[7] <= 1])),
    "Did you mean 'cvxpy'": lambda: under(engine="cvx"),
    "Unknown warm_start": lambda: under(warm_start="normal"),
    "time_limit must be above 0": lambda: under(time_limit=0),
    "points must be a whole number of at least 2": lambda: co.frontier(T, points=1),
}


@pytest.mark.parametrize("words", CASES)
def test_the_error_names_the_cause(words):
    with pytest.raises(co.InputError, match=words):
        CASES[words]()


def test_a_tail_probability_for_alpha_gets_a_warning():
    with pytest.warns(co.CvaroptWarning, match="pass 0.95"):
        co.MinCVaR(0.05)


@pytest.mark.parametrize("seed", range(4))
def test_inputs_are_not_changed(seed):
    mandate = random_mandate(seed, custom=False) | {"probabilities": None}
    mandate["returns"] = mandate["returns"].copy()
    mandate["probabilities"] = np.arange(len(mandate["returns"])) + 1e5
    before = copy.deepcopy(mandate)
    co.optimize(**mandate)
    pd.testing.assert_frame_equal(mandate["returns"], before["returns"], check_exact=True)
    for key in ("probabilities", "holdings"):
        np.testing.assert_array_equal(mandate[key], before[key])
    assert repr(mandate["constraints"]) == repr(before["constraints"])
