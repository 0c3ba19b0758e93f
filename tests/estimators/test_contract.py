"""What every estimator promises, whatever its assumptions."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import cvaropt as co
from cvaropt.estimators.method import METHODS, as_method

NORMAL, SIZE = stats.norm(0.5, 5), 4000
SHORT_CHAIN = {"draws": 2000, "burn_in": 500}
# Each method is tried on a law that meets its assumptions.
CASES = [
    *((name, stats.pareto(4) if name == "hill" else NORMAL) for name in METHODS),
    (co.Hill("bootstrap"), stats.pareto(4)),
    (co.POT(0.8, draws=5000), stats.t(4)),
    (co.BlockMaxima(10, draws=20_000), stats.gumbel_r()),
    (co.StudentT(df=4), stats.t(4)),
    (co.CornishFisher(), stats.logistic()),
    (co.CornishFisher(tail="quantile"), stats.gumbel_r()),
    (co.WorstLoss(10), stats.gumbel_r()),
    (co.MonteCarlo("student_t"), stats.t(4)),
    (co.Parametric("lognormal"), stats.lognorm(0.5)),
    *(
        (method(baseline, **SHORT_CHAIN), law)
        for method in (co.BMH, co.IPBMH)
        for baseline, law in {
            "exponential": stats.expon(0, 3),
            "gamma": stats.gamma(2),
            "cauchy": stats.cauchy(1, 2),
        }.items()
    ),
]
FITTED = [
    name
    for name in METHODS
    if name
    not in {
        "lp",
        "historical",
        "tail_mean",
        "inui_kijima",
        "interpolated",
        "age_weighted",
        "stressed",
        "trimmed",
    }
]


def sampling_bounds(law, alpha, size):
    """Four standard errors of the plain sample's VaR and CVaR, from the true law."""
    var = law.ppf(alpha)
    bounds = [4 * math.sqrt(alpha * (1 - alpha) / size) / law.pdf(var), 0.0]
    if np.isfinite(law.var()):
        first, second = (law.expect(lambda x, power=power: (x - var) ** power, lb=var) for power in (1, 2))
        bounds[1] = 4 * math.sqrt((second - first**2) / size) / (1 - alpha)
    return bounds


