import numpy as np
import pytest
from scipy import integrate, special, stats

import cvaropt as co

MOMENTS = [(0.0, 0.0), (-0.5, 2.0), (0.8, 3.0), (0.0, -0.2), (-1.5, 5.0)]


def hermite(order, z):
    return special.eval_hermitenorm(order, z)


def expansion(z, s, k):
    """As Cornish and Fisher wrote it, in Hermite polynomials."""
    return (
        z + s / 6 * hermite(2, z) + k / 24 * hermite(3, z) - s**2 / 36 * (2 * hermite(3, z) + hermite(1, z))
    )


@pytest.mark.parametrize(("s", "k"), MOMENTS)
def test_modified_shortfall_is_the_tail_mean_of_the_edgeworth_density(s, k):
    def density(x):
        return stats.norm.pdf(x) * (
            1 + s / 6 * hermite(3, x) + k / 24 * hermite(4, x) + s**2 / 72 * hermite(6, x)
        )

    quantile = expansion(stats.norm.ppf(0.05), s, k)
    mean = integrate.quad(lambda x: x * density(x), -np.inf, quantile)[0] / 0.05
    found = co.cornish_fisher(0.01, 0.03, s, k)
    assert (found.var, found.cvar) == pytest.approx((-0.01 - 0.03 * quantile, -0.01 - 0.03 * mean))
    assert co.cornish_fisher(-0.01, 0.03, -s, k, kind="losses").to_dict() == found.to_dict()


@pytest.mark.parametrize(("s", "k"), MOMENTS)
def test_the_other_tail_is_the_mean_of_the_higher_quantiles(s, k):
    mean = stats.norm.expect(lambda z: expansion(z, s, k), lb=stats.norm.ppf(0.99), conditional=True)
    assert co.cornish_fisher(0, 1, s, k, 0.99, kind="losses", tail="quantile").cvar == pytest.approx(mean)


def test_a_sample_gives_its_plain_moments():
    returns = co.skew_t(6, -0.5).rvs(500, random_state=0)
    moments = returns.mean(), returns.std(), stats.skew(returns), stats.kurtosis(returns)
    found, expected = co.estimate(returns, 0.95, "cornish_fisher"), co.cornish_fisher(*moments)
    assert (found.var, found.cvar) == pytest.approx((expected.var, expected.cvar))


def test_moments_are_refused_exactly_where_the_expansion_falls():
    z, refused = np.linspace(-5, 5, 2001), 0
    for s in np.linspace(-3, 3, 25):
        for k in np.linspace(-2, 14, 39):
            if (np.diff(expansion(z, s, k)) > 0).all():
                assert co.cornish_fisher(0, 1, s, k).var > 0
                continue
            with pytest.raises(co.InputError, match="not a quantile function"):
                co.cornish_fisher(0, 1, s, k)
            refused += 1
    assert 0 < refused < 25 * 39


def test_a_far_level_needs_the_expansion_to_rise_further():
    with pytest.raises(co.InputError, match="not a quantile function"):
        co.cornish_fisher(0, 1, 0, -0.3, 1 - 1e-6)


def test_a_shortfall_below_var_is_not_passed_off_quietly():
    with pytest.warns(co.CvaroptWarning, match="falls below VaR"):
        found = co.cornish_fisher(0, 1, 0, 6, 0.99)
    assert found.cvar == found.var < co.cornish_fisher(0, 1, 0, 6, 0.99, tail="quantile").cvar
    with pytest.warns(co.CvaroptWarning, match="hardly above VaR"):
        found = co.cornish_fisher(0, 1, 0, 3.75, 0.99)
    assert found.var < found.cvar < 1.05 * found.var
