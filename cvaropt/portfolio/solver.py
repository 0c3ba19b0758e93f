"""Writing a mandate and an aim as a program, and solving it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from cvaropt.errors import UnboundedError, spell
from cvaropt.lp.deadline import Deadline
from cvaropt.lp.engine import Start, solve
from cvaropt.lp.program import Effort, Guess, Program, Solution
from cvaropt.portfolio.book import Book, Source, without_negative_zeros
from cvaropt.portfolio.builder import Builder
from cvaropt.portfolio.constraints.base import Slopes
from cvaropt.portfolio.mandate import Mandate
from cvaropt.portfolio.market import Market
from cvaropt.results import FloatArray

# A row holds an asset that is out at zero only to within this share of the largest weight.
_OUT = 1e-11


class Aim(Protocol):
    """What a program minimises. A `ConvexObjective` is one."""

    def _describe(self) -> str: ...

    def _reserve(self, builder: Builder) -> None: ...

    def _apply(self, builder: Builder) -> None: ...


class Written(NamedTuple):
    """A program with its builder, and a reader of each constraint's slopes, in the user's order."""

    builder: Builder
    slopes: dict[str, Slopes]
    program: Program


def write(
    market: Market, aim: Aim, mandate: Mandate, *, tentative: bool = False, in_full: bool = False
) -> Written:
    builder = Builder(market, tentative=tentative, in_full=in_full)
    aim._reserve(builder)
    for name, constraint in mandate.items():
        constraint._reserve(builder, name)
    staged = sorted(mandate.items(), key=lambda item: item[1]._stage)
    slopes = {name: constraint._apply(builder, name) for name, constraint in staged}
    aim._apply(builder)
    if builder.tighteners and builder.binary:
        # A search that runs out of time must still give a portfolio that meets the whole mandate.
        return write(market, aim, mandate, tentative=tentative, in_full=True)
    return Written(builder, {name: slopes[name] for name in mandate}, builder.program())


class Solved(NamedTuple):
    builder: Builder
    slopes: dict[str, Slopes]
    program: Program
    solution: Solution

    @property
    def weights(self) -> FloatArray:
        weights = self.solution.point[: self.builder.assets]
        if len(self.program.binary):
            return np.where(np.abs(weights) > _OUT * np.abs(weights).max(), weights, 0.0)
        return without_negative_zeros(weights)

    def book(self) -> Book:
        """The weights, with the losses that the solver has worked out."""
        book, solution = Book(self.builder.market, self.weights), self.solution
        for tail, losses, scale in zip(
            self.builder.tails, solution.losses, solution.loss_scales, strict=False
        ):
            book.learn(Source(tail.scenarios, tail.base), losses, scale)
        return book

    def as_start(self) -> Guess:
        """A start for a neighbouring problem, in the weights alone."""
        solution = self.solution
        return Guess(self.weights, solution.duals.tails, solution.reduced_costs[: self.builder.assets])


@dataclass(frozen=True)
class Solver:
    """The solves behind one answer, which share an engine, a deadline and a count of their work."""

    engine: str = "auto"
    deadline: Deadline = field(default_factory=Deadline)
    effort: Effort = field(default_factory=Effort)

    def solve(
        self,
        market: Market,
        aim: Aim,
        mandate: Mandate,
        start: Start,
        *,
        tentative: bool = False,
        method: Callable[[Written, Start], Solution] | None = None,
    ) -> Solved:
        """The optimum. ``method`` stands in for a plain solve of each program."""
        in_full = self.engine == "cvxpy"
        while True:
            written = write(market, aim, mandate, tentative=tentative, in_full=in_full)
            builder, _, program = written
            start = _in_all_variables(start, written)
            try:
                solution = method(written, start) if method else self.solve_program(program, start)
            except UnboundedError:
                if not builder.tighteners:
                    raise UnboundedError(
                        f"There is no {aim._describe()}: the constraints let it improve without limit as "
                        f"positions grow. Add {spell('Bounds')} with finite limits, or {spell('Leverage')}."
                    ) from None
                in_full = True  # an unbounded relaxation proves nothing
                continue
            solved = Solved(*written, builder.with_convex_slopes(solution))
            if not [tighten for tighten in builder.tighteners if tighten(program, solution.point)]:
                break
            start = solved.as_start()
        for check in builder.checks:
            check(solved.weights, solution)
        return solved

    def solve_program(self, program: Program, start: Start) -> Solution:
        return solve(program, start, engine=self.engine, deadline=self.deadline, effort=self.effort)


def _in_all_variables(start: Start, written: Written) -> Start:
    if not isinstance(start, Guess):
        return start
    (point, multipliers, costs), (builder, _, program) = start, written
    return Guess(
        builder.complete(point[: builder.assets]),
        multipliers if multipliers is not None and len(multipliers) == len(program.tails) else None,
        None
        if costs is None
        else np.append(costs[: builder.assets], np.zeros(program.size - builder.assets)),
    )
