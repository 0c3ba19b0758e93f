"""The flags, in the groups that ``--help`` shows.

A flag is stored under the name of the library's argument, so that the library's messages can name the flag.
"""

from argparse import ArgumentParser
from collections.abc import Callable
from typing import Any, TypeAlias

from cvaropt.cli import portfolios, risks
from cvaropt.cli.arguments import GatherNames, finite_number
from cvaropt.cli.inputs import VECTOR_DIALECT, whole_or_text
from cvaropt.dynamic.catalog import MODELS
from cvaropt.validation.schedule import CALENDAR

_Add: TypeAlias = Callable[..., Any]


def data(command: ArgumentParser) -> None:
    add = command.add_argument_group("data").add_argument
    add("file", metavar="FILE", help='CSV, xlsx, Parquet (also a folder), .npy, or "-" for standard input')
    add("--kind", choices=("prices", "returns", "losses"), required=True, help="what FILE holds")
    add("--alpha", type=finite_number, metavar="LEVEL", help="the confidence level (default 0.95)")
    add("--columns", action=GatherNames, nargs="+", metavar="NAME", help="read only these assets")
    add("--start", metavar="DATE", help="the first row to use, such as 2020-03-31, 2020-03 or 2020")
    add("--end", metavar="DATE", help="the last row to use")
    add(
        "--missing",
        choices=("raise", "drop"),
        default="raise",
        help="refuse (default) or drop rows with gaps",
    )
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, for a Parquet folder or --jobs")


def dialect(command: ArgumentParser) -> None:
    add = command.add_argument_group(
        "how FILE is written (detected; an error names the one needed)"
    ).add_argument
    add("--sheet", type=whole_or_text, help="the sheet of a workbook, by name or by number from 1")
    add("--encoding", help="such as cp1251")
    add("--delimiter", metavar="MARK", help='the character between fields, or "tab" or "space"')
    add("--decimal", choices=(".", ","), metavar="MARK", help='the decimal mark, "." or ","')
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="how to read 01/02/2024")
    add("--header-line", type=int, metavar="N", help="the line of the column names; 0 if there is none")
    add("--date-column", metavar="NAME", help='the column that labels the rows, or "none"')
    add("--value-column", metavar="NAME", help="the column of numbers in a long or Open/High/Low/Close file")


def results(command: ArgumentParser) -> None:
    add = command.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print one JSON value instead of tables")
    add("--output", metavar="FILE", help="also write a .csv, .json or .xlsx file")
    add("--report", metavar="FILE.html", help="also write a self-contained page")


def _limits(add: _Add) -> None:
    add("--max-cvar", type=finite_number, metavar="X", help="maximise return with CVaR at most X, per period")
    add(
        "--min-return",
        type=finite_number,
        metavar="X",
        help="keep the expected return at least X, per period",
    )
    add("--max-weight", type=finite_number, metavar="X", help="hold at most X of each asset")


def mandate(command: ArgumentParser) -> None:
    about = "Long only and fully invested, unless the mandate file says otherwise.\nX may be 0.028 or 2.8%."
    add = command.add_argument_group("mandate", about).add_argument
    _limits(add)
    add("--mandate", metavar="FILE.toml", help="any objective and constraints; the flags above add to them")
    add("--time-limit", type=finite_number, metavar="SECONDS", help="the longest that one solve may take")


def one_solve(command: ArgumentParser) -> None:
    add = command.add_argument_group("other files").add_argument
    _side_file(add, "holdings", "the weights held now, for a mandate's turnover limit and costs")
    _side_file(add, "probabilities", "a weight for each scenario")


def frontier(command: ArgumentParser) -> None:
    add = command.add_argument_group("frontier").add_argument
    add("--points", type=int, default=20, metavar="N", help="how many portfolios (default 20)")


def risk(command: ArgumentParser) -> None:
    add = command.add_argument_group("estimates").add_argument
    names = ", ".join(risks.method_names())
    add("--method", action=GatherNames, metavar="NAME", help=f"repeatable; by default lp. One of {names}")
    _side_file(add, "positions", "the weight or money held in each asset")
    _side_file(add, "probabilities", "a weight for each row")
    _seed(add)


def backtest(command: ArgumentParser) -> None:
    add = command.add_argument_group("forecasts").add_argument
    names = f"auto, {', '.join(MODELS)}, or a method of cvaropt risk"
    add("--model", action=GatherNames, metavar="NAME", help=f"repeatable; by default garch. One of {names}")
    add("--window", type=int, metavar="N", help="the periods that each forecast is made from (default 1000)")
    add("--refit", type=int, metavar="N", help="the periods between fits (default 20)")
    add("--horizon", type=int, default=1, metavar="N", help="forecast the total loss over N periods")
    add("--expanding", action="store_true", help="let the window grow rather than roll")
    _side_file(add, "positions", "the weight or money held in each asset")
    _seed(add)
    _jobs(add)


def walk(command: ArgumentParser) -> None:
    add = command.add_argument_group("schedule").add_argument
    add("--window", type=int, default=1000, metavar="N", help="the past periods used (default 1000)")
    when = f"a number of periods, or {', '.join(CALENDAR)} (default monthly)"
    add("--rebalance", type=whole_or_text, default="monthly", metavar="WHEN", help=when)
    _side_file(add, "holdings", "the weights at the start (default cash)")
    _jobs(add)


def _jobs(add: _Add) -> None:
    add(
        "--jobs",
        dest="n_jobs",
        type=int,
        metavar="N",
        help="worker processes, or -1 for one per core (default 1; all with --scheduler)",
    )


def demo(command: ArgumentParser) -> None:
    add = command.add_argument_group(
        "mandate", f"Without these, --max-cvar {portfolios.DEMO_LIMIT}."
    ).add_argument
    add("--alpha", type=finite_number, metavar="LEVEL", help="the confidence level (default 0.95)")
    _limits(add)


def _seed(add: _Add) -> None:
    add("--seed", dest="rng", type=int, default=0, metavar="N", help="for the methods that draw (default 0)")


def _side_file(add: _Add, name: str, summary: str) -> None:
    add(f"--{name}", metavar="FILE", help=summary)
    how = f"how that file is written: {', '.join(VECTOR_DIALECT)}"
    add(f"--{name}-option", action="append", default=[], metavar="KEY=VALUE", help=how)
