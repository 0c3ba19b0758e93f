"""The commands. Their names and flags are public."""

from argparse import ArgumentParser
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

from cvaropt.cli import backtests, checks, example, flags, portfolios, risks, scenarios, walks
from cvaropt.cli.arguments import StrictParser
from cvaropt.version import __version__

_DESCRIPTION = "Exact CVaR portfolio optimization, with VaR and CVaR estimators and backtests."
_EPILOG = """\
examples:
  cvaropt demo
  cvaropt optimize prices.csv --kind prices --max-cvar 0.028
  cvaropt optimize --help

Exit status: 0 on success, 1 for no solution or a breach, 2 for bad input."""
_PRICES = "prices.csv --kind prices"
_LAST_GROUPS = (flags.scenarios_in_place, flags.results, flags.dialect)
# What every run asks of its options, for the commands that have no such flag.
_UNSET = dict.fromkeys(("scheduler", "output", "table", "report", "title", "json"))
_UNSET |= dict.fromkeys(("orders", "generate", "interval"))


class _Command(NamedTuple):
    run: Callable[..., Any]
    summary: str
    examples: Sequence[str]
    groups: Sequence[Callable[[ArgumentParser], None]]
    operands: str = "FILE --kind KIND [options]"


COMMANDS = {
    "optimize": _Command(
        portfolios.optimize,
        "find the optimal portfolio; by default, the one of least CVaR",
        [
            f"{_PRICES} --max-cvar 0.028",
            f"{_PRICES} --max-cvar 3% --cross-validate --confidence 0.9",
            f"{_PRICES} --mandate mandate.toml --orders 1000000 --output orders.xlsx",
        ],
        (flags.data, flags.mandate, flags.orders, flags.holdings, flags.cross_validation, *_LAST_GROUPS),
    ),
    "check": _Command(
        checks.check,
        "measure a book against its mandate, and exit with 1 on a breach",
        [f"{_PRICES} --positions weights.csv --mandate mandate.toml"],
        (flags.data, flags.check, flags.holdings, *_LAST_GROUPS),
    ),
    "frontier": _Command(
        portfolios.frontier,
        "trace the least CVaR for each expected return",
        [f"{_PRICES} --max-weight 25% --points 10 --output frontier.csv"],
        (flags.data, flags.mandate, flags.frontier, flags.holdings, *_LAST_GROUPS),
    ),
    "risk": _Command(
        risks.risk,
        "estimate VaR and CVaR of each column, or of given positions",
        [f"{_PRICES} --alpha 0.99 --interval", f"{_PRICES} --positions positions.csv --method all"],
        (flags.data, flags.risk, flags.results, flags.dialect),
    ),
    "backtest": _Command(
        backtests.backtest,
        "forecast VaR and CVaR through time, and test the forecasts",
        [f"{_PRICES} --columns SPY --alpha 0.99 --model garch --model historical"],
        (flags.data, flags.backtest, flags.results, flags.dialect),
    ),
    "walk-forward": _Command(
        walks.walk_forward,
        "re-optimize through time, and set the risk realised beside the risk promised",
        [
            f"{_PRICES} --max-weight 25% --window 1000 --rebalance monthly",
            f"{_PRICES} --max-cvar 2.5% --rebalance weekly --scenarios --calibrate",
        ],
        (flags.data, flags.mandate, flags.walk, flags.results, flags.dialect),
    ),
    "scenarios": _Command(
        scenarios.scenarios,
        "generate scenarios for the next periods, at today's volatility",
        [f"{_PRICES} --count 50000 --horizon 10 --output scenarios.csv"],
        (flags.data, flags.scenarios, flags.dialect),
    ),
    "demo": _Command(
        portfolios.demo,
        "optimize a small portfolio on real prices that need no download",
        ["", "--report demo.html"],
        (flags.demo, flags.results),
        "[options]",
    ),
    "example": _Command(
        example.write_example,
        "write made-up prices, holdings and a mandate to try the commands on",
        ["desk"],
        (flags.example,),
        "FOLDER",
    ),
}


def build_parser(words: Collection[str] = COMMANDS) -> StrictParser:
    """Only the commands among ``words`` get their flags, as adding hundreds of them delays every start."""
    parser = StrictParser(prog="cvaropt", description=_DESCRIPTION, epilog=_EPILOG)
    parser.add_argument("--version", action="version", version=f"cvaropt {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, (run, summary, examples, groups, operands) in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            usage=f"cvaropt {name} {operands}",
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog="examples:\n" + "\n".join(f"  cvaropt {name} {line}".rstrip() for line in examples),
        )
        command.set_defaults(**_UNSET)
        for group in groups if name in words else ():
            group(command)
        command.set_defaults(command=run, flags=command.flags())
    return parser
