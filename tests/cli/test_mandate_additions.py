"""The keys that version 1 gained after the first release: frozen files, and the same in Python."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvaropt as co
from cvaropt.cli import mandate_tables as tables

FIRST, FROZEN = (Path(__file__).with_name(name) for name in ("mandate_v1", "mandate_v1_additions"))
ANSWERS = json.loads((FROZEN / "answers.json").read_text())


def table(path):
    return pd.read_csv(path, index_col=0, parse_dates=path.stem not in ("prices", "covariance"))


RETURNS = table(FIRST / "returns.csv")
INDICES = table(FROZEN / "files" / "indices.csv").pct_change().iloc[1:]
PRICES = table(FROZEN / "files" / "prices.csv")["price"]
SHARES = pd.Series({"AAPL": 1500, "JNJ": 4000, "XOM": 5000, "BRK.B": 400})
# No figure is frozen for these: NumPy's draws may change, and so may the search for a tighter limit.
ESTIMATED = ("generated.toml", "held_out.toml")
CAP = [co.CVaRLimit(0.04)]


def limits():
    logs = table(FROZEN / "files" / "index_percent.csv")["Broad"]
    constraints = [
        co.Bounds(-1 / 8, 4 / 8),
        co.CVaRLimit(0.019, benchmark_returns=INDICES["Broad"], radius=0.0002),
        co.CDaRLimit(0.2, 0.9),
        co.VolatilityLimit(0.0125, covariance=table(FROZEN / "files" / "covariance.csv")),
        co.VolatilityLimit(0.008, benchmark=np.full(8, 1 / 8)),
        co.VolatilityLimit(0.008, benchmark_returns=np.expm1(logs / 100)),
    ]
    held, costs = (SHARES * PRICES).dropna() / 1e6, co.TradingCosts(0.001, periods=60, borrow=0.0001)
    return co.optimize(RETURNS, co.MaxReturn(), constraints, holdings=held, costs=costs)


def tracking():
    views = [
        co.View("mean", {"AAPL": 1, "MSFT": -1}, equal=0.0005),
        co.View("cvar", "JPM", alpha=0.9, lower=0.045),
        co.View("correlation", ("XOM", "PG"), upper=0.1),
    ]
    objective = co.MinCVaR(benchmark_returns=INDICES["Broad"], radius=0.0005, norm=2)
    return co.optimize(RETURNS, objective, probabilities=co.entropy_pooling(RETURNS, views).probabilities)


IN_PYTHON = {
    "limits.toml": limits,
    "tracking.toml": tracking,
    "hedge.toml": lambda: co.optimize(
        RETURNS, co.MinCVaR(0.9, benchmark={"AAPL": 0.5, "XOM": 0.5}), [co.Bounds(0, 0.3)]
    ),
    "robust.toml": lambda: co.optimize(RETURNS, co.MeanCVaR(0.1, 0.9, radius=0.001)),
    "mixed.toml": lambda: co.optimize(RETURNS, co.MixedCVaR({0.9: 0.7, 0.99: 0.3})),
    "drawdown.toml": lambda: co.optimize(RETURNS, co.MinCDaR(0.9)),
    "parity.toml": lambda: co.optimize(RETURNS, co.RiskParity(0.9, [2, 2, 1, 1, 1, 1, 1, 1])),
    "held_out.toml": lambda: (
        co.cross_validate(RETURNS, co.MaxReturn(), CAP, folds=4, confidence=0.6).portfolio
    ),
    "generated.toml": lambda: co.optimize(
        co.generate_scenarios(RETURNS, 500, horizon=5, volatility=None, copula="normal", rng=7)
    ),
}


@pytest.fixture
def run(cli):
    return lambda line, name: (
        cli(f"{line} --kind returns --json --mandate", FROZEN / name, FIRST / "returns.csv").json
    )


@pytest.mark.parametrize("name", IN_PYTHON)
def test_a_frozen_file_gives_its_answer_which_is_that_of_python(run, name):
    answer, expected = run("optimize", name), IN_PYTHON[name]()
    assert answer["weights"] == pytest.approx(expected.weights.to_dict(), abs=1e-6)
    if name not in ESTIMATED:
        values = {row: line["value"] for row, line in answer["constraints"].items()}
        assert answer["objective"] == pytest.approx(ANSWERS[name]["objective"], rel=1e-6)
        assert values == pytest.approx(ANSWERS[name]["constraints"], rel=1e-4, abs=1e-8)


def test_the_frozen_orders(run):
    answer = run("optimize --orders", "limits.toml")
    expected = co.orders(answer["weights"], PRICES, 1e6, shares=SHARES, lots={"AAPL": 100, "JPM": 50})
    assert {name: row["trade"] for name, row in answer["orders"]["table"].items()} == dict(
        expected.table["trade"]
    )


def test_the_frozen_walk(run):
    answer = run("walk-forward", "held_out.toml")
    expected = co.walk_forward(
        RETURNS,
        co.MaxReturn(),
        CAP,
        window=100,
        expanding=True,
        rebalance=["2008-11-03", "2009-02-02"],
        calibrate=True,
        on_infeasible="nearest",
        expected_returns=table(FROZEN / "files" / "forecasts.csv"),
    )
    assert answer["final_wealth"] == pytest.approx(expected.wealth.iloc[-1])
    assert answer["final_wealth"] == pytest.approx(ANSWERS["walk-forward"]["final_wealth"], rel=1e-6)
    assert list(answer["benchmark_returns"].values()) == pytest.approx(
        INDICES["Narrow"][expected.returns.index]
    )


def test_every_table_and_key_stands_in_a_frozen_file():
    used = set()
    for path in [*FIRST.glob("*.toml"), *FROZEN.glob("*.toml")]:
        for key, value in tomllib.loads(path.read_text(encoding="utf-8")).items():
            for one in value if isinstance(value, list) else [value]:
                inner = one if isinstance(one, dict) else {"type": one}
                name = inner["type"] if key == "objective" else key
                used |= {(name, None), *((name, argument) for argument in inner)}
    forms = {**tables.OBJECTIVES, **tables.CONSTRAINTS, "costs": tables.COSTS, "view": tables.VIEW}
    known = (
        {name: form.keys for name, form in forms.items()} | tables.SECTIONS | dict.fromkeys(tables.VALUES, ())
    )
    assert {(name, key) for name, keys in known.items() for key in (None, *keys)} - used == set()
