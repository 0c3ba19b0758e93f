"""Setting aside the scenarios that lie far from their threshold, for how fast they still move.

One that is above counts as r and one below as 0, so the iterations run on a relaxation. Every scenario is
looked at after every step, and one that crosses is taken back.
"""

import numpy as np

from cvaropt.lp.interior.form import HingeForm
from cvaropt.lp.interior.iterate import centred, split
from cvaropt.lp.interior.method import PredictorCorrector
from cvaropt.lp.interior.start import PathPoint
from cvaropt.lp.interior.vertex import Optimum
from cvaropt.results import BoolArray, FloatArray

# A scenario is kept within this many of its own typical moves of the threshold, plus this many times the
# width over which the central path rounds its hinge.
_MOVES = 2.5
_WIDTHS = 3.0
# The typical move falls by at most this factor in a step.
_MEMORY = 0.5
# A narrower form is worth making if it has less than this share of the rows.
_WORTH_NARROWING = 0.75
_ROUNDING = 1e-13


class Screen:
    """Keeps the method on the scenarios of the ``whole`` form that matter."""

    def __init__(self, whole: HingeForm, method: PredictorCorrector) -> None:
        self.whole, self.method, self._shares = whole, method, method.shares
        self._own = slice(whole.hinges.start, len(whole.dense))
        self.kept, self._above = np.ones(len(whole.dense), bool), np.zeros(len(whole.dense), bool)
        rows = whole.dense[self._own]
        self._speeds = np.sqrt(np.einsum("ij,ij->i", rows, rows)) + 1e-100
        self._values = method.point.elements[: len(whole.dense)]
        self._pace, self._returned = 0.0, np.zeros(len(whole.dense), bool)

    def update(self) -> None:
        """After a step: narrow the form if that saves much, or go back if a scenario has crossed."""
        method, own = self.method, self._own
        if not len(self._speeds):
            return
        values = self._values_at(method.point.y)
        moves = (values - self._values)[own] / self._speeds
        self._pace = max(float(np.sqrt(moves @ moves / len(moves))) / method.steps[0], _MEMORY * self._pace)
        crossed = self._crossed(values)
        if crossed.any():
            # A scenario that returns on its own side disturbs the others far less than one that has crossed.
            method.resume(method.form, PathPoint(method.last, method.shares))
            self._returned |= crossed
        else:
            self._values = values
        caps = self.whole.caps(split(method.form, method.point.duals)[2])[: len(moves)]
        reach = _MOVES * self._pace * self._speeds + _WIDTHS * method.level * self._shares[own] / caps
        wanted = self._returned.copy()
        wanted[: own.start] = True
        wanted[own] |= np.abs(self._values[own]) <= reach
        if crossed.any():
            self._narrow(wanted | self.kept, caps)
        elif np.count_nonzero(wanted) < _WORTH_NARROWING * np.count_nonzero(self.kept):
            self._narrow(wanted, caps)

    def widened(self, optimum: Optimum | None) -> Optimum | None:
        """The narrow form's optimum as the whole one's, if no scenario that is set aside has crossed."""
        if optimum is None or self._crossed(self._values_at(optimum.y)).any():
            return None
        whole, multipliers, elements = self.whole, optimum.multipliers, np.zeros(self.whole.count)
        elements[self._own] = whole.caps(multipliers.owners)[: len(self._speeds)] * self._above[self._own]
        elements[self._pairs(self.kept)[: whole.count]] = multipliers.elements
        return optimum._replace(multipliers=multipliers._replace(elements=elements))

    def _values_at(self, y: FloatArray) -> FloatArray:
        return self.whole.dense @ y + self.whole.offsets[: len(self.kept)]

    def _crossed(self, values: FloatArray) -> BoolArray:
        return ~self.kept & (np.where(self._above, -values, values) > _ROUNDING)

    def _pairs(self, kept: BoolArray) -> BoolArray:
        """Which of the whole form's pairs a narrow one has."""
        pairs = np.ones(len(self._shares), bool)
        pairs[: len(kept)] = kept
        pairs[self.whole.count :][: len(self._speeds)] = kept[self._own]
        return pairs

    def _narrow(self, kept: BoolArray, caps: FloatArray) -> None:
        """Scenarios that stay keep their pairs, and those that come back are put on the central path."""
        whole, method, own, count = self.whole, self.method, self._own, len(self._speeds)
        point, targets = method.point, method.level * self._shares
        slacks = np.ones(len(targets))
        slacks[own], slacks[whole.count :][:count] = centred(self._values[own], caps, targets[own])
        duals, held, pairs = targets / slacks, self._pairs(self.kept), self._pairs(kept)
        slacks[held], duals[held] = point.slacks, point.duals
        elements = np.concatenate([self._values[kept], point.elements[len(method.form.dense) :]])
        self.kept, self._above = kept, self._values > 0
        method.resume(
            whole.narrowed(kept, self._above),
            PathPoint(
                point._replace(elements=elements, slacks=slacks[pairs], duals=duals[pairs]),
                self._shares[pairs],
            ),
        )
