"""One run from start to end: the command, what it writes, and the exit status."""

import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace

from cvaropt.cli import terminal
from cvaropt.cli.cluster import connected
from cvaropt.cli.inputs import Inputs
from cvaropt.cli.mandate_tables import TABLE_NAMES
from cvaropt.cli.outputs import OUTPUT_SUFFIXES, as_json, encode
from cvaropt.cli.parser import build_parser
from cvaropt.cli.rewording import for_command_line
from cvaropt.cli.spelling import AsTyped
from cvaropt.errors import CvaroptError, CvaroptWarning, InputError, spelled_by
from cvaropt.inputs.prices import PRICES_ADVICE
from cvaropt.report.files import PAGE_SUFFIXES, check_target, write_atomically
from cvaropt.report.page import render_page

NO_SOLUTION, BAD_INPUT, FAULT, INTERRUPTED, PIPE_CLOSED = 1, 2, 70, 130, 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default the process's own, and return its exit status."""
    try:
        return _run_and_report(arguments)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # Python would otherwise flush once more as it exits, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED


def _run_and_report(arguments: Sequence[str] | None) -> int:
    try:
        _run(build_parser().parse_args(arguments))
    except SystemExit as stop:
        return int(stop.code or 0)
    except BrokenPipeError:
        raise
    except InputError as error:
        terminal.complain("error", for_command_line(str(error)))
        return BAD_INPUT
    except CvaroptError as error:
        terminal.complain("no solution", for_command_line(str(error)))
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
    return 0


def _run(options: Namespace) -> None:
    output = None if options.output is None else check_target(options.output, OUTPUT_SUFFIXES, "--output")
    report = None if options.report is None else check_target(options.report, PAGE_SUFFIXES, "--report")
    inputs = Inputs(options, [target for target in (output, report) if target])
    cautions: list[str] = []

    def show_warning(message: Warning | str, *_: object, **__: object) -> None:
        if (words := for_command_line(str(message))) not in cautions:
            cautions.append(words)
            terminal.complain("warning", words)

    with (
        spelled_by(AsTyped(options.flags | TABLE_NAMES)),
        warnings.catch_warnings(),
        connected(getattr(options, "scheduler", None)),
    ):
        warnings.simplefilter("always", CvaroptWarning)
        # The reader has said so already, and named the flag.
        warnings.filterwarnings("ignore", f".*{PRICES_ADVICE}", CvaroptWarning)
        warnings.showwarning = show_warning
        result = options.command(options, inputs)
        # Everything is made before anything is written, so that a failure leaves no file.
        screen = None if options.json else result.document(replace(result.view, page=False))
        files = {output: encode(result, output.suffix.lower())} if output else {}
        if report:
            page = result.document(replace(result.view, page=True))
            files[report] = render_page(page, inputs.facts, cautions)
    for path, content in files.items():
        write_atomically(path, content)
    if screen is None:
        sys.stdout.write(as_json(result))
    else:
        terminal.show(screen, inputs.facts)
    sys.stdout.flush()
    if result.timing:
        terminal.remark(result.timing)
    for path in files:
        terminal.remark(f"Wrote {'the report to ' if path is report else ''}{path.absolute()}")
