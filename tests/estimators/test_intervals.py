import json
import runpy
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal, stats

import cvaropt as co

RETURNS = stats.t.rvs(4, size=1000, random_state=0)
STUDY = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "interval_coverage.py"))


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


def test_intervals_cover_the_cvar_of_a_fat_tail():
    table = STUDY["independent"](250, ["t(4)"], [1000], [0.99])
    # The percentile bootstrap covers 81% here. A share of 250 has a standard error of 1.5 points.
    assert (table[["var", "cvar"]] >= 90).all(axis=None)
    assert (table["cvar"] <= 99).all(axis=None)


def test_blocks_restore_coverage_where_losses_cluster():
    table = STUDY["clustered"](80, ["0.10, 0.85, normal"], [0.95], resamples=100).iloc[0]
    assert table["cvar", "no block"] < 80
    assert table.drop("width").drop("no block", level="how").min() >= 88


def test_the_percentile_bootstrap_against_scipys():
    found = co.interval(RETURNS, method="normal", resamples=2000, rng=0)
    theirs = stats.bootstrap(
        (-RETURNS,),
        lambda x, axis: x.mean(axis) + x.std(axis) * stats.norm.pdf(stats.norm.ppf(0.95)) / 0.05,
        n_resamples=2000,
        method="percentile",
        random_state=1,
    )
    # The end of either interval has a Monte Carlo error of 0.06 standard errors.
    assert found.cvar == pytest.approx(tuple(theirs.confidence_interval), abs=0.3 * theirs.standard_error)
    assert found.details["cvar_error"] == pytest.approx(theirs.standard_error, rel=0.08)
    assert found.details["cvar_mean"] == pytest.approx(found.estimate.cvar, abs=0.15 * theirs.standard_error)
    json.dumps(found.to_dict(), allow_nan=False)


def influence_values(losses):
    """VaR + (X − VaR)⁺/(1 − α) at α = 0.95, for samples (rows) of 1,000. Their mean is CVaR."""
    var = np.sort(losses)[..., 949:950]
    return var + np.maximum(losses - var, 0) / 0.05


@pytest.mark.parametrize("probabilities", [None, np.ones(1000)], ids=["tail only", "all rows"])
def test_the_studentized_bootstrap_against_the_textbook(probabilities):
    values = influence_values(-RETURNS)
    resampled = influence_values(np.random.default_rng(1).choice(-RETURNS, (3000, 1000)))
    scores = (resampled.mean(axis=1) - values.mean()) / stats.sem(resampled, axis=1)
    expected = values.mean() - stats.sem(values) * np.quantile(scores, [0.975, 0.025])
    found = co.interval(RETURNS, resamples=3000, probabilities=probabilities, rng=0)
    # The long end of either interval has a Monte Carlo error of 0.07 standard errors.
    assert found.cvar == pytest.approx(expected, abs=0.3 * stats.sem(values))
    assert found.details["cvar_error"] == pytest.approx(resampled.mean(axis=1).std(), rel=0.06)


def test_halls_transformation_against_its_roots():
    values = influence_values(-RETURNS)
    skewness, error = stats.skew(values) / np.sqrt(1000), stats.sem(values, ddof=0)

    def transformed(cvar, target):
        t = (values.mean() - cvar) / error
        return t + skewness * t**2 / 3 + skewness**2 * t**3 / 27 + skewness / 6 - target

    expected = [optimize.brentq(transformed, 0, 9, z) for z in stats.norm.ppf([0.975, 0.025])]
    assert co.interval(RETURNS, how="asymptotic").cvar == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("how", ["bootstrap", "asymptotic"])
@pytest.mark.parametrize(("alpha", "level"), [(0.95, 0.95), (0.99, 0.9), (0.6, 0.5)])
def test_var_lies_between_scipys_order_statistics(how, alpha, level):
    expected = stats.quantile_test(-RETURNS, p=alpha).confidence_interval(level)
    assert co.interval(RETURNS, alpha, how=how, level=level, rng=0).var == tuple(expected)


@pytest.mark.parametrize("how", ["bootstrap", "asymptotic"])
def test_a_tail_that_the_sample_hardly_reaches(how):
    two_beyond = co.interval(RETURNS[:250], 0.99, how=how, rng=0)
    assert -RETURNS[:250].min() <= two_beyond.var[1] <= two_beyond.cvar[1] < np.inf
    none_beyond = co.interval(RETURNS[:50], 0.99, how=how, rng=0)
    assert none_beyond.var[1] == none_beyond.cvar[1] == np.inf
    assert co.interval([0.01, -0.01] * 200, how=how, rng=0).cvar == (0.01, 0.01)


@pytest.mark.parametrize("how", ["bootstrap", "asymptotic"])
@pytest.mark.parametrize("method", ["lp", "tail_mean", "inui_kijima", "interpolated", "trimmed", "kernel"])
def test_every_estimator_of_the_samples_tail_has_its_interval(method, how):
    found, plain = (co.interval(RETURNS, method=one, how=how, rng=0) for one in (method, "historical"))
    assert found.cvar == plain.cvar
    assert found.estimate.method == method
    wild = co.interval(np.append(RETURNS, -1e6), method=method, how=how, rng=0)
    assert wild.cvar[0] <= wild.estimate.cvar <= wild.cvar[1]


@pytest.mark.parametrize(
    "options", [{"how": "asymptotic"}, {"resamples": 200}, {"method": "normal", "resamples": 200}]
)
def test_repeating_each_row_adds_nothing_once_blocks_are_drawn(options):
    once = co.interval(RETURNS, rng=0, **options).details["cvar_error"]
    found = co.interval(RETURNS.repeat(4), block=80, rng=0, **options)
    # Without blocks the error would halve. An error read from 50 blocks is itself uncertain by 10%.
    assert found.details["cvar_error"] == pytest.approx(once, rel=0.25)
    assert found.details["block"] == 80


def test_the_automatic_block_follows_the_memory_of_the_losses():
    persistent = signal.lfilter([1], [1, -0.8], RETURNS)
    short, long = (co.interval(x, how="asymptotic", block="auto") for x in (RETURNS, persistent))
    assert short.details["block"] < 20 < 60 < long.details["block"] <= 200
    assert co.interval(np.zeros(500), block="auto").details["block"] == 1


@pytest.mark.parametrize("options", [{"method": co.MonteCarlo(draws=500)}, {}, {"block": "auto"}])
def test_the_result_depends_on_neither_the_workers_nor_the_units(options):
    options = {"resamples": 60, "rng": 7, **options}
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
        ({"method": "normal", "block": 200}, "only 5 blocks"),
    ],
)
def test_an_interval_that_is_in_doubt_says_so(options, message):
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
        ({"block": "automatic"}, 'a length or "auto"'),
        ({"block": 2.5}, "block must be a whole number"),
        ({"block": 501}, "at least two blocks"),
        ({"block": "auto", "data": RETURNS[:20]}, "needs 30 observations"),
        ({"block": 5, "how": "noncentral_t"}, "takes the rows as independent"),
        ({"block": 5, "data": pd.Series(RETURNS, pd.date_range("2020", periods=1000))[::-1]}, "oldest first"),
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
