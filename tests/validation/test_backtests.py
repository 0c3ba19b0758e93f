import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cvaropt as co
from cvaropt.validation import coverage


def with_hits(hits, alpha=0.99, **options):
    losses = np.where(hits, 2.0, 0.0) + np.linspace(0, 0.5, len(hits))
    return co.backtest(co.Forecast(losses=losses, var=1.0, cvar=2.2, alpha=alpha, **options))


def test_likelihood_ratios_equal_the_g_tests_of_scipy():
    hits = np.random.default_rng(0).random(600) < 0.08
    tests = with_hits(hits, 0.95).tests
    kupiec = stats.power_divergence([hits.sum(), (~hits).sum()], [30, 570], lambda_="log-likelihood")
    counts = stats.contingency.crosstab(hits[:-1], hits[1:]).count
    markov = stats.chi2_contingency(counts, correction=False, lambda_="log-likelihood")
    assert tests.loc["kupiec"].tolist() == pytest.approx(kupiec)
    assert tests.loc["independence"].tolist() == pytest.approx(markov[:2])
    both = kupiec.statistic + markov.statistic
    assert tests.loc["conditional_coverage"].tolist() == pytest.approx([both, stats.chi2.sf(both, 2)])


# Zrazhevska (2016). The last three are recomputed: the paper misprints them.
@pytest.mark.parametrize(
    ("kupiec", "independence", "joint"),
    [
        (0.894, 0.937, 0.9881),
        (0.406, 0.515, 0.5728),
        (0.353, 0.425, 0.4726),
        (0.186, 0.053, 0.0642),
        (0.018, 0.073, 0.0122),
        (0.973, 0.710, 0.9327),
        (0.506, 0.992, 0.8015),
        (0.156, 0.951, 0.3649),
    ],
)
def test_published_conditional_coverage(monkeypatch, kupiec, independence, joint):
    monkeypatch.setattr(coverage, "kupiec", lambda *_: (stats.chi2.isf(kupiec, 1), kupiec))
    monkeypatch.setattr(coverage, "independence", lambda *_: (stats.chi2.isf(independence, 1), independence))
    pvalues = with_hits(np.arange(100) < 2).tests["pvalue"]
    assert pvalues["conditional_coverage"] == pytest.approx(joint, abs=1e-4)


@pytest.mark.parametrize(("count", "zone"), [(4, "green"), (5, "yellow"), (9, "yellow"), (10, "red")])
def test_basel_zones_for_250_days(count, zone):
    assert with_hits(np.arange(250) < count).traffic_light == zone


@pytest.mark.parametrize("count", [0, 1, 250])
def test_extreme_counts_are_finite_or_explained(count):
    result = with_hits(np.arange(250) >= 250 - count)
    assert result.exceedances == count
    assert np.isfinite(result.tests.drop(index=list(result.notes), errors="ignore")).all(axis=None)
    assert ("mcneil_frey" in result.notes) == (count < 5)
    assert ("v_test" in result.notes) == (count == 0)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["observations"] == 250


def test_no_exceedance_warns_that_the_v_test_is_undefined():
    with pytest.warns(co.CvaroptWarning, match="no loss exceeded"):
        assert np.isnan(with_hits(np.zeros(250, bool)).v_test[0])


@pytest.mark.parametrize(("cvar", "reason"), [(None, "no CVaR"), (np.inf, "infinite"), (0.0, "positive")])
def test_unusable_cvar_leaves_the_var_tests(cvar, reason):
    result = co.backtest(co.Forecast(losses=np.arange(-99.0, 1), var=-5.0, cvar=cvar))
    assert result.tests.loc["kupiec", "pvalue"] == pytest.approx(1)
    assert reason in result.notes["acerbi_szekely"]


def test_v_test_and_z2_by_hand():
    losses = np.array([0.0, 1, 2, 3, 4, 5, 6, 7, 8, 12])
    result = co.backtest(co.Forecast(losses=losses, var=6.5, cvar=9.5, alpha=0.8))
    assert result.v_test == pytest.approx((9 - 9.5, 10 - 9.5, 0.5))
    assert result.tests.loc["acerbi_szekely", "statistic"] == pytest.approx(1 - 27 / 9.5 / 2)


def test_v_is_near_zero_under_the_true_garch_model():
    """Zrazhevska (2016) prints V₂ near −3.6 for this process, which its true CVaR does not give."""
    from arch.univariate import GARCH

    losses, variances = GARCH().simulate([1.0, 0.1, 0.8], 40_000, np.random.default_rng(0).standard_normal)
    volatility = np.sqrt(variances)
    result = co.backtest(co.Forecast(losses=losses, var=1.644854 * volatility, cvar=2.062713 * volatility))
    # The 2,000 exceedances give V₁ a standard error of 0.027, and V₂ one of about 0.04.
    assert result.v_test == pytest.approx((0, 0, 0), abs=0.12)


