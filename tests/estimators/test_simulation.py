import numpy as np
import pytest
from scipy import stats

import cvaropt as co

COVARIANCE = np.outer([0.0128, 0.0123], [0.0128, 0.0123]) * [[1, 0.577], [0.577, 1]]


@pytest.mark.parametrize(("microsoft", "expected"), [(0, (16223.33, 18542.22)), (1700, (19779.95, 22612.56))])
def test_labarrs_lognormal_portfolios(microsoft, expected):
    book = co.lognormal_portfolio([2500 * 221.19, microsoft * 110.71], COVARIANCE)
    found = co.monte_carlo(book, 0.99, runs=100, rng=0)
    # One run's standard error is 1.7%, so that of the mean is 0.17%.
    assert (found.var, found.cvar) == pytest.approx(expected, rel=0.007)
    low, high = found.details["var_interval"]
    assert (high - low) / found.var == pytest.approx(2 * 1.96 * 0.017, rel=0.3)


def test_horizon_and_mean_of_the_lognormal_portfolio():
    found = co.monte_carlo(co.lognormal_portfolio(1, 0.01, mean=0.02, horizon=4), draws=200_000, rng=0)
    exact = co.closed_form(stats.lognorm(0.2, -1, np.exp(0.08)), kind="returns")
    assert (found.var, found.cvar) == pytest.approx((exact.var, exact.cvar), rel=0.015)


def test_var_is_the_101st_worst_of_10000_draws():
    found = co.monte_carlo(lambda rng, size: rng.permutation(size) + 1, 0.99, kind="losses")
    assert (found.var, found.cvar) == pytest.approx((9900, 9950.5))


def test_revaluing_a_book_that_is_short_gamma():
    factors = stats.multivariate_normal(np.zeros(3))
    found = co.monte_carlo(factors, revalue=lambda moves: -(moves**2).sum(axis=1), draws=200_000, rng=0)
    assert found.cvar == pytest.approx(co.closed_form(stats.chi2(3), kind="losses").cvar, rel=0.015)


def test_only_the_tail_without_a_mean_is_infinite():
    assert co.monte_carlo(stats.lomax(0.9), kind="losses", rng=0).cvar == np.inf
    assert co.monte_carlo(stats.lomax(0.9), kind="returns", rng=0).cvar < 0


@pytest.mark.parametrize("order", [1, 2, 3])
def test_richardson_removes_the_bias_terms_up_to_its_order(order):
    def biased(rng, size):
        return np.full(size, 7 + sum((100 / size) ** power for power in range(1, order + 1)))

    found = co.richardson(biased, kind="losses", draws=100, runs=2, order=order)
    assert (found.var, found.cvar) == pytest.approx((7, 7), rel=1e-12)


def test_richardson_beats_the_bias_of_small_samples():
    # The expected maximum of five uniform losses is 5/6, against a true CVaR of 0.9.
    found = co.richardson(lambda rng, size: rng.random(size), 0.8, kind="losses", draws=5, runs=3000, rng=0)
    assert abs(found.cvar - 0.9) < (0.9 - 5 / 6) / 3


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ([1, 2], {}, "model must be"),
        (stats.norm(), {"draws": 19}, "leave none beyond VaR"),
        (lambda rng, size: np.zeros((size, 2)), {}, "Pass revalue"),
        (stats.norm(), {"revalue": np.sum}, "revalue must give one number for each"),
        (lambda rng, size: np.full(size, np.nan), {}, "NaN or inf in draw 0"),
    ],
)
@pytest.mark.parametrize("simulate", [co.monte_carlo, co.richardson])
def test_bad_models(simulate, model, options, message):
    with pytest.raises(co.InputError, match=message):
        simulate(model, **options)
