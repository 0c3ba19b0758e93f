import itertools
import json
import math
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import cvaropt as co

# Fifteen digits, from high-precision quadrature of each density. Its lower tails keep their sign.
REFERENCE = pd.read_csv(Path(__file__).with_name("closed_form.csv"), keep_default_na=False)
KINDS = {"losses": 1, "returns": -1}


def measures(law, alpha, kind="losses"):
    found = co.closed_form(law, alpha, kind=kind)
    return found.var, found.cvar


@pytest.mark.parametrize("family", REFERENCE["family"].unique())
def test_reference_table(family):
    for row in REFERENCE[REFERENCE["family"] == family].itertuples():
        make = getattr(stats, row.scipy_name) if row.scipy_name else getattr(co, family)
        kind = "losses" if row.tail == "upper" else "returns"
        found = co.closed_form(make(**json.loads(row.params)), row.alpha, kind=kind)
        expected = KINDS[kind] * float(row.var), KINDS[kind] * float(row.cvar)
        assert (found.var, found.cvar) == pytest.approx(expected, rel=1e-9, abs=0), row
        assert found.details["by"] == "formula"


def tail_integrals(law, var, cvar, sign):
    """The mass and the mean excess beyond VaR, by Gauss-Legendre sums of the density over a fine grid."""
    reach = max(sign * end for end in law.support()) - var
    if math.isfinite(reach):
        steps = reach * 0.5 * 1.5 ** np.arange(-300.0, 1)
        edges = np.concatenate([[var], var + steps, (var + reach) - steps[-2::-1]])
    else:
        edges = np.append(var, var + (cvar - var) * 1.5 ** np.arange(-120.0, 300))
    # The asymmetric Laplace has a kink at 0, and the strongly skewed laws all but a step.
    near_zero = np.outer([-1, 0, 1], 1.5 ** np.arange(-40.0, 0)).ravel()
    edges = np.union1d(edges, near_zero[(near_zero > edges[0]) & (near_zero < edges[-1])])
    nodes, weights = np.polynomial.legendre.leggauss(12)
    halves = np.diff(edges)[:, None] / 2
    x = edges[:-1, None] + halves * (1 + nodes)
    with np.errstate(all="ignore"):
        mass = np.nan_to_num(np.exp(law.logpdf(sign * x))) * halves * weights
    return mass.sum(), (mass * (x - var)).sum()


EXTREME = [
    stats.norm(),
    stats.logistic(),
    stats.laplace(),
    stats.gumbel_r(),
    stats.expon(),
    *(stats.t(df) for df in (1.3, 2, 300, 1e7)),
    *(stats.skewnorm(a) for a in (1e-9, 3, 40, 500)),
    *(co.skew_t(df, a) for df, a in ((1.4, 8), (3, 100), (5000, 5), (4, 1e-9))),
    co.skew_normal_mixture([0.999, 0.001], [20, -5], [0, -2], [1, 30]),
    *(stats.laplace_asymmetric(kappa) for kappa in (0.01, 100)),
    *(stats.genextreme(c) for c in (-0.7, -1.1e-3, -9e-4, -1e-12, 0, 1e-7, 1.1e-3, 0.3)),
    *(stats.genpareto(c) for c in (-0.4, -1e-12, 0, 1e-9, 0.7)),
    *(stats.lomax(c) for c in (1.3, 1e5)),
    *(stats.gamma(a) for a in (0.25, 1e4)),
    *(stats.chi2(df) for df in (0.6, 2000)),
    *(stats.invgamma(a) for a in (1.3, 1000)),
    *(stats.invgauss(mu) for mu in (1e-4, 1, 1000)),
    *(stats.f(*dfs) for dfs in ((0.7, 2.6), (500, 3), (3, 2000))),
    *(stats.lognorm(s) for s in (1e-3, 5)),
    *(stats.weibull_min(c) for c in (0.25, 200)),
]


def describe(law):
    return f"{law.dist.name}{law.args}"


@pytest.mark.parametrize("law", EXTREME, ids=describe)
def test_extreme_shapes_and_levels_against_the_density(law):
    for alpha, (kind, sign) in itertools.product((0.2, 0.6, 0.999, 1 - 1e-8), KINDS.items()):
        var, cvar = measures(law, alpha, kind)
        mass, excess = tail_integrals(law, var, cvar, sign)
        # The error in VaR is the surplus mass over the density there.
        assert abs(mass - (1 - alpha)) <= 1e-9 * abs(var) * law.pdf(sign * var), (alpha, kind)
        assert cvar == pytest.approx(var + excess / (1 - alpha), rel=1e-9, abs=0), (alpha, kind)


