"""HiGHS with every status checked, a deadline, and Ctrl-C."""

import enum
import math
import weakref
from collections import deque
from typing import Any, NamedTuple

import highspy
import numpy as np

from cvaropt.errors import InfeasibleError, SolverError, UnboundedError
from cvaropt.lp.deadline import Deadline, interruptibly
from cvaropt.results import BoolArray, FloatArray, IntArray

# Its option `threads` is left alone: setting it fails once any model in the process has run.
EXACT_OPTIONS = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}
INTEGER_OPTIONS = {"mip_rel_gap": 1e-10, "mip_abs_gap": 1e-10, "mip_feasibility_tolerance": 1e-9}
# Smaller LPs end so soon that Ctrl-C can wait for them.
_THREAD_FROM_ENTRIES = 150_000
_DEVEX = 1
# Making and freeing a solver takes a tenth of a small solve, so a few are kept for use again.
_IDLE: deque[Any] = deque(maxlen=4)


class Status(enum.Enum):
    OPTIMAL = enum.auto()
    INFEASIBLE = enum.auto()
    UNBOUNDED = enum.auto()
    OUT_OF_TIME = enum.auto()
    FAILED = enum.auto()


def raise_for(status: Status, deadline: Deadline) -> None:
    """The error for any status but an optimum."""
    if status is Status.INFEASIBLE:
        raise InfeasibleError("No point meets the constraints.")
    if status is Status.UNBOUNDED:
        raise UnboundedError("The objective can improve without limit.")
    if status is Status.OUT_OF_TIME:
        raise deadline.error()
    if status is Status.FAILED:
        raise SolverError("The solver stopped without an answer, because of numerical trouble.")


_STATUSES = {
    highspy.HighsModelStatus.kOptimal: Status.OPTIMAL,
    highspy.HighsModelStatus.kInfeasible: Status.INFEASIBLE,
    highspy.HighsModelStatus.kUnbounded: Status.UNBOUNDED,
    highspy.HighsModelStatus.kTimeLimit: Status.OUT_OF_TIME,
}
AT_LOWER, BASIC, AT_UPPER, AT_ZERO = range(4)
_BASIS_CODES = np.array([highspy.HighsBasisStatus(code) for code in range(4)], dtype=object)


class Packed(NamedTuple):
    """Sparse vectors, one after another: where each starts (and the last ends), and their entries."""

    starts: Any
    places: Any
    values: FloatArray

    @classmethod
    def dense(cls, vectors: FloatArray, places: IntArray | None = None) -> "Packed":
        """The rows of an array. ``places`` says where its columns go, for all rows or for each."""
        count, width = vectors.shape
        where = np.empty((count, width), np.int32)
        where[:] = np.arange(width) if places is None else places
        return cls(np.arange(count + 1) * width, where.ravel(), vectors.ravel())

    @classmethod
    def empty(cls, count: int) -> "Packed":
        return cls.dense(np.empty((count, 0)))

    def take(self, vectors: IntArray) -> "Packed":
        lengths = self.starts[vectors + 1] - self.starts[vectors]
        starts = np.concatenate([[0], np.cumsum(lengths)])
        entries = np.arange(starts[-1]) + np.repeat(self.starts[vectors] - starts[:-1], lengths)
        return Packed(starts, self.places[entries], self.values[entries])

    def then(self, other: "Packed") -> "Packed":
        return Packed(
            np.concatenate([self.starts, self.starts[-1] + other.starts[1:]]),
            np.concatenate([self.places, other.places]),
            np.concatenate([self.values, other.values]),
        )


