"""A user's method declares its traits as the built-in ones do."""

import numpy as np
import pandas as pd
import pytest

import cvaropt as co
from cvaropt.estimators.method import METHODS, method_title

RETURNS = pd.Series(np.random.default_rng(0).standard_t(4, 600), pd.date_range("2020", periods=600))


class LastYear(co.Method):
    name = "last_year"
    needs_time_order = True

    def estimate(self, losses, alpha, *, probabilities, rng):
        return co.Historical().estimate(losses[-250:], alpha, probabilities=None, rng=rng)


class ResampledLastYear(LastYear):
    def resampling(self, losses, estimate):
        return co.Resampling(co.Historical(), losses[-250:])


class Doubled(co.Historical):
    def estimate(self, losses, alpha, *, probabilities, rng):
        return super().estimate(2 * losses, alpha, probabilities=probabilities, rng=rng)


@pytest.mark.parametrize("labels", [RETURNS.index, RETURNS.index.strftime("%m/%d/%Y")], ids=["dates", "text"])
@pytest.mark.parametrize("method", [LastYear(), "age_weighted", "stressed"])
def test_a_method_that_needs_time_order_refuses_newest_first(method, labels):
    with pytest.raises(co.InputError, match="oldest first"):
        co.estimate(RETURNS.set_axis(labels)[::-1], method=method)


def test_such_a_method_is_not_shuffled_unless_it_says_how():
    with pytest.raises(co.InputError, match=r"LastYear\.resampling") as caught:
        co.interval(RETURNS, method=LastYear())
    assert caught.value.option == "method"
    found = co.interval(RETURNS, method=ResampledLastYear(), rng=0)
    assert found.cvar == co.interval(RETURNS[-250:], rng=0).cvar


def test_a_subclass_that_estimates_otherwise_is_itself_resampled():
    found = co.interval(RETURNS, method=Doubled(), resamples=100, rng=0)
    assert found.cvar[0] > 1.5 * co.estimate(RETURNS).cvar


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (None, "must return a Resampling"),
        (co.Resampling(co.Historical(), np.arange(9.0), np.ones(3)), "one probability for each loss"),
        (co.Resampling(co.Normal(), np.arange(9.0), rows_together=0), "rows_together must be"),
        (co.Resampling(co.Normal(), np.arange(9.0), rows_together=5), "at least two runs"),
    ],
)
def test_a_bad_plan_for_resampling_is_named(plan, message):
    class Planned(co.Normal):
        def resampling(self, losses, estimate):
            return plan

    with pytest.raises(co.InputError, match=message):
        co.interval(RETURNS, method=Planned())


def test_every_method_has_a_title_of_its_own():
    assert len({method_title(name) for name in METHODS}) == len(METHODS)
    assert method_title("pot") == "Peaks over threshold"
    assert LastYear.title == method_title("last_year") == "Last year"
