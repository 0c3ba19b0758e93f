"""Any convex constraint that CVXPY can state."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cvaropt.errors import InputError, SolverError
from cvaropt.lp.program import Solution
from cvaropt.lp.reference.modelling import is_linear
from cvaropt.portfolio.builder import Builder
from cvaropt.portfolio.constraints.base import Constraint, Line, Reader
from cvaropt.results import FloatArray


@dataclass(frozen=True)
class Custom(Constraint):
    """Convex CVXPY constraints, made by ``function`` from the vector of weights, in the order of the columns.

    The working set is then solved through CVXPY: by HiGHS if the constraints are linear, else by Clarabel.

    Examples
    --------
    >>> import cvaropt as co, cvxpy as cp
    >>> returns = {"A": [-0.01, 0.02, 0.01, 0.02], "B": [0.03, -0.04, 0.05, 0.04]}
    >>> spread = co.Custom(lambda w: [cp.sum_squares(w) <= 0.58], name="concentration")
    >>> co.optimize(returns, co.MaxReturn(), [spread]).weights.round(6).to_dict()
    {'A': 0.3, 'B': 0.7}
    """

    function: Callable[[Any], Any]
    _stage = 3

    def _check(self) -> None:
        if not callable(self.function):
            raise InputError(f"Custom needs a function of the weights, not {self.function!r}.")

    def _describe(self) -> str:
        return "custom"

    def _apply(self, builder: Builder, name: str) -> Reader:
        import cvxpy as cp

        made = self._make(cp.Variable(builder.assets), name)
        if builder.binary and not is_linear(made):
            raise InputError(
                f"The constraint {name!r} is not linear, so it cannot be combined with Cardinality: "
                "HiGHS solves only linear mixed-integer programs."
            )
        first = builder.convex_count
        builder.convex.append(lambda weights: self._make(weights, name))
        builder.convex_count += len(made)

        def read(point: FloatArray, solution: Solution) -> list[Line]:
            size = float(np.abs(point).max())
            lines = [_line(one, solution, size, name) for one in solution.convex[first : first + len(made)]]
            return [line._replace(suffix=f" [{k}]" if k else "") for k, line in enumerate(lines)]

        return read

    def _make(self, weights: Any, name: str) -> list[Any]:
        import cvxpy as cp

        try:
            made = self.function(weights)
        except Exception as error:
            raise InputError(f"The function of {name!r} raised {type(error).__name__}: {error}") from error
        constraints = list(made) if isinstance(made, list | tuple) else [made]
        for one in constraints:
            if not isinstance(one, cp.constraints.constraint.Constraint):
                raise InputError(f"The function of {name!r} must return CVXPY constraints, not {one!r}.")
            if not one.is_dcp() or any(
                v.attributes["boolean"] or v.attributes["integer"] for v in one.variables()
            ):
                raise InputError(f"The constraint {name!r} is not convex by CVXPY's rules: {one}")
        return constraints


def _line(constraint: Any, solution: Solution, size: float, name: str) -> Line:
    """A comparison's entry nearest to its limit, and the slope when all its limits rise together."""
    import cvxpy as cp

    if not isinstance(constraint, cp.constraints.Inequality | cp.constraints.Equality):
        line = Line(math.nan, math.nan, math.nan, math.nan)
        violation, scale = float(np.max(constraint.violation())), size
    else:
        left, right = (np.ravel(side) for side in np.broadcast_arrays(*(s.value for s in constraint.args)))
        slacks = right - left if isinstance(constraint, cp.constraints.Inequality) else -np.abs(right - left)
        nearest = int(np.argmin(slacks))
        slope = -float(np.sum(constraint.dual_value)) * solution.objective_scale
        if constraint.args[0].is_constant():
            left, right, slope = right, left, -slope
        line = Line(float(left[nearest]), float(right[nearest]), float(slacks[nearest]), slope)
        violation, scale = -line.slack, abs(line.limit) or size
    if violation > 1e-7 * scale:
        raise SolverError(
            f"The solver's answer breaks {name!r} by {violation:.2g}. "
            "Multiply both sides of that constraint so that its limit is near 1."
        )
    return line
