"""One step of sequential quadratic programming, solved roughly by PIQP. It only ever serves the start."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import piqp

from cvaropt.lp.deadline import Deadline
from cvaropt.lp.program import NEAR_BOUND, CrowdedError, Guess, Program
from cvaropt.results import BoolArray, FloatArray

# A step pays this much for each unit by which it overruns a limit, so a limit never leaves it without one.
_OVERRUN_PRICE = 30.0
_RIDGE = 1e-7
# PIQP prints a complaint about a row whose limits are both beyond 1e30.
_NO_LIMIT = 1e20
_PRICE_FROM_VARIABLES = 60
_FIRST_AWAKE = 60
# PIQP cannot be interrupted, and with more variables the dense path takes less time than these steps.
_MOST_VARIABLES = 400


class LocalModel(NamedTuple):
    """A tail near a point: value + slope·d + ½ |root d|², with ``root`` on the variables that move a loss."""

    value: float
    slope: FloatArray
    root: FloatArray


class Stepper:
    """Steps within one program's rows and bounds."""

    def __init__(self, program: Program, deadline: Deadline) -> None:
        self.program, self.deadline = program, deadline
        self._limits = [j for j, tail in enumerate(program.tails) if tail.is_limit]
        self._equal = program.row_lower == program.row_upper
        self._ranged = ~self._equal & ((program.row_lower > -_NO_LIMIT) | (program.row_upper < _NO_LIMIT))

    def step(
        self, at: Guess, models: Sequence[LocalModel], curvatures: FloatArray, cost: FloatArray
    ) -> Guess | None:
        """Minimise cost·d, the weighted tails' slopes and each tail's curvature times ``curvatures``.

        Variables that sit at a bound stay out of the solve until their reduced costs call them in. Returns
        None if there is no step to be had.
        """
        program, point = self.program, at.point
        gradient = cost + sum(t.weight * m.slope for t, m in zip(program.tails, models, strict=True))
        root = np.concatenate([np.sqrt(c) * m.root for c, m in zip(curvatures, models, strict=True) if c > 0])
        cuts = np.reshape([models[j].slope for j in self._limits], (len(self._limits), program.size))
        room = np.array([min(program.tails[j].limit - models[j].value, _NO_LIMIT) for j in self._limits])
        side = np.where(point - program.lower <= NEAR_BOUND, 1.0, 0.0)
        side[program.upper - point <= NEAR_BOUND] = -1.0
        awake = self._first_awake(at, side, root)
        for _ in range(12):
            if np.count_nonzero(awake) > _MOST_VARIABLES:
                if program.convex is None:
                    raise CrowdedError
                return None
            found = self._solve(point, gradient, root, cuts, room, awake)
            if awake.all():
                return found
            if found is None:
                awake = np.ones(program.size, bool) if awake.mean() > 0.2 else _grown(awake, root)
                continue
            assert found.reduced_costs is not None
            pull = np.where(awake | (program.lower == program.upper), np.inf, found.reduced_costs * side)
            if pull.min() >= -1e-3:
                break
            keenest = np.argsort(pull)[: max(np.count_nonzero(awake), _FIRST_AWAKE)]
            awake[keenest[pull[keenest] < 0]] = True
        return found

    def _first_awake(self, at: Guess, side: FloatArray, root: FloatArray) -> BoolArray:
        program, span = self.program, self.program.span
        awake = np.ones(program.size, bool)
        if span < (_PRICE_FROM_VARIABLES if at.reduced_costs is not None else 4 * _FIRST_AWAKE):
            return awake
        if at.reduced_costs is None:
            awake[:span] = side[:span] == 0
            return _grown(awake, root)
        pressure = (at.reduced_costs * side)[:span]
        awake[:span] = pressure <= (0.3 * np.median(pressure[pressure > 0]) if (pressure > 0).any() else 0)
        return awake

    def _solve(
        self,
        point: FloatArray,
        gradient: FloatArray,
        root: FloatArray,
        cuts: FloatArray,
        room: FloatArray,
        awake: BoolArray,
    ) -> Guess | None:
        program, limits, equal, ranged = self.program, len(room), self._equal, self._ranged
        self.deadline.remaining()
        count, moving = np.count_nonzero(awake), root[:, awake[: root.shape[1]]]
        hessian = np.zeros((count + limits, count + limits), order="F")
        hessian[: moving.shape[1], : moving.shape[1]] = moving.T @ moving
        hessian.flat[:: count + limits + 1] += _RIDGE
        rows = np.zeros((len(equal) + limits, count + limits))
        kept = awake[program.matrix.indices]
        places = program.entry_rows[kept], (np.cumsum(awake) - 1)[program.matrix.indices[kept]]
        rows[places] = program.matrix.data[kept]
        rows[len(equal) :, :count], rows[len(equal) :, count:] = cuts[:, awake], -np.eye(limits)
        activity, endless = program.matrix @ point, np.full(limits, np.inf)
        solver = piqp.DenseSolver()
        solver.settings.max_iter = 40
        solver.setup(
            hessian,
            np.concatenate([gradient[awake], np.full(limits, _OVERRUN_PRICE)]),
            np.asfortranarray(rows[: len(equal)][equal]),
            (program.row_upper - activity)[equal],
            np.asfortranarray(rows[np.concatenate([ranged, np.ones(limits, bool)])]),
            np.concatenate([(program.row_lower - activity)[ranged], -endless]),
            np.concatenate([(program.row_upper - activity)[ranged], room]),
            np.concatenate([(program.lower - point)[awake], np.zeros(limits)]),
            np.concatenate([(program.upper - point)[awake], endless]),
        )
        status = solver.solve()
        result = solver.result
        nearly = (
            status == piqp.PIQP_MAX_ITER_REACHED and max(result.info.primal_res, result.info.dual_res) < 1e-5
        )
        if not (status == piqp.PIQP_SOLVED or nearly) or not np.abs(result.x).max() < 1e4:
            return None
        step, slopes = np.zeros(program.size), result.z_l - result.z_u
        step[awake] = result.x[:count]
        row_slopes = np.zeros(len(equal))
        row_slopes[equal], row_slopes[ranged] = -result.y, slopes[: len(slopes) - limits]
        prices = np.maximum(-slopes[len(slopes) - limits :], 0.0)
        costs = gradient + prices @ cuts - program.combine_rows(row_slopes)
        costs[: root.shape[1]] += (root @ step[: root.shape[1]]) @ root
        multipliers = np.array([tail.weight for tail in program.tails])
        multipliers[self._limits] = np.where(prices > 1e-5, prices, 0.0)
        return Guess(np.clip(point + step, program.lower, program.upper), multipliers, costs)


def first_curvatures(program: Program) -> FloatArray:
    """A guess at the tails' multipliers, by which their curvatures count."""
    return np.array([0.3 if tail.is_limit else tail.weight for tail in program.tails])


def next_curvatures(program: Program, curvatures: FloatArray, multipliers: FloatArray) -> FloatArray:
    """The multipliers, damped: a curvature that fell to zero at once would let the next step run away."""
    damped = np.maximum(multipliers, curvatures / np.where(multipliers.any(), 10, 4))
    return np.where([tail.is_limit for tail in program.tails], damped, curvatures)


def _grown(awake: BoolArray, root: FloatArray) -> BoolArray:
    """About twice as many variables awake: the sleepers of least variance join."""
    asleep = np.flatnonzero(~awake)
    calmest = np.argsort(np.einsum("ij,ij->j", root, root)[asleep])
    grown = awake.copy()
    grown[asleep[calmest[: max(np.count_nonzero(awake[: root.shape[1]]), _FIRST_AWAKE)]]] = True
    return grown
