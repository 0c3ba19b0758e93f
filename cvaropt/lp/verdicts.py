"""Programs that tell whether another is infeasible or unbounded.

Solvers prove an optimum more reliably than they prove either.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from cvaropt.lp.certificate import VIOLATION_TOLERANCE
from cvaropt.lp.program import BranchingHint, Program
from cvaropt.results import FloatArray

# An overrun up to this is rounding.
NO_OVERRUN = VIOLATION_TOLERANCE / 10
# And so is a gain up to this along a direction.
NO_GAIN = 1e-8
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
        is_a_test=True,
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


def may_be_unbounded(program: Program) -> bool:
    is_open = np.isinf(program.upper - program.lower)[: program.span].any()
    return bool(is_open) and program.logs is None and not program.is_a_test


def recession(scaled: Program) -> Program:
    """The steepest direction, with no weight beyond ±1, in which a point may move for ever."""

    def cleared(limits: FloatArray) -> FloatArray:
        return np.where(np.isinf(limits), limits, 0.0)

    reach = np.where(np.arange(scaled.size) < scaled.span, 1.0, np.inf)
    return replace(
        scaled,
        constant=0.0,
        lower=np.maximum(cleared(scaled.lower), -reach),
        upper=np.minimum(cleared(scaled.upper), reach),
        row_lower=cleared(scaled.row_lower),
        row_upper=cleared(scaled.row_upper),
        tails=tuple(replace(t, base=0 * t.base, limit=0.0 if t.is_limit else t.limit) for t in scaled.tails),
        cones=tuple(cone._replace(offset=0 * cone.offset) for cone in scaled.cones),
        is_a_test=True,
    )


def _padded_hint(hint: BranchingHint, size: int) -> BranchingHint:
    return hint._replace(rounded=np.pad(hint.rounded, (0, size - len(hint.rounded))))
