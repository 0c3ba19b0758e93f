"""The small LP as Rockafellar and Uryasev write it: a variable and a row for each hinge."""

import numpy as np

from cvaropt.lp.deadline import Deadline
from cvaropt.lp.small.dual_form import DualForm
from cvaropt.lp.small.highs import AT_LOWER, AT_UPPER, BASIC, Highs, Packed, Status
from cvaropt.lp.small.hinges import OBJECTIVE, HingeLP, Hinges, SmallOptimum
from cvaropt.results import FloatArray, IntArray

_AT_VERTEX = 1e-9
_CLEAR_OVERRUN = 1e-7


class PrimalForm:
    """Each hinge is a variable u_k ≥ 0 with u_k − slope_k·d ≥ offset_k."""

    def __init__(self, lp: HingeLP, *, careful: bool = False) -> None:
        self._lp = lp
        self._added: list[Hinges] = []
        self.highs = Highs(careful=careful)
        self.highs.add_columns(lp.cost, lp.lower, lp.upper, Packed.empty(len(lp.cost)))
        self.highs.add_rows(lp.row_lower, lp.row_upper, lp.rows)
        self.add(lp.hinges)

    def start_from_prices(self, prices: FloatArray, deadline: Deadline) -> None:
        """Find a starting basis in the much faster dual form.

        That form cannot hold hinges in rows, so they move to the objective at an estimate of their rows'
        multipliers, ``prices``. The rows keep their linear parts, and a few pivots then mend the rest.
        """
        hinges = self._lp.hinges
        masses = hinges.masses * np.where(hinges.owners == OBJECTIVE, 1.0, prices[hinges.owners])
        priced = DualForm(self._lp._replace(hinges=hinges._replace(masses=masses)))
        if priced.run(deadline) is Status.OPTIMAL:
            self.highs.set_basis(*priced.primal_basis())

    def start_from_centre(self) -> None:
        """Take the basis from d = 0, which must be at or very near a vertex."""
        lp, hinges = self._lp, self._lp.hinges
        owned = hinges.owners != OBJECTIVE
        excess = np.bincount(
            hinges.owners[owned], (hinges.masses * hinges.offsets.clip(0))[owned], len(lp.row_lower)
        )
        self.highs.set_basis(
            np.concatenate(
                [_statuses(lp.lower, lp.upper), np.where(hinges.offsets > _AT_VERTEX, BASIC, AT_LOWER)]
            ),
            np.concatenate(
                [
                    _statuses(lp.row_lower - excess, lp.row_upper - excess),
                    np.where(hinges.offsets < -_AT_VERTEX, BASIC, AT_LOWER),
                ]
            ),
        )

    def add(self, hinges: Hinges) -> None:
        count, size = hinges.slopes.shape
        in_row = hinges.owners != OBJECTIVE
        entries = Packed(
            np.concatenate([[0], np.cumsum(in_row)]), hinges.owners[in_row], hinges.masses[in_row]
        )
        unbounded = np.full(count, np.inf)
        self.highs.add_columns(np.where(in_row, 0.0, hinges.masses), np.zeros(count), unbounded, entries)
        places = np.empty((count, size + 1), np.intp)
        places[:, :size] = np.arange(size)
        first = len(self._lp.cost) + sum(len(earlier.masses) for earlier in self._added)
        places[:, size] = first + np.arange(count)
        rows = Packed.dense(np.column_stack([-hinges.slopes, np.ones(count)]), places)
        self.highs.add_rows(hinges.offsets, unbounded, rows)
        self._added.append(hinges)

    def run(self, deadline: Deadline) -> Status:
        status = self.highs.run(deadline)
        return Status.INFEASIBLE if status is Status.FAILED and self._must_overrun(deadline) else status

    def answer(self) -> SmallOptimum:
        values, duals = self.highs.values()
        rows = len(self._lp.row_lower)
        return SmallOptimum(values[: len(self._lp.cost)], duals[:rows], duals[rows:])

    def ray(self) -> FloatArray | None:
        ray = self.highs.ray()
        return None if ray is None else ray[: len(self._lp.cost)]

    def _must_overrun(self, deadline: Deadline) -> bool:
        """Whether the rows with hinges cannot all hold. HiGHS often fails to prove that directly."""
        lp, hinges = self._lp, Hinges.join(self._lp.hinges.slopes.shape[1], self._added)
        in_row = hinges.owners != OBJECTIVE
        if not len(rows := np.unique(hinges.owners[in_row])):
            return False
        elastic = PrimalForm(lp._replace(cost=0 * lp.cost, hinges=Hinges(*(part[in_row] for part in hinges))))
        overrun = Packed.dense(-np.ones((1, len(rows))), rows)
        elastic.highs.add_columns(np.ones(1), np.zeros(1), np.full(1, np.inf), overrun)
        status = elastic.highs.run(deadline)
        if status is Status.OUT_OF_TIME:
            raise deadline.error()
        return status is Status.INFEASIBLE or (
            status is Status.OPTIMAL and elastic.highs.values()[0][-1] > _CLEAR_OVERRUN
        )


def _statuses(lower: FloatArray, upper: FloatArray) -> IntArray:
    """Of values that are 0, between these limits."""
    return np.where(lower > -_AT_VERTEX, AT_LOWER, np.where(upper < _AT_VERTEX, AT_UPPER, BASIC))
