"""The flags, in the groups that ``--help`` shows.

A flag is stored under the name of the library's argument, so that the library's messages can name the flag.
One that a mandate file can give too has no default here, so that the two can be told apart.
"""

from argparse import ArgumentParser, BooleanOptionalAction
from collections.abc import Callable, Collection
from typing import Any, TypeAlias

from cvaropt.cli import portfolios, risks, walks
from cvaropt.cli.arguments import GatherNames, SwitchWithValue, amount, finite_number, whole_number
from cvaropt.cli.mandate_tables import COPULAS, VOLATILITIES
from cvaropt.cli.outputs import MATRIX_SUFFIXES, OUTPUT_SUFFIXES
from cvaropt.cli.side_files import FORECAST_KEYS, SERIES_KEYS, VECTOR_KEYS
from cvaropt.cli.typed_numbers import whole_or_text
from cvaropt.dynamic.catalog import MODELS
from cvaropt.files.options import KINDS, MISSING
from cvaropt.report.units import UNITS
from cvaropt.validation.schedule import CALENDAR
from cvaropt.validation.walk_forward import ON_INFEASIBLE

_Add: TypeAlias = Callable[..., Any]
_COUNT: dict[str, Any] = {"type": whole_number, "metavar": "N"}
_NUMBER: dict[str, Any] = {"type": finite_number, "metavar": "X"}
_SWITCH: dict[str, Any] = {"action": "store_true", "default": None}
_NAMES: dict[str, Any] = {"action": GatherNames, "metavar": "NAME"}


def data(command: ArgumentParser) -> None:
    add = command.add_argument_group("data").add_argument
    formats = (
        'CSV, Excel, Parquet, .npy or "-" for standard input; or several files or a folder, an asset each'
    )
    add("files", nargs="+", metavar="FILE", help=formats)
    add("--kind", choices=KINDS, required=True, help="what FILE holds")
    add("--columns", **_NAMES, nargs="+", help="read only these assets")
    add("--start", metavar="DATE", help="the first row to use, such as 2020-03-31, 2020-03 or 2020")
    add("--end", metavar="DATE", help="the last row to use")
    gaps = "refuse gaps (default), drop their rows, or take returns between the dates that have every price"
    add("--missing", choices=MISSING, default="raise", help=gaps)
    codes = "what stands for a missing value, such as -99.99"
    add("--missing-values", action=GatherNames, nargs="+", metavar="CODE", help=codes)
    add("--percent", action=BooleanOptionalAction, help="whether 1.5 means 1.5%%")
    add("--newest-first", action=BooleanOptionalAction, help="whether rows without dates run backwards")


def dialect(command: ArgumentParser) -> None:
    title = "how FILE is written (detected; an error names the one needed)"
    add = command.add_argument_group(title).add_argument
    add("--sheet", type=whole_or_text, help="the sheet of a workbook, by name or by number from 1")
    add("--encoding", help="such as cp1251")
    add("--delimiter", metavar="MARK", help='the character between fields, or "tab" or "space"')
    add("--decimal", choices=(".", ","), metavar="MARK", help='the decimal mark, "." or ","')
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="how to read 01/02/2024")
    add("--header-line", **_COUNT, help="the line of the column names; 0 if there is none")
    add("--date-column", metavar="NAME", help='the column that labels the rows, or "none"')
    add("--value-column", metavar="NAME", help="the column of numbers in a long or Open/High/Low/Close file")


def results(command: ArgumentParser, suffixes: Collection[str] = OUTPUT_SUFFIXES) -> None:
    add = command.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print one JSON value instead of tables")
    add("--output", metavar="FILE", help=f"also write a file: {', '.join(suffixes)}")
    add("--table", metavar="NAME", help="the workbook's sheet to write as CSV (default the first)")
    add("--report", metavar="FILE.html", help="also write a self-contained page")
    add("--title", metavar="TEXT", help="the heading, on the screen and on the page")
    add("--units", choices=UNITS, help="show percent or amounts (by default, as the data suggests)")
    command.set_defaults(suffixes=suffixes)


def mandate(command: ArgumentParser) -> None:
    about = "Long only and fully invested, unless the mandate file says otherwise.\nX may be 0.028 or 2.8%."
    add = command.add_argument_group("mandate", about).add_argument
    _limits(add)
    add("--mandate", metavar="FILE.toml", help="any objective and constraints; the flags above add to them")
    add("--time-limit", type=finite_number, metavar="SECONDS", help="the longest that one solve may take")


