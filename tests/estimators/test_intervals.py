import json

import joblib
import numpy as np
import pytest
from scipy import stats

import cvaropt as co

RETURNS = stats.t.rvs(4, size=1000, random_state=0)


@pytest.mark.parametrize(
    ("options", "size"),
    [
        ({"how": "noncentral_t"}, 12),
        ({"how": "chi_square", "mean": 1.0}, 12),
        ({"how": "asymptotic"}, 3000),
        ({"how": "asymptotic", "density": lambda x: np.exp(-((x - 1) ** 2) / 8) / np.sqrt(8 * np.pi)}, 3000),
        ({"how": "asymptotic", "probabilities": np.linspace(0, 1, 3000) ** 4}, 3000),
    ],
)
def test_coverage_on_normal_returns(options, size):
    true, rng = co.closed_form(stats.norm(1, 2), kind="returns"), np.random.default_rng(1)
    found = [co.interval(rng.normal(1, 2, size), level=0.8, **options) for _ in range(500)]
    covered = [(one.var[0] < true.var < one.var[1], one.cvar[0] < true.cvar < one.cvar[1]) for one in found]
    # Three binomial standard errors.
    assert np.mean(covered, axis=0) == pytest.approx([0.8, 0.8], abs=3 * np.sqrt(0.8 * 0.2 / 500))


def test_noncentral_t_on_a_long_series_meets_its_normal_limit():
    found = co.interval(np.random.default_rng(0).normal(size=2_000_000), 0.99, how="noncentral_t")
    assert (found.cvar[1] - found.cvar[0]) / 2 == pytest.approx(
        1.959964 * found.details["cvar_error"], rel=1e-3
    )


def test_bootstrap_against_scipys():
    found = co.interval(RETURNS, resamples=2000, rng=0)
    theirs = stats.bootstrap(
        (-RETURNS,),
        lambda x, axis: np.sort(x)[..., -50:].mean(axis),
        n_resamples=2000,
        method="percentile",
        random_state=1,
    )
    # The end of either interval has a Monte Carlo error of 0.06 standard errors.
    assert found.cvar == pytest.approx(theirs.confidence_interval, abs=0.3 * theirs.standard_error)
    assert found.details["cvar_error"] == pytest.approx(theirs.standard_error, rel=0.08)
    assert found.details["cvar_mean"] == pytest.approx(found.estimate.cvar, abs=0.15 * theirs.standard_error)
    json.dumps(found.to_dict(), allow_nan=False)


def test_the_result_depends_on_neither_the_workers_nor_the_units():
    options = {"method": co.MonteCarlo(draws=500), "resamples": 60, "rng": 7}
    alone = co.interval(RETURNS, **options)
    with joblib.parallel_config("threading"):
        assert co.interval(RETURNS, n_jobs=2, **options).to_dict() == alone.to_dict()
    assert co.interval(RETURNS * 1e-8, **options).cvar == pytest.approx(
        np.array(alone.cvar) * 1e-8, abs=0, rel=1e-9
    )


@pytest.mark.parametrize("method", [co.AgeWeighted(0.98), co.Stressed()])
def test_resampling_respects_a_method_that_reads_the_dates(method):
    storm_lately = np.append(np.tile(RETURNS, 8), 10 * RETURNS[:250])
    found = co.interval(storm_lately, 0.9, method, resamples=100, rng=0)
    assert found.estimate.var / 2 < found.var[0] <= found.estimate.var <= found.var[1]


def test_posterior_intervals_match_the_exact_ones_under_the_same_prior():
    found = co.interval(RETURNS[:30], 0.95, "bmh", how="posterior", level=0.8, rng=0)
    assert found.cvar == pytest.approx(
        co.interval(RETURNS[:30], how="noncentral_t", level=0.8).cvar, rel=0.01
    )


def test_an_infinite_cvar_in_some_resamples_opens_the_interval():
    found = co.interval(stats.t.rvs(1.1, size=500, random_state=1), method="hill", resamples=100, rng=0)
    assert found.cvar[0] < found.cvar[1] == np.inf


class Picky(co.Method):
    def __init__(self, share):
        self.share = share

    def estimate(self, losses, alpha, *, probabilities, rng):
        if len(set(losses)) < len(losses) and rng.random() < self.share:
            raise co.SolverError("No luck.")
        return co.Estimate(losses.mean(), losses.max(), alpha, self.name)


def test_failed_resamples_are_counted_aloud():
    with pytest.warns(co.CvaroptWarning, match="of 200 resamples, which the interval leaves out"):
        assert co.interval(RETURNS, method=Picky(0.04), resamples=200, rng=0).details["resamples"] < 200
    with pytest.raises(co.InputError, match=r"too many for an interval.*No luck"):
        co.interval(RETURNS, method=Picky(0.5), resamples=200, rng=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 0.995}, "Only 5 losses"),
        ({"alpha": 0.995, "how": "asymptotic"}, "Only 5 losses"),
        ({"how": "chi_square"}, "known mean"),
    ],
)
def test_an_interval_that_is_too_narrow_says_so(options, message):
    with pytest.warns(co.CvaroptWarning, match=message):
        co.interval(RETURNS, resamples=40, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"how": "chi-square"}, "Did you mean 'chi_square'"),
        ({"how": "asymptotic", "method": "pot"}, "does not describe POT"),
        ({"how": "posterior"}, "needs the method"),
        ({"mean": 0}, "mean applies"),
        ({"density": stats.norm.pdf}, "density must"),
        ({"how": "asymptotic", "density": lambda x: 0.0}, "must be above 0"),
        ({"how": "noncentral_t", "probabilities": np.ones(1000)}, "cannot weigh"),
        ({"resamples": 39}, "cannot show the ends"),
        ({"level": 95}, "pass 0.95"),
        ({"data": np.c_[RETURNS, RETURNS]}, "needs one series"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(co.InputError, match=message):
        co.interval(**{"data": RETURNS, **options})


def test_the_interval_of_block_maxima_surrounds_its_estimate_where_losses_cluster():
    found = co.interval(co.sample_returns()["S&P 500"], 0.95, "block_maxima", level=0.9, resamples=20, rng=0)
    assert found.var[0] < found.estimate.var < found.var[1]
    assert found.cvar[0] < found.estimate.cvar < found.cvar[1]
