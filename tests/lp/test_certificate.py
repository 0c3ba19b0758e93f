"""The proof must fail for an answer that is wrong, whatever a solver says of it."""

import numpy as np
import pytest

import cvaropt as co
from cvaropt.lp.small import relaxation, working_set
from cvaropt.lp.small.highs import Highs, Packed
from tests.portfolio.mandates import random_market

RETURNS = random_market(np.random.default_rng(0), 2000, 6)
LIMITED = co.MaxReturn(), [co.CVaRLimit(0.03)]


def test_an_answer_that_misplaces_scenarios_is_not_returned(monkeypatch):
    monkeypatch.setattr(working_set.WorkingSet, "misplaced", lambda *arguments: [])
    with pytest.raises(co.SolverError, match="could not be proven optimal"):
        co.optimize(RETURNS, warm_start=None)


def test_weights_that_break_a_constraint_are_not_returned(monkeypatch):
    arrive = relaxation.Relaxation.arrive

    def overshoot(self, step):
        point, thresholds = arrive(self, step)
        return point * (1 + 1e-6), thresholds

    monkeypatch.setattr(relaxation.Relaxation, "arrive", overshoot)
    with pytest.raises(co.SolverError, match="breaks a constraint"):
        co.optimize(RETURNS, *LIMITED)


def test_a_start_that_fails_costs_only_time(monkeypatch):
    expected = co.optimize(RETURNS, *LIMITED)
    monkeypatch.setattr("cvaropt.lp.starts.quadratic.Stepper.step", lambda *arguments: None)
    found = co.optimize(RETURNS, *LIMITED)
    assert found.objective == pytest.approx(expected.objective, rel=1e-12)
    assert found.stats.rounds > expected.stats.rounds


def test_highs_is_never_given_nan():
    with pytest.raises(co.SolverError, match="not finite"):
        Highs().add_rows(np.zeros(1), np.ones(1), Packed.dense(np.array([[np.nan]])))