def check(command: ArgumentParser) -> None:
    about = "Only the limits given are checked. X may be 0.028 or 2.8%."
    add = command.add_argument_group("the book and its mandate", about).add_argument
    _side_file(add, "positions", "the weight of each asset; with --value, the money in it")
    add("--mandate", metavar="FILE.toml", help="any constraints; the flags below add to them")
    _limits(add, "keep CVaR at most X, per period")


def holdings(command: ArgumentParser) -> None:
    add = command.add_argument_group("what is held now").add_argument
    _side_file(add, "holdings", "the weights, for the trades, a turnover limit and costs")
    _side_file(add, "shares", "or else the number of shares of each asset")
    _side_file(add, "prices", "the price of each asset (default FILE's last prices)")
    add("--value", type=amount, help="the book's value, cash included (default that of the shares)")


def orders(command: ArgumentParser) -> None:
    add = command.add_argument_group("orders").add_argument
    rounding = "round the optimum to whole lots, for a book of this value (default that of the shares)"
    add("--orders", action=SwitchWithValue, switch="orders", dest="value", type=amount, help=rounding)
    _side_file(add, "lots", "the shares in a lot (default 1), or a file of them by asset", metavar="N|FILE")


def cross_validation(command: ArgumentParser) -> None:
    add = command.add_argument_group("risk out of sample").add_argument
    add("--cross-validate", action="store_true", help="also measure the risk on rows that were held out")
    tighten = "tighten each CVaR limit until it holds on those rows with this confidence, such as 0.9"
    add("--confidence", type=finite_number, metavar="C", help=tighten)
    add(
        "--folds", **_COUNT, help=f"the blocks of rows that are held out in turn (default {portfolios.FOLDS})"
    )
    _jobs(add)


def scenarios_in_place(command: ArgumentParser) -> None:
    add = command.add_argument_group("scenarios (by default, FILE's rows, equally likely)").add_argument
    _generate(add)
    _horizon(add)
    _recipe(add)
    _side_file(add, "probabilities", "a weight for each of FILE's rows")
    _side_file(add, "expected_returns", "for each asset, in place of the scenarios' means")
    _scheduler(add)


def scenarios(command: ArgumentParser) -> None:
    add = command.add_argument_group("scenarios").add_argument
    add("--count", **_COUNT, help="how many (default each row once; 10,000 with a horizon or a copula)")
    _horizon(add)
    _recipe(add)
    results(command, MATRIX_SUFFIXES)


def frontier(command: ArgumentParser) -> None:
    add = command.add_argument_group("frontier").add_argument
    add("--points", **_COUNT, default=20, help="how many portfolios (default 20)")


def risk(command: ArgumentParser) -> None:
    add = command.add_argument_group("estimates").add_argument
    _alpha(add)
    add("--method", **_NAMES, help=f"repeatable; by default lp. One of {', '.join(risks.method_names())}")
    _side_file(add, "positions", "the weight or money held in each asset")
    _side_file(add, "probabilities", "a weight for each row")
    _ragged(add)
    _seed(add, 0)
    _scheduler(add)
    add = command.add_argument_group("intervals").add_argument
    how = f"also give intervals: {', '.join(risks.INTERVALS)} (default the first)"
    add(
        "--interval",
        action=SwitchWithValue,
        switch="interval",
        dest="how",
        choices=risks.INTERVALS,
        metavar="HOW",
        help=how,
    )
    add("--confidence", dest="level", type=finite_number, metavar="C", help="their coverage (default 0.95)")
    blocks = 'for losses that cluster in time: the length of a block, or "auto"'
    add("--block", type=whole_or_text, metavar="N", help=blocks)


def backtest(command: ArgumentParser) -> None:
    add = command.add_argument_group("forecasts").add_argument
    _alpha(add)
    names = f"auto, {', '.join(MODELS)}, or a method of cvaropt risk"
    add("--model", **_NAMES, help=f"repeatable; by default garch. One of {names}")
    add("--window", **_COUNT, help="the periods that each forecast is made from (default 1000)")
    add("--refit", **_COUNT, help="the periods between fits (default 20)")
    add("--horizon", **_COUNT, default=1, help="forecast the total loss over N periods")
    add("--ahead", **_COUNT, default=1, help="make each forecast N periods beforehand (default 1)")
    add("--expanding", action="store_true", help="let the window grow rather than roll")
    absurd = "whether a VaR of the wrong sign or far out of scale is a failed fit (by default it is)"
    add("--screen", action=BooleanOptionalAction, help=absurd)
    _side_file(add, "positions", "the weight or money held in each asset")
    _ragged(add)
    _seed(add, 0)
    _jobs(add)
    _scheduler(add)


