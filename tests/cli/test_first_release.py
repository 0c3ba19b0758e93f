"""All that release 0.1.0 offered is still there. first_release.json is its record, and may not change."""

import json
from pathlib import Path

import pandas as pd
import pytest

from cvaropt.cli.parser import build_parser

RELEASE = json.loads(Path(__file__).with_name("first_release.json").read_text(encoding="utf-8"))


def lost(old, new, path=""):
    """The keys of ``old``, at any depth, that ``new`` lacks or has with another type of value."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [
            place
            for key in old
            for place in (lost(old[key], new[key], f"{path}/{key}") if key in new else [f"{path}/{key}"])
        ]
    if isinstance(old, list) and isinstance(new, list) and len(new) >= len(old):
        return [place for pair in zip(old, new, strict=False) for place in lost(*pair, f"{path}[]")]
    return [] if old == type(new).__name__ else [path]


def test_a_loss_is_seen():
    old = {"a": [{"b": "float", "c": "int"}], "d": "str"}
    assert lost(old, {"a": [{"b": "text", "c": 1, "e": 2}]}) == ["/a[]/b", "/d"]


@pytest.mark.parametrize("command", RELEASE["flags"])
def test_every_flag_is_still_taken_with_each_of_its_values(command):
    parser = build_parser()
    for words in RELEASE["flags"][command]:
        start = [] if command == "demo" else ["f.csv"] if "--kind" in words else ["f.csv", "--kind", "prices"]
        assert parser.parse_args([command, *start, *words.split()]).command


@pytest.mark.parametrize("line", RELEASE["results"])
def test_every_json_key_sheet_and_column_is_still_written(cli, line):
    record = RELEASE["results"][line]
    assert lost(record["json"], cli(f"{line} --json --output out.xlsx").json) == []
    sheets = pd.read_excel("out.xlsx", sheet_name=None)
    assert list(sheets)[: len(record["sheets"])] == list(record["sheets"])
    for name, columns in record["sheets"].items():
        assert list(sheets[name])[: len(columns)] == columns
