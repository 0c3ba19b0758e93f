"""What shows only in a process of its own."""

import io
import os
import re
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import cvaropt as co
from cvaropt.cli import portfolios

OPTIMIZE = ("optimize", "prices.csv", "--kind", "prices", "--max-cvar", "0.033")
MODULES_USED = """
import sys
from cvaropt.cli import main
statuses = main(["--help"]), main(sys.argv[1:])
print(statuses, *{name.partition(".")[0] for name in sys.modules})
"""


def test_help_and_optimize_import_nothing_slow(python):
    last = python("-c", MODULES_USED, *OPTIMIZE).communicate()[0].decode().splitlines()[-1]
    assert last.startswith("(0, 0)")
    assert "highspy" in last.split()
    assert not {"cvxpy", "arch", "statsmodels", "matplotlib", "jinja2", "openpyxl", "dask"} & set(
        last.split()
    )


def test_a_stream_without_unicode_gets_plain_signs(python, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    process = python("-m", "cvaropt", *OPTIMIZE)
    assert b"CVaR 95% <= 3.3%" in process.communicate()[0]
    assert process.returncode == 0


@pytest.mark.parametrize(
    "line",
    [
        "optimize prices.csv --kind prices --mandate m.toml --orders 1e6 --folds 2",
        "optimize RETURNS --mandate m.toml --json",
        "optimize RETURNS --max-cvar 0.001",
        "check RETURNS --mandate m.toml",
    ],
)
def test_output_that_windows_redirects_is_whole(cli, monkeypatch, line):
    Path("m.toml").write_text(
        "version = 1\nholdings.AAA = 1\nbounds = { name = '上限 é', upper = 0.5 }", "utf-8"
    )
    expected = cli(line)
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        patch.setattr(sys, "stderr", stream)
        assert cli(line).status == expected.status
    stream.seek(0)
    assert re.search(r"\\u4e0a\\u9650 (é|\\u00e9)|CVaR 95% <= ", stream.read())


def test_a_run_leaves_the_warnings_of_the_process_alone(cli, monkeypatch):
    before, seen = (list(warnings.filters), warnings.showwarning), []

    def look():
        seen.append((list(warnings.filters), warnings.showwarning))
        return co.sample_returns()

    monkeypatch.setattr(portfolios, "sample_returns", look)
    assert "--alpha 0.05 looks like" in cli("demo --alpha 0.05").err
    assert seen == [before]


def test_a_closed_pipe_ends_quietly(python):
    reader, writer = os.pipe()
    os.close(reader)
    process = python("-m", "cvaropt", *OPTIMIZE, stdout=writer)
    os.close(writer)
    assert (process.communicate()[1], process.returncode) == (b"", 141)


def test_ctrl_c_ends_a_long_solve_quietly(python):
    co.simulate_market(1500, 120, rng=0).to_csv("wide.csv", index=False)
    # The level draws a warning just before the solve, which would take hours.
    Path("m.toml").write_text("version = 1\n[cardinality]\nmax_assets = 12")
    line = "-m cvaropt optimize wide.csv --kind returns --mandate m.toml --alpha 0.4 --output out.csv"
    process = python(*line.split(), preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    assert b"looks like a tail probability" in process.stderr.readline()
    try:
        process.wait(0.5)
    except subprocess.TimeoutExpired:
        process.send_signal(signal.SIGINT)
    assert (process.communicate(timeout=120), process.returncode) == ((b"", b""), 130)
    assert not Path("out.csv").exists()


def test_a_fault_of_the_program_is_a_message_with_a_status_of_its_own(cli, monkeypatch):
    monkeypatch.setattr(portfolios, "sample_returns", lambda: 1 / 0)
    run = cli("demo")
    assert (run.status, run.err.count("\n")) == (70, 1)
    assert "ZeroDivisionError" in run.err
