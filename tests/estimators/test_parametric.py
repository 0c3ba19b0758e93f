import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cvaropt as co

LAWS = [
    stats.norm(1, 2), stats.t(4, 1, 2), stats.cauchy(1, 2), stats.skewnorm(-3, 1, 2), co.skew_t(5, 2, 1, 2),
    co.skew_normal_mixture([0.8, 0.2], [1, -2], [0, 5], [1, 2]), stats.laplace_asymmetric(0.6, 1, 2),
    stats.logistic(1, 2), stats.gumbel_r(1, 2), stats.genextreme(-0.2, 1, 2), stats.genpareto(0.2, 0, 2),
    stats.lomax(4, 0, 2), stats.expon(0, 2), stats.gamma(3, 0, 2), stats.chi2(5), stats.invgamma(4, 0, 2),
    stats.invgauss(0.5, 0, 2), stats.f(5, 12), stats.lognorm(0.7, 0, 2), stats.weibull_min(1.5, 0, 2),
    stats.johnsonsu(1, 2),
]  # fmt: skip
NAMES = ["Microsoft", "Apple"]
COVARIANCE = pd.DataFrame(
    np.outer([0.0123, 0.0128], [0.0123, 0.0128]) * [[1, 0.577], [0.577, 1]], NAMES, NAMES
)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.dist.name)
def test_each_fit_is_likelier_than_the_truth_and_near_it(law):
    losses = law.rvs(800, random_state=1)
    found = co.estimate(losses * 1e-7, 0.95, co.Parametric(law.dist.name), kind="losses")
    parameters = dict(found.details)
    family = parameters.pop("family")
    fitted = (getattr(stats, family, None) or getattr(co, family))(**parameters)
    gain = (fitted.logpdf(losses * 1e-7) + np.log(1e-7) - law.logpdf(losses)).sum()
    # Twice the gain is about chi-square, with at most seven degrees of freedom.
    assert 0 <= 2 * gain < stats.chi2.isf(1e-3, 7)
    assert law.sf(found.var * 1e7) == pytest.approx(0.05, abs=3 * (0.05 * 0.95 / 800) ** 0.5)


@pytest.mark.parametrize("df", [0.5, 3, 30, np.inf])
def test_student_fit_is_at_least_as_likely_as_scipys(df):
    losses = stats.t.rvs(min(df, 1e9), 1, 2, size=500, random_state=3)
    ours = tuple(co.estimate(losses, method="student_t", kind="losses").details.values())
    # The cap of 10,000 degrees of freedom may cost a light-tailed sample this much.
    assert stats.t.nnlf(ours, losses) <= stats.t.nnlf(stats.t.fit(losses), losses) + (
        0.01 if ours[0] > 9999 else 1e-8
    )


def test_fixed_parameters_are_in_the_datas_units():
    losses = stats.gamma.rvs(3, -40, 20, size=500, random_state=0)
    found = co.estimate(losses, method=co.Parametric(stats.gamma, fixed={"loc": -40, "a": 3}), kind="losses")
    assert found.details == {
        "family": "gamma",
        "a": 3,
        "loc": -40,
        "scale": pytest.approx((losses.mean() + 40) / 3),
    }
    with pytest.raises(co.InputError, match="needs positive losses"):
        co.estimate(losses, method=co.Parametric("gamma"), kind="losses")
    with pytest.raises(co.InputError, match="below the support"):
        co.estimate(losses, method=co.Parametric("gamma", fixed={"loc": -10}), kind="losses")


@pytest.mark.parametrize("method", ["student_t", co.Parametric("cauchy"), co.Parametric("skew_t")], ids=str)
def test_a_fit_that_collapses_onto_equal_values_is_an_error(method):
    with pytest.raises(co.SolverError, match=r"no maximum|could not be fitted"):
        co.estimate(np.append(np.zeros(90), np.cos(np.arange(10))), method=method)


def test_labarrs_delta_normal_examples():
    one = co.delta_normal({"Apple": 100_000}, COVARIANCE, 0.99)
    assert (one.var, one.cvar) == pytest.approx((2977.73, 3411.47), abs=0.005)
    two = co.delta_normal({"Apple": 100_000, "Microsoft": 200_000}, COVARIANCE[::-1], 0.99)
    assert (two.var, two.cvar) == pytest.approx((7828.33, 8968.64), abs=0.005)
    assert (two.details["scale"] / 300_000) ** 2 == pytest.approx(0.0001258191, abs=5e-11)
    multipliers = [co.delta_normal(1, 1, alpha).var for alpha in (0.95, 0.975, 0.99, 0.995, 0.999)]
    assert multipliers == pytest.approx([1.644854, 1.959964, 2.326348, 2.575829, 3.090232], abs=1e-6)


