"""Three institutional mandates, which name no asset and so suit any number of them."""

from pathlib import Path

import numpy as np
import pytest

import cvaropt as co

ASSETS = 120
RETURNS = co.simulate_market(300, ASSETS, rng=0)
EQUAL = np.full(ASSETS, 1 / ASSETS)
LIMIT = 0.8 * float(-np.sort(RETURNS @ EQUAL)[:15].mean())
MANDATES = {
    "130/30": (
        f'cvar_limit.limit = {LIMIT}\nbounds = {{ lower = "-5/n", upper = "10/n" }}\nleverage.limit = 1.6',
        [co.CVaRLimit(LIMIT), co.Bounds(-5 / ASSETS, 10 / ASSETS), co.Leverage(1.6)],
        {},
    ),
    "tracking": (
        'holdings = "1/n"\ncvar_limit = { limit = 0.002, benchmark = "1/n" }\nturnover.limit = 0.5\n'
        "costs = { buy = 0.001, periods = 21 }",
        [co.CVaRLimit(0.002, benchmark=EQUAL), co.Turnover(0.5)],
        {"holdings": EQUAL, "costs": co.TradingCosts(0.001, periods=21)},
    ),
    "neutral": (
        'cvar_limit.limit = 0.002\nbounds = { lower = "-5/n", upper = "5/n" }\nbudget.total = 0\n'
        "leverage.limit = 2",
        [co.CVaRLimit(0.002), co.Bounds(-5 / ASSETS, 5 / ASSETS), co.Budget(0), co.Leverage(2)],
        {},
    ),
}


@pytest.mark.parametrize("name", MANDATES)
def test_the_file_gives_the_answer_of_python(cli, name):
    text, constraints, settings = MANDATES[name]
    RETURNS.to_csv("wide.csv", index=False)
    Path("m.toml").write_text(f'version = 1\nobjective = "max_return"\n{text}')
    answer = cli("optimize wide.csv --kind returns --mandate m.toml --json").json
    expected = co.optimize(RETURNS, co.MaxReturn(), constraints, **settings)
    assert answer["weights"] == pytest.approx(expected.weights.to_dict(), abs=1e-8)
    assert answer["objective"] == pytest.approx(expected.objective, rel=1e-9)
