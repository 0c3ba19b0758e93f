"""GJR variances and skewed Student-t innovations. arch sees returns, so its mean and skew change sign."""

import numpy as np
import pytest
from arch import arch_model
from arch.univariate import GARCH, SkewStudent
from scipy import integrate, stats

import cvaropt as co
from cvaropt.dynamic.laws import InnovationLaw

LAWS = {"normal": "normal", "student_t": "t", "skewed_t": "skewt"}


@pytest.fixture(scope="module")
def gains():
    draw = SkewStudent(seed=np.random.default_rng(0)).simulate([7.0, -0.3])
    return 0.1 + GARCH(1, 1, 1).simulate([0.1, 0.03, 0.15, 0.8], 1210, draw)[0]


def for_arch(parameters):
    numbers = {name: value for name, value in parameters.items() if isinstance(value, float)}
    return [-value if name in ("mu", "skew") else value for name, value in numbers.items()]


@pytest.mark.parametrize(
    ("asymmetric", "innovations", "p"),
    [(True, "normal", 1), (True, "student_t", 2), (True, "skewed_t", 1), (False, "skewed_t", 1)],
)
def test_fits_and_forecasts_equal_those_of_arch(gains, asymmetric, innovations, p):
    model = co.Garch(p, asymmetric=asymmetric, innovations=innovations)
    run = co.forecast(gains, 0.99, model, window=1200)
    ours = for_arch(run.parameters.iloc[0])
    reference = arch_model(gains, p=p, o=p * asymmetric, dist=LAWS[innovations])
    fitted = reference.fit(last_obs=1200, disp="off", backcast=gains[:1200].var())
    np.testing.assert_allclose(ours, fitted.params, rtol=0.01, atol=0.001)
    volatility = np.sqrt(reference.fix(ours).forecast(start=1199).variance["h.1"].to_numpy())
    law, shape = reference.distribution, ours[len(ours) - reference.distribution.num_params :]
    tail = integrate.quad(lambda u: law.ppf(u, shape), 0, 0.01)[0] / 0.01
    np.testing.assert_allclose([*run.var, run.next.var], -ours[0] - law.ppf(0.01, shape) * volatility, 1e-9)
    np.testing.assert_allclose([*run.cvar, run.next.cvar], -ours[0] - tail * volatility, 1e-7)


def test_losses_are_the_bad_news_and_have_the_heavier_tail(gains):
    run = co.forecast(-gains, model="gjr_skewed_t", window=1200, kind="losses")
    # The standard errors are 0.05 and 0.04.
    assert run.parameters.iloc[0][["gamma1", "skew"]].tolist() == pytest.approx([0.15, 0.3], abs=0.1)
    assert co.Garch(asymmetric=True, mean=co.Arma(), tail="pot").label == "arma-gjr+pot"


@pytest.mark.parametrize(("horizon", "ahead"), [(5, 1), (1, 5)])
def test_simulated_paths_agree_with_those_of_arch(gains, horizon, ahead):
    model = co.Garch(asymmetric=True, innovations="skewed_t", paths=200_000)
    window = co.Window(-gains, 0.99, horizon, seed=(0,), ahead=ahead)
    parameters = model.fit(window)
    values = for_arch(parameters)
    draw = SkewStudent(seed=np.random.default_rng(1)).simulate(values[-2:])
    reference = arch_model(gains, o=1, dist="skewt").fix(values)
    paths = reference.forecast(horizon=5, method="simulation", simulations=100_000, rng=draw).simulations
    expected = co.estimate(paths.values[-1][:, -horizon:].sum(axis=1), 0.99, "historical")
    found = model.predict(window, parameters)
    # The two simulations differ by a standard error of about 1%.
    assert (found.var, found.cvar) == pytest.approx((expected.var, expected.cvar), rel=0.03)


@pytest.mark.parametrize("shape", [(3.0, 0.6), (8.0, -0.4)])
def test_the_skewed_law_is_that_of_arch(shape):
    law, reference = InnovationLaw(*shape), SkewStudent()
    assert stats.kstest(law.draws(0, (1, 50_000))[0], lambda z: reference.cdf(z, shape)).pvalue > 0.01
    simple = integrate.quad(lambda u: -np.expm1(-0.01 - 0.1 * reference.ppf(u, shape)), 0.95, 1)[0] / 0.05
    assert law.simple_measures(0.01, 0.1, 0.95)[1] == pytest.approx(simple, rel=1e-6)
