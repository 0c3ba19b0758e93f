import json
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import cvaropt as co
from cvaropt.cli import main

ROOT = Path(__file__).parents[2]


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def parsed(self):
        assert self.out, self.err
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not strict JSON"))

    @property
    def json(self):
        assert self.status == 0, self.err
        return self.parsed


@pytest.fixture
def returns():
    table = co.simulate_market(400, 4, rng=1).set_axis(["AAA", "BBB", "CCC", "DDD"], axis="columns")
    table = table - table.mean() + np.array([0.0003, 0.0006, 0.0009, 0.0012])
    return table.set_axis(pd.bdate_range("2020-01-02", periods=400, name="date"))


@pytest.fixture
def folder(tmp_path, monkeypatch, returns):
    """The working folder, with returns.csv and the same as prices.csv."""
    monkeypatch.chdir(tmp_path)
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "NO_COLOR", "COLUMNS"):
        monkeypatch.delenv(name, raising=False)
    returns.to_csv("returns.csv")
    start = pd.DataFrame(0.0, pd.DatetimeIndex(["2020-01-01"], name="date"), returns.columns)
    (100 * (1 + pd.concat([start, returns])).cumprod()).to_csv("prices.csv")
    return tmp_path


@pytest.fixture
def cli(folder, capsys):
    """Runs a command line in this process. RETURNS stands for the usual file and its kind."""

    def run(line, *more):
        capsys.readouterr()
        words = line.replace("RETURNS", "returns.csv --kind returns").split()
        status = main([*words, *map(str, more)])
        return Run(status, *capsys.readouterr())

    return run


@pytest.fixture
def python(folder, monkeypatch):
    """Starts Python in a process of its own."""
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    started = []

    def start(*words, **settings):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(subprocess.Popen([sys.executable, *words], **pipes | settings))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
