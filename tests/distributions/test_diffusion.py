import math

import pytest
from scipy import stats

import cvaropt as co

LINE, POSITIVE = (-math.inf, math.inf), (0, math.inf)


@pytest.mark.parametrize(
    ("law", "spread", "support"),
    [
        (stats.norm(3e-6, 1e-6), lambda x: 1e-12, LINE),
        (stats.t(1.5), lambda x: (1.5 + x * x) / 0.5, LINE),
        (stats.laplace(), lambda x: 1 + abs(x), LINE),
        (stats.lomax(3), lambda x: x * (1 + x) / 2, POSITIVE),
        (stats.gamma(4000), lambda x: x, POSITIVE),
        (stats.chi2(3), lambda x: 2 * x, POSITIVE),
        (stats.invgamma(4), lambda x: x * x / 3, POSITIVE),
        (stats.f(5, 8), lambda x: 2 * x * (8 + 5 * x) / 30, POSITIVE),
        (stats.beta(2, 3), lambda x: x * (1 - x) / 5, (0, 1)),
    ],
)
def test_the_equation_alone_gives_the_stationary_laws_measures(law, spread, support):
    for alpha, kind, speed in ((0.55, "losses", 2.0), (0.9999, "losses", 0.01), (0.99, "returns", 1.0)):
        found = co.mean_reverting(
            law.mean(), speed, lambda x, speed=speed: 2 * speed * spread(x), alpha, kind=kind, support=support
        )
        exact = co.closed_form(law, alpha, kind=kind)
        assert (found.var, found.cvar) == pytest.approx((exact.var, exact.cvar), rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("alpha", "expected"),
    [
        (0.9, (10.145686, 10.726905)),
        (0.95, (10.583791, 11.109316)),
        (0.975, (10.973684, 11.458956)),
        (0.99, (11.438688, 11.884655)),
        (0.999, (12.449030, 12.832284)),
    ],
)
def test_andreev_kanto_and_malos_interest_rate(alpha, expected):
    by_law = co.closed_form(co.cir(0.02491, 0.00285, 0.0275), alpha, kind="losses")
    by_equation = co.mean_reverting(
        0.02491 / 0.00285, 0.00285, lambda r: 0.0275**2 * r, alpha, kind="losses", support=POSITIVE
    )
    assert (by_law.var, by_law.cvar) == pytest.approx(expected, abs=1e-6)
    assert (by_equation.var, by_equation.cvar) == pytest.approx(expected, abs=1e-6)


def test_a_rate_that_touches_zero_is_flagged():
    with pytest.warns(co.CvaroptWarning, match="touching zero"):
        co.cir(0.01, 1, 0.5)


@pytest.mark.parametrize(
    ("variance", "support", "message"),
    [
        (lambda x: x, LINE, "must be positive"),
        (lambda x: 1.0, POSITIVE, "vanish at a finite end"),
        (lambda x: 1 + x**4, LINE, "no faster than"),
        (0.04, LINE, "must be a function"),
        (lambda x: x, (2, 3), "with the mean 1 between"),
    ],
)
def test_equations_without_a_stationary_law(variance, support, message):
    with pytest.raises(co.InputError, match=message):
        co.mean_reverting(1.0, 1.0, variance, kind="losses", support=support)
