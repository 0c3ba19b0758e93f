"""The samplers against posteriors that are exact or integrated on a grid."""

import numpy as np
import pytest
from scipy import signal, stats

import cvaropt as co
from cvaropt.estimators.baselines import BASELINES
from cvaropt.estimators.metropolis import effective_size, metropolis


def run(losses, method, alpha=0.99):
    return co.estimate(losses, alpha, method, kind="losses", rng=0)


def assert_quantiles(found, values, log_density, measure="var"):
    """The reported median and interval cut the exact posterior where they should, to four standard errors."""
    mass = np.exp(log_density - log_density.max())
    low, high = found.details[f"{measure}_interval"]
    for cut, share in ((low, 0.025), (getattr(found, measure), 0.5), (high, 0.975)):
        error = np.sqrt(share * (1 - share) / found.details["effective_size"])
        assert mass[values < cut].sum() / mass.sum() == pytest.approx(share, abs=4 * error)


def tail_grid(losses, shapes, scales):
    """The grid, and on it the likelihood, VaR and CVaR at 0.99 with a tenth of the losses in the tail."""
    threshold = np.sort(losses)[len(losses) * 9 // 10 - 1]
    shape, scale = np.meshgrid(shapes, scales)
    law = stats.genpareto(shape, threshold, scale)
    likelihood = sum(law.logpdf(loss) for loss in losses[losses > threshold])
    var = law.ppf(0.9)
    return shape, scale, likelihood, var, (var + scale - shape * threshold) / (1 - shape)


def test_mh_under_jeffreys_prior():
    losses = stats.t.rvs(4, size=200, random_state=1)
    shape, scale, likelihood, var, cvar = tail_grid(
        losses, np.linspace(-0.497, 0.997, 250), np.linspace(0.02, 4, 250)
    )
    posterior = likelihood - np.log(scale * (1 + shape) * np.sqrt(1 + 2 * shape))
    found = run(losses, co.MH(fixed_share=True, draws=30_000))
    assert_quantiles(found, var, posterior)
    assert_quantiles(found, cvar, posterior, "cvar")
    assert found.details["acceptance_rate"] == pytest.approx(0.44, abs=0.1)


@pytest.mark.parametrize(
    ("baseline", "law"),
    [("normal", stats.norm(3, 7)), ("gamma", stats.gamma(2)), ("exponential", stats.expon())],
)
def test_ipbmh_weighs_the_likelihood_by_its_prior(baseline, law):
    losses = law.rvs(100, random_state=2)
    found = run(losses, co.IPBMH(baseline, fixed_share=True))
    prior, steps = found.details["prior"], np.linspace(-5, 5, 1001)
    shapes = np.unique(prior["shape"] + prior["shape_deviation"] * steps[::20])
    shape, scale, posterior, _, cvar = tail_grid(
        losses, shapes, prior["scale"] + prior["scale_deviation"] * steps
    )
    posterior += stats.norm.logpdf(scale, prior["scale"], prior["scale_deviation"])
    posterior += stats.norm.logpdf(shape, prior["shape"], prior["shape_deviation"] or 1)
    assert_quantiles(found, cvar, posterior, "cvar")


def test_drawing_the_share_adds_the_thresholds_own_error():
    losses = stats.expon.rvs(size=400, random_state=3)
    found = run(losses, co.IPBMH("exponential"))
    prior = found.details["prior"]
    scale, share = np.meshgrid(prior["scale"] * np.linspace(0.7, 1.3, 300), np.linspace(0.03, 0.2, 300))
    excesses = np.sort(losses)[360:] - np.sort(losses)[359]
    posterior = -40 * np.log(scale) - excesses.sum() / scale + stats.beta.logpdf(share, 41, 360)
    posterior += stats.norm.logpdf(scale, prior["scale"], 0.05 * prior["scale"])
    assert_quantiles(found, np.sort(losses)[359] + scale * np.log(share / 0.01), posterior)


@pytest.mark.parametrize(
    ("baseline", "family", "first", "prior"),
    [
        ("normal", stats.norm, np.linspace(-1, 5, 300), lambda first, scale: scale),
        ("cauchy", stats.cauchy, np.linspace(-1, 5, 300), lambda first, scale: scale),
        ("gamma", lambda a, scale: stats.gamma(a, 0, scale), np.linspace(0.2, 9, 300), np.multiply),
        ("exponential", lambda _, scale: stats.expon(0, scale), [0.0], lambda first, scale: scale),
    ],
)
def test_bmh_posteriors(baseline, family, first, prior):
    losses = stats.gamma.rvs(2, size=20, random_state=4)
    first, scale = np.meshgrid(first, np.linspace(0.05, 7, 600 if len(first) > 1 else 5000))
    law = family(first, scale)
    posterior = sum(law.logpdf(loss) for loss in losses) - np.log(prior(first, scale))
    assert_quantiles(run(losses, co.BMH(baseline)), law.ppf(0.99), posterior)


@pytest.mark.parametrize(
    ("baseline", "level", "parameters", "expected"),
    [
        ("normal", 0.9, {"loc": 0}, (-0.1510, 0.5340, 0.02151)),
        ("normal", 0.95, {"loc": 0}, (-0.1205, 0.4680, 0.01947)),
        ("normal", 0.99, {"loc": 0}, (-0.0961, 0.3706, 0.01522)),
        ("cauchy", 0.9, {"loc": 0}, (1, 3.1831, 0.2376)),
        ("cauchy", 0.95, {"loc": 0}, (1, 6.3662, 0.3935)),
        ("cauchy", 0.99, {"loc": 0}, (1, 31.8310, 1.889)),
        ("gamma", 0.9, {"a": 0.5}, (-0.0040, 0.8536, 0.04 * 0.8536)),
        ("gamma", 0.9, {"a": 2}, (-0.0250, 1.2071, 0.04 * 1.2071)),
    ],
)
def test_martins_published_priors(baseline, level, parameters, expected):
    prior = BASELINES[baseline].tail_prior(level, 1000, scale=1.0, **parameters)
    assert (prior.shape, prior.scale, prior.scale_deviation) == pytest.approx(expected, rel=3e-4)


def test_warnings_and_errors():
    heavy = stats.cauchy.rvs(size=300, random_state=0)
    with pytest.warns(co.CvaroptWarning, match="shape above 0.8"):
        run(heavy, co.MH(draws=1000, burn_in=300))
    with pytest.warns(co.CvaroptWarning, match="worth only"):
        run(heavy, co.BMH("cauchy", draws=100, burn_in=0))
    with pytest.warns(co.CvaroptWarning, match="suits a threshold of 0.9"):
        co.IPBMH("gamma", threshold=0.95)
    with pytest.raises(co.InputError, match="must be above the threshold"):
        run(heavy, "ipbmh", 0.9)
    with pytest.raises(co.InputError, match="needs 3"):
        run(heavy[:29], "mh")
    with pytest.raises(co.InputError, match="needs positive losses"):
        run(heavy, co.IPBMH("exponential"))
    with pytest.raises(co.InputError, match="Half of the losses"):
        run(np.maximum(heavy, 1), co.BMH("cauchy"))


def test_effective_size_of_an_autoregression():
    draws = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=100_000))
    assert effective_size(draws) == pytest.approx(100_000 * 0.2 / 1.8, rel=0.1)


def test_thinning_keeps_the_count_and_loosens_the_dependence():
    chains = [
        metropolis(
            lambda x: -x * x / 2, [0], [0.1], np.random.default_rng(0), draws=3000, burn_in=2000, thin=thin
        )
        for thin in (1, 10)
    ]
    assert chains[1].draws.shape == (3000, 1)
    assert chains[1].effective_size() > 3 * chains[0].effective_size()
