"""CVXPY's interface to HiGHS, less the bounds that CVXPY infers. Importing this module imports CVXPY."""

from typing import Any

import highspy
from cvxpy.reductions.solvers.conic_solvers.highs_conif import HIGHS


class _HighsWithoutInferredBounds(HIGHS):
    """CVXPY 1.9 takes 0·inf for 0 when it infers bounds, which pins terms such as abs(100·A@w) to zero.

    It infers none for a solver that is said to take no bounds.
    """

    BOUNDED_VARIABLES = False

    def name(self) -> str:
        return "HIGHS_WITHOUT_INFERRED_BOUNDS"

    def solve_via_data(self, *arguments: Any, **options: Any) -> Any:
        try:
            return super().solve_via_data(*arguments, **options)
        finally:
            # This runs in a thread of its own: see `Highs._run_interruptibly`.
            highspy.Highs.resetGlobalScheduler(False)


def highs_solver() -> Any:
    """For ``solver=``. A CVXPY that infers no bounds needs the plain name to give duals."""
    return _HighsWithoutInferredBounds() if getattr(HIGHS, "BOUNDED_VARIABLES", False) else "HIGHS"
