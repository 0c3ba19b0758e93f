"""The clock and Ctrl-C. The mixed-integer problem here would take far longer than the whole suite."""

import _thread
import signal
import threading

import numpy as np
import pytest

import cvaropt as co
from tests.portfolio.mandates import tail_mean

HARD = np.random.default_rng(0).standard_t(4, (1500, 120)) * 0.01
FEW = [co.Cardinality(12)]


@pytest.mark.parametrize("engine", ["highs", "cvxpy"])
def test_time_can_run_out(engine):
    with pytest.raises(co.TimeLimitError, match=r"time limit of 1e-06 s"):
        co.optimize(HARD, time_limit=1e-6, engine=engine)


def test_a_mixed_integer_solve_returns_its_best_with_a_true_gap():
    with pytest.warns(co.CvaroptWarning, match="best portfolio found"):
        found = co.optimize(HARD, constraints=FEW, time_limit=3.0)
    assert np.count_nonzero(found.weights) <= 12
    assert found.weights.sum() == pytest.approx(1)
    assert found.cvar == pytest.approx(tail_mean(-HARD @ found.weights, 0.95))
    assert co.optimize(HARD).cvar * (1 - 1e-9) <= found.cvar * (1 - found.gap) < 0.99 * found.cvar


@pytest.fixture
def ctrl_c():
    """A process that a shell starts in the background ignores Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_stops_the_solver_too(ctrl_c):
    threads, timer = threading.active_count(), threading.Timer(1.5, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        co.optimize(HARD, constraints=FEW, time_limit=60)
    for thread in threading.enumerate()[threads:]:
        thread.join(30)
        assert not thread.is_alive()
    assert co.optimize(HARD[:, :3]).gap < 1e-9
