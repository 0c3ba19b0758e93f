"""A solved program read back in the user's terms, with every figure recomputed from the weights."""

import math

import numpy as np
import pandas as pd

from cvaropt.errors import warn
from cvaropt.portfolio.mandate import Solved, unused_name
from cvaropt.portfolio.objectives import MaxRatio, Objective
from cvaropt.portfolio.result import NetLosses, Portfolio, Stats
from cvaropt.results import FloatArray

_COLUMNS = pd.Index(["value", "limit", "slack", "shadow_price"])
# An objective nearer to zero than this share of its natural size has its gap measured against that share.
_LEAST_OBJECTIVE = 1e-4


class Outcome:
    """The return and the risk, at one confidence level, of a solution's weights."""

    def __init__(self, solved: Solved, alpha: float) -> None:
        self.solved, self.alpha = solved, alpha
        market, solution, self.weights = solved.builder.market, solved.solution, solved.weights + 0.0
        self.costs = market.trading_costs(self.weights)
        self.expected_return = market.expected_return(self.weights)
        tails = enumerate(solved.program.tails)
        self._own_tails = [
            j for j, tail in tails if tail.scenarios is market.scenarios and not tail.base.any()
        ]
        if self._own_tails:
            self._losses, scale = (
                solution.losses[self._own_tails[0]],
                solution.loss_scales[self._own_tails[0]],
            )
        else:
            self._losses, scale = market.scenarios.losses(-self.weights), 1.0
        self.net_losses = NetLosses(self._losses.sample, scale, float(self.costs.sum()))
        self.var, self.cvar = self.net_losses.var_cvar(alpha)

    def contributions(self) -> FloatArray:
        """Each asset's loss averaged over the tail, by the LP's own tail weights where this CVaR binds."""
        duals, tails = self.solved.solution.duals, self.solved.program.tails
        for j in self._own_tails:
            if tails[j].alpha == self.alpha and duals.tail_masses[j] > 0:
                shares = self.costs - self.weights * duals.tail_sums[j] / duals.tail_masses[j]
                # A multiplier that is mere rounding error gives weights that are not a tail.
                if abs(shares.sum() - self.cvar) <= 1e-12 * np.abs(shares).sum():
                    return shares + 0.0
        return self.costs - self.weights * self._losses.tail_row(self.alpha) + 0.0

    def portfolio(self, objective: Objective, contributions: FloatArray, stats: Stats) -> Portfolio:
        solved, solution, assets = self.solved, self.solved.solution, self.solved.builder.market.assets
        value = objective._value(self.expected_return, self.cvar)
        per_slope = objective._sense / (self.cvar if isinstance(objective, MaxRatio) else 1.0)
        least = _LEAST_OBJECTIVE * solution.objective_scale * abs(per_slope)
        gap = float(solution.gap / max(abs(value), least))
        if len(solved.program.binary):
            per_slope = math.nan
        if not solution.finished:
            warn(
                "The time limit ran out. This is the best portfolio found; "
                f"its objective is within {gap:.2%} of the optimum."
            )
        return Portfolio(
            pd.Series(self.weights, assets, name="weight"),
            self.expected_return,
            self.var,
            self.cvar,
            self.alpha,
            value,
            gap,
            self._constraints(per_slope),
            pd.Series(contributions, assets, name="contribution"),
            pd.Series(per_slope * self._bound_slopes() + 0.0, assets, name="bound_price"),
            self.net_losses.cost,
            stats,
            objective,
            self.net_losses,
        )

    def _bound_slopes(self) -> FloatArray:
        program, count = self.solved.program, len(self.weights)
        room = np.minimum(self.weights - program.lower[:count], program.upper[:count] - self.weights)
        at_bound = room <= 1e-7 * np.abs(self.weights).max()
        return np.where(at_bound, self.solved.solution.reduced_costs[:count], 0.0)

    def _constraints(self, per_slope: float) -> pd.DataFrame:
        solved, point = self.solved, self.solved.builder.complete(self.weights)
        rows: dict[str, tuple[float, float, float, float]] = {}
        for name, read in solved.readers.items():
            for line in read(point, solved.solution):
                # The solution is certified, so a slack this near zero or below it is rounding.
                slack = 0.0 if line.slack <= 1e-12 * max(abs(line.value), abs(line.limit)) else line.slack
                label = unused_name(name + line.suffix, solved.readers) if line.suffix else name
                rows[label] = line.value, line.limit, slack, per_slope * line.slope + 0.0
        values = np.array(list(rows.values()), np.float64).reshape(len(rows), 4)
        return pd.DataFrame(values, pd.Index(list(rows), object, name="constraint"), _COLUMNS, copy=False)
