"""Bringing a program to order 1 and its solution back, since the solvers' tolerances are absolute."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from cvaropt.lp.program import BranchingHint, Cone, Duals, Guess, Program, Solution, Tail
from cvaropt.results import FloatArray


class Scaling:
    """The same problem as ``program``, in which variables, rows, losses and the objective are all near 1."""

    def __init__(self, original: Program) -> None:
        matrix, rows = original.matrix, original.entry_rows
        proportions = np.ones(original.size)
        for cone in original.cones:
            proportions[cone.bound] = _norm_size(cone)
        size = _variable_size(original, proportions)
        self.units = size * proportions
        self.units[original.binary] = 1.0
        entries = matrix.data * self.units[matrix.indices]
        self.rows = _row_maxima(np.abs(entries), rows, len(original.row_lower))
        self.losses = np.array([_loss_size(tail, size) for tail in original.tails])
        cost = original.cost * self.units
        weights = np.array([tail.weight for tail in original.tails]) * self.losses
        self.objective = float(max(np.abs(cost).max(initial=0.0), weights.max(initial=0.0))) or 1.0
        tails = [
            replace(
                tail,
                gain=tail.gain * size / scale,
                base=tail.base / scale,
                weight=weight / self.objective,
                limit=tail.limit / scale,
                linear=None if tail.linear is None else tail.linear * self.units / scale,
            )
            for tail, scale, weight in zip(original.tails, self.losses, weights, strict=True)
        ]
        self._convex, self._hint = original.convex, original.hint
        logs = original.logs
        constant = original.constant - (0.0 if logs is None else float(logs.sum()) * math.log(size))
        self.program = replace(
            original,
            cost=cost / self.objective,
            lower=original.lower / self.units,
            upper=original.upper / self.units,
            matrix=sparse.csr_array((entries / self.rows[rows], matrix.indices, matrix.indptr), matrix.shape),
            row_lower=original.row_lower / self.rows,
            row_upper=original.row_upper / self.rows,
            tails=tuple(tails),
            constant=constant / self.objective,
            convex=None if original.convex is None else self._convex_in_units,
            hint=None if original.hint is None else self._hint_in_units,
            cones=tuple(self._cone_in_units(cone) for cone in original.cones),
            logs=None if logs is None else logs / self.objective,
        )

    def guess(self, guess: Guess) -> Guess:
        point, multipliers, reduced_costs = guess
        if multipliers is not None:
            pairs = zip(self.program.tails, multipliers * self.losses / self.objective, strict=True)
            multipliers = np.array([price if tail.is_limit else tail.weight for tail, price in pairs])
        return Guess(
            point / self.units,
            multipliers,
            None if reduced_costs is None else reduced_costs * self.units / self.objective,
        )

    def restore(self, solution: Solution) -> Solution:
        duals, per_tail = solution.duals, self.objective / self.losses
        return replace(
            solution,
            point=solution.point * self.units,
            thresholds=solution.thresholds * self.losses,
            objective=solution.objective * self.objective,
            gap=solution.gap * self.objective,
            duals=Duals(
                duals.rows * self.objective / self.rows,
                duals.tails * per_tail,
                [total * factor for total, factor in zip(duals.tail_sums, per_tail, strict=True)],
                duals.tail_masses * per_tail,
                [
                    dual * (self.objective / self.units[cone.bound])
                    for dual, cone in zip(duals.cones, self.program.cones, strict=False)
                ],
            ),
            reduced_costs=solution.reduced_costs * self.objective / self.units,
            loss_scales=self.losses.tolist(),
            objective_scale=self.objective,
        )

    def _cone_in_units(self, cone: Cone) -> Cone:
        unit = self.units[cone.bound]
        return Cone(cone.bound, cone.root * (self.units[: cone.root.shape[1]] / unit), cone.offset / unit)

    def _hint_in_units(self, point: FloatArray) -> BranchingHint:
        assert self._hint is not None
        rounded, urgency = self._hint(point * self.units)
        return BranchingHint(rounded / self.units, urgency)

    def _convex_in_units(self, variables: Any) -> list[Any]:
        import cvxpy as cp

        assert self._convex is not None
        return self._convex(cp.multiply(self.units, variables))


def _power_of_two(value: Any) -> Any:
    """The nearest power of two: scaling by it changes no digit, so a weight at its bound stays there."""
    return np.exp2(np.rint(np.log2(value)))


def _row_maxima(entries: FloatArray, rows: Any, count: int) -> FloatArray:
    maxima = np.zeros(count)
    np.maximum.at(maxima, rows, entries)
    maxima[maxima == 0] = 1.0
    return maxima


def _variable_size(program: Program, proportions: FloatArray) -> float:
    """As large as a row or bound forces the variables to be, else as large as they allow."""
    if program.logs is not None:
        # At the optimum the tails' part of the objective equals the sum of the logarithms' multiples.
        risk = sum(tail.weight * _loss_size(tail, 1.0) for tail in program.tails)
        return float(_power_of_two(program.logs.sum() / (risk or 1.0)))
    matrix, rows = program.matrix, program.entry_rows
    continuous = np.ones(program.size, bool)
    continuous[program.binary] = False
    entries = np.abs(matrix.data) * (proportions * continuous)[matrix.indices]
    sized = np.bincount(rows, entries, len(program.row_lower)) > 0
    maxima = _row_maxima(entries, rows, len(sized))
    lower = np.concatenate([program.lower[continuous], (program.row_lower / maxima)[sized]])
    upper = np.concatenate([program.upper[continuous], (program.row_upper / maxima)[sized]])
    forced = np.maximum(lower, -upper).max(initial=0.0)
    allowed = np.abs(np.concatenate([lower, upper]))
    limits = [abs(tail.limit) / _loss_size(tail, 1.0) for tail in program.tails if tail.is_limit]
    allowed = allowed[(allowed > 0) & (allowed < np.inf)]
    # A token floor, such as a return of at least 1e-12, says nothing about the size.
    if forced > 1e-4 * allowed.max(initial=0.0) or (
        forced > 0 and forced >= 1e-4 * min(limits, default=np.inf)
    ):
        return float(_power_of_two(forced))
    candidates = [limit for limit in limits if limit > 0]
    if len(allowed):
        candidates.append(float(np.sort(allowed)[len(allowed) // 2]))
    return float(_power_of_two(min(candidates, default=1.0)))


def _norm_size(cone: Cone) -> float:
    """The cone's norm for a unit of a typical variable."""
    lengths = np.sqrt(np.einsum("ij,ij->j", cone.root, cone.root))
    return float(_power_of_two(np.median(lengths[lengths > 0]))) if lengths.any() else 1.0


def _loss_size(tail: Tail, size: float) -> float:
    magnitudes = tail.scenarios.magnitudes
    moving = np.sort(magnitudes[: tail.span][magnitudes[: tail.span] > 0])
    typical = abs(tail.gain) * size * moving[len(moving) // 2] if len(moving) else 0.0
    fixed = magnitudes[tail.span :] @ np.abs(tail.base[tail.span :])
    return float(_power_of_two(max(typical, fixed) or 1.0))
