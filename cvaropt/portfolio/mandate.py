"""The user's constraints with the defaults and unique names, and one solve of them."""

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cvaropt.errors import InputError, UnboundedError, warn
from cvaropt.lp.deadline import Deadline
from cvaropt.lp.engine import Start, solve
from cvaropt.lp.program import Effort, Guess, Program, Solution
from cvaropt.portfolio.builder import Builder
from cvaropt.portfolio.constraints.base import Constraint, Reader
from cvaropt.portfolio.constraints.bounds import Bounds
from cvaropt.portfolio.constraints.linear import Budget
from cvaropt.portfolio.constraints.risk import CVaRLimit
from cvaropt.portfolio.market import Market
from cvaropt.portfolio.objectives import LinearObjective, Objective
from cvaropt.results import FloatArray

Mandate: TypeAlias = Mapping[str, Constraint]

# Holdings this many times the budget are percents or money beside weights.
_OTHER_UNITS = 20


def as_mandate(constraints: Any) -> dict[str, Constraint]:
    """The constraints by name, followed by the default bounds and budget if they have none."""
    if isinstance(constraints, Constraint):
        constraints = [constraints]
    if not isinstance(constraints, Iterable) or isinstance(constraints, str | Mapping):
        raise InputError(f"constraints must be a list such as [CVaRLimit(0.03)], not {constraints!r}.")
    listed = list(constraints)
    for one in listed:
        if not isinstance(one, Constraint):
            raise InputError(f"{one!r} is not a constraint such as CVaRLimit(0.03) or Bounds(upper=0.2).")
    listed += [kind() for kind in (Bounds, Budget) if not any(isinstance(one, kind) for one in listed)]
    given = [one.name for one in listed if one.name]
    if twice := [name for name in given if given.count(name) > 1]:
        raise InputError(f"Two constraints are named {twice[0]!r}.")
    mandate: dict[str, Constraint] = {}
    for one in listed:
        mandate[one.name or unused_name(one._describe(), [*given, *mandate])] = one
    _warn_of_lost_shorts(mandate)
    return mandate


def _warn_of_lost_shorts(mandate: Mandate) -> None:
    """A second `Bounds` that is meant to add upper limits brings its default lower limit of 0 along."""
    floors = {
        name: float(one.lower)
        for name, one in mandate.items()
        if isinstance(one, Bounds) and isinstance(one.lower, numbers.Real)
    }
    shorts = [name for name, floor in floors.items() if -np.inf < floor < 0]
    long_only = [name for name, floor in floors.items() if floor == 0]
    if shorts and long_only:
        warn(
            f"{shorts[0]!r} allows short positions, but {long_only[0]!r} forbids them with its lower limit "
            "of 0, which is the default. To go short, give both the same lower limit."
        )


def warn_of_units(holdings: FloatArray | None, mandate: Mandate) -> None:
    """Warn of holdings that cannot be in the units of the weights."""
    total = 0.0 if holdings is None else float(holdings.sum())
    for one in mandate.values():
        if isinstance(one, Budget) and one.values is None and 0 < _OTHER_UNITS * one._limits()[1] < total:
            warn(
                f"The holdings add up to {total:g}, but the weights to at most {one._limits()[1]:g}. "
                "Give the holdings in the units of the weights, not in percent or money."
            )


def reported_alpha(objective: Objective, mandate: Mandate) -> float:
    """The objective's confidence level, else the first CVaR limit's, else 0.95."""
    limits = [one.alpha for one in mandate.values() if isinstance(one, CVaRLimit)]
    return float(getattr(objective, "alpha", limits[0] if limits else 0.95))


def unused_name(wish: str, taken: Iterable[str]) -> str:
    name, number, used = wish, 1, set(taken)
    while name in used:
        number += 1
        name = f"{wish} ({number})"
    return name


def write(market: Market, mandate: Mandate, *, tentative: bool = False) -> tuple[Builder, dict[str, Reader]]:
    """The constraints as a program that still lacks an objective, and their readers in the user's order."""
    builder = Builder(market, tentative=tentative)
    staged = sorted(mandate.items(), key=lambda item: item[1]._stage)
    readers = {name: constraint._apply(builder, name) for name, constraint in staged}
    return builder, {name: readers[name] for name in mandate}


class Solved(NamedTuple):
    builder: Builder
    readers: dict[str, Reader]
    program: Program
    solution: Solution

    @property
    def weights(self) -> FloatArray:
        weights = self.solution.point[: self.builder.assets]
        if len(self.program.binary):
            # A row holds an asset that is out at zero only to within rounding, and that would count as held.
            return np.where(np.abs(weights) > 1e-11 * np.abs(weights).max(), weights, 0.0)
        return weights

    def as_start(self) -> Guess:
        """A start for a neighbouring problem, in the weights alone."""
        solution = self.solution
        return Guess(self.weights, solution.duals.tails, solution.reduced_costs[: self.builder.assets])


@dataclass(frozen=True)
class Run:
    """The solves behind one answer, which share an engine, a deadline and a count of their work."""

    engine: str
    deadline: Deadline
    effort: Effort

    def solve(self, market: Market, objective: LinearObjective, mandate: Mandate, start: Start) -> Solved:
        builder, readers = write(market, mandate)
        objective._apply(builder)
        program = builder.program()
        try:
            solution = self.solve_program(builder, program, start)
        except UnboundedError:
            raise UnboundedError(
                f"There is no {objective._describe()}: the constraints let it improve without limit as "
                "positions grow. Add Bounds with finite limits, or Leverage."
            ) from None
        if program.convex is not None:
            # The certificate covers the rows. Convex constraints are checked as they are read.
            for read in readers.values():
                read(solution.point, solution)
        return Solved(builder, readers, program, solution)

    def solve_program(self, builder: Builder, program: Program, start: Start) -> Solution:
        if isinstance(start, Guess):
            point, multipliers, costs = start
            start = Guess(
                builder.complete(point),
                multipliers if multipliers is not None and len(multipliers) == len(program.tails) else None,
                None if costs is None else np.concatenate([costs, np.zeros(program.size - len(costs))]),
            )
        return solve(program, start, engine=self.engine, deadline=self.deadline, effort=self.effort)