@pytest.mark.parametrize(
    "law",
    [
        stats.genextreme(-1),
        stats.genpareto(1),
        stats.lomax(0.8),
        stats.invgamma(1),
        stats.f(4, 2),
        stats.levy(),
    ],
    ids=describe,
)
def test_one_tail_without_a_mean_leaves_the_other_finite(law):
    assert measures(law, 0.99) == (pytest.approx(law.isf(0.01)), math.inf)
    lower_mean = integrate.quad(law.ppf, 0, 0.01, epsabs=0, epsrel=1e-11)[0] / 0.01
    assert measures(law, 0.99, "returns") == pytest.approx((-law.ppf(0.01), -lower_mean), rel=1e-9)


@pytest.mark.parametrize("law", [stats.cauchy(), stats.t(1), stats.t(0.5), co.skew_t(0.7, 2)], ids=describe)
@pytest.mark.parametrize("kind", KINDS)
def test_no_mean_in_either_tail(law, kind):
    var, cvar = measures(law, 0.95, kind)
    assert integrate.quad(lambda x: law.pdf(KINDS[kind] * x), var, np.inf)[0] == pytest.approx(0.05)
    assert cvar == math.inf


@pytest.mark.parametrize(
    ("law", "alpha", "expected"),
    [
        (stats.norm(0.5, 5), 0.95, (8.724268, 10.813564)),
        (stats.norm(0.5, 5), 0.99, (12.131739, 13.826071)),
        (stats.t(4, 0.5, 5), 0.95, (11.159234, 16.514352)),
        (stats.t(4, 0.5, 5), 0.99, (19.234737, 26.602921)),
        (stats.norm(), 0.9, (1.281552, 1.754983)),
    ],
)
def test_zrazhevska_exact_values(law, alpha, expected):
    assert measures(law, alpha) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("law", "kind", "expected"),
    [
        (stats.uniform(2, 10), "losses", (11.5, 11.75)),
        (stats.uniform(2, 10), "returns", (-2.5, -2.25)),
        (stats.pareto(1.02), "losses", (20 ** (1 / 1.02), 51 * 20 ** (1 / 1.02))),
        (stats.pareto(1), "losses", (20, math.inf)),
        (stats.halfnorm(scale=1e-8), "losses", np.array(measures(stats.norm(), 0.975)) * 1e-8),
        (stats.gumbel_l(1, 2), "returns", measures(stats.gumbel_r(-1, 2), 0.95)),
        (stats.beta(1, 0.5), "losses", (1 - 0.05**2, 1 - 0.05**2 / 3)),
        (stats.betaprime(2, 1.5, scale=0.75), "losses", measures(stats.f(4, 3), 0.95)),
        (stats.rv_histogram(([97, 3], [0, 1, 2]), density=False), "losses", (95 / 97, 0.4 * 96 / 97 + 0.9)),
        (stats.bernoulli(0.02), "losses", (0, 0.4)),
        (stats.rv_discrete(values=([-3.5, 0.25], [0.04, 0.96])), "returns", (-0.25, 2.75)),
        (stats.zipf(1.9), "losses", (stats.zipf(1.9).ppf(0.95), math.inf)),
    ],
)
def test_laws_without_a_formula(law, kind, expected):
    assert measures(law, 0.95, kind) == pytest.approx(expected, rel=1e-8, abs=0)
    assert co.closed_form(law, kind=kind).details["by"] == "quadrature"


@pytest.mark.parametrize("law", [stats.binom(200, 0.03), stats.poisson(40, loc=-5), stats.randint(0, 20)])
@pytest.mark.parametrize("kind", KINDS)
def test_discrete_laws_against_their_atoms(law, kind):
    atoms = np.arange(-5, 300)
    exact = co.estimate(atoms, 0.95, "historical", kind=kind, probabilities=law.pmf(atoms))
    assert measures(law, 0.95, kind) == pytest.approx((exact.var, exact.cvar), rel=1e-10)


