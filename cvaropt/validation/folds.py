"""Solving without each block of rows, and measuring each answer on the block that it has not seen."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cvaropt.errors import CvaroptError, InfeasibleError, InputError, spell, warn
from cvaropt.lp.deadline import Deadline
from cvaropt.lp.program import Guess
from cvaropt.parallel import run_tasks
from cvaropt.portfolio.book import Book
from cvaropt.portfolio.constraints.risk import RiskLimit
from cvaropt.portfolio.mandate import Mandate, with_row_labels
from cvaropt.portfolio.market import Market
from cvaropt.portfolio.measures.base import Measure
from cvaropt.portfolio.nearest import loosened
from cvaropt.portfolio.objectives import Objective
from cvaropt.portfolio.solver import Solved, Solver
from cvaropt.portfolio.solving import solve_mandate
from cvaropt.results import FloatArray, label_text
from cvaropt.stores.held_out import without_rows
from cvaropt.validation.jackknife import Uncertain, jackknife


def split(market: Market, folds: int) -> list[slice]:
    """Blocks of neighbouring rows, whose lengths differ by one at most."""
    count = market.scenarios.count
    if folds > count:
        raise InputError(
            f"returns has {count} rows, which is too few for {spell('folds', folds)}.", option="folds"
        )
    length, longer = divmod(count, folds)
    blocks = [slice(k * length + min(k, longer), (k + 1) * length + min(k + 1, longer)) for k in range(folds)]
    probabilities = probabilities_of(market)
    if probabilities is not None and sum(probabilities[block].any() for block in blocks) < 2:
        raise InputError(
            f"All the probability lies in one of the {folds} folds, and without it nothing is left to solve "
            "on. Drop the rows whose probability is 0.",
            option="probabilities",
        )
    return blocks


def probabilities_of(market: Market) -> FloatArray | None:
    return getattr(market.scenarios, "probabilities", None)


def risk_limits(mandate: Mandate) -> dict[str, RiskLimit]:
    return {name: one for name, one in mandate.items() if isinstance(one, RiskLimit)}


class Pooled(NamedTuple):
    """Each row's loss under the weights that were found without its block.

    ``own`` is the portfolio's. The objective and the limits have their own, which may be against a benchmark.
    ``unmet`` counts the folds that could not meet the risk limits.
    """

    own: FloatArray
    of_objective: FloatArray
    of_limits: dict[str, FloatArray]
    unmet: int
    finished: bool


@dataclass(frozen=True)
class Folds:
    """A problem, and the blocks of its rows that are held out in turn."""

    market: Market
    objective: Objective
    blocks: list[slice]
    engine: str
    time_limit: float | None
    n_jobs: int
    progress: bool

    def pooled(self, mandate: Mandate, start: Guess, label: str) -> Pooled:
        """Solve every fold from ``start``, the answer on all rows."""
        tasks = [(number, mandate, start) for number in range(len(self.blocks))]
        parts = run_tasks(self._held_out, tasks, n_jobs=self.n_jobs, progress=self.progress, label=label)
        return Pooled(
            own=np.concatenate([part.own for part in parts]),
            of_objective=np.concatenate([part.of_objective for part in parts]),
            of_limits={
                name: np.concatenate([part.of_limits[name] for part in parts]) for name in parts[0].of_limits
            },
            unmet=sum(part.unmet for part in parts),
            finished=all(part.finished for part in parts),
        )

    def objective_of(self, pooled: Pooled) -> Uncertain:
        def figure(own: FloatArray, losses: FloatArray, probabilities: FloatArray | None) -> float:
            measure, mean = self.objective._risk, 0.0 - float(np.average(own, weights=probabilities))
            risk = math.nan if measure is None else measure.of_losses(losses, probabilities)
            try:
                return self.objective._of_figures(mean, risk)
            except ZeroDivisionError:
                return math.nan

        return jackknife(figure, [pooled.own, pooled.of_objective], probabilities_of(self.market))

    def limit_of(self, pooled: Pooled, name: str, limit: RiskLimit) -> Uncertain:
        """NaN for a limit on other data, such as a stress table, of which nothing was held out."""
        if name not in pooled.of_limits:
            return Uncertain(math.nan)
        return jackknife(limit._risk.of_losses, [pooled.of_limits[name]], probabilities_of(self.market))

    def warn_of_shortfalls(self, pooled: Pooled) -> None:
        if pooled.unmet:
            warn(
                f"In {pooled.unmet} of {len(self.blocks)} folds no portfolio meets the risk limits, "
                "which are near the least risk there is. Those folds took the portfolio that overruns least."
            )
        if not pooled.finished:
            warn("The time limit ran out in some folds, which took the best portfolio found.")

    def _held_out(self, task: tuple[int, Mandate, Guess]) -> Pooled:
        number, mandate, start = task
        block, risks = self.blocks[number], {name: one._risk for name, one in risk_limits(mandate).items()}
        in_time = any(
            risk is not None and risk.needs_time_order for risk in [self.objective._risk, *risks.values()]
        )
        try:
            solved, unmet = self._solve(*self._without(block, mandate, in_time), start)
        except CvaroptError as error:
            first, last = (label_text(self.market.row_labels[row]) for row in (block.start, block.stop - 1))
            error.args = (f"Without rows {first} to {last} (fold {number + 1}): {error.args[0]}",)
            raise
        # Rows of probability 0 are still measured, so the solver has their losses already.
        book = Book(replace(self.market), solved.weights) if in_time else solved.book()
        own = book.losses().arrays()[0][block].copy()

        def losses(risk: Measure | None, name: str) -> FloatArray:
            return own if risk is None else risk.losses(book, name)[block].copy()

        return Pooled(
            own=own,
            of_objective=losses(self.objective._risk, self.objective._describe()),
            of_limits={name: losses(risk, name) for name, risk in risks.items() if risk.uses_scenarios},
            unmet=int(unmet),
            finished=solved.solution.finished,
        )

    def _without(self, block: slice, mandate: Mandate, in_time: bool) -> tuple[Market, Objective, Mandate]:
        market, count = self.market, self.market.scenarios.count
        if in_time:
            # A drawdown would feel the block's returns even at probability 0, so its rows are cut out.
            rows = market.row_labels
            labelled = {name: with_row_labels(one, rows) for name, one in mandate.items()}
            return (
                market.part(np.delete(np.arange(count), block)),
                with_row_labels(self.objective, rows),
                labelled,
            )
        return market._with(without_rows(market.scenarios, block), market.rows), self.objective, mandate

    def _solve(
        self, market: Market, objective: Objective, mandate: Mandate, start: Guess
    ) -> tuple[Solved, bool]:
        """The optimum, and whether the risk limits had to give way for it."""
        solver = Solver(self.engine, Deadline(self.time_limit))
        try:
            return solve_mandate(market, objective, mandate, solver, start), False
        except InfeasibleError as error:
            if not any(name in error.conflict for name in risk_limits(mandate)):
                raise
            try:
                nearest = loosened(market, mandate, solver)
            except InfeasibleError:
                raise error from None
        return solve_mandate(market, objective, nearest, solver, start), True