def test_z2_has_the_published_threshold():
    """Acerbi and Szekely (2014): with 250 days at 97.5%, the 5% point of Z₂ is −0.70."""
    var, cvar = 1.959964, 2.337803
    losses = np.r_[np.full(10, cvar * 1.70 * 6.25 / 10), np.zeros(240)]
    result = co.backtest(co.Forecast(losses=losses, var=var, cvar=cvar, alpha=0.975))
    assert result.tests.loc["acerbi_szekely"].tolist() == pytest.approx([-0.70, 0.05], abs=0.003)


def rejection_rates(runs, var_factor=1.0, cvar_factor=1.0):
    generator, law = np.random.default_rng(1), stats.t(6)
    var = law.ppf(0.95)
    cvar = law.expect(lb=var, conditional=True)
    rejections = 0
    for _ in range(runs):
        scale = np.exp(generator.normal(0, 0.4, 1000))
        losses = scale * generator.standard_t(6, 1000)
        run = co.Forecast(losses=losses, var=var_factor * var * scale, cvar=cvar_factor * cvar * scale)
        rejections += co.backtest(run).tests["pvalue"] < 0.05
    return rejections / runs


def test_each_test_rejects_a_true_model_about_one_time_in_twenty():
    # Three standard errors of 400 runs are 0.033; the χ² laws are themselves approximate.
    assert rejection_rates(400).between(0.017, 0.1).all()


def test_forecasts_30_percent_too_low_are_rejected():
    assert (rejection_rates(40, var_factor=0.7)[["kupiec", "conditional_coverage"]] > 0.9).all()
    assert rejection_rates(40, cvar_factor=0.7)["mcneil_frey"] > 0.9
    assert rejection_rates(40, 0.7, 0.7)["acerbi_szekely"] > 0.9


def test_clustered_exceedances_fail_only_independence():
    result = with_hits(np.arange(1000) % 100 < 5, 0.95)
    assert "independence" in result.rejected
    assert "kupiec" not in result.rejected


def test_overlapping_forecasts_are_thinned():
    hits = np.arange(1000) % 200 < 10
    result = with_hits(hits, 0.95, horizon=10)
    assert (result.observations, result.exceedances) == (100, 5)
    assert "independence" not in result.rejected
    assert "none overlap" in repr(result)


def test_the_plot_counts_the_exceedances():
    from matplotlib.figure import Figure

    ax = with_hits(np.arange(250) % 50 == 0).plot(Figure().subplots())
    assert ax.lines[-1].get_ydata()[-1] == 5


def test_bad_input():
    with pytest.raises(co.InputError, match="takes a Forecast, not a list"):
        co.backtest([0.1, 0.2])
    with pytest.raises(co.InputError, match="at least 2"):
        with_hits(np.ones(5, bool), horizon=5)


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e9])
def test_rounding_is_no_exceedance_in_any_units(unit):
    prices = 1.0001 ** np.arange(301)
    losses = unit * (1 - prices[1:] / prices[:-1])
    assert (losses > -1e-4 * unit).sum() > 50
    losses[7] += 1e-10 * unit
    run = co.Forecast(losses=losses, var=-1e-4 * unit, cvar=-1e-4 * unit)
    assert np.flatnonzero(run.hits).tolist() == [7]
    result = co.backtest(run)
    assert result.exceedances == 1
    assert result.v_test[0] == pytest.approx(1e-10 * unit, rel=1e-4)
    assert "there are 1" in result.notes["mcneil_frey"]


def test_rounding_beside_a_var_of_zero_is_no_exceedance():
    assert co.Forecast(losses=[0.1 + 0.2 - 0.3, -0.2, 0.1], var=0.0).hits.tolist() == [False, False, True]


@pytest.mark.parametrize(("recent", "zone"), [(4, "green"), (5, "yellow"), (9, "yellow"), (10, "red")])
def test_the_last_250_days_have_the_zone_of_the_basel_table(recent, zone):
    losses = np.zeros(2000)
    losses[[1749, *range(1750, 1750 + recent)]] = 2.0
    result = co.backtest(co.Forecast(losses=losses, var=1.0, alpha=0.99))
    assert (result.recent_observations, result.recent_exceedances) == (250, recent)
    assert (result.traffic_light, result.recent_traffic_light) == ("green", zone)
    assert f"Last 250 periods: {recent} in 250, {zone} zone" in repr(result)
    assert co.backtest(co.Forecast(losses=losses, var=1.0, horizon=10)).recent_observations == 25


def test_the_worst_exceedances_are_those_furthest_beyond_var():
    days = pd.date_range("2024-01-01", periods=4)
    result = co.backtest(co.Forecast(losses=pd.Series([9.0, 5.0, 0.0, 3.0], days), var=[8.0, 1.0, 1.0, 1.0]))
    assert result.worst["excess"].to_dict() == {days[1]: 4.0, days[3]: 2.0, days[0]: 1.0}
    assert "Furthest beyond VaR: 2024-01-02, 2024-01-04, 2024-01-01" in repr(result)
    assert co.backtest(co.Forecast(losses=[0.0, 1.0], var=2.0)).worst.empty
