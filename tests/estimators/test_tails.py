import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import cvaropt as co

LOSSES = stats.t.rvs(4, size=1010, random_state=0)


def run(method, alpha=0.99, losses=LOSSES):
    return co.estimate(losses, alpha, method, kind="losses", rng=0)


def test_pot_against_scipys_fit_and_integral():
    threshold = np.sort(LOSSES)[908]
    law = stats.genpareto(*stats.genpareto.fit(LOSSES[threshold < LOSSES], floc=threshold))
    found = run("pot")
    assert (found.var, found.cvar) == pytest.approx(
        (law.ppf(0.9), law.expect(lb=law.ppf(0.9)) / 0.1), rel=1e-4
    )
    assert run("pot", 0.9).details["excesses"] == 202


def test_block_maxima_describe_one_period_and_drop_the_oldest_remainder():
    law = stats.genextreme(*stats.genextreme.fit(LOSSES[2:].reshape(48, 21).max(axis=1)))
    var = law.ppf(0.99**21)
    cvar = law.expect(lambda x: x * law.cdf(x) ** (1 / 21 - 1) / 21, lb=var) / 0.01
    found = run("block_maxima", losses=np.append([99, 99], LOSSES[2:]))
    assert (found.var, found.cvar) == pytest.approx((var, cvar), rel=1e-4)


def test_empirical_pot_counts_each_run_once():
    losses = np.zeros(100)
    losses[[0, 1, 2, 20, 40, 41, 60, 61, 98, 99]] = [1, 9, 2, 3, 5, 1, 2, 7, 1, 1]
    # The peaks are 1, 3, 5, 7 and 9, and the level is 1 - 0.03/0.1.
    found = run("empirical_pot", 0.97, losses)
    assert (found.var, found.cvar) == pytest.approx((6, 7 + 0.2 * 2 / 0.3))


def test_hill_by_hand():
    found = run(co.Hill(5), 0.99, np.append(np.ones(94), 2 * np.exp([0, 0.1, 0.2, 0.3, 0.4, 1.5])))
    assert (found.var, found.cvar) == pytest.approx((2 * 5**0.5, 4 * 5**0.5))
    assert found.details["shape_error"] == pytest.approx(0.5 / 5**0.5)
    assert run("hill").details["k"] == 60


def test_the_bootstrap_k_stops_near_where_a_power_tail_ends():
    shares = (np.arange(20_000) + 0.5) / 20_000
    # The worst 1,000 are Pareto with shape 0.5. Below them the losses fall away four times as fast.
    losses = np.where(shares < 0.05, (shares / 0.05) ** -0.5, (shares / 0.05) ** -2)
    found = run(co.Hill("bootstrap"), 0.999, losses)
    assert 250 < found.details["k"] < 1100
    assert found.details["shape"] == pytest.approx(0.5, abs=0.02)


def test_a_failed_bootstrap_warns_and_takes_the_default():
    with pytest.warns(co.CvaroptWarning, match="uses the default, k=6"):
        assert run(co.Hill("bootstrap"), losses=np.append(-np.ones(90), np.arange(1, 11))).details["k"] == 6


@pytest.mark.parametrize(
    ("method", "alpha", "losses", "message"),
    [
        ("pot", 0.99, LOSSES[:99], "Only 9 of 99 losses exceed"),
        (co.POT(0.97), 0.95, LOSSES, "below the threshold"),
        ("pot", 0.5, LOSSES, "not in the tail"),
        (co.POT(draws=5), 0.99, LOSSES, "leave none"),
        ("empirical_pot", 0.99, np.sort(LOSSES), "one unbroken run"),
        ("block_maxima", 0.99, LOSSES[:209], "fill 9 blocks"),
        (co.Hill(10), 0.95, LOSSES, "Raise k to 51"),
        ("hill", 0.99, LOSSES - 5, "needs 61 positive losses"),
        ("hill", 0.99, LOSSES[:50], "needs 5"),
    ],
)
def test_data_that_cannot_support_the_method(method, alpha, losses, message):
    with pytest.raises(co.InputError, match=message):
        run(method, alpha, losses)


def test_diagnostics_hold_the_numbers_that_they_draw():
    losses = LOSSES.round(2)
    tail = co.tail_diagnostics(-losses)
    hill = run(co.Hill(40), losses=losses).details
    assert tail.hill.loc[40].tolist() == pytest.approx(
        hill["shape"] + hill["shape_error"] * np.array([0, -1.96, 1.96])
    )
    for threshold, row in tail.mean_excess.iloc[::20].iterrows():
        excesses = losses[losses > threshold] - threshold
        assert (row["mean"], row["high"] - row["mean"]) == pytest.approx(
            (excesses.mean(), 1.96 * stats.sem(excesses))
        )
    worst = stats.genpareto.isf(0.5 / tail.excesses, tail.shape, tail.threshold, tail.scale)
    assert tail.quantiles.loc[1].tolist() == pytest.approx([worst, losses.max()])
    drawn = {
        tail.plot_hill: tail.hill["shape"],
        tail.plot_mean_excess: tail.mean_excess["mean"],
        tail.plot_qq: tail.quantiles["observed"],
    }
    for plot, values in drawn.items():
        assert any(np.array_equal(line.get_ydata(), values) for line in plot(Figure().subplots()).lines)
    json.dumps(tail.to_dict(), allow_nan=False)


def test_diagnostics_of_a_long_series_of_gains():
    tail = co.tail_diagnostics(np.random.default_rng(0).normal(10, 1, 100_000))
    assert len(tail.mean_excess) <= 2000
    with pytest.raises(co.InputError, match="positive losses"):
        tail.plot_hill()


@pytest.mark.parametrize("chance", [0.005, 0.01, 0.03])
def test_block_maxima_that_are_mostly_equal_are_refused(chance):
    rng = np.random.default_rng(0)
    coupon_or_default = np.where(rng.random(1500) < chance, -rng.lognormal(13, 1, 1500), 2e4)
    with pytest.raises(co.SolverError, match="many of them are equal"):
        co.estimate(coupon_or_default, 0.99, "block_maxima")
