"""Mehrotra's (1992) predictor-corrector method, with Gondzio's (1996) correctors."""

import numpy as np

from cvaropt.lp.interior import cones
from cvaropt.lp.interior.form import HingeForm
from cvaropt.lp.interior.iterate import Iterate
from cvaropt.lp.interior.newton import Newton
from cvaropt.lp.interior.normal_equations import NormalEquations
from cvaropt.lp.interior.start import PathPoint
from cvaropt.results import FloatArray

# A step goes this share of the way to the boundary.
_SHORT_OF_BOUNDARY = 0.995
# It aims at the share of the gap that the predictor leaves, to this power.
_AMBITION = 4
# The predictor's second-order error is trusted in full if it can go this far.
_TRUSTED_STEP = 0.3
# A corrector costs two products with the matrix, and no factor. Each tries for a step that is _FURTHER
# longer, by bringing the pairs' products there to between 1 and _WIDEST times their aim.
_CORRECTORS = 3
_FURTHER = 0.3
_WIDEST = 4.0
_LONG_ENOUGH = 0.9
# Below this level the errors of float32 would be as large as what is left of the gap.
_ROUGH_ABOVE = 1e-4


class PredictorCorrector:
    """The iterations. On their central path each pair's product is ``level`` times its share.

    ``steps`` are the last primal and dual step, and ``errors`` is the share of the start's errors that is
    left.
    """

    def __init__(self, form: HingeForm, start: PathPoint) -> None:
        self._equations, point = NormalEquations(form), start.point
        self._cone_shares = [float(s @ z) for s, z in zip(point.cone_slacks, point.cone_duals, strict=True)]
        self.resume(form, start)
        self.steps, self.errors = (1.0, 1.0), 1.0

    def resume(self, form: HingeForm, start: PathPoint) -> None:
        """Go on with other scenarios."""
        self.form, self.last, self.point, self.shares = form, start.point, start.point, start.shares
        self._equations.form = form
        # The pair of a logarithm is a bound's whose product stops at the logarithm's multiple.
        self._logs = np.concatenate([form.logs, np.zeros(len(self.shares) - form.count)])
        self.gap = self._gap(self.point)

    @property
    def level(self) -> float:
        return self.gap / (float(self.shares.sum()) + sum(self._cone_shares))

    def advance(self) -> None:
        point = self.point
        self._equations.is_rough &= self.level > _ROUGH_ABOVE
        newton = Newton(self.form, self._equations, point)
        products = point.slacks * point.duals - self._logs
        squares = [cones.product(scaling.middle, scaling.middle) for scaling in newton.scalings]
        predictor = newton.direction(-products, [-square for square in squares])
        steps = _longest_steps(point, predictor)
        aim = self.level * min(self._gap(point.moved(predictor, *steps)) / self.gap, 1.0) ** _AMBITION
        trust = min(min(steps) / _TRUSTED_STEP, 1.0)
        wishes = aim * self.shares - products - trust * predictor.slacks * predictor.duals
        cone_wishes = []
        for k, scaling in enumerate(newton.scalings):
            error = cones.product(
                scaling.over(predictor.cone_slacks[k]), scaling.times(predictor.cone_duals[k])
            )
            cone_wishes.append(-squares[k] - trust * error)
            cone_wishes[k][0] += aim * self._cone_shares[k]
        way, self.steps = self._corrected(newton, wishes, cone_wishes, aim * self.shares + self._logs)
        self.last, self.point = point, point.moved(way, *(_SHORT_OF_BOUNDARY * step for step in self.steps))
        self.gap, self.errors = self._gap(self.point), self.errors * (1 - min(self.steps))

    def _corrected(
        self, newton: Newton, wishes: FloatArray, cone_wishes: list[FloatArray], central: FloatArray
    ) -> tuple[Iterate, tuple[float, float]]:
        point, way = self.point, newton.direction(wishes, cone_wishes)
        steps = _longest_steps(point, way)
        for _ in range(_CORRECTORS):
            if min(steps) > _LONG_ENOUGH:
                break
            primal, dual = (min(step + _FURTHER, 1.0) for step in steps)
            reached = (point.slacks + primal * way.slacks) * (point.duals + dual * way.duals)
            mending = np.clip(reached, central, _WIDEST * central) - reached
            wishes = wishes + np.maximum(mending, -_WIDEST * central)
            other = newton.direction(wishes, cone_wishes)
            longer = _longest_steps(point, other)
            if sum(longer) < sum(steps) + _FURTHER / 30:
                break
            way, steps = other, longer
        return way, steps

    def _gap(self, point: Iterate) -> float:
        in_cones = sum(s @ z for s, z in zip(point.cone_slacks, point.cone_duals, strict=True))
        return float(np.abs(point.slacks * point.duals - self._logs).sum() + in_cones)


def _longest_steps(point: Iterate, way: Iterate) -> tuple[float, float]:
    """How far the slacks and the multipliers can go before one of them is 0, and at most the whole way."""
    return (
        _longest(way.slacks / point.slacks, point.cone_slacks, way.cone_slacks),
        _longest(way.duals / point.duals, point.cone_duals, way.cone_duals),
    )


def _longest(rates: FloatArray, vectors: list[FloatArray], changes: list[FloatArray]) -> float:
    return 1 / max(1.0, -float(rates.min(initial=0.0)), *map(cones.approach, vectors, changes))
