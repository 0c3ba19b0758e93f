"""The small LP in CVXPY, for programs with cones, or with convex constraints that are not rows."""

from typing import Any

import numpy as np
from scipy import sparse

from cvaropt.lp.deadline import Deadline
from cvaropt.lp.program import Program
from cvaropt.lp.reference.modelling import Cones, Limits, is_linear, run_model
from cvaropt.lp.small.highs import Status
from cvaropt.lp.small.hinges import OBJECTIVE, HingeLP, Hinges, SmallOptimum
from cvaropt.results import FloatArray


class ConvexForm:
    """The primal form, with the cones and convex constraints at ``centre`` plus the LP's last variables.

    The objective is divided by ``magnification`` again, so that the convex constraints' duals are the
    program's.
    """

    def __init__(self, lp: HingeLP, program: Program, centre: FloatArray, magnification: float) -> None:
        import cvxpy as cp

        self._lp, self._scale = lp, magnification
        self._step: Any = cp.Variable(len(lp.cost))
        variables = centre + self._step[len(lp.cost) - len(centre) :]
        self._convex, self._cones = (
            program.convex(variables) if program.convex else [],
            Cones(program, variables),
        )

    def add(self, hinges: Hinges) -> None:
        self._lp = self._lp._replace(hinges=Hinges.join(hinges.slopes.shape[1], [self._lp.hinges, hinges]))

    def run(self, deadline: Deadline) -> Status:
        import cvxpy as cp

        lp, step, hinges = self._lp, self._step, self._lp.hinges
        shape = len(lp.row_lower), len(lp.cost)
        objective, constraints = (
            lp.cost @ step,
            [*self._convex, *self._cones.constraints, *Limits(step, lp.lower, lp.upper).constraints],
        )
        rows = sparse.csr_array((lp.rows.values, lp.rows.places, lp.rows.starts), shape)
        activity, self._kinks = rows @ step if shape[0] else None, None
        if count := len(hinges.masses):
            excess = cp.Variable(count)
            self._kinks = excess >= hinges.offsets + hinges.slopes @ step[: hinges.slopes.shape[1]]
            constraints += [self._kinks, excess >= 0]
            objective += (hinges.masses * (hinges.owners == OBJECTIVE)) @ excess
            if len(owned := np.flatnonzero(hinges.owners != OBJECTIVE)):
                entries = hinges.masses[owned], (hinges.owners[owned], owned)
                activity += sparse.csr_array(entries, (shape[0], count)) @ excess
        self._rows = Limits(activity, lp.row_lower, lp.row_upper)
        self._problem = cp.Problem(cp.Minimize(objective / self._scale), constraints + self._rows.constraints)
        return run_model(self._problem, deadline, linear=is_linear(self._convex + self._cones.constraints))

    def answer(self) -> SmallOptimum:
        kinks = np.empty(0) if self._kinks is None else np.atleast_1d(self._kinks.dual_value)
        scale, value = self._scale, float(self._problem.value)
        return SmallOptimum(
            self._step.value,
            scale * self._rows.slopes(),
            scale * kinks,
            scale * value,
            self._convex,
            self._cones.multipliers(),
        )

    def ray(self) -> FloatArray | None:
        return None
