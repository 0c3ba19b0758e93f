"""Any convex constraint that CVXPY can state."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from cvaropt.errors import InputError, SolverError
from cvaropt.lp.deadline import Deadline
from cvaropt.lp.reference.modelling import is_linear, run_model
from cvaropt.lp.small.highs import Status
from cvaropt.portfolio.book import Book
from cvaropt.portfolio.builder import Builder
from cvaropt.portfolio.constraints.base import Constraint, Line, Slopes, Stage
from cvaropt.portfolio.rules import Rule, Unit
from cvaropt.portfolio.specification import specification
from cvaropt.results import FloatArray

# A solver's answer may break a constraint by this share of its limit, or of the weights if the limit is 0.
_TOLERANCE = 1e-7


@specification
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
    _stage = Stage.CONVEX

    def _check(self) -> None:
        if not callable(self.function):
            raise InputError(
                f"Custom needs a function of the weights, not {self.function!r}.", option="function"
            )

    def _rule(self) -> Rule:
        return Rule("custom", Unit.NUMBER, ("custom",), ("convex constraints written in CVXPY",))

    def _apply(self, builder: Builder, name: str) -> Slopes:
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
        own = slice(first, first + len(made))
        builder.checks.append(lambda weights, solution: self._verify(weights, solution.convex[own], name))
        return lambda solution: [_slope(one) * solution.objective_scale for one in solution.convex[own]]

    def _verify(self, weights: FloatArray, solved: Sequence[Any], name: str) -> None:
        """Hold a solver's answer to the constraints as the user wrote them."""
        import cvxpy as cp

        variable = cp.Variable(len(weights), value=weights)
        made = self._make(variable, name)
        for line in _lines_of(solved if _other_variables(made, variable) else made, weights):
            if line.slack < -_TOLERANCE * (abs(np.nan_to_num(line.limit)) or line.size):
                raise SolverError(
                    f"The solver's answer breaks {name!r} by {-line.slack:.2g}. "
                    "Multiply both sides of that constraint so that its limit is near 1."
                )

    def _lines(self, book: Book, name: str) -> list[Line]:
        import cvxpy as cp

        variable = cp.Variable(len(book.weights), value=book.weights)
        made = self._make(variable, name)
        if not _other_variables(made, variable):
            return _lines_of(made, book.weights)
        peers = [
            one._make(variable, key)
            for key, one in book.mandate.items()
            if isinstance(one, Custom) and key != name
        ]
        linked = _linked(made, peers, variable)
        # They may be the user's own, who will read the solver's values from them.
        values = [(one, one.value) for one in _other_variables(linked, variable).values()]
        try:
            _settle_other_variables(linked, variable == book.weights)
            if variable.value is not None:
                variable.value = book.weights
            return _lines_of(made, book.weights)
        finally:
            for one, value in values:
                one.save_value(value)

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
            _check_numbers(one, name)
        return constraints


def _check_numbers(constraint: Any, name: str) -> None:
    for parameter in constraint.parameters():
        if parameter.value is None:
            raise InputError(f"The parameter {parameter.name()} in {name!r} has no value.")
    # An infinite limit is no limit. Anywhere else an infinity makes no sense.
    for leaf in _leaves(constraint):
        numbers = leaf.value.data if sparse.issparse(leaf.value) else np.asarray(leaf.value)
        if np.iscomplexobj(numbers) or np.isnan(numbers).any():
            raise InputError(f"The constraint {name!r} holds NaN or a complex number.")
        if np.isinf(numbers).any() and not _is_limit(leaf, constraint):
            raise InputError(f"The constraint {name!r} holds an infinite coefficient.")


def _is_limit(leaf: Any, constraint: Any) -> bool:
    return any(side.is_constant() and any(leaf is one for one in _leaves(side)) for side in constraint.args)


def _leaves(expression: Any) -> list[Any]:
    return [*expression.constants(), *expression.parameters()]


def _other_variables(constraints: Sequence[Any], weights: Any) -> dict[int, Any]:
    return {one.id: one for constraint in constraints for one in constraint.variables() if one is not weights}


def _linked(made: list[Any], peers: list[list[Any]], weights: Any) -> list[Any]:
    """One function's constraints, with those of the others that share a variable besides the weights."""
    own = _other_variables(made, weights).keys()
    for number, peer in enumerate(peers):
        if own & _other_variables(peer, weights).keys():
            return _linked(made + peer, peers[:number] + peers[number + 1 :], weights)
    return made


def _settle_other_variables(constraints: list[Any], fixed: Any) -> None:
    """Give the function's own variables the values that leave the comparisons the most room."""
    import cvxpy as cp

    overrun = cp.Variable()
    eased = [
        one.expr <= overrun if isinstance(one, cp.constraints.Inequality) else one for one in constraints
    ]
    loose = [
        cp.abs(one.expr) <= overrun if isinstance(one, cp.constraints.Equality) else one for one in eased
    ]
    # If the room is endless, any will do. If there is none, the equations must give way too.
    for attempt in ([fixed, *eased], [fixed, *eased, overrun >= -1], [fixed, *loose]):
        problem = cp.Problem(cp.Minimize(overrun), attempt)
        if run_model(problem, Deadline(), linear=is_linear(attempt)) is Status.OPTIMAL:
            return
    for one in constraints:
        for variable in one.variables():
            variable.value = None


def _is_comparison(constraint: Any) -> bool:
    import cvxpy as cp

    return isinstance(constraint, cp.constraints.Inequality | cp.constraints.Equality)


def _lines_of(constraints: Sequence[Any], weights: FloatArray) -> list[Line]:
    with np.errstate(all="ignore"):
        lines = [_line(one, float(np.abs(weights).sum())) for one in constraints]
    return [line._replace(suffix=f" [{k}]" if k else "") for k, line in enumerate(lines)]


def _line(constraint: Any, size: float) -> Line:
    """A comparison's entry that is nearest to its limit. Of any other constraint, only a breach is known."""
    import cvxpy as cp

    if any(side.value is None for side in constraint.args):
        return Line(math.nan, math.nan, -math.inf, size=size)
    if not _is_comparison(constraint):
        violation = float(np.max(constraint.violation()))
        return Line(math.nan, math.nan, math.nan if violation <= _TOLERANCE * size else -violation, size=size)
    left, right = (np.ravel(side) for side in np.broadcast_arrays(*(side.value for side in constraint.args)))
    slacks = right - left if isinstance(constraint, cp.constraints.Inequality) else -np.abs(right - left)
    # Outside its domain, as the logarithm of a short position is, an expression has no value.
    slacks = np.where(np.isnan(slacks), -np.inf, slacks)
    nearest = int(np.argmin(slacks))
    value, limit = (right, left) if constraint.args[0].is_constant() else (left, right)
    return Line(float(value[nearest]), float(limit[nearest]), float(slacks[nearest]), size=size)


def _slope(constraint: Any) -> float:
    """The scaled optimum's slope when all of a solved comparison's limits rise together."""
    if not _is_comparison(constraint) or constraint.dual_value is None:
        return math.nan
    price = float(np.sum(constraint.dual_value))
    return price if constraint.args[0].is_constant() else -price
