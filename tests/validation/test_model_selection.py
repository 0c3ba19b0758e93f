import json

import numpy as np
import pandas as pd
import pytest
from arch.univariate import FIGARCH
from scipy import signal, special

import cvaropt as co
from cvaropt.dynamic.prefitted import with_tails
from cvaropt.validation.model_selection import _winner
from cvaropt.validation.structure import identify

VAR_TESTS = ["kupiec", "independence", "conditional_coverage"]
NOISE = np.random.default_rng(1).normal(size=1000)


def test_independent_noise_needs_no_dynamics():
    model, independent, evidence = identify(NOISE, 0.95)
    assert (model, independent) == (co.RandomWalk(), True)
    assert "z_reduction" not in pd.concat(evidence.tables).index


def test_the_true_orders_are_found(clustered):
    assert identify(clustered, 0.95)[:2] == (co.Garch(1, 1), True)
    assert identify(signal.lfilter([1, 0.6], [1], NOISE), 0.95)[0] == co.Arma(0, 1)
    assert identify(signal.lfilter([1], [1, -0.3], clustered), 0.95)[0] == co.Garch(mean=co.Arma(1, 0))


def test_long_memory_is_found_in_the_mean_and_in_the_variance():
    lags = np.arange(1000)
    remembering = np.convolve((-1.0) ** lags * special.binom(-0.35, lags), NOISE)[:1000]
    assert isinstance(identify(remembering, 0.95)[0], co.Farima)
    losses = FIGARCH(0, 1).simulate([0.05, 0.5, 0.4], 3000, np.random.default_rng(0).standard_normal)[0]
    assert isinstance(identify(losses, 0.95)[0], co.Figarch)


@pytest.fixture(scope="module")
def choice(clustered):
    return co.select_model(clustered, refit=500, kind="losses")


def test_the_smallest_v_among_those_that_pass_wins(choice):
    table = choice.candidates
    tails = ["normal", "historical", "block_maxima", "pot", "empirical_pot"]
    assert table.index.tolist() == [f"garch+{tail}" for tail in tails]
    assert choice.model.label == table[table[VAR_TESTS].min(axis=1) >= 0.05]["v"].idxmin()
    assert "GARCH(1,1)" in choice.reason
    assert choice.reason in repr(choice)
    assert json.loads(json.dumps(choice.to_dict(), allow_nan=False))["model"] == choice.model.label


def test_the_chosen_model_repeats_its_run(clustered, choice):
    again = co.forecast(
        clustered, model=choice.model, window=choice.window, refit=choice.refit, kind="losses"
    )
    assert again.to_dict() == choice.forecast.to_dict()


def test_neither_units_nor_workers_change_the_choice(clustered, choice):
    other = co.select_model(-100 * clustered, refit=500, n_jobs=2)
    assert (other.model, other.reason) == (choice.model, choice.reason)
    np.testing.assert_allclose(other.candidates["v"], 100 * choice.candidates["v"], rtol=1e-4)


def test_tails_share_one_fit_and_its_failures(clustered, monkeypatch):
    losses, calls, fit = np.r_[clustered[:200], np.zeros(200), 1.0], [], co.Garch._best_fit
    expected = co.forecast(losses, model=co.Garch(tail="historical"), window=200, refit=200, kind="losses")
    monkeypatch.setattr(co.Garch, "_best_fit", lambda *given: calls.append(1) or fit(*given))
    windows = [losses[:200], losses[200:400]]
    for model in with_tails(co.Garch(), [co.Historical()] * 2, windows, n_jobs=1, progress=False):
        assert (
            co.forecast(losses, model=model, window=200, refit=200, kind="losses").to_dict()
            == expected.to_dict()
        )
    assert (len(calls), list(expected.failures)) == (1, [399])


def test_dependence_that_is_left_over_brings_in_the_quantile_models():
    # The logistic map is uncorrelated, though each value fixes the next.
    losses = [0.3]
    while len(losses) < 600:
        losses.append(1 - 2 * losses[-1] ** 2)
    found = co.select_model(losses, tails="historical", refit=500)
    assert "z_bds" in found.reason
    assert found.candidates.index.tolist()[1:] == ["quantile_regression", "caviar", "caviar_asymmetric"]


def test_a_tail_that_cannot_run_is_listed_with_its_reason():
    found = co.select_model(NOISE[-300:], tails=["block_maxima", "normal"])
    assert (found.window, found.refit) == (150, 20)
    assert found.candidates.loc["random_walk+normal", "observations"] == 150
    assert "blocks" in found.candidates.loc["random_walk+block_maxima", "note"]
    assert "blocks" in repr(found)


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ([(0.01, 0.9, 0.04, 0.1), (0.04, 0.9, 0.12, 0.5)], "No candidate passes"),
        ([(0.04, 0.9, 0.12, 0.1), (0.06, 0.06, 0.06, np.nan)], "has a V"),
    ],
)
def test_without_a_clear_winner_conditional_coverage_decides_with_a_warning(rows, warning):
    with pytest.warns(co.CvaroptWarning, match=warning):
        assert _winner(pd.DataFrame(rows, index=["a", "b"], columns=[*VAR_TESTS, "v"]))[0] == "b"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": NOISE[:199]}, "too short.*200 periods"),
        ({"data": np.ones(300)}, "constant"),
        ({"window": 1000}, "smaller window"),
        ({"tails": []}, "tails is empty"),
        ({"tails": ["pto"]}, "Unknown method"),
        ({"refit": 0}, "refit"),
    ],
)
def test_bad_requests_are_named(options, message):
    with pytest.raises(co.InputError, match=message):
        co.select_model(**{"data": NOISE} | options)
