import json

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from scipy.optimize import linprog

import cvaropt as co


def sample(seed, rows=1500, columns=4):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, columns))
    return 1 + X @ np.arange(columns) + (1 + np.abs(X[:, 0])) * rng.standard_t(3, rows), X, rng


def check_loss(residuals, quantile, weights=None):
    return np.average(residuals * (quantile - (residuals < 0)), weights=weights)


def koenker_bassett(y, X, quantile, weights=None, intercept=True):
    """The least loss, from the dual LP in SciPy."""
    weights = np.ones(len(y)) if weights is None else weights / weights.mean()
    design = np.column_stack([np.ones((len(y), int(intercept))), X])
    box = np.column_stack([(quantile - 1) * weights, quantile * weights])
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    found = linprog(
        -y, A_eq=sparse.csr_array(design.T), b_eq=np.zeros(design.shape[1]), bounds=box, options=tight
    )
    assert found.success
    return -found.fun / len(y)


@pytest.mark.parametrize("quantile", [0.0002, 0.05, 0.5, 0.99])
@pytest.mark.parametrize("twist", ["none", "ties", "collinear", "weights", "no intercept", "rare dummy"])
def test_reaches_the_textbook_loss(twist, quantile):
    y, X, rng = sample(len(twist), rows=4500 if twist == "rare dummy" else 1500)
    options = {"weights": None, "intercept": twist != "no intercept"}
    if twist == "ties":
        y, X = y.round(), X.round()
    elif twist == "collinear":
        X = np.column_stack([X, X[:, 0], X[:, 1] - 2 * X[:, 2], np.full(len(y), 3.0)])
    elif twist == "weights":
        options["weights"] = rng.exponential(size=len(y)) ** 3 * (rng.random(len(y)) < 0.8)
    elif twist == "rare dummy":
        X = np.column_stack([X, np.arange(len(y)) == 1001])
    least = koenker_bassett(y, X, quantile, **options)
    for scale, start in [(1.0, "closed_form"), (1e-6, "evt"), (1e7, None)]:
        fit = co.quantile_regression(scale * y, X, quantile, warm_start=start, **options)
        assert fit.loss == pytest.approx(scale * least, rel=1e-9, abs=0)
        recomputed = check_loss(scale * y - fit.predict(X), quantile, options["weights"])
        assert recomputed == pytest.approx(fit.loss, rel=1e-9, abs=0)
    if quantile == 0.05:
        assert co.quantile_regression(y, X, quantile, engine="cvxpy", **options).loss == pytest.approx(
            least, rel=1e-9
        )


def test_badly_scaled_columns_lose_no_digits():
    y, X, _ = sample(1)
    plain = co.quantile_regression(y, X, 0.9)
    sizes = np.array([1e-9, 1e9, 1.0, 1.0])
    awkward = co.quantile_regression(y + 1e5, X * sizes + [0, 0, 1e5, 0], 0.9)
    assert awkward.loss == pytest.approx(plain.loss, rel=1e-9)
    np.testing.assert_allclose(awkward.coef.iloc[1:] * sizes, plain.coef.iloc[1:], rtol=1e-7)


def test_a_tall_regression_meets_the_optimality_condition():
    """As many residuals are zero as there are coefficients, and their dual weights lie in the box."""
    y, X, _ = sample(2, rows=250_000, columns=9)
    design = np.column_stack([np.ones(len(y)), X])
    for quantile in (0.3, 0.97):
        residuals = y - design @ co.quantile_regression(y, X, quantile).coef.to_numpy()
        zero = np.abs(residuals) < 1e-9
        weights = np.linalg.solve(design[zero].T, -((quantile - (residuals < 0)) * ~zero) @ design)
        assert ((quantile - 1 - 1e-7 <= weights) & (weights <= quantile + 1e-7)).all()


def test_a_repeated_regressor_is_named_and_changes_no_fitted_value():
    y, X, _ = sample(3, columns=1)
    twice = pd.DataFrame({"x": X[:, 0], "again": X[:, 0]})
    with pytest.warns(co.CvaroptWarning, match="'again'"):
        fit = co.quantile_regression(y, twice, 0.9)
    np.testing.assert_allclose(fit.predict(twice), co.quantile_regression(y, X, 0.9).predict(X))


