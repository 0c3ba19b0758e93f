"""From a point near the optimum to the optimum itself, with exact zeros and exact multipliers.

A pair is *tight* if the last step shrank its slack by more than its multiplier, a test that needs no scale.
The point is then projected on the tight constraints, and the multipliers on the optimality conditions (Ye
1992). With cones or logarithms the projections become Newton's steps. The result counts only if every sign
comes out right.
"""

from typing import NamedTuple

import numpy as np

from cvaropt.lp.interior import cones
from cvaropt.lp.interior.form import HingeForm, Multipliers
from cvaropt.lp.interior.iterate import Iterate, split
from cvaropt.lp.interior.normal_equations import Cholesky
from cvaropt.results import FloatArray, IntArray

# On a scaled program, per unit of the largest variable or multiplier.
_ROUNDING = 1e-14
_TOLERANCE = 2e-12
_MOST_PROJECTIONS = 12
# Beside the tight rows, whose length is 1, the curvature is given this size, so that the rows come first.
_CURVATURE = 1e-8
# A smaller pivot means that the tight rows leave a direction free.
_LEAST_PIVOT = 1e-6


class Optimum(NamedTuple):
    """``ties`` counts the scenarios at a threshold. It ``is_simple`` if no other point or prices would do."""

    y: FloatArray
    multipliers: Multipliers
    ties: int
    is_simple: bool


