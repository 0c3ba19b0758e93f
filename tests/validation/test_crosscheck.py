import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import cvaropt as co
from cvaropt.estimators.method import METHODS

NORMAL = np.random.default_rng(0).normal(size=10_000)


def test_everything_agrees_on_normal_data_with_the_true_sampling_error():
    checked = co.validate(NORMAL)
    assert checked.table.index.tolist() == ["lp", "historical", "delta_normal", "student_t", "pot"]
    assert checked.table["agrees"].tolist() == [True] * 5
    z = stats.norm.ppf(0.95)
    first, second = (stats.norm.expect(lambda x, power=power: (x - z) ** power, lb=z) for power in (1, 2))
    expected = np.sqrt(0.05 * 0.95) / stats.norm.pdf(z) / 100, np.sqrt(second - first**2) / 0.05 / 100
    assert (checked.var_error, checked.cvar_error) == pytest.approx(expected, rel=0.1)
    assert "solved exactly" in checked.summary()
    assert "differs" not in checked.summary()


def test_fat_tails_reject_the_normal_alone():
    checked = co.validate(stats.t.rvs(4, size=10_000, random_state=0), 0.99)
    assert checked.table["agrees"].tolist() == [True, True, False, True, True]
    assert "CVaR is lower by" in checked.summary()
    assert "heavier than a normal" in checked.summary()


def test_false_alarms_are_rare():
    rng = np.random.default_rng(1)
    verdicts = [co.validate(rng.normal(size=1000)).table["agrees"].all() for _ in range(60)]
    assert np.mean(verdicts) > 0.85


def test_positions_and_probabilities_reach_every_row():
    returns = co.simulate_market(2000, 3, rng=0)
    options = {"positions": {"A3": 2, "A1": -1}, "probabilities": 0.999 ** np.arange(2000)}
    checked = co.validate(returns, **options)
    for name, row in checked.table.iterrows():
        assert row["cvar"] == co.estimate(returns, method=name, **options).cvar
    assert checked.cvar_error > co.validate(returns, positions=options["positions"]).cvar_error


def test_a_wrong_lp_is_caught(monkeypatch):
    class Off(co.Method):
        name = "lp"

        def estimate(self, losses, alpha, *, probabilities, rng):
            worst = np.sort(losses)[-501:]
            return co.Estimate(worst[0], worst[1:].mean() * (1 + 1e-7), alpha, self.name)

    monkeypatch.setitem(METHODS, "lp", Off)
    checked = co.validate(NORMAL)
    assert not checked.table.loc["historical", "agrees"]
    assert "do not trust" in checked.summary()


@pytest.mark.parametrize(
    ("returns", "words"),
    [
        (NORMAL[:60], "pot is not compared. Only 6 of 60"),
        (NORMAL[:10], "sampling error is unknown"),
        (np.zeros(300), "constant"),
        (stats.t.rvs(0.6, size=2000, random_state=0), "has no mean"),
    ],
)
def test_what_cannot_be_compared_is_explained_and_still_drawn(returns, words):
    checked = co.validate(returns)
    assert words in checked.summary()
    assert checked.table.loc["historical", "agrees"]
    assert "delta_normal" in repr(checked)
    json.dumps(checked.to_dict(), allow_nan=False)
    drawn = checked.plot(Figure().subplots()).lines[1].get_xdata()
    np.testing.assert_array_equal(drawn, checked.table["cvar"])


def test_methods_of_one_name_keep_their_own_rows():
    table = co.validate(NORMAL, 0.99, ["lp", co.POT(0.9), co.POT(0.95), "historical"]).table
    assert len(table) == 4
    assert table.loc[repr(co.POT(0.95)), "cvar"] == co.estimate(NORMAL, 0.99, co.POT(0.95)).cvar
