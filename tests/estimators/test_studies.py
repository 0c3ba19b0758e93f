"""The two published comparisons, as the examples regenerate them."""

import runpy
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_comparison_on_normal_and_student_samples():
    table = runpy.run_path(str(EXAMPLES / "compare_estimators.py"))["table"]
    scores = table.drop("standard error") / table.loc["standard error"]
    assume_normal = ["normal", "delta_normal", "bmh", "ipbmh"]
    biased = ["hill", "empirical_pot"]
    assert (scores["normal"].drop(biased).abs() < 3).all(axis=None)
    assert (scores["t(4)"].drop([*biased, *assume_normal]).abs() < 3).all(axis=None)
    # A run's peak is the largest of its losses, which lifts empirical POT by a few percent.
    assert (table.loc["empirical_pot"] - table.loc["historical"]).between(0, 5).all()
    assert (table.loc[assume_normal, ("t(4)", 0.99, "cvar")] < -8).all()
    assert (table.loc["hill"].xs("cvar", level=2) > 5).all()


def test_a_baseline_helps_where_it_is_right_and_misleads_where_it_is_wrong():
    results = runpy.run_path(str(EXAMPLES / "bayesian_study.py"))["study"](5)
    right = results[results["law"] != "t(4)"]
    squares = (right["cvar"] ** 2 * right["n"]).groupby(right["method"]).mean()
    assert max(squares["bmh"], squares["ipbmh"]) < squares["mh"]
    wrong = results.query("law == 't(4)' and n == 1024").groupby("method")[["cvar", "covered"]].mean()
    assert wrong.loc["ipbmh", "cvar"] < -0.25
    assert wrong.loc["ipbmh", "covered"] < 0.5 < wrong.loc["mh", "covered"]