def test_horizon_means_and_contributions():
    positions, means = np.array([3.0, -1.0]), {"Apple": 0.002, "Microsoft": 0.001}
    found = co.delta_normal(positions, COVARIANCE, mean=means, horizon=9)
    assert found.cvar == pytest.approx(3 * co.delta_normal(positions, COVARIANCE).cvar - 9 * 0.001)
    bumped = co.delta_normal(positions * [1, 1 + 1e-7], COVARIANCE, mean=means, horizon=9)
    assert found.details["contributions"]["Apple"] == pytest.approx(
        (bumped.cvar - found.cvar) / 1e-7, rel=1e-5
    )
    assert found.details["contributions"].sum() == pytest.approx(found.cvar)


def test_the_method_equals_the_function_on_sample_moments():
    returns, positions = co.simulate_market(50, 3, rng=0), [1, -2, 4]
    for method, mean in ((co.DeltaNormal(), returns.mean()), (co.DeltaNormal(zero_mean=True), None)):
        expected = co.delta_normal(positions, returns.cov(), mean=mean).cvar
        for probabilities in (None, np.ones(50)):
            found = co.estimate(returns, method=method, positions=positions, probabilities=probabilities)
            assert found.cvar == pytest.approx(expected)


def test_cash_and_a_perfect_hedge_have_no_risk():
    assert co.delta_normal([1, -1, 5], [[4, 4, 0], [4, 4, 0], [0, 0, 0]]).cvar == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize(
    ("positions", "covariance", "message"),
    [
        ([1, 1], [[1e-12, 2e-6], [2e-6, 1]], "not positive semidefinite"),
        ([1, 1], [[1, 0.5], [0.2, 1]], "not symmetric"),
        ([1, 1], [[1, 0], [0, -1]], "negative variance"),
        ([1, 1], [1, 2], "must be square"),
        ([1, 1], [[1, np.nan], [0, 1]], "NaN at row 0"),
        ([1], COVARIANCE, "must hold 2 numbers"),
        ({"Appel": 1}, COVARIANCE, "Did you mean 'Apple'"),
        ({"Apple": 1, "Microsoft": 2}, COVARIANCE.to_numpy(), "has no labels"),
    ],
)
def test_bad_books(positions, covariance, message):
    with pytest.raises(co.InputError, match=message):
        co.delta_normal(positions, covariance)


def test_a_beta_law_is_fitted_without_a_warning_from_scipy():
    losses = stats.beta.rvs(2, 5, scale=3, size=400, random_state=0)
    for fixed in (None, {"scale": 3.0}, {"a": 2.0}):
        found = co.estimate(losses, 0.95, co.Parametric("beta", fixed=fixed), kind="losses").details
        fitted = [found[name] for name in ("a", "b", "loc", "scale")]
        assert stats.beta.nnlf(fitted, losses) <= stats.beta.nnlf([2, 5, 0, 3], losses)
    # No beta law has the skewness and kurtosis of these.
    heavy = np.exp(np.random.default_rng(0).standard_t(4, 200))
    assert co.estimate(heavy, 0.95, co.Parametric("beta"), kind="losses").var > np.median(heavy)


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_a_covariance_matrix_of_another_library_keeps_its_names(library):
    module = pytest.importorskip(library)
    table = module.DataFrame if library == "polars" else module.table
    book, mean = table({"name": ["B", "A"], "held": [2.0, 1.0]}), table({"B": [0.5], "A": [0.0]})
    unlabelled = table({"A": [4.0, 1.0], "B": [1.0, 9.0]})
    for covariance in (unlabelled, table({"name": ["B", "A"], "A": [1.0, 4.0], "B": [9.0, 1.0]})):
        found = co.delta_normal(book, covariance, mean=mean).details
        assert (found["loc"], found["scale"]) == pytest.approx((-1, np.sqrt(4 + 4 * 1 + 4 * 9)))
        assert found["contributions"].index.tolist() == ["A", "B"]


def test_a_gap_in_the_covariance_counts_only_if_its_factor_is_held():
    covariance = {"A": {"A": 4.0, "B": np.nan}, "B": {"A": np.nan, "B": np.nan}}
    assert co.delta_normal({"A": 3}, covariance).details["scale"] == pytest.approx(6)
    with pytest.raises(co.InputError, match="NaN at row A, column 'B'"):
        co.delta_normal({"A": 3, "B": 1}, covariance)
