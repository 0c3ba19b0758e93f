import json
import warnings

import numpy as np
import pytest
from scipy import stats

import cvaropt as co


def skewed(count):
    return np.random.default_rng(0).permutation(stats.lognorm(1).ppf((np.arange(count) + 0.5) / count))


@pytest.mark.parametrize(
    ("count", "alpha", "expected", "warns"),
    [
        (5000, 0.99, co.Historical(), False),
        (4999, 0.99, co.POT(), False),
        (100, 0.9, co.Historical(), False),
        (500, 0.999, co.POT(), False),
        (499, 0.99, co.Historical(), True),
        (100, 0.99, co.Historical(), True),
        (99, 0.99, co.MH(), False),
        (20, 0.99, co.MH(0.85), False),
    ],
)
def test_the_size_of_the_tail_decides_for_data_that_is_not_normal(count, alpha, expected, warns):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", co.CvaroptWarning)
        choice = co.select_estimator(skewed(count), alpha, kind="losses")
    assert (choice.method, bool(caught)) == (expected, warns)
    found = co.estimate(skewed(count), alpha, choice.method, kind="losses", rng=0)
    if expected == co.Historical():
        # The sample is a grid of quantiles 1/count apart, so its own VaR is within half a step of the level.
        assert stats.lognorm(1).cdf(found.var) == pytest.approx(alpha, abs=0.501 / count)
    else:
        # The grid has no noise. What is left is the bias of a Pareto tail on as few as three excesses.
        assert found.var == pytest.approx(stats.lognorm(1).ppf(alpha), rel=0.12)


def test_what_the_user_knows_comes_first():
    normal = np.random.default_rng(1).normal(size=200)
    choice = co.select_estimator(normal)
    assert (choice.method, choice.time_varying) == (co.Normal(), False)
    assert "can miss a heavy tail" in repr(choice)
    assert co.select_estimator(normal, family="logistic").method == co.Parametric("logistic")
    assert co.select_estimator(normal, family="normal", posterior=True).method == co.BMH("normal")
    assert (
        co.select_estimator(normal, family="normal", probabilities=np.arange(200)).method == co.Historical()
    )


def test_changing_risk_points_to_a_dynamic_model(clustered):
    choice = co.select_estimator(clustered)
    assert choice.time_varying
    assert "dynamic model" in choice.reason
    assert choice.tests.equals(co.diagnose(clustered).tests[:3])
    assert json.loads(json.dumps(choice.to_dict(), allow_nan=False))["method"] == "historical"


@pytest.mark.parametrize("count", [60, 1000])
def test_a_tail_of_ties_is_not_handed_to_a_fit(count):
    with pytest.warns(co.CvaroptWarning, match="cannot support a fitted tail"):
        choice = co.select_estimator(np.r_[np.zeros(count), 1.0, 2.0], 0.99, kind="losses")
    assert choice.method == co.Historical()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": stats.norm()}, "closed_form"),
        ({"data": np.ones(50)}, "constant"),
        ({"data": np.eye(30)}, "one series"),
        ({"posterior": True}, "needs a family"),
        ({"family": "gama"}, "gamma"),
    ],
)
def test_bad_requests_are_named(options, message):
    with pytest.raises(co.InputError, match=message):
        co.select_estimator(**{"data": skewed(50)} | options)
