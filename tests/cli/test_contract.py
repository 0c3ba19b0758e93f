"""Flags and JSON keys are public for ever. Add to these lists; never take anything from them."""

import re
import shlex
from pathlib import Path

import pytest

from cvaropt.cli.parser import build_parser

RESULTS = "--help --json --output --report"
DATA = (
    f"{RESULTS} --kind --alpha --columns --start --end --missing --scheduler --sheet --encoding --delimiter "
    "--decimal --date-order --header-line --date-column --value-column"
)
LIMITS = "--max-cvar --min-return --max-weight"
MANDATE = f"{DATA} {LIMITS} --mandate --time-limit --holdings --holdings-option"
POSITIONS = f"{DATA} --positions --positions-option --seed"
FLAGS = {
    "optimize": f"{MANDATE} --probabilities --probabilities-option",
    "frontier": f"{MANDATE} --probabilities --probabilities-option --points",
    "walk-forward": f"{MANDATE} --window --rebalance --jobs",
    "risk": f"{POSITIONS} --method --probabilities --probabilities-option",
    "backtest": f"{POSITIONS} --model --window --refit --horizon --expanding --jobs",
    "demo": f"{RESULTS} {LIMITS} --alpha",
}

PORTFOLIO = (
    "weights expected_return var cvar alpha objective gap trading_cost constraints contributions bound_prices"
)
MODEL = (
    "observations exceedances expected kupiec independence conditional_coverage mcneil_frey acerbi_szekely v "
    "traffic_light next_var next_cvar failures note"
)
WALK = (
    "alpha promised_cvar realised_cvar mean_return final_wealth window rebalance weights turnover costs "
    "returns infeasible"
)
# By command line, the keys of the object at the end of each path.
KEYS = {
    "demo": {(): PORTFOLIO},
    "optimize RETURNS": {(): PORTFOLIO, ("constraints", "long only"): "value limit slack shadow_price"},
    "frontier RETURNS --points 2": {(): "alpha portfolios", ("portfolios", 1): PORTFOLIO},
    "risk RETURNS --method monte_carlo": {
        (): "alpha estimates",
        ("estimates", 0): "series method var cvar reason selection details",
    },
    "backtest RETURNS --columns AAA --window 380 --model monte_carlo": {
        (): "alpha window refit horizon expanding models selection",
        ("models", "monte_carlo"): MODEL,
    },
    "walk-forward RETURNS --window 350": {(): WALK},
}


@pytest.mark.parametrize("command", FLAGS)
def test_flags(cli, command):
    listed = re.findall(r"^  (?:-h, )?(--[a-z-]+)", cli(f"{command} --help").out, re.MULTILINE)
    assert sorted(listed) == sorted(FLAGS[command].split())


def test_the_manual_has_every_flag_and_key():
    manual = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text(encoding="utf-8")
    keys = [words for objects in KEYS.values() for words in objects.values()]
    for word in " ".join([*FLAGS.values(), *keys]).split():
        assert re.search(f"`{word}[` ]", manual), word


@pytest.mark.parametrize("line", KEYS)
def test_json_keys_and_the_same_text_on_every_run(cli, line):
    first = cli(f"{line} --json")
    for path, keys in KEYS[line].items():
        value = first.json
        for step in path:
            value = value[step]
        assert list(value) == keys.split()
    assert cli(f"{line} --json").out == first.out


@pytest.mark.parametrize("command", FLAGS)
def test_help_has_examples_that_parse(cli, command):
    assert command in cli("--help").out
    examples = re.findall(rf"^  cvaropt ({command}.*)", cli(f"{command} --help").out, re.MULTILINE)
    assert examples
    for example in examples:
        assert callable(build_parser().parse_args(shlex.split(example)).command)
