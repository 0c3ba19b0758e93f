import itertools

import numpy as np
import pytest
from scipy import stats

import cvaropt as co


def test_two_peaks_to_an_interval_give_the_law_of_the_larger_of_two():
    # Every ten periods hold one run of two losses, whose peaks are 2, 3, …, 31.
    losses = np.zeros((30, 10))
    losses[:, 4], losses[:, 5] = 1, np.arange(2, 32)
    found = co.estimate(losses.ravel(), 0.8, co.WorstLoss(20, threshold=0.7), kind="losses")
    pairs = [max(pair) for pair in itertools.product(range(2, 32), repeat=2)]
    exact = co.estimate(pairs, 0.8, "historical", kind="losses")
    assert (found.var, found.cvar) == pytest.approx((exact.var, exact.cvar))
    assert found.details["cdf"][16.0] == pytest.approx(0.25)


# Only the order of these losses is random, so the error is that of F^λ. It grows towards the middle peaks.
@pytest.mark.parametrize(
    ("periods", "alpha", "error"), [(5, 0.95, 0.02), (21, 0.95, 0.02), (250, 0.5, 0.02), (21, 0.5, 0.05)]
)
def test_it_recovers_the_maximum_of_independent_losses(periods, alpha, error):
    law = stats.t(5)
    losses = law.ppf(np.random.default_rng(0).permutation(np.arange(0.5, 50_000)) / 50_000)
    found = co.estimate(losses, alpha, co.WorstLoss(periods), kind="losses")
    assert found.var == pytest.approx(law.ppf(alpha ** (1 / periods)), rel=error)


def test_what_the_record_cannot_show():
    returns = np.random.default_rng(0).normal(size=500)
    with pytest.warns(co.CvaroptWarning, match="only 2 intervals"):
        assert co.estimate(returns, 0.95, co.WorstLoss(250)).cvar == -returns.min()
    with pytest.raises(co.InputError, match="do not fill one interval"):
        co.estimate(returns, 0.95, co.WorstLoss(501))
    with pytest.raises(co.InputError, match="lower the threshold"):
        co.estimate(returns, 0.6, co.WorstLoss(5))
    with pytest.raises(co.InputError, match="not a sorted one"):
        co.estimate(np.sort(returns), 0.95, co.WorstLoss())