@pytest.mark.parametrize(("method", "law"), CASES, ids=lambda item: getattr(item, "name", None))
def test_contract(method, law):
    losses = law.rvs(SIZE, random_state=5)
    # 0.97 is not twice as near 1 as the threshold 0.9, where a wrong level for the excesses would pass.
    found = co.estimate(losses, 0.97, method, kind="losses", rng=1)
    assert (found.method, found.alpha) == (as_method(method).name, 0.97)
    assert found.cvar >= found.var
    json.dumps(found.to_dict(), allow_nan=False)

    again = co.estimate(-losses, 0.97, pickle.loads(pickle.dumps(method)), rng=np.random.default_rng(1))
    assert (again.var, again.cvar) == (found.var, found.cvar)

    for factor in (1e-8, 1e9):
        scaled = co.estimate(losses * factor, 0.97, method, kind="losses", rng=1)
        assert (scaled.var / factor, scaled.cvar / factor) == pytest.approx((found.var, found.cvar), rel=1e-6)

    used = {"age_weighted": 399, "stressed": 250, "worst_loss": SIZE // 10}.get(found.method, SIZE)
    if found.method == "worst_loss":
        # The largest of ten Gumbel losses is Gumbel again.
        law = stats.gumbel_r(math.log(10))
    true, bounds = co.closed_form(law, 0.97, kind="losses"), sampling_bounds(law, 0.97, used)
    assert found.var == pytest.approx(true.var, abs=bounds[0])
    assert found.cvar == pytest.approx(true.cvar, abs=bounds[1])


@pytest.mark.parametrize("name", [*FITTED, co.WorstLoss()])
@pytest.mark.parametrize("value", [0.0, -0.1])
def test_a_constant_series_is_named_as_such(name, value):
    with pytest.raises(co.InputError, match="constant"):
        co.estimate([value] * 600, method=name)


AWKWARD = {
    "one": [0.01],
    "two": [0.01, -0.02],
    "gains": np.linspace(0.01, 0.02, 300),
    "coin": np.tile([0.01, -0.01], 150),
    "stale": np.where(np.arange(300) % 7, 0.0, np.cos(np.arange(300))),
    "bell": np.random.default_rng(0).logistic(size=300),
    "outlier": np.append(np.cos(np.arange(300)), -1e12),
}


@pytest.mark.parametrize("name", [*METHODS, co.WorstLoss()])
def test_awkward_data_gets_an_ordered_answer_or_a_clear_error(name):
    quick = {
        "mh": co.MH(**SHORT_CHAIN),
        "ipbmh": co.IPBMH(**SHORT_CHAIN),
        "richardson": co.Richardson(runs=3),
    }
    answered = 0
    for returns in AWKWARD.values():
        for alpha in (0.01, 0.95, 0.9995):
            try:
                found = co.estimate(returns, alpha, quick.get(name, name), rng=0)
            except (co.InputError, co.SolverError):
                continue
            answered += 1
            assert -math.inf < found.var <= found.cvar
    assert answered


@pytest.mark.parametrize(
    "method",
    [
        co.POT(), co.POT(draws=1000), co.BlockMaxima(), co.BlockMaxima(draws=1000), co.Hill(), co.StudentT(),
        co.MonteCarlo("student_t"), co.Richardson("cauchy", runs=2), co.MH(max_shape=math.inf, **SHORT_CHAIN),
    ],
    ids=repr,
)  # fmt: skip
def test_a_tail_without_a_mean_has_an_infinite_cvar(method):
    found = co.estimate(stats.t.rvs(0.6, size=3000, random_state=0), 0.95, method, rng=0)
    assert math.isfinite(found.var)
    assert found.cvar == math.inf


@pytest.mark.parametrize("name", ["historical", "normal", "student_t", "pot", "cornish_fisher"])
def test_a_probability_acts_like_repeating_the_row(name):
    returns, counts = stats.t.rvs(4, size=600, random_state=2), np.arange(600) % 4
    weighted = co.estimate(returns, 0.97, name, probabilities=counts)
    repeated = co.estimate(np.repeat(returns, counts), 0.97, name)
    assert (weighted.var, weighted.cvar) == pytest.approx((repeated.var, repeated.cvar), rel=1e-6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: co.POT(90), "pass 0.9"),
        (lambda: co.EmpiricalPOT(0), "threshold must be between"),
        (lambda: co.BlockMaxima(2.5), "block must be a whole number"),
        (lambda: co.AgeWeighted(1.01), "decay must be at most 1"),
        (lambda: co.Stressed(start=-1), "start must be"),
        (lambda: co.WorstLoss(1), "periods must be a whole number of at least 2"),
        (lambda: co.CornishFisher(tail="quantiles"), "Did you mean 'quantile'"),
        (lambda: co.Trimmed(0), "count must be"),
        (lambda: co.Kernel(exact="no"), "True or False"),
        (lambda: co.Hill("boot strap"), "Did you mean 'bootstrap'"),
        (lambda: co.StudentT(-1), "df must be above 0"),
        (lambda: co.Parametric("gama"), "Did you mean 'gamma'"),
        (lambda: co.Parametric(stats.t(4)), "without parameters"),
        (lambda: co.Parametric("t", fixed={"dof": 4}), "Did you mean 'df'"),
        (lambda: co.Parametric("norm", fixed={"loc": 0, "scale": 1}), "nothing to fit"),
        (lambda: co.MonteCarlo("normall"), "Did you mean 'normal'"),
        (lambda: co.Richardson(order=0), "order must be"),
        (lambda: co.MH(max_shape=0), "max_shape must be above 0"),
        (lambda: co.BMH("student_t"), "Unknown baseline"),
        (lambda: co.IPBMH(threshold=0.7), "from 0.9 to 0.99"),
    ],
)
def test_bad_options_fail_when_the_method_is_made(make, message):
    with pytest.raises(co.InputError, match=message):
        make()
