import json

import numpy as np
import pytest
from scipy import signal, stats

import cvaropt as co
from cvaropt.validation import diagnostics


@pytest.fixture(scope="module")
def sample(clustered):
    return clustered[:400]


@pytest.fixture(scope="module")
def found(sample):
    return co.diagnose(sample, kind="losses")


def ljung_box_by_hand(series, lags=7):
    n, errors = len(series), series - series.mean()
    squares = ((errors[j:] @ errors[:-j] / (errors @ errors)) ** 2 / (n - j) for j in range(1, lags + 1))
    return n * (n + 2) * sum(squares)


def test_moments_ljung_box_and_jarque_bera(sample, found):
    for row, test, series in (("losses", "ljung_box", sample), ("squares", "ljung_box_squares", sample**2)):
        shape = stats.skew(series), stats.kurtosis(series, fisher=False)
        assert found.moments.loc[row].tolist() == pytest.approx(
            [400, series.mean(), series.std(ddof=1), *shape]
        )
        statistic = ljung_box_by_hand(series)
        assert found.tests.loc[test].tolist() == pytest.approx([statistic, stats.chi2.sf(statistic, 7)])
    statistic = 400 * (stats.skew(sample) ** 2 / 6 + stats.kurtosis(sample) ** 2 / 24)
    assert found.tests.loc["jarque_bera"].tolist() == pytest.approx([statistic, np.exp(-statistic / 2)])


@pytest.mark.parametrize(
    ("statistic", "fitted", "pvalue"), [(12.017037, 0, 0.1), (10.644641, 1, 0.1), (14.067140, 0, 0.05)]
)
def test_published_ljung_box_critical_values(monkeypatch, sample, statistic, fitted, pvalue):
    """Zrazhevska (2016) prints the 10% points, for a series and for the residuals of one coefficient."""
    monkeypatch.setattr("statsmodels.tsa.stattools.q_stat", lambda *_: ([statistic], None))
    assert diagnostics.ljung_box(sample, fitted=fitted)[1] == pytest.approx(pvalue, abs=1e-7)


def test_variance_ratio_by_hand(sample, found):
    e, n = sample - sample.mean(), 400
    ratio = np.sum((e[1:] + e[:-1]) ** 2) / (2 * (n - 1) * (1 - 2 / n) * sample.var(ddof=1))
    z = (ratio - 1) / np.sqrt(e[1:] ** 2 @ e[:-1] ** 2 / (e @ e) ** 2)
    assert found.tests.loc["variance_ratio"].tolist() == pytest.approx([z, 2 * stats.norm.sf(abs(z))])


def test_bds_by_hand(sample, found):
    n, m = 400, 4
    close = np.abs(sample[:, None] - sample) < 1.5 * sample.std(ddof=1)

    def share(pairs):
        return pairs[np.triu_indices(len(pairs), 1)].mean()

    histories = np.all([close[lag : n - m + 1 + lag, lag : n - m + 1 + lag] for lag in range(m)], axis=0)
    c, others = share(close), close.sum(axis=1) - 1
    k = others @ (others - 1) / (n * (n - 1) * (n - 2))
    middle = sum(k ** (m - j) * c ** (2 * j) for j in range(1, m))
    variance = 4 * (k**m + 2 * middle + (m - 1) ** 2 * c ** (2 * m) - m**2 * k * c ** (2 * m - 2))
    z = np.sqrt((n - m + 1) / variance) * (share(histories) - share(close[m - 1 :, m - 1 :]) ** m)
    assert found.tests.loc["bds"].tolist() == pytest.approx([z, 2 * stats.norm.sf(abs(z))])


def test_sliding_checks_equal_plain_regressions(sample, found):
    windows = np.array([sample[start : start + 200] for start in range(201)])
    spread, ordered = windows.std(axis=1, ddof=1), np.sort(windows)
    for name, risk in (("var_on_std", ordered[:, -11]), ("cvar_on_std", ordered[:, -10:].mean(axis=1))):
        line = stats.linregress(spread, risk)
        expected = [(line.slope / line.stderr) ** 2, line.pvalue, line.rvalue**2]
        assert found.sliding.loc[name].tolist() == pytest.approx(expected)
    assert found.sliding.loc["ljung_box_variances", "statistic"] == pytest.approx(
        ljung_box_by_hand(spread**2)
    )


def test_sliding_variances_look_dependent_even_in_independent_noise():
    """Zrazhevska (2016) reads 5014.9 as a changing variance, but noise of that length averages 5551."""
    generator = np.random.default_rng(0)
    tables = [diagnostics._sliding_checks(generator.normal(size=1686), 0.95, 7)[0] for _ in range(12)]
    statistics = [table.loc["ljung_box_variances", "statistic"] for table in tables]
    assert np.mean(statistics) == pytest.approx(5551, abs=3 * stats.sem(statistics))


def test_each_test_rejects_independent_normal_data_about_one_time_in_twenty():
    generator, rejections = np.random.default_rng(1), 0
    for _ in range(300):
        noise, volatility = generator.normal(size=500), generator.lognormal(0, 0.3, 500)
        outcomes = [test() for test in diagnostics.series_tests(noise).values()]
        outcomes += [diagnostics.variance_ratio(noise), diagnostics.bds(noise)]
        outcomes += [diagnostics.reduction(noise, volatility, 0.95)]
        rejections += np.array(outcomes)[:, 1] < 0.05
    # Three standard errors of 300 runs are 0.038.
    np.testing.assert_allclose(rejections / 300, 0.05, atol=0.038)


def test_each_test_finds_what_it_is_for(clustered):
    assert {"ljung_box_squares", "jarque_bera", "bds"} <= set(co.diagnose(clustered).rejected)
    generator = np.random.default_rng(2)
    trending = signal.lfilter([1], [1, -0.3], generator.normal(size=500))
    assert {"ljung_box", "variance_ratio"} <= set(co.diagnose(trending).rejected)
    volatility = generator.lognormal(0, 0.3, 1000)
    assert diagnostics.reduction(volatility * generator.normal(size=1000), volatility, 0.95)[1] < 0.001


@pytest.mark.parametrize("factor", [1e-8, 1e9])
def test_units_do_not_matter(sample, found, factor):
    np.testing.assert_allclose(co.diagnose(-factor * sample).tests, found.tests, rtol=1e-6)


def test_undefined_tests_are_explained():
    result = co.diagnose([1.0, -1.0] * 20)
    assert result.tests.loc[["ljung_box_squares", "reduction"]].isna().all(axis=None)
    assert "constant" in result.notes["ljung_box_squares"]
    assert "at least 100 periods" in result.notes["reduction"]
    assert "ljung_box_squares: its input is constant" in repr(result)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["tests"]["reduction"]["pvalue"] is None


@pytest.mark.parametrize(("data", "message"), [(np.ones(99), "constant"), (np.arange(9), "too short")])
def test_bad_series_are_named(data, message):
    with pytest.raises(co.InputError, match=message):
        co.diagnose(data)


def test_the_plot_shows_the_autocorrelations(sample, found):
    from matplotlib.figure import Figure

    errors = sample - sample.mean()
    first_bar = found.plot(Figure().subplots()).containers[0][0]
    assert first_bar.get_height() == pytest.approx(errors[1:] @ errors[:-1] / (errors @ errors))
