"""The program that tells whether another can be met: the least overrun of its limits.

Solvers prove an optimum more reliably than infeasibility.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cvaropt.lp.certificate import VIOLATION_TOLERANCE
from cvaropt.lp.program import BranchingHint, Program
from cvaropt.results import FloatArray

# An overrun up to this is rounding.
NO_OVERRUN = VIOLATION_TOLERANCE / 10
# The overrun may go this far below 0, which draws a solve into the feasible set rather than along its edge.
_CLEARANCE = 0.1


def has_limits(program: Program) -> bool:
    return bool(program.cones) or any(tail.is_limit for tail in program.tails)


def without_objective(program: Program) -> Program:
    limits = tuple(tail for tail in program.tails if tail.is_limit)
    return replace(program, cost=np.zeros(program.size), constant=0.0, tails=limits, logs=None)


def without_limits(program: Program) -> Program:
    """The bounds, the rows and the convex constraints alone."""
    return replace(without_objective(program), tails=(), cones=())


def elastic(scaled: Program) -> Program:
    """Minimise one more variable, by which every tail's limit and every cone's bound may be overrun."""
    program, overrun, count = without_objective(scaled), scaled.size, len(scaled.cones)
    size, matrix, convex, hint = overrun + 1 + count, program.matrix, program.convex, program.hint
    only_overrun = np.eye(1, size, overrun)[0]

    def padded(values: FloatArray | None, fill: float = 0.0) -> FloatArray:
        return np.concatenate([np.zeros(overrun) if values is None else values, np.full(1 + count, fill)])

    # Each cone gets a new bound, which is at most the old one plus the overrun.
    raised = np.zeros((count, size))
    for k, cone in enumerate(program.cones):
        raised[k, [cone.bound, overrun, overrun + 1 + k]] = -1.0, -1.0, 1.0
    rows = sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], size))
    return replace(
        program,
        cost=only_overrun,
        is_elastic=True,
        lower=padded(program.lower) - (0.0 if len(program.binary) else _CLEARANCE) * only_overrun,
        upper=padded(program.upper, np.inf),
        matrix=sparse.vstack([rows, sparse.csr_array(raised)], "csr") if count else rows,
        row_lower=np.append(program.row_lower, np.full(count, -np.inf)),
        row_upper=np.append(program.row_upper, np.zeros(count)),
        tails=tuple(replace(tail, linear=padded(tail.linear) - only_overrun) for tail in program.tails),
        cones=tuple(cone._replace(bound=overrun + 1 + k) for k, cone in enumerate(program.cones)),
        convex=None if convex is None else lambda variables: convex(variables[:overrun]),
        hint=None if hint is None else lambda point: _padded_hint(hint(point[:overrun]), size),
    )


def _padded_hint(hint: BranchingHint, size: int) -> BranchingHint:
    return hint._replace(rounded=np.pad(hint.rounded, (0, size - len(hint.rounded))))
