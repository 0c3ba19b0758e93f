"""Newton's direction for the optimality conditions, with every hinge eliminated.

A hinge has u ≥ 0 and s = u − r ≥ 0, with multipliers q and z that add up to its cap. With a = z/s and g =
q/u, it leaves the weight a·g/(a + g) on its slope, and u moves by the share a/(a + g) of r. So an iteration
takes one Gram product and one Cholesky factor, however many hinges there are.
"""

from collections.abc import Sequence

import numpy as np

from cvaropt.lp.interior import cones
from cvaropt.lp.interior.form import HingeForm
from cvaropt.lp.interior.iterate import Iterate, split
from cvaropt.lp.interior.normal_equations import NormalEquations
from cvaropt.results import FloatArray


class Newton:
    """The conditions linearised at a point, and factored."""

    def __init__(self, form: HingeForm, equations: NormalEquations, point: Iterate) -> None:
        self.form, self.equations, self.point, hinges = form, equations, point, form.hinges
        (s, u, spare), (z, q, prices) = split(form, point.slacks), split(form, point.duals)
        self._gradient = form.gradient(point.multipliers(form))
        self._element_errors = s + point.elements
        self._element_errors[hinges] -= u
        self._cap_errors = z[hinges] + q - form.caps(prices)
        self._overruns = form.owner_rows @ point.y + form.owner_masses @ u + spare - form.owner_limits
        self._shortfall = form.targets - form.equalities @ point.y
        self._cone_errors = [
            cone.at(point.y) - one for cone, one in zip(form.cones, point.cone_slacks, strict=True)
        ]
        self.scalings = list(map(cones.ConeScaling, point.cone_slacks, point.cone_duals))

        weights, self._stiffness = z / s, q / u
        self._pushes, self._give = weights * self._element_errors, 1 / (weights[hinges] + self._stiffness)
        self._shares = weights[hinges] * self._give
        weights[hinges] = self._shares * self._stiffness
        # The owners' prices are eliminated too, which leaves one more dense row for each.
        self._owner_give = spare / prices
        softness = (form.owner_masses * self._give) @ form.owner_masses.T + np.diag(self._owner_give)
        softness.flat[:: len(spare) + 1] *= 1 + 1e-13
        self._whitening = np.linalg.inv(np.linalg.cholesky(softness))
        equations.factor(weights, self._whitening @ form.owner_slopes(self._shares), self.scalings)

    def direction(self, wishes: FloatArray, cone_wishes: Sequence[FloatArray]) -> Iterate:
        """The step that removes every error, and changes each pair's product by its wish."""
        form, hinges, scalings = self.form, self.form.hinges, self.scalings
        for_z, for_q, for_prices = split(form, wishes / self.point.slacks)
        pushes = for_z + self._pushes
        loads = pushes[hinges] + for_q + self._cap_errors
        pushes[hinges] -= self._shares * loads
        overruns = self._overruns + form.owner_masses @ (self._give * loads) + self._owner_give * for_prices
        lifts = [cones.quotient(wish, w.middle) for wish, w in zip(cone_wishes, scalings, strict=True)]
        pull = -self._gradient
        for cone, w, lift, error in zip(form.cones, scalings, lifts, self._cone_errors, strict=True):
            pull += cone.combine(w.over(lift - w.over(error)))

        step, moves, z, owners, equalities = self.equations.solve(
            pull, pushes, self._whitening @ overruns, self._shortfall
        )

        prices = owners @ self._whitening
        caps = prices @ form.owner_masses
        z[hinges] += self._shares * caps
        u = self._shares * moves[hinges] + self._give * (loads - caps)
        s = -self._element_errors - moves
        s[hinges] += u
        in_cones = [
            cone.times(step) + error for cone, error in zip(form.cones, self._cone_errors, strict=True)
        ]
        return Iterate(
            y=step,
            elements=moves,
            slacks=np.concatenate([s, u, self._owner_give * (for_prices - prices)]),
            duals=np.concatenate([z, for_q - self._stiffness * u, prices]),
            equalities=equalities,
            cone_slacks=in_cones,
            cone_duals=[
                w.over(lift - w.over(one)) for w, lift, one in zip(scalings, lifts, in_cones, strict=True)
            ],
        )