def test_exact_fits():
    x = np.arange(50.0)
    assert co.quantile_regression(2 - 3 * x, x, 0.8).coef.tolist() == pytest.approx([2, -3])
    assert co.quantile_regression(np.zeros(50), x).loss == 0
    assert co.quantile_regression([1.0, 5.0], np.eye(2, 4)).loss == pytest.approx(0, abs=1e-15)


def test_with_only_an_intercept_it_is_weighted_historical_simulation():
    y, _, _ = sample(4)
    fit = co.quantile_regression(y, quantile=0.95, decay=0.99)
    expected = co.estimate(
        y, 0.95, "historical", kind="losses", probabilities=0.99 ** np.arange(len(y))[::-1]
    )
    assert (fit.predict(), fit.cvar()) == pytest.approx((expected.var, expected.cvar), rel=1e-12)


def test_conditional_cvar_of_a_shifted_normal():
    rng = np.random.default_rng(5)
    x = rng.normal(size=200_000)
    fit = co.quantile_regression(2 * x + rng.normal(size=len(x)), x, 0.95)
    # The standard error at this size is about 0.007.
    assert fit.cvar(1.0) == pytest.approx(2 + stats.norm.pdf(stats.norm.ppf(0.95)) / 0.05, abs=0.025)


def test_several_quantiles_and_labels():
    y, X, rng = sample(6, columns=2)
    frame, order = pd.DataFrame(X, columns=["size", "value"]), rng.permutation(len(y))
    fit = co.quantile_regression(pd.Series(y), frame.iloc[order], [0.1, 0.9])
    assert fit.coef.index.tolist() == ["intercept", "size", "value"]
    for quantile in (0.1, 0.9):
        single = co.quantile_regression(y, X, quantile)
        assert fit.loss[quantile] == pytest.approx(single.loss, rel=1e-12)
        np.testing.assert_allclose(fit.cvar(frame[["value", "size"]])[quantile], single.cvar(X))
        assert fit.predict({"value": 2.0, "size": 1.0})[quantile] == pytest.approx(single.predict([1.0, 2.0]))
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["quantile"] == [0.1, 0.9]
    assert "2 quantiles" in repr(fit)


def test_bootstrap_errors_match_the_asymptotic_ones():
    rng, count, samples, ratios = np.random.default_rng(7), 500, 16, []
    for _ in range(samples):
        x = rng.normal(size=count)
        y = x + rng.normal(size=count)
        errors = co.quantile_regression(y, x, resamples=20, rng=rng).standard_errors
        # The asymptotic error of both coefficients is √(τ(1 − τ)/n) / density.
        ratios.append(errors / (0.5 / stats.norm.pdf(0) / np.sqrt(count)))
    # One ratio strays by about 0.19, from its sample (an error that shrinks only as n^(−1/4)) and its few
    # resamples. The tolerance is three standard errors of the mean of 32.
    assert np.mean(ratios) == pytest.approx(1, abs=0.1)
    few = [co.quantile_regression(y, x, resamples=6, rng=1, n_jobs=jobs).standard_errors for jobs in (1, 2)]
    pd.testing.assert_series_equal(*few, check_exact=True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"quantile": 1.0}, "between 0 and 1"),
        ({"quantile": [0.5, 0.5]}, "only once"),
        ({"X": np.ones((2, 1))}, "X has 2 rows, but y has 3"),
        ({"X": [1.0, np.nan, 2.0]}, "X has NaN at row 1"),
        ({"weights": [1, -1, 1]}, "weights must not be negative"),
        ({"decay": 1.1}, "at most 1"),
        ({"decay": 0}, "above 0"),
        ({"intercept": False}, "nothing to fit"),
        ({"resamples": 1}, "at least 2"),
        ({"warm_start": "pot"}, "Unknown warm_start"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(co.InputError, match=words):
        co.quantile_regression([1.0, 2.0, 4.0], **arguments)