class ActiveSet:
    """The constraints that hold at the optimum, as far as the last step tells."""

    def __init__(self, form: HingeForm, last: Iterate, point: Iterate) -> None:
        self.form, self.point, hinges, count = form, point, form.hinges, len(form.dense)
        tight, at_zero, self._binding = split(form, point.slacks * last.duals < point.duals * last.slacks)
        tight &= form.logs == 0
        priced = form.caps(self._binding.astype(np.float64)) > 0
        self._above = tight[hinges] & ~at_zero & priced
        self._below = ~tight[hinges] & priced
        tight[hinges] &= at_zero & priced
        self._cones = [k for k in range(len(form.cones)) if _touches(last, point, k)]
        # A tight element on one variable fixes it. The others are equations on the variables that are left.
        single = np.diff(form.sparse.indptr) == 1
        self._fixing = np.flatnonzero(tight[count:] & single)
        self._dense, self._sparse = np.flatnonzero(tight[:count]), np.flatnonzero(tight[count:] & ~single)
        self._tight, first = tight, form.sparse.indptr[self._fixing]
        self._fixed, self._slopes = form.sparse.indices[first], form.sparse.data[first]
        self._free = np.ones(form.size, bool)
        self._free[self._fixed] = False
        for threshold, j in enumerate(form.thresholds, len(form.variables)):
            self._free[threshold] = tight[form.scenarios[j]].any()

    @property
    def shortage(self) -> int:
        """How many more variables are free than there are equations. At a vertex there are none."""
        equations = len(self._dense) + len(self._sparse) + self._binding.sum() + len(self.form.targets)
        return int(self._free.sum() - equations)

    def optimum(self) -> Optimum | None:
        """The point and multipliers of this active set, if they are optimal."""
        form, y = self.form, self.point.y.copy()
        y[self._fixed] = -form.offsets[len(form.dense) + self._fixing] / self._slopes + 0.0
        y, multipliers, is_unique = self._project(y)
        multipliers = self._within_caps(multipliers)
        if not self._is_optimal(y, multipliers):
            return None
        ties = int(np.count_nonzero(self._dense >= form.hinges.start))
        return Optimum(y, multipliers, ties, is_unique and self.shortage == 0)

    def _project(self, y: FloatArray) -> tuple[FloatArray, Multipliers, bool]:
        form, free, hinges, count = self.form, self._free, self.form.hinges, len(self.form.dense)
        elements, _, prices = split(form, self.point.duals)
        tight = np.concatenate([self._dense, count + self._sparse])
        owners = form.owner_slopes(self._above.astype(np.float64))[self._binding]
        room = (form.owner_limits - form.owner_masses @ (form.offsets[hinges] * self._above))[self._binding]
        edges = np.zeros((len(self._cones), form.size))
        rows = np.concatenate(
            [form.dense[self._dense], form.sparse[self._sparse].toarray(), owners, form.equalities, edges]
        )
        offsets = np.concatenate([form.offsets[tight], -room, -form.targets, np.zeros(len(edges))])
        in_cones = [self.point.cone_duals[k][0] for k in self._cones]
        duals = np.concatenate([elements[tight], prices[self._binding], self.point.equalities, in_cones])
        above = np.zeros(form.count)
        above[hinges] = form.masses * self._above
        cost, edge = form.cost + form.combine(above), slice(len(rows) - len(edges), len(rows))

        def linearise() -> FloatArray:
            """Put the cones' tangents at y among the rows, and return the objective's gradient."""
            for place, k in enumerate(self._cones, edge.start):
                normal = _normal(form.cones[k], y)
                rows[place], offsets[place] = (
                    -form.cones[k].combine(normal),
                    -normal[1:] @ form.cones[k].offset,
                )
            return cost + form.combine(_log_multipliers(form, y)) if form.logs.any() else cost

        linearise()
        moving = rows[:, free]
        lengths = np.sqrt(np.einsum("ij,ij->i", moving, moving))
        scales = np.where(lengths > _ROUNDING, 1 / np.maximum(lengths, _ROUNDING), 0.0)
        moving *= scales[:, None]
        matrix, curvature = moving.T @ moving, self._curvature(y, in_cones)
        stride = 0.0
        if curvature is not None and (size := np.trace(curvature)) > 0:
            stride = _CURVATURE * len(matrix) / size
            matrix += stride * curvature
        matrix.flat[:: len(matrix) + 1] += _ROUNDING
        factor, worst = Cholesky.of(matrix), np.inf
        for _ in range(_MOST_PROJECTIONS):
            errors = rows @ y + offsets
            y[free] -= factor.solve((scales * errors) @ moving)
            gradient = (linearise() + duals @ rows)[free]
            change = factor.solve(gradient)
            duals -= scales * (moving @ change)
            y[free] -= stride * change
            linearise()
            error = max(np.abs(errors).max(initial=0.0), np.abs(gradient).max(initial=0.0))
            if not _ROUNDING < error < worst:
                break
            worst = error
        return y, self._multipliers(y, tight, duals), bool(factor.pivots.min(initial=1.0) > _LEAST_PIVOT)

    def _curvature(self, y: FloatArray, multipliers: list[float]) -> FloatArray | None:
        """The Lagrangian's Hessian on the free variables, or None for an LP."""
        form = self.form
        if not self._cones and not form.logs.any():
            return None
        hessian = np.zeros((form.size, form.size))
        logs = form.logs[form.count - len(form.floored) :]
        hessian[form.floored, form.floored] = logs / np.where(logs > 0, y[form.floored], 1.0) ** 2
        for k, multiplier in zip(self._cones, multipliers, strict=True):
            cone = form.cones[k]
            slope = _normal(cone, y)[1:] @ cone.root
            bend = multiplier / float(np.linalg.norm(cone.at(y)[1:]))
            hessian[: cone.width, : cone.width] += bend * (cone.gram - np.outer(slope, slope))
        return hessian[np.ix_(self._free, self._free)]

    def _multipliers(self, y: FloatArray, tight: IntArray, duals: FloatArray) -> Multipliers:
        form = self.form
        elements, prices = _log_multipliers(form, y), np.zeros(len(self._binding))
        ends = np.cumsum([len(tight), self._binding.sum(), len(form.targets)])
        elements[tight], prices[self._binding], equalities, edges = np.split(duals, ends)
        in_cones = [np.zeros(1 + len(cone.offset)) for cone in form.cones]
        for k, multiplier in zip(self._cones, edges, strict=True):
            in_cones[k] = max(multiplier, 0.0) * _normal(form.cones[k], y)
        return Multipliers(elements, np.maximum(prices, 0.0), equalities, in_cones)

    def _within_caps(self, multipliers: Multipliers) -> Multipliers:
        """Force every multiplier into its range. Those that fix a variable take up its slope in turn."""
        form, caps = self.form, np.full(self.form.count, np.inf)
        caps[form.hinges] = form.caps(multipliers.owners)
        elements = np.clip(multipliers.elements, 0.0, caps)
        elements[form.hinges][self._above] = caps[form.hinges][self._above]
        multipliers = multipliers._replace(elements=elements)
        gradient, waiting = form.gradient(multipliers), np.arange(len(self._fixed))
        while len(waiting):
            variables, first = np.unique(self._fixed[waiting], return_index=True)
            places, slopes = len(form.dense) + self._fixing[waiting[first]], self._slopes[waiting[first]]
            elements[places] = np.clip(-gradient[variables] / slopes, 0.0, caps[places])
            gradient[variables] += slopes * elements[places]
            waiting = np.delete(waiting, first)
        return multipliers

    def _is_optimal(self, y: FloatArray, multipliers: Multipliers) -> bool:
        form, hinges = self.form, self.form.hinges
        values = form.times(y) + form.offsets
        overruns = (
            form.owner_rows @ y + form.owner_masses @ np.maximum(values[hinges], 0.0) - form.owner_limits
        )
        faults = np.where(self._tight, np.abs(values), values)
        faults[hinges] = np.where(
            self._above, -values[hinges], faults[hinges] * (self._below | self._tight[hinges])
        )
        outside = [np.linalg.norm(vector[1:]) - vector[0] for vector in (cone.at(y) for cone in form.cones)]
        primal = np.concatenate(
            [
                faults,
                np.where(self._binding, np.abs(overruns), overruns),
                np.abs(form.equalities @ y - form.targets),
                [abs(excess) if k in self._cones else excess for k, excess in enumerate(outside)],
            ]
        )
        prices = np.concatenate([multipliers.owners, np.abs(multipliers.equalities)])
        return bool(
            primal.max(initial=0.0) <= _TOLERANCE * np.abs(y).max(initial=1.0)
            and np.abs(form.gradient(multipliers)).max() <= _TOLERANCE * prices.max(initial=1.0)
        )


