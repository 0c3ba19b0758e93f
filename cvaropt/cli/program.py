"""One run from start to end: the command, what it writes, and the exit status."""

import gc
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace

from cvaropt.cli import terminal
from cvaropt.cli.cluster import connected
from cvaropt.cli.inputs import Inputs
from cvaropt.cli.mandate_tables import TABLE_NAMES
from cvaropt.cli.outputs import ONE_TABLE_SUFFIXES, as_json, encode
from cvaropt.cli.parser import build_parser
from cvaropt.cli.spelling import AsTyped
from cvaropt.errors import CvaroptError, InputError, collected_warnings, spelled_by
from cvaropt.inputs.prices import PRICES_ADVICE
from cvaropt.report.files import PAGE_SUFFIXES, check_target, write_atomically
from cvaropt.report.page import render_page

NO_SOLUTION, BAD_INPUT, FAULT, INTERRUPTED, PIPE_CLOSED = 1, 2, 70, 130, 141
# What the library's messages name, where the running command has no flag stored under that name.
_ELSEWHERE = {"rng": "--seed", "cross_validate": "cvaropt optimize --cross-validate", **TABLE_NAMES}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default the process's own, and return its exit status."""
    if arguments is None:
        # What was imported lives as long as the process, so the collector need not search it, even at exit.
        gc.freeze()
    try:
        return _run_and_report(sys.argv[1:] if arguments is None else arguments)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # Python would otherwise flush once more as it exits, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED


def _run_and_report(arguments: Sequence[str]) -> int:
    try:
        options = build_parser(arguments).parse_args(arguments)
        with spelled_by(AsTyped(_ELSEWHERE | options.flags)):
            return _run(options)
    except SystemExit as stop:
        return int(stop.code or 0)
    except BrokenPipeError:
        raise
    except InputError as error:
        terminal.complain("error", str(error))
        return BAD_INPUT
    except CvaroptError as error:
        terminal.complain("no solution", str(error))
        return NO_SOLUTION
    except MemoryError:
        terminal.complain(
            "error", "Out of memory. Scenarios in a .npy file or a Parquet folder stay on disk."
        )
        return BAD_INPUT
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        advice = "Run it again with PYTHONDEVMODE=1 for the traceback."
        terminal.complain("unexpected error", f"{type(error).__name__}: {error}. {advice}")
        return FAULT


def _run(options: Namespace) -> int:
    output = None if options.output is None else check_target(options.output, options.suffixes, "--output")
    report = None if options.report is None else check_target(options.report, PAGE_SUFFIXES, "--report")
    if options.table is not None and (output is None or output.suffix.lower() not in ONE_TABLE_SUFFIXES):
        raise InputError("--table chooses what goes into a CSV file, so it needs --output FILE.csv.")
    inputs = Inputs([target for target in (output, report) if target])
    cautions: list[str] = []

    def show_warning(message: str) -> None:
        # Of numbers that look like prices, the reader has warned already, and named the flag.
        if message not in cautions and PRICES_ADVICE not in message:
            cautions.append(message)
            terminal.complain("warning", message)

    with collected_warnings(show_warning), connected(options.scheduler):
        result = options.command(options, inputs)
        # Everything is made before anything is written, so that a failure leaves no file.
        screen = None if options.json else result.document(replace(result.display, page=False))
        files = {output: encode(result, output.suffix.lower(), options.table)} if output else {}
        if report:
            page = result.document(replace(result.display, page=True))
            files[report] = render_page(page.titled(options.title), inputs.facts, cautions)
    for path, content in files.items():
        write_atomically(path, content)
    if screen is None:
        sys.stdout.write(as_json(result))
    else:
        terminal.show(screen.titled(options.title), inputs.facts)
    sys.stdout.flush()
    if result.remark:
        terminal.remark(result.remark)
    for path in files:
        terminal.remark(f"Wrote {'the report to ' if path is report else ''}{path.absolute()}")
    return result.status