@pytest.mark.parametrize(
    ("family", "shapes"),
    [
        (stats.binom, {"n": 10, "p": 0.3}),
        (stats.poisson, {"mu": 3.5}),
        (stats.nbinom, {"n": 2, "p": 0.1}),
        (stats.dlaplace, {"a": 0.4}),
        (stats.bernoulli, {"p": 0.05}),
    ],
    ids=lambda item: getattr(item, "name", ""),
)
@pytest.mark.parametrize("kind", KINDS)
def test_a_discrete_law_is_the_same_in_every_style_and_under_any_shift(family, shapes, kind):
    atoms = np.arange(-200, 600)
    exact = co.estimate(atoms, 0.95, "historical", kind=kind, probabilities=family.pmf(atoms, **shapes))
    laws = [(family(**shapes, loc=0.1), 0.1), (family(*shapes.values(), -7.3), -7.3)]
    if hasattr(stats, "Binomial"):
        laws.append((stats.make_distribution(family)(**shapes), 0.0))
    for law, shift in laws:
        expected = np.array([exact.var, exact.cvar]) + KINDS[kind] * shift
        assert measures(law, 0.95, kind) == pytest.approx(expected, rel=1e-10)


def test_the_cvar_of_ten_coins():
    law = stats.Binomial(n=10, p=0.3) if hasattr(stats, "Binomial") else stats.binom(10, 0.3)
    assert measures(law, 0.95) == pytest.approx((5, 6.19362), abs=5e-6)


def test_discrete_tails_that_reach_far():
    class RareDisaster(stats.rv_discrete):
        def _pmf(self, k):
            return np.select([k == 0, k == 1, k == 5000], [0.9, 0.09, 0.01])

    assert measures(RareDisaster(a=0, b=5000), 0.95) == pytest.approx((1, (0.04 + 0.01 * 5000) / 0.05))
    # By Hurwitz's zeta function, Σ (k − 5)·k^−2.5 over k > 5.
    excess = (special.zeta(1.5, 6) - 5 * special.zeta(2.5, 6)) / special.zeta(2.5)
    assert measures(stats.zipf(2.5), 0.95) == pytest.approx((5, 5 + excess / 0.05))
    assert measures(stats.zipf(1.9), 0.95)[1] == math.inf


def test_a_density_that_turns_to_noise_far_out():
    # SciPy inverts this law's quantile function, ((1 - u)^-0.3 - u^-0.3)/0.3, to find its density.
    expected = (0.01**0.7 - 1 + 0.99**0.7) / (0.3 * 0.7 * 0.01)
    assert measures(stats.tukeylambda(-0.3), 0.99)[1] == pytest.approx(expected, rel=1e-6)


def test_a_law_of_ones_own_is_not_taken_for_its_namesake():
    class Ramp(stats.rv_continuous):
        def _pdf(self, x):
            return 2 * x

    assert measures(Ramp(a=0, b=1, name="norm"), 0.75) == pytest.approx((0.75**0.5, (1 - 0.75**1.5) / 0.375))


def test_scipys_newer_random_variables():
    law = stats.Normal(mu=1, sigma=2) if hasattr(stats, "Normal") else stats.gennorm(2, 1, 8**0.5)
    assert measures(law, 0.99, "returns") == pytest.approx(measures(stats.norm(-1, 2), 0.99), rel=1e-9)


@pytest.mark.parametrize(
    "law", [co.skew_t(6, -2, 1, 3), co.skew_normal_mixture([3, 1], [2, -1], [0, 4], [1, 2])], ids=describe
)
def test_added_laws_behave_as_scipy_laws(law):
    law = pickle.loads(pickle.dumps(law))
    assert law.cdf(law.ppf([0.01, 0.7])) == pytest.approx([0.01, 0.7])
    assert law.sf(law.isf(0.03)) == pytest.approx(0.03)
    assert (law.mean(), law.moment(2)) == pytest.approx((law.expect(), law.expect(np.square)))
    assert stats.kstest(law.rvs(1000, random_state=np.random.default_rng(0)), law.cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: measures(stats.t, 0.95), r"parameters, as in t\(df\)"),
        (lambda: measures(stats.t(-1), 0.95), "outside their range.*'df': -1"),
        (lambda: measures(stats.norm(0, 0), 0.95), "outside their range"),
        (lambda: measures(stats.norm([0, 1]), 0.95), "single numbers"),
        (lambda: measures([0.1, 0.2], 0.95), "frozen scipy.stats law"),
        (lambda: measures(stats.norm(), 95), "pass 0.95"),
        (lambda: measures(stats.norm(), 0.95, "loss"), "Did you mean 'losses'"),
        (lambda: co.skew_t(0, 1), "df must be above 0"),
        (lambda: co.skew_normal_mixture([1, -1], 0), "none negative"),
        (lambda: co.skew_normal_mixture([1, 1], [0, 1, 2]), "a must be one finite number or 2"),
        (lambda: co.skew_normal_mixture([1, 1], 0, scale=[1, 0]), "scale must be above 0"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(co.InputError, match=message):
        call()
