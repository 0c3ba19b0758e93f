"""Flags and a mandate file as one request. They add up or are refused; neither overrides the other."""

from argparse import Namespace
from dataclasses import dataclass
from typing import Any

from cvaropt.cli.inputs import Inputs, assets_of, for_rows, rows_of
from cvaropt.cli.mandate_file import MandateFile, read_mandate
from cvaropt.errors import InputError, warn
from cvaropt.inputs.arguments import check_alpha
from cvaropt.portfolio.constraints.base import Constraint
from cvaropt.portfolio.constraints.bounds import Bounds
from cvaropt.portfolio.constraints.gross import Turnover
from cvaropt.portfolio.constraints.linear import Budget
from cvaropt.portfolio.constraints.risk import CVaRLimit, MinReturn
from cvaropt.portfolio.mandate import as_mandate, reported_alpha, unused_name
from cvaropt.portfolio.objectives import MaxReturn, MinCVaR, Objective

DEFAULT_ALPHA = 0.95


@dataclass(frozen=True)
class Request:
    """``settings`` are keyword arguments of `optimize`. ``stated`` is whether a file named the objective."""

    objective: Objective
    mandate: dict[str, Constraint]
    settings: dict[str, Any]
    alpha: float
    stated: bool

    @property
    def constraints(self) -> list[Constraint]:
        return list(self.mandate.values())


def level(options: Namespace) -> float:
    return DEFAULT_ALPHA if options.alpha is None else check_alpha(options.alpha)


def build_request(
    options: Namespace, inputs: Inputs, returns: Any, *, any_objective: bool = False
) -> Request:
    """With ``any_objective``, the command sets the objective aside and ``--alpha`` need not suit it."""
    flagged = None if options.alpha is None else level(options)
    file = MandateFile(flagged)
    if getattr(options, "mandate", None) is not None:
        file = read_mandate(options.mandate, inputs, returns, flagged)
        inputs.note("Mandate", options.mandate)
    stated = [file.alpha, getattr(file.objective, "alpha", None)]
    if flagged is not None and (others := [one for one in stated if one not in (None, flagged)]):
        raise InputError(
            f"--alpha is {flagged:g}, but the mandate's alpha is {others[0]:g}. Keep one of them."
        )
    alpha = stated[1] or file.alpha or DEFAULT_ALPHA
    objective = file.objective or (MinCVaR(alpha) if options.max_cvar is None else MaxReturn())
    mandate = as_mandate([*_flagged_limits(options, alpha, file), *file.constraints, *_defaults(file)])
    if not any_objective:
        alpha = reported_alpha(objective, mandate)
        if flagged not in (None, alpha):
            raise InputError(
                f"--alpha {flagged:g} would change nothing: the mandate's risk is measured at {alpha:g}, "
                "the level of its first CVaR limit, or 0.95 if it has none."
            )
    settings = _settings(options, inputs, returns, file)
    return Request(objective, mandate, settings, alpha, file.objective is not None)


def check_holdings(request: Request) -> None:
    """For one solve, holdings go with a turnover limit or costs, and the reverse."""
    trades = "costs" in request.settings or any(isinstance(one, Turnover) for one in request.constraints)
    if trades and "holdings" not in request.settings:
        raise InputError(
            "A turnover limit and costs need the weights held now. Give --holdings FILE, or holdings in the "
            "mandate; holdings = {} starts from cash."
        )
    if "holdings" in request.settings and not trades:
        warn("The holdings change nothing, as the mandate has no turnover limit and no costs.")


def _flagged_limits(options: Namespace, alpha: float, file: MandateFile) -> list[Constraint]:
    limits: list[Constraint] = []
    if options.max_cvar is not None:
        if options.max_cvar >= 1 and getattr(options, "kind", "prices") == "prices" and not file.constraints:
            most = options.max_cvar
            warn(f"--max-cvar {most:g} cannot bind, as a loss of 1 is everything. Did you mean {most:g}%?")
        limits.append(CVaRLimit(options.max_cvar, alpha))
    if options.min_return is not None:
        limits.append(MinReturn(options.min_return))
    if (most := options.max_weight) is not None:
        if most > 1 and not file.constraints:
            warn(f"--max-weight {most:g} cannot bind, as the weights sum to 1. Did you mean {most:g}%?")
        limits.append(Bounds(None, most, name=f"each weight ≤ {most:g}"))
    return limits


def _defaults(file: MandateFile) -> list[Constraint]:
    """Named for what they mean. Only the file can displace them: --max-weight has no lower side."""
    taken = [one.name for one in file.constraints if one.name]
    return [
        kind(name=unused_name(name, taken))
        for kind, name in ((Bounds, "long only"), (Budget, "fully invested"))
        if not any(isinstance(one, kind) for one in file.constraints)
    ]


def _settings(options: Namespace, inputs: Inputs, returns: Any, file: MandateFile) -> dict[str, Any]:
    settings = {**file.settings, "time_limit": getattr(options, "time_limit", None)}
    for name, labels in (("holdings", assets_of(returns)), ("probabilities", rows_of(returns))):
        if name in options and (vector := inputs.flagged_vector(name, labels)) is not None:
            if name in settings:
                raise InputError(f"Both --{name} and the mandate give {name}. Keep one of them.")
            settings[name] = vector if name == "holdings" else for_rows(vector, returns)
    return settings
