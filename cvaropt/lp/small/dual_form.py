"""The small LP's dual: a row for each variable and a boxed column for each hinge.

The dual simplex method flips many boxed columns in one iteration, so it passes many scenarios at a time
where the primal form needs a pivot for each. That makes this form about ten times faster. It needs every
hinge in the objective, and it leaves infeasible and unbounded programs to the primal form.
"""

import numpy as np

from cvaropt.lp.deadline import Deadline
from cvaropt.lp.small.highs import AT_LOWER, AT_UPPER, AT_ZERO, BASIC, Highs, Packed, Status
from cvaropt.lp.small.hinges import HingeLP, Hinges, SmallOptimum
from cvaropt.results import FloatArray, IntArray


class DualForm:
    """Minimise Σ limit_i y_i − Σ offset_k q_k subject to Σ y_i row_i + Σ q_k slope_k = −cost.

    Here 0 ≤ q_k ≤ mass_k. Each finite limit of a row or variable has a y of its own: at least 0 for an upper
    limit, at most 0 for a lower one, free for an equality. The rows' duals are the step d.
    """

    def __init__(self, lp: HingeLP) -> None:
        self._lp, size = lp, len(lp.cost)
        lower, upper = np.concatenate([lp.row_lower, lp.lower]), np.concatenate([lp.row_upper, lp.upper])
        equal = lower == upper
        with_upper, with_lower = np.flatnonzero(upper < np.inf), np.flatnonzero((lower > -np.inf) & ~equal)
        self._limited = np.concatenate([with_upper, with_lower])
        self._is_upper = np.arange(len(self._limited)) < len(with_upper)
        self._masses = np.empty(0)
        variables = Packed(np.arange(size + 1), np.arange(size), np.ones(size))
        self._highs = Highs()
        self._highs.add_rows(-lp.cost, -lp.cost, Packed.empty(size))
        self._highs.add_columns(
            np.concatenate([upper[with_upper], lower[with_lower]]),
            np.where(self._is_upper & ~equal[self._limited], 0.0, -np.inf),
            np.where(self._is_upper, np.inf, 0.0),
            lp.rows.then(variables).take(self._limited),
        )
        self.add(lp.hinges)

    def add(self, hinges: Hinges) -> None:
        self._masses = np.concatenate([self._masses, hinges.masses])
        zeros = np.zeros(len(hinges.masses))
        self._highs.add_columns(-hinges.offsets, zeros, hinges.masses, Packed.dense(hinges.slopes))

    def run(self, deadline: Deadline) -> Status:
        status = self._highs.run(deadline)
        return status if status in (Status.OPTIMAL, Status.OUT_OF_TIME) else Status.FAILED

    def answer(self) -> SmallOptimum:
        values, step = self._highs.values()
        limits, rows = len(self._limited), len(self._lp.row_lower)
        row_duals = -np.bincount(self._limited, values[:limits], rows)[:rows].astype(np.float64)
        return SmallOptimum(step, row_duals, values[limits:])

    def ray(self) -> FloatArray | None:
        return None

    def primal_basis(self) -> tuple[IntArray, IntArray]:
        """The statuses of the primal form's columns and rows: the complement of this optimal basis."""
        lp, limits, rows = self._lp, len(self._limited), len(self._lp.row_lower)
        basic, untouched = self._highs.basic()
        statuses = np.full(rows + len(lp.cost), BASIC)
        free_end = np.where(lp.lower > -np.inf, AT_LOWER, np.where(lp.upper < np.inf, AT_UPPER, AT_ZERO))
        statuses[rows:][untouched] = free_end[untouched]
        tight = basic[:limits]
        statuses[self._limited[tight]] = np.where(self._is_upper[tight], AT_UPPER, AT_LOWER)
        at_kink = basic[limits:]
        positive = ~at_kink & (self._highs.values()[0][limits:] > self._masses / 2)
        return (
            np.concatenate([statuses[rows:], np.where(positive, BASIC, AT_LOWER)]),
            np.concatenate([statuses[:rows], np.where(positive | at_kink, AT_LOWER, BASIC)]),
        )