def walk(command: ArgumentParser) -> None:
    add = command.add_argument_group("schedule").add_argument
    add("--window", **_COUNT, help=f"the past periods used (default {walks.USUAL['window']})")
    add("--expanding", **_SWITCH, help="let the window grow rather than roll")
    when = f"{', '.join(CALENDAR)} (default monthly), a number of periods, or dates between commas"
    add("--rebalance", type=whole_or_text, metavar="WHEN", help=when)
    add("--calibrate", **_SWITCH, help="tighten each CVaR limit by as much as the record has overrun it")
    fallback = (
        "where the mandate cannot be met: keep the holdings (default), or overrun the risk limits least"
    )
    add("--on-infeasible", choices=ON_INFEASIBLE, help=fallback)
    _ragged(add)
    _side_file(add, "holdings", "the weights at the start (default cash)")
    rival = "a series to compare with, of FILE's kind (default equal weights)"
    _side_file(add, "benchmark_returns", rival, SERIES_KEYS, flag="--benchmark")
    _jobs(add)
    _scheduler(add)
    add = command.add_argument_group("scenarios (by default, the window's rows)").add_argument
    _generate(add)
    _recipe(add)
    means = "a table by date, of which only earlier rows are read (default the window's means)"
    _side_file(add, "expected_returns", means, FORECAST_KEYS)


def demo(command: ArgumentParser) -> None:
    about = f"Without these, --max-cvar {portfolios.DEMO_LIMIT}."
    _limits(command.add_argument_group("mandate", about).add_argument)
    command.set_defaults(kind="prices")


def example(command: ArgumentParser) -> None:
    command.add_argument("folder", metavar="FOLDER", help="where to write them; it must be new or empty")


def _limits(add: _Add, max_cvar: str = "maximise return with CVaR at most X, per period") -> None:
    _alpha(add)
    add("--max-cvar", **_NUMBER, help=max_cvar)
    add("--min-return", **_NUMBER, help="keep the expected return at least X, per period")
    add("--max-weight", **_NUMBER, help="hold at most X of each asset")


def _alpha(add: _Add) -> None:
    add("--alpha", type=finite_number, metavar="LEVEL", help="the confidence level (default 0.95)")


def _generate(add: _Add) -> None:
    how_many = "generate N scenarios at today's volatility; without N, one from each row"
    add("--scenarios", action=SwitchWithValue, switch="generate", dest="count", **_COUNT, help=how_many)


def _horizon(add: _Add) -> None:
    add("--horizon", **_COUNT, help="generate returns over the next N periods, compounded")


def _recipe(add: _Add) -> None:
    add("--volatility", choices=VOLATILITIES, help="the model of today's volatility (default ewma)")
    add("--copula", choices=COPULAS, help="join the assets' own laws by this, instead of resampling rows")
    _seed(add, None)


def _ragged(add: _Add) -> None:
    add("--ragged", action="store_true", help="let FILE's columns start late and end early")


def _jobs(add: _Add) -> None:
    workers = "worker processes, or -1 for one per core (default 1; all with --scheduler)"
    add("--jobs", dest="n_jobs", **_COUNT, help=workers)


def _scheduler(add: _Add) -> None:
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, for a Parquet folder or --jobs")


def _seed(add: _Add, default: int | None) -> None:
    add("--seed", type=int, metavar="N", default=default, help="for what is drawn at random (default 0)")


def _side_file(
    add: _Add,
    name: str,
    summary: str,
    keys: Collection[str] = VECTOR_KEYS,
    flag: str = "",
    metavar: str = "FILE",
) -> None:
    flag = flag or f"--{name.replace('_', '-')}"
    add(flag, dest=name, metavar=metavar, help=summary)
    how = "how that file is written, as in sheet=2" if keys is VECTOR_KEYS else f"one of {', '.join(keys)}"
    add(f"{flag}-option", dest=f"{name}_option", action="append", default=[], metavar="KEY=VALUE", help=how)