class Highs:
    """A model that grows by columns and rows, and re-solves from its last basis.

    It is taken to be scaled, small and dense, so that presolve and scaling would only cost time. ``careful``
    turns both on, for a second try at a model that gave trouble.
    """

    def __init__(self, *, careful: bool = False) -> None:
        self._integer = False
        try:
            self._highs: Any = _IDLE.pop()
        except IndexError:
            self._highs = highspy.Highs()
        self._release = weakref.finalize(self, _make_idle, self._highs)
        self.set(output_flag=False, **EXACT_OPTIONS)
        if not careful:
            self.set(presolve="off", simplex_scale_strategy=0)

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value), f"the option {name}")

    def add_columns(self, cost: FloatArray, lower: FloatArray, upper: FloatArray, entries: Packed) -> None:
        _check(self._highs.addCols(len(cost), cost, lower, upper, *_arguments(entries)), "columns")

    def add_rows(self, lower: FloatArray, upper: FloatArray, entries: Packed) -> None:
        _check(self._highs.addRows(len(lower), lower, upper, *_arguments(entries)), "rows")

    def make_integer(self, columns: IntArray) -> None:
        self._integer = True
        self.set(**INTEGER_OPTIONS)
        kinds = np.full(len(columns), int(highspy.HighsVarType.kInteger), np.uint8)
        _check(self._highs.changeColsIntegrality(len(columns), columns.astype(np.int32), kinds), "integers")

    def suggest(self, columns: IntArray, values: FloatArray) -> None:
        """Give part of a good solution to a mixed-integer model."""
        _check(self._highs.setSolution(len(columns), columns.astype(np.int32), values), "a starting solution")

    def set_basis(self, columns: IntArray, rows: IntArray) -> None:
        """HiGHS mends one that has too many or too few basic members."""
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status = _BASIS_CODES[columns].tolist(), _BASIS_CODES[rows].tolist()
        basis.valid, basis.alien = True, bool(np.sum(columns == BASIC) != np.sum(rows != BASIC))
        _check(self._highs.setBasis(basis), "a starting basis")
        # Steepest-edge weights for a given basis would cost more than the few pivots that are left.
        self.set(simplex_dual_edge_weight_strategy=_DEVEX)

    def run(self, deadline: Deadline) -> Status:
        highs = self._highs
        if (seconds := deadline.remaining()) < math.inf:
            # The clock runs on from one solve of the same object to the next.
            self.set(time_limit=highs.getRunTime() + seconds)
        if self._integer or highs.getNumNz() >= _THREAD_FROM_ENTRIES:
            self._run_interruptibly()
        else:
            highs.run()
        return _STATUSES.get(highs.getModelStatus(), Status.FAILED)

    def values(self) -> tuple[FloatArray, FloatArray]:
        """Copies of the columns' values and the rows' duals."""
        solution = self._highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)

    def basic(self) -> tuple[BoolArray, BoolArray]:
        """Which columns and which rows are basic."""
        status, basic = self._highs.getBasicVariables()
        _check(status, "a request for the basis")
        columns, rows = np.zeros(self._highs.getNumCol(), bool), np.zeros(self._highs.getNumRow(), bool)
        columns[basic[basic >= 0]] = True
        rows[-1 - basic[basic < 0]] = True
        return columns, rows

    def ray(self) -> FloatArray | None:
        """A direction in which an unbounded model improves for ever, if HiGHS has one."""
        status, found, ray = self._highs.getPrimalRay()
        return np.array(ray) if status == highspy.HighsStatus.kOk and found else None

    def integer_progress(self) -> tuple[bool, float]:
        """Whether a mixed-integer run has a feasible point, and its bound on the optimum."""
        info = self._highs.getInfo()
        return info.primal_solution_status == int(highspy.kSolutionStatusFeasible), info.mip_dual_bound

    def _run_interruptibly(self) -> None:
        highs, cancelled = self._highs, list[bool]()
        # After Ctrl-C it may still be running, so it is not used again.
        self._release.detach()

        def poll(event: Any) -> None:
            if cancelled:
                event.interrupt()

        def run() -> None:
            highs.run()
            # As highspy does after its own threaded solve: a thread that ends with workers can hang Windows.
            highspy.Highs.resetGlobalScheduler(False)

        hook = highs.cbMipInterrupt if self._integer else highs.cbSimplexInterrupt
        hook.subscribe(poll)
        interruptibly(run, lambda: cancelled.append(True))
        hook.unsubscribe(poll)


def _make_idle(highs: Any) -> None:
    highs.clear()
    _IDLE.append(highs)


def _arguments(entries: Packed) -> tuple[Any, ...]:
    # HiGHS skips a row that holds inf, and calls a model that holds NaN optimal.
    if not np.isfinite(entries.values).all():
        raise SolverError("A coefficient of the linear program is not finite.")
    starts, places = entries.starts[:-1].astype(np.int32), entries.places.astype(np.int32, copy=False)
    return len(entries.values), starts, places, entries.values


def _check(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused {what}.")
