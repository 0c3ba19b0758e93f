"""Flags and a mandate file as one request. They add up or are refused; neither overrides the other."""

from argparse import Namespace
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cvaropt.cli.inputs import Inputs
from cvaropt.cli.mandate_file import MandateFile, read_mandate
from cvaropt.cli.mandate_tables import SECTIONS
from cvaropt.errors import InputError, spell, warn
from cvaropt.inputs.arguments import check_alpha
from cvaropt.portfolio.constraints.base import Constraint
from cvaropt.portfolio.constraints.bounds import Bounds
from cvaropt.portfolio.constraints.linear import Budget
from cvaropt.portfolio.constraints.risk import CVaRLimit, MinReturn
from cvaropt.portfolio.mandate import as_mandate, reported_alpha, unused_name
from cvaropt.portfolio.objectives import MaxReturn, MinCVaR, Objective

DEFAULT_ALPHA = 0.95
_DEFAULTS = {"long only": Bounds, "fully invested": Budget}


@dataclass(frozen=True)
class Request:
    """``stated`` are the constraints of the flags and the file. ``alpha`` is the level that they name."""

    options: Namespace
    file: MandateFile
    objective: Objective
    stated: list[Constraint]
    alpha: float | None

    @property
    def defaults(self) -> list[Constraint]:
        """Named for what they mean. Only the file can displace them: --max-weight has no lower side."""
        taken = [one.name for one in self.file.constraints if one.name]
        return [
            kind(name=unused_name(name, taken))
            for name, kind in _DEFAULTS.items()
            if not any(isinstance(one, kind) for one in self.file.constraints)
        ]

    @property
    def constraints(self) -> list[Constraint]:
        return [*self.stated, *self.defaults]

    def either(self, name: str, flagged: Any) -> Any:
        """What a flag gives, or else the key of that name at the top of the file."""
        return _one_of(name, flagged, self.file.values)

    def section(self, table: str, **flagged: Any) -> dict[str, Any]:
        """The keys of a table such as [walk_forward] that the file or a flag gives.

        ``flagged`` holds the flags' values that had to be read from files.
        """
        flags, stated = vars(self.options) | flagged, self.file.sections.get(table, {})
        found = {key: _one_of(key, flags.get(key), stated) for key in SECTIONS[table]}
        return {key: value for key, value in found.items() if value is not None}

    def check_level(self) -> None:
        """For a command that solves the objective, whose level is then that of the result."""
        measured = reported_alpha(self.objective, as_mandate(self.constraints))
        if self.options.alpha not in (None, measured):
            raise InputError(
                f"--alpha {self.options.alpha:g} would change nothing: the mandate's risk is measured at "
                f"{measured:g}, the level of its objective, or else of its first CVaR limit, or else 0.95."
            )


def level(options: Namespace) -> float:
    return DEFAULT_ALPHA if options.alpha is None else check_alpha(options.alpha)


def read_request(options: Namespace, inputs: Inputs, history: Any) -> Request:
    flagged = None if options.alpha is None else level(options)
    file = MandateFile(flagged)
    if getattr(options, "mandate", None) is not None:
        file = read_mandate(options.mandate, inputs, history, flagged)
        inputs.note("Mandate", options.mandate)
    levels = [one for one in (getattr(file.objective, "alpha", None), file.alpha) if one is not None]
    if flagged is not None and (others := [one for one in levels if one != flagged]):
        raise InputError(
            f"--alpha is {flagged:g}, but the mandate's alpha is {others[0]:g}. Keep one of them."
        )
    alpha = levels[0] if levels else DEFAULT_ALPHA
    objective = file.objective or (MinCVaR(alpha) if options.max_cvar is None else MaxReturn())
    stated = [*_flagged_limits(options, alpha, file), *file.constraints]
    return Request(options, file, objective, stated, alpha if levels else None)


def _one_of(name: str, flagged: Any, stated: Mapping[str, Any]) -> Any:
    if flagged is None or name not in stated:
        return stated.get(name, flagged)
    plain = int | float | str
    if isinstance(flagged, plain) and isinstance(stated[name], plain) and flagged == stated[name]:
        return flagged
    raise InputError(f"Both {spell(name)} and the mandate give {name}. Keep one of them.", option=name)


def _flagged_limits(options: Namespace, alpha: float, file: MandateFile) -> list[Constraint]:
    limits: list[Constraint] = []
    if options.max_cvar is not None:
        if options.max_cvar >= 1 and options.kind == "prices" and not file.constraints:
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