def as_it_stands(form: HingeForm, point: Iterate) -> Optimum:
    """A point whose gap is as good as closed, without the projections."""
    multipliers = point.multipliers(form)
    elements = multipliers.elements.copy()
    elements[form.hinges] = np.minimum(elements[form.hinges], form.caps(multipliers.owners))
    return Optimum(point.y, multipliers._replace(elements=elements), 0, False)


def _touches(last: Iterate, point: Iterate, k: int) -> bool:
    """Whether a cone is tight: its slack is nearing the edge faster than its multiplier is nearing 0."""
    nearing = cones.depth(point.cone_slacks[k]) ** 2 / cones.depth(last.cone_slacks[k]) ** 2
    return bool(nearing < point.cone_duals[k][0] / last.cone_duals[k][0])


def _normal(cone: cones.ConeMap, y: FloatArray) -> FloatArray:
    """The direction of a tight cone's multiplier."""
    vector = cone.at(y)[1:]
    return np.concatenate([[1.0], -vector / np.linalg.norm(vector)])


def _log_multipliers(form: HingeForm, y: FloatArray) -> FloatArray:
    """Minus the slope of each logarithm, as a multiplier of its variable's lower bound."""
    multipliers, floors = form.logs.copy(), slice(form.count - len(form.floored), None)
    multipliers[floors] /= np.where(multipliers[floors] > 0, y[form.floored], 1.0)
    return multipliers
