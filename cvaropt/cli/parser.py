"""The commands and their flags. Both are public."""

import argparse
import csv
import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import cvaropt
from cvaropt.cli import portfolios, risks, through_time
from cvaropt.cli.inputs import VECTOR_DIALECT, whole_or_text
from cvaropt.cli.values import read_number
from cvaropt.dynamic.catalog import MODELS
from cvaropt.errors import InputError, suggestion
from cvaropt.validation.schedule import CALENDAR

_DESCRIPTION = "Exact CVaR portfolio optimization, with VaR and CVaR estimators and backtests."
_EPILOG = """\
examples:
  cvaropt demo
  cvaropt optimize prices.csv --kind prices --max-cvar 0.028
  cvaropt optimize --help

Exit status: 0 on success, 1 when there is no solution, 2 for bad input."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(**settings, allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter)
        # argparse would take -1e-4 and -0.5% for flags.
        self._negative_number_matcher = re.compile(r"-\.?\d")
        self.register("action", None, _Once)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        options, unknown = super().parse_known_args(args, namespace)
        if unknown and unknown[0].startswith("--"):
            flag = unknown[0].partition("=")[0]
            known = [name for name in self._option_string_actions if name.startswith("--")]
            self.error(f"Unknown flag {flag}. {suggestion(flag, known)}")
        return options, unknown

    def error(self, message: str) -> NoReturn:
        message = message.removeprefix("argument ")
        raise InputError(f"{message}{'' if message[-1] in '.?' else '.'} See {self.prog} --help.")


class _Once(argparse.Action):
    """Stores a value, where argparse would let a second one replace it unsaid."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        given = vars(namespace).setdefault("given", set())
        if self.dest in given and getattr(namespace, self.dest) != values:
            parser.error(f"{option_string} is given twice, with different values")
        given.add(self.dest)
        setattr(namespace, self.dest, values)


