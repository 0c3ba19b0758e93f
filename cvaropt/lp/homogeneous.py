"""A program in y = t·x, for a new variable t ≥ 0, so that the scale of y is free (Charnes and Cooper 1962).

Every limit and bound is multiplied by t. The points with t > 0 are then the multiples of the original's.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cvaropt.lp.program import Duals, Program, Solution
from cvaropt.lp.scaling import Scaling
from cvaropt.results import FloatArray

# Dividing by t leaves a variable this near its bound, as a share of the largest, or near zero.
_ROUNDING = 1e-12


def can_homogenise(program: Program) -> bool:
    """Whether it has no constant inside a loss or a norm, no binary and no CVXPY constraint."""
    return not (
        len(program.binary)
        or program.convex is not None
        or any(tail.base.any() for tail in program.tails)
        or any(cone.offset.any() for cone in program.cones)
    )


class Homogeneous:
    """``program`` has one more variable, at ``place``: t times ``unit``, which is of the size of y.

    Its row k is row ``sources[k]`` of the original's rows followed by one for each variable's bounds.
    """

    def __init__(self, original: Program) -> None:
        self.original, self.unit = original, float(Scaling(original).units[0])
        # t comes after the variables that move a loss, and before those that end the kinks' rows.
        self.place = place = original.span
        rows = sparse.vstack([original.matrix, sparse.eye_array(original.size)], format="csr")
        # A bound of 0 stays a bound.
        lower = np.append(original.row_lower, np.where(original.lower == 0, -np.inf, original.lower))
        upper = np.append(original.row_upper, np.where(original.upper == 0, np.inf, original.upper))
        capped, floored = np.flatnonzero(upper < np.inf), np.flatnonzero((lower > -np.inf) & (lower < upper))
        self.sources = np.append(capped, floored)
        self.limits = np.append(upper[capped], lower[floored])
        rows, column = rows[self.sources], sparse.csr_array(-self.limits[:, None] / self.unit)
        matrix = sparse.hstack([rows[:, :place], column, rows[:, place:]], format="csr")
        matrix.sort_indices()
        nothing = np.zeros(original.size)
        self.program = replace(
            original,
            cost=self.coefficients(original.cost, original.constant),
            constant=0.0,
            lower=np.insert(np.where(original.lower >= 0, 0.0, -np.inf), place, 0.0),
            upper=np.insert(np.where(original.upper <= 0, 0.0, np.inf), place, np.inf),
            matrix=matrix,
            row_lower=np.append(np.where(lower == upper, 0.0, -np.inf)[capped], np.zeros(len(floored))),
            row_upper=np.append(np.zeros(len(capped)), np.full(len(floored), np.inf)),
            tails=tuple(
                replace(
                    tail,
                    limit=0.0,
                    linear=self.coefficients(nothing if tail.linear is None else tail.linear, -tail.limit),
                )
                if tail.is_limit
                else tail
                for tail in original.tails
            ),
            kinks=np.searchsorted(capped, original.kinks),
            cones=tuple(cone._replace(bound=cone.bound + 1) for cone in original.cones),
        )

    def coefficients(self, coefficients: FloatArray, constant: float) -> FloatArray:
        """Those of t·(coefficients·x + constant)."""
        return np.insert(coefficients, self.place, constant / self.unit)

    def point(self, point: FloatArray, multiple: float) -> FloatArray:
        """A point of the original, at t = ``multiple``."""
        return multiple * np.insert(point, self.place, self.unit)

    def with_floor(self, coefficients: FloatArray, floor: float) -> Program:
        """The program with one more row, coefficients·y ≥ floor, which sets the scale."""
        program = self.program
        return replace(
            program,
            matrix=sparse.vstack([program.matrix, sparse.csr_array(coefficients[None])], format="csr"),
            row_lower=np.append(program.row_lower, floor),
            row_upper=np.append(program.row_upper, np.inf),
        )

    def multiple(self, solution: Solution) -> float:
        """t, or 0 if it is no more than a solver's error, so that the point is a direction without end."""
        scaled = float(solution.point[self.place])
        return scaled / self.unit if scaled > 1e-9 * np.abs(solution.point).max() else 0.0

    def restore(self, solution: Solution, times: float = 1.0) -> Solution:
        """The original's solution, if its objective is multiplied by ``times``."""
        original, multiple, duals = self.original, self.multiple(solution), solution.duals
        point = np.delete(solution.point, self.place) / multiple
        point = original.snapped(point, _ROUNDING * np.abs(point).max())
        rows, bounds = self.by_source(times * duals.rows[: len(self.sources)])
        return replace(
            solution,
            point=point,
            thresholds=solution.thresholds / multiple,
            objective=times * solution.objective / multiple,
            gap=times * solution.gap / multiple,
            duals=Duals(
                rows, times * duals.tails, [times * one for one in duals.tail_sums], times * duals.tail_masses
            ),
            reduced_costs=times * np.delete(solution.reduced_costs, self.place) + bounds,
            loss_scales=[scale / multiple for scale in solution.loss_scales],
            objective_scale=times * solution.objective_scale / multiple,
        )

    def by_source(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """A number for each row, summed for each of the original's rows and for each variable's bounds."""
        count = len(self.original.row_lower)
        sums = np.bincount(self.sources, values, count + self.original.size).astype(np.float64)
        return sums[:count], sums[count:]
