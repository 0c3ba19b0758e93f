import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import cvaropt as co

# LaBarr's six worst days of 500, by day number.
WORST = {495: 15917.39, 326: 13329.83, 358: 12007.20, 323: 10941.70, 322: 9768.47, 142: 9055.16}


def measures(losses, alpha, method, **options):
    found = co.estimate(losses, alpha, method, kind="losses", **options)
    return found.var, found.cvar


def year(worst=WORST):
    losses = np.linspace(-3, 3, 500)
    losses[np.array(list(WORST)) - 1] = list(worst.values() if isinstance(worst, dict) else worst)
    return losses


def test_labarrs_historical_and_stressed_examples():
    assert measures(year([4.74, 4.44, 4.18, 3.95, 3.63, 3.42]), 0.99, "historical") == pytest.approx(
        (3.42, 4.188)
    )
    assert measures(year(), 0.99, "historical") == pytest.approx((9055.16, 12392.918))
    crisis = year([38000.46, 23561.21, 20714.13, 20245.49, 19901.08, 18639.23])
    history = np.concatenate([year(), np.zeros(500), crisis, np.zeros(200)])
    assert measures(history, 0.99, co.Stressed(500)) == pytest.approx((18639.23, 24484.474))
    assert measures(history, 0.99, co.Stressed(500, start=0)) == pytest.approx((9055.16, 12392.918))


def test_labarrs_age_weights_normalised_and_as_printed():
    assert measures(year(), 0.99, "age_weighted") == pytest.approx((12007.20, 14384.26), abs=0.005)
    printed = [*(0.005 * 0.995 ** np.arange(499, -1, -1)), 0.995**500]
    found = measures([*year(), 0], 0.99, "historical", probabilities=printed)
    assert found == pytest.approx((10941.70, 14128.59), abs=0.005)


@pytest.mark.parametrize(
    ("method", "alpha", "expected"),
    [
        ("historical", 0.77, (64, (100 + 81 + 0.3 * 64) / 2.3)),
        ("tail_mean", 0.77, (64, 245 / 3)),
        ("tail_mean", 0.9, (81, 100)),
        ("inui_kijima", 0.77, (64, 0.7 * 90.5 + 0.3 * 245 / 3)),
        ("inui_kijima", 0.9, (81, 100)),
        ("inui_kijima", 0.95, (100, 100)),
        ("interpolated", 0.77, (49 + 0.7 * 15, 245 / 3)),
        ("interpolated", 0.8, (64, 90.5)),
        ("interpolated", 0.05, (1, 384 / 9)),
        ("trimmed", 0.77, (64, 72.5)),
        (co.Trimmed(3), 0.6, (36, 42.5)),
    ],
)
def test_variants_on_ten_squares(method, alpha, expected):
    assert measures([49, 1, 100, 16, 64, 4, 81, 25, 9, 36], alpha, method) == pytest.approx(expected)


def test_weighted_interpolation_drops_zero_weights_and_orders_ties_by_weight():
    # The points are (0.5, 1), (0.6, 2), (0.9, 2), (1, 4).
    options = {"probabilities": [3, 0, 1, 5, 1]}
    assert measures([2, 3, 2, 1, 4], 0.55, "interpolated", **options) == pytest.approx((1.5, 2 + 0.2 / 0.45))
    assert measures([2, 3, 2, 1, 4], 0.95, "interpolated", **options) == pytest.approx((3, 4))


def test_too_little_data():
    with pytest.raises(co.InputError, match="leaves none"):
        measures(range(10), 0.95, "trimmed")
    with pytest.raises(co.InputError, match="needs 250 observations, but there are 249"):
        measures(range(249), 0.95, "stressed")
    with pytest.warns(co.CvaroptWarning, match="only 249 observations"):
        measures(range(249), 0.95, "historical")


@pytest.mark.parametrize("seed", range(6))
def test_the_stress_period_is_the_earliest_worst_of_all(seed):
    rng = np.random.default_rng(seed)
    days = pd.bdate_range("2020-01-01", periods=400)
    losses = pd.Series(rng.integers(-20, 20, 400) if seed % 2 else rng.standard_t(3, 400), days)
    worst = losses.rolling(40).apply(lambda stretch: np.sort(stretch)[-4:].mean(), raw=True)
    found = co.estimate(losses, 0.9, co.Stressed(40), kind="losses")
    assert found.cvar == pytest.approx(worst.max())
    assert (found.details["last"], found.details["first"]) == (worst.idxmax(), days[int(worst.argmax()) - 39])


def test_kernel_measures_are_those_of_the_smoothed_law():
    losses = np.random.default_rng(0).standard_t(4, 130)
    bandwidth = min(losses.std(ddof=1), stats.iqr(losses) / 1.349) * 130 ** (-1 / 3)
    var, cvar = measures(losses, 0.95, "kernel")
    assert stats.norm.sf(var, losses, bandwidth).mean() == pytest.approx(0.05)
    excess = integrate.quad(lambda x: stats.norm.sf(x, losses, bandwidth).mean(), var, losses.max() + 5)[0]
    assert cvar == pytest.approx(var + excess / 0.05)
    chen = np.mean(losses * stats.norm.sf(var, losses, bandwidth)) / 0.05
    assert measures(losses, 0.95, co.Kernel(exact=False)) == pytest.approx((var, chen))