class _Names(argparse.Action):
    """Gathers names that are separated by spaces or commas, over any number of uses of the flag."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        lines = [values] if isinstance(values, str) else values
        names = [name.strip() for row in csv.reader(lines, skipinitialspace=True) for name in row]
        if not any(names):
            parser.error(f"{option_string} needs a name")
        setattr(namespace, self.dest, [*(getattr(namespace, self.dest) or ()), *filter(None, names)])


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="cvaropt", description=_DESCRIPTION, epilog=_EPILOG)
    parser.add_argument("--version", action="version", version=f"cvaropt {cvaropt.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(name: str, run: Callable[..., Any], summary: str, examples: Sequence[str], *groups: Any) -> None:
        command = commands.add_parser(
            name,
            help=summary,
            usage=f"cvaropt {name} {'' if name == 'demo' else 'FILE --kind KIND '}[options]",
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog="examples:\n" + "\n".join(f"  cvaropt {name} {line}".rstrip() for line in examples),
        )
        command.set_defaults(command=run, scheduler=None)
        for group in groups:
            group(command)

    prices = "prices.csv --kind prices"
    add(
        "optimize",
        portfolios.optimize,
        "find the optimal portfolio; by default, the one of least CVaR",
        [f"{prices} --max-cvar 0.028", f"{prices} --mandate mandate.toml --report portfolio.html"],
        *(_data, _mandate, _one_solve, _results, _dialect),
    )
    add(
        "frontier",
        portfolios.frontier,
        "trace the least CVaR for each expected return",
        [f"{prices} --max-weight 25% --points 10 --output frontier.csv"],
        *(_data, _mandate, _one_solve, _frontier, _results, _dialect),
    )
    add(
        "risk",
        risks.risk,
        "estimate VaR and CVaR of each column, or of given positions",
        [f"{prices} --alpha 0.99", f"{prices} --positions positions.csv --method all"],
        *(_data, _risk, _results, _dialect),
    )
    add(
        "backtest",
        through_time.backtest,
        "forecast VaR and CVaR through time, and test the forecasts",
        [f"{prices} --columns SPY --alpha 0.99 --model garch --model historical"],
        *(_data, _backtest, _results, _dialect),
    )
    add(
        "walk-forward",
        through_time.walk_forward,
        "re-optimize through time, and set the risk realised beside the risk promised",
        [f"{prices} --max-weight 25% --window 1000 --rebalance monthly"],
        *(_data, _mandate, _walk, _results, _dialect),
    )
    add(
        "demo",
        portfolios.demo,
        "optimize a small portfolio on real prices that need no download",
        ["", "--report demo.html"],
        *(_demo, _results),
    )
    return parser


def _data(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("data").add_argument
    add("file", metavar="FILE", help='CSV, xlsx, Parquet (also a folder), .npy, or "-" for standard input')
    add("--kind", choices=("prices", "returns", "losses"), required=True, help="what FILE holds")
    add("--alpha", type=_number, metavar="LEVEL", help="the confidence level (default 0.95)")
    add("--columns", action=_Names, nargs="+", metavar="NAME", help="read only these assets")
    add("--start", metavar="DATE", help="the first row to use, such as 2020-03-31, 2020-03 or 2020")
    add("--end", metavar="DATE", help="the last row to use")
    add(
        "--missing",
        choices=("raise", "drop"),
        default="raise",
        help="refuse (default) or drop rows with gaps",
    )
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, for a Parquet folder or --jobs")


def _dialect(command: argparse.ArgumentParser) -> None:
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


def _results(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print one JSON value instead of tables")
    add("--output", metavar="FILE", help="also write a .csv, .json or .xlsx file")
    add("--report", metavar="FILE.html", help="also write a self-contained page")


def _limits(add: Callable[..., Any]) -> None:
    add("--max-cvar", type=_number, metavar="X", help="maximise return with CVaR at most X, per period")
    add("--min-return", type=_number, metavar="X", help="keep the expected return at least X, per period")
    add("--max-weight", type=_number, metavar="X", help="hold at most X of each asset")


def _mandate(command: argparse.ArgumentParser) -> None:
    about = "Long only and fully invested, unless the mandate file says otherwise.\nX may be 0.028 or 2.8%."
    add = command.add_argument_group("mandate", about).add_argument
    _limits(add)
    add("--mandate", metavar="FILE.toml", help="any objective and constraints; the flags above add to them")
    add("--time-limit", type=_number, metavar="SECONDS", help="the longest that one solve may take")


def _one_solve(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("other files").add_argument
    _side_file(add, "holdings", "the weights held now, for a mandate's turnover limit and costs")
    _side_file(add, "probabilities", "a weight for each scenario")


def _frontier(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("frontier").add_argument
    add("--points", type=int, default=20, metavar="N", help="how many portfolios (default 20)")


def _risk(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("estimates").add_argument
    names = ", ".join(risks.method_names())
    add("--method", action=_Names, metavar="NAME", help=f"repeatable; by default lp. One of {names}")
    _side_file(add, "positions", "the weight or money held in each asset")
    _side_file(add, "probabilities", "a weight for each row")
    _seed(add)


def _backtest(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("forecasts").add_argument
    names = f"auto, {', '.join(MODELS)}, or a method of cvaropt risk"
    add("--model", action=_Names, metavar="NAME", help=f"repeatable; by default garch. One of {names}")
    add("--window", type=int, metavar="N", help="the periods that each forecast is made from (default 1000)")
    add("--refit", type=int, metavar="N", help="the periods between fits (default 20)")
    add("--horizon", type=int, default=1, metavar="N", help="forecast the total loss over N periods")
    add("--expanding", action="store_true", help="let the window grow rather than roll")
    _side_file(add, "positions", "the weight or money held in each asset")
    _seed(add)
    _jobs(add)


def _walk(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("schedule").add_argument
    add("--window", type=int, default=1000, metavar="N", help="the past periods used (default 1000)")
    when = f"a number of periods, or {', '.join(CALENDAR)} (default monthly)"
    add("--rebalance", type=whole_or_text, default="monthly", metavar="WHEN", help=when)
    _side_file(add, "holdings", "the weights at the start (default cash)")
    _jobs(add)


def _jobs(add: Callable[..., Any]) -> None:
    add(
        "--jobs",
        type=int,
        metavar="N",
        help="worker processes, or -1 for one per core (default 1; all with --scheduler)",
    )


def _demo(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group(
        "mandate", f"Without these, --max-cvar {portfolios.DEMO_LIMIT}."
    ).add_argument
    add("--alpha", type=_number, metavar="LEVEL", help="the confidence level (default 0.95)")
    _limits(add)


def _seed(add: Callable[..., Any]) -> None:
    add("--seed", type=int, default=0, metavar="N", help="for the methods that draw (default 0)")


def _side_file(add: Callable[..., Any], name: str, summary: str) -> None:
    add(f"--{name}", metavar="FILE", help=summary)
    how = f"how that file is written: {', '.join(VECTOR_DIALECT)}"
    add(f"--{name}-option", action="append", default=[], metavar="KEY=VALUE", help=how)


def _number(text: str) -> float:
    value = read_number(text)
    if value is None or not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 0.028 or 2.8%")
    return value
