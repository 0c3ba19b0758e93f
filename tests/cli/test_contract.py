"""Flags and JSON keys are public, so the manual has them all."""

import re
import shlex
from pathlib import Path

import pytest

from cvaropt.cli.parser import COMMANDS, build_parser

MANUAL = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text(encoding="utf-8")
MANDATE = """\
version = 1
holdings = "1/n"
cvar_limit = { name = "Tail", limit = 0.1 }
"""
VIEW = 'view = { statistic = "mean", of = "AAA", equal = 0 }'
LINES = [
    "optimize prices.csv --kind prices --mandate views.toml --orders 1e6 --folds 2",
    "check RETURNS --mandate m.toml --scenarios 200",
    "frontier RETURNS --points 2 --mandate m.toml",
    "scenarios RETURNS --count 50",
    "risk RETURNS --columns AAA --method monte_carlo,lp --interval asymptotic",
    "backtest RETURNS --columns AAA --window 380 --model monte_carlo",
    "walk-forward RETURNS --window 350 --scenarios 200 --mandate m.toml --calibrate",
]


def keys_in(value):
    """But for the names of assets, dates, constraints and models, and the details of an estimate."""
    if isinstance(value, list):
        return {key for item in value for key in keys_in(item)}
    if not isinstance(value, dict):
        return set()
    inner = {key for name, item in value.items() if name != "details" for key in keys_in(item)}
    return {key for key in value if re.fullmatch("[a-z_]+", key) and key != "monte_carlo"} | inner


@pytest.mark.parametrize("line", LINES)
def test_the_manual_has_every_key_and_every_run_gives_the_same_text(cli, line):
    Path("m.toml").write_text(MANDATE)
    Path("views.toml").write_text(MANDATE + VIEW)
    first = cli(f"{line} --json")
    assert [key for key in keys_in(first.json) if f"`{key}`" not in MANUAL] == []
    assert cli(f"{line} --json").out == first.out


@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_ascii_and_its_flags_are_in_the_manual_and_its_examples_parse(cli, command):
    shown = cli(f"{command} --help").out
    assert shown.isascii()
    assert command in cli("--help").out
    flags = {flag.removesuffix("-option") for flag in re.findall(r"^  (?:-h, )?(--[a-z-]+)", shown, re.M)}
    assert [flag for flag in flags if not re.search(f"`{flag}[` ]", MANUAL)] == []
    examples = re.findall(rf"^  cvaropt ({command}.*)", shown, re.M)
    assert examples
    for example in examples:
        assert build_parser().parse_args(shlex.split(example)).command is COMMANDS[command].run


def test_the_commands_in_the_manual_parse():
    lines = re.findall(r"^cvaropt (.*)", MANUAL.replace("\\\n", ""), re.M)
    assert len(lines) > 3
    for line in lines:
        assert callable(build_parser().parse_args(shlex.split(line)).command)
