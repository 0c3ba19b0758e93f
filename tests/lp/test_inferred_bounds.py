"""An answer through CVXPY must not rest on bounds that CVXPY inferred for HiGHS."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import numpy as np
import pytest

import cvaropt as co

RETURNS = co.simulate_market(600, 6, rng=0)
FACTORS = np.random.default_rng(0).normal(size=(2, 6))
ATOMS = {
    "abs": cp.abs,
    "pos": cp.pos,
    "neg": cp.neg,
    "max": cp.max,
    "min": lambda x: -cp.min(x),
    "maximum": lambda x: cp.maximum(x, -2 * x),
    "minimum": lambda x: -cp.minimum(x, -2 * x),
    "norm1": cp.norm1,
    "norm_inf": cp.norm_inf,
    "sum_largest": lambda x: cp.sum_largest(cp.hstack([x, -x]), 2),
    "sum_smallest": lambda x: -cp.sum_smallest(cp.hstack([x, -x]), 2),
    "scalene": lambda x: cp.scalene(x, 1, 2),
    "tv": cp.tv,
    "ptp": cp.ptp,
    "dotsort": lambda x: cp.dotsort(x, np.array([1.0, -0.5])),
    "norm2": cp.norm2,
    "square": lambda x: cp.square(x) / 30,
    "huber": lambda x: cp.huber(x) / 2,
    "log_sum_exp": lambda x: cp.log_sum_exp(cp.hstack([x, -x])),
}


@pytest.mark.parametrize("engine", ["auto", "cvxpy"])
@pytest.mark.parametrize(("limit", "best"), [(1e6, 0.0017407), (30, 0.0014656)])
def test_a_scaled_product_under_abs(limit, best, engine):
    rule = co.Custom(lambda w: [cp.abs(100 * (FACTORS @ w)) <= limit])
    assert co.optimize(RETURNS, co.MaxReturn(), [rule], engine=engine).objective == pytest.approx(
        best, abs=5e-8
    )


@pytest.mark.parametrize("atom", ATOMS.values(), ids=ATOMS)
def test_each_atom_equals_clarabel(atom):
    def rule(w):
        return [atom(100 * (FACTORS @ w)) <= 30]

    w = cp.Variable(6, nonneg=True)
    model = cp.Problem(cp.Maximize(1e3 * RETURNS.mean().to_numpy() @ w), [cp.sum(w) == 1, *rule(w)])
    with np.errstate(invalid="ignore"):
        best = model.solve("CLARABEL") / 1e3
    assert co.optimize(RETURNS, co.MaxReturn(), [co.Custom(rule)]).objective == pytest.approx(best, rel=1e-6)


def test_solves_on_threads_leave_the_warning_filters_alone():
    rules, together = [co.Custom(lambda w: [cp.norm1(FACTORS @ w) <= 0.3])], threading.Barrier(4)

    def solve(_):
        together.wait()
        return co.optimize(RETURNS, co.MinCVaR(), rules).cvar

    expected, before = co.optimize(RETURNS, co.MinCVaR(), rules).cvar, list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(solve, range(16))) == pytest.approx([expected] * 16)
    assert warnings.filters == before
