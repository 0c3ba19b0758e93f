"""The commands. Their names and flags are public."""

from collections.abc import Callable, Sequence
from typing import Any

import cvaropt
from cvaropt.cli import backtests, flags, portfolios, risks, walks
from cvaropt.cli.arguments import StrictParser

_DESCRIPTION = "Exact CVaR portfolio optimization, with VaR and CVaR estimators and backtests."
_EPILOG = """\
examples:
  cvaropt demo
  cvaropt optimize prices.csv --kind prices --max-cvar 0.028
  cvaropt optimize --help

Exit status: 0 on success, 1 when there is no solution, 2 for bad input."""


def build_parser() -> StrictParser:
    parser = StrictParser(prog="cvaropt", description=_DESCRIPTION, epilog=_EPILOG)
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
        for group in groups:
            group(command)
        command.set_defaults(command=run, flags=command.flags())

    prices = "prices.csv --kind prices"
    add(
        "optimize",
        portfolios.optimize,
        "find the optimal portfolio; by default, the one of least CVaR",
        [f"{prices} --max-cvar 0.028", f"{prices} --mandate mandate.toml --report portfolio.html"],
        *(flags.data, flags.mandate, flags.one_solve, flags.results, flags.dialect),
    )
    add(
        "frontier",
        portfolios.frontier,
        "trace the least CVaR for each expected return",
        [f"{prices} --max-weight 25% --points 10 --output frontier.csv"],
        *(flags.data, flags.mandate, flags.one_solve, flags.frontier, flags.results, flags.dialect),
    )
    add(
        "risk",
        risks.risk,
        "estimate VaR and CVaR of each column, or of given positions",
        [f"{prices} --alpha 0.99", f"{prices} --positions positions.csv --method all"],
        *(flags.data, flags.risk, flags.results, flags.dialect),
    )
    add(
        "backtest",
        backtests.backtest,
        "forecast VaR and CVaR through time, and test the forecasts",
        [f"{prices} --columns SPY --alpha 0.99 --model garch --model historical"],
        *(flags.data, flags.backtest, flags.results, flags.dialect),
    )
    add(
        "walk-forward",
        walks.walk_forward,
        "re-optimize through time, and set the risk realised beside the risk promised",
        [f"{prices} --max-weight 25% --window 1000 --rebalance monthly"],
        *(flags.data, flags.mandate, flags.walk, flags.results, flags.dialect),
    )
    add(
        "demo",
        portfolios.demo,
        "optimize a small portfolio on real prices that need no download",
        ["", "--report demo.html"],
        *(flags.demo, flags.results),
    )
    return parser
