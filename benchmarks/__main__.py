"""The command: ``python -m benchmarks [names...]``."""

import argparse
import os
import signal
import tempfile
import time
import traceback
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks import machine
from benchmarks.cases import CASES, Case
from benchmarks.cases.scaling import scaling
from benchmarks.figures import Figure
from benchmarks.session import NoDataError, Session
from benchmarks.tables import summary_table

_PROJECT = Path(__file__).parents[1]


def main() -> None:
    options = _options()
    # Like Ctrl-C, so that a terminated run leaves no contestant running and no gigabytes on disk.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    cases = {name: CASES[name] for name in options.names}
    if options.plot:
        cases["plot"] = partial(scaling, image=options.plot)
    heading = machine.describe()
    if options.quick:
        heading += "\nA quick run on shrunken problems: the targets are meant for the full sizes."
    print(heading)
    figures: list[Figure] = []
    for name, case in cases.items():
        began = time.perf_counter()
        found = list(_run(name, case, options))
        figures += found
        if found:
            print(f"\n{summary_table(found)}")
        print(f"({name} took {time.perf_counter() - began:.0f} s)", flush=True)
        if options.markdown:  # after every case, so that an interrupted run keeps what it has
            options.markdown.parent.mkdir(parents=True, exist_ok=True)
            options.markdown.write_text(f"{heading}\n\n{summary_table(figures)}\n", encoding="utf-8")
    if len(cases) > 1:
        print(f"\nSummary\n{summary_table(figures)}")


def _run(name: str, case: Case, options: argparse.Namespace) -> Iterator[Figure]:
    """A case's figures. One that breaks says so in its row, and does not cost the rest of the run."""
    with tempfile.TemporaryDirectory(prefix="cvaropt-benchmark-") as folder:
        try:
            yield from case(Session(Path(folder), options.data, options.quick, options.time_limit))
        except NoDataError as error:
            yield Figure(name, baseline=str(error))
        except Exception as error:
            traceback.print_exc()
            yield Figure(name, baseline=f"the case broke with {type(error).__name__}")


def _options() -> argparse.Namespace:
    listing = "\n".join(f"  {name:16}{(case.__doc__ or '').splitlines()[0]}" for name, case in CASES.items())
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description="Time cvaropt beside its peers, and check every answer.",
        epilog=f"cases:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("names", nargs="*", help="the cases to run (default: all)")
    add("--skip", nargs="+", default=[], metavar="NAME", help="cases to leave out")
    add("--quick", action="store_true", help="shrink every case, to see that it works")
    add(
        "--data",
        type=Path,
        metavar="FOLDER",
        default=os.environ.get("CVAROPT_MARKET_DATA"),
        help="the folder of real prices (default: $CVAROPT_MARKET_DATA)",
    )
    add("--time-limit", type=float, metavar="SECONDS", help="for every peer, in place of each case's own")
    add("--markdown", type=Path, metavar="FILE", help="write the summary table to this file")
    add(
        "--plot",
        type=Path,
        nargs="?",
        const=_PROJECT / "docs" / "images" / "scaling.png",
        metavar="FILE",
        help="also measure and draw time against scenarios (default: docs/images/scaling.png)",
    )
    add("--only-plot", action="store_true", help="with --plot, run no case")
    options = parser.parse_args()
    if unknown := [name for name in (*options.names, *options.skip) if name not in CASES]:
        parser.error(f"there is no case {unknown[0]!r}; choose from {', '.join(CASES)}")
    if options.only_plot and (options.names or not options.plot):
        parser.error("--only-plot needs --plot, and takes no cases")
    if options.time_limit is not None and not options.time_limit > 0:
        parser.error("--time-limit must be above 0")
    chosen = [] if options.only_plot else options.names or CASES
    options.names = [name for name in chosen if name not in options.skip]
    return options


if __name__ == "__main__":
    main()
