import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cvaropt as co
from cvaropt.scenarios.copulas import fit_copula
from cvaropt.scenarios.volatility import LONG_RUN_SHARE
from examples.generated_scenarios import study

HISTORY = co.simulate_market(300, 3, rng=0).set_axis(pd.bdate_range("2020-01-01", periods=300))
STORMY = HISTORY.mul(np.where(np.arange(300) < 270, 1.0, 3.0), axis=0)


def test_a_known_garch_market_is_recovered():
    ratios = study(3, 5000, 20_000, [("garch", None), ("garch", "student_t")])
    # One history of this length leaves an error of about 5%, so the mean of three leaves 3%.
    np.testing.assert_allclose(ratios.groupby(level=[0, 2]).mean(), 1, atol=0.08)


def test_each_row_is_filtered_once_as_the_formula_says():
    errors = STORMY - STORMY.mean()
    recent = [(errors[:30] ** 2).mean()]
    for _, row in errors.iterrows():
        recent.append(0.94 * recent[-1] + 0.06 * row**2)
    volatilities = np.sqrt(
        (1 - LONG_RUN_SHARE) * np.array(recent) + LONG_RUN_SHARE * errors.var(ddof=0).values
    )
    residuals = errors / volatilities[:-1]
    expected = STORMY.mean() + volatilities[-1] * (residuals - residuals.mean())
    pd.testing.assert_frame_equal(co.generate_scenarios(STORMY), expected, rtol=1e-10)
    assert (expected.std() > 1.5 * STORMY.std()).all()


def test_without_a_filter_whole_rows_are_drawn_and_compounded():
    pd.testing.assert_frame_equal(co.generate_scenarios(HISTORY, volatility=None), HISTORY)
    rows = np.array([[0.1, -0.2], [-0.3, 0.05]])
    drawn = co.generate_scenarios(rows, 4000, horizon=2, volatility=None, rng=0).round(12)
    shares = drawn.value_counts(normalize=True)
    assert shares.to_dict() == pytest.approx(
        {(0.21, -0.36): 0.25, (-0.23, -0.16): 0.5, (-0.51, 0.1025): 0.25}, abs=0.03
    )


@pytest.mark.parametrize("volatility", ["ewma", "garch", None])
@pytest.mark.parametrize("copula", [None, "student_t", "normal"])
def test_cash_twins_and_the_seed(volatility, copula):
    history = HISTORY.assign(cash=1e-4, twin=HISTORY["A1"])
    before, options = history.copy(), {"horizon": 3, "volatility": volatility, "copula": copula, "rng": 1}
    found = co.generate_scenarios(history, 500, **options)
    np.testing.assert_allclose(found["cash"], 1.0001**3 - 1, rtol=1e-11)
    assert found["twin"].corr(found["A1"]) > 0.95
    pd.testing.assert_frame_equal(co.generate_scenarios(history, 500, **options), found)
    pd.testing.assert_frame_equal(history, before)


@pytest.mark.parametrize("copula", ["student_t", "normal"])
def test_a_copula_with_more_assets_than_rows(copula):
    history = co.simulate_market(60, 100, rng=0)
    found = co.generate_scenarios(history, 4000, volatility=None, copula=copula, rng=0)
    assert np.linalg.eigvalsh(found.corr()).min() > 0.05
    assert found.mean(axis=1).std() == pytest.approx(history.mean(axis=1).std(), rel=0.15)
    assert (found.min() < history.min()).mean() > 0.9


@pytest.mark.parametrize("noise", [0.0, 1e-4])
def test_a_copula_keeps_a_bonds_rare_defaults(noise):
    bond = np.where(np.arange(300) % 50 == 0, -0.4, 0.01) + np.random.default_rng(0).normal(0, noise, 300)
    found = co.generate_scenarios(HISTORY.assign(bond=bond), 20_000, volatility=None, copula="normal", rng=0)
    assert (found["bond"] < -0.2).mean() == pytest.approx(0.02, abs=0.003)


@pytest.mark.parametrize("df", [4, 10])
def test_the_copula_finds_its_degrees_of_freedom_whatever_the_margins(df):
    sample = stats.multivariate_t(shape=0.4 + 0.6 * np.eye(6), df=df, seed=0).rvs(3000)
    # Across seeds, the estimate of 1/df has a standard deviation of about 0.01.
    assert 1 / fit_copula(np.arcsinh(sample), "student_t").df == pytest.approx(1 / df, abs=0.03)


def test_no_scenario_loses_more_than_everything():
    wild = HISTORY.copy()
    wild.iloc[100], wild.iloc[-5:] = -0.5, 0.4
    for options in ({}, {"count": 2000, "horizon": 5}, {"count": 5000, "copula": "normal"}):
        assert co.generate_scenarios(wild, rng=0, **options).min(axis=None) == -1


def test_one_period_of_profit_and_loss_scales_with_its_units():
    pd.testing.assert_frame_equal(co.generate_scenarios(1e6 * STORMY), 1e6 * co.generate_scenarios(STORMY))


def test_stale_prices_fall_back_on_ewma():
    stale = HISTORY.assign(A2=HISTORY["A2"].where(np.arange(300) % 5 == 0, 0.0))
    with pytest.warns(co.CvaroptWarning, match="could not be fitted to 'A2'"):
        found = co.generate_scenarios(stale, volatility="garch")
    pd.testing.assert_series_equal(found["A2"], co.generate_scenarios(stale)["A2"])


@pytest.mark.parametrize(
    ("history", "options", "words"),
    [
        (HISTORY[::-1], {}, "oldest first"),
        (HISTORY[:1], {}, "at least two"),
        (HISTORY.shift(), {}, "NaN at row 2020-01-01, column 'A1'"),
        (100 * HISTORY, {"horizon": 10}, "as fractions"),
        (HISTORY, {"count": 0}, "count must be a whole number"),
        (HISTORY, {"horizon": 2.5}, "horizon must be a whole number"),
        (HISTORY, {"volatility": "GARCH"}, "Did you mean 'garch'"),
        (HISTORY, {"copula": "student"}, "Did you mean 'student_t'"),
        (HISTORY[:99], {"volatility": "garch"}, "at least 100 periods"),
        (HISTORY[:29], {"copula": "normal"}, "at least 30 periods"),
    ],
)
def test_bad_input(history, options, words):
    with pytest.raises(co.InputError, match=words):
        co.generate_scenarios(history, **options)
