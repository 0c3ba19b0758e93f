import numpy as np
import pytest
from scipy import stats

import cvaropt as co
from cvaropt.distributions.extremes import fit_gev, fit_gpd, pot_var_cvar


@pytest.mark.parametrize("shape", [-0.4, 0.0, 0.3, 1.5])
def test_gpd_fit_is_at_least_as_likely_as_scipys(shape):
    excesses = stats.genpareto.rvs(shape, scale=2, size=400, random_state=1)
    ours = fit_gpd(excesses)
    theirs = stats.genpareto.fit(excesses, shape, floc=0, scale=2)
    assert ours == pytest.approx(theirs[::2], abs=1e-3)
    assert stats.genpareto.nnlf((ours[0], 0, ours[1]), excesses) <= stats.genpareto.nnlf(theirs, excesses)


@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.3, 1.2])
def test_gev_fit_is_at_least_as_likely_as_scipys(shape):
    maxima = stats.genextreme.rvs(-shape, 3, 2, size=300, random_state=2)
    found, loc, scale = fit_gev(maxima)
    theirs = stats.genextreme.fit(maxima, -shape, loc=3, scale=2)
    assert (-found, loc, scale) == pytest.approx(theirs, abs=1e-3)
    assert stats.genextreme.nnlf((-found, loc, scale), maxima) <= stats.genextreme.nnlf(theirs, maxima)


def test_fits_stop_at_the_lowest_shape_with_the_best_other_parameters():
    uniform = np.random.default_rng(3).random(500)
    assert fit_gpd(uniform) == pytest.approx(stats.genpareto.fit(uniform, fc=-0.5, floc=0)[::2], abs=1e-3)
    skewed = np.sqrt(uniform)
    assert fit_gev(skewed) == pytest.approx((-0.5, *stats.genextreme.fit(skewed, fc=0.5)[1:]), abs=1e-3)


def test_a_weight_of_two_counts_an_excess_twice():
    excesses = stats.genpareto.rvs(0.2, size=60, random_state=4)
    counts = np.arange(60) % 3 + 1
    assert fit_gpd(excesses, counts * 1.0) == pytest.approx(fit_gpd(np.repeat(excesses, counts)), rel=1e-5)


@pytest.mark.parametrize(("alpha", "expected"), [(0.95, (1.632980, 2.050821)), (0.99, (2.320137, 2.647829))])
def test_level_of_the_excesses(alpha, expected):
    assert pot_var_cvar(1.281552, -0.151, 0.534, 0.1, alpha) == pytest.approx(expected, abs=1e-6)


def test_exponential_tail_and_tails_without_a_mean():
    var, cvar = pot_var_cvar(1.0, np.array([0.0, 1.0, 2.0]), 2.0, 0.1, 0.99)
    assert var == pytest.approx([1 + 2 * np.log(10), 19, 100])
    assert cvar == pytest.approx([3 + 2 * np.log(10), np.inf, np.inf])


@pytest.mark.parametrize("fit", [fit_gpd, fit_gev])
def test_equal_values_are_refused(fit):
    with pytest.raises(co.InputError, match="all equal"):
        fit(np.ones(20))
