"""The orders of ARMA and GARCH models: checking them, and choosing among them."""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Protocol, TypeVar

from cvaropt.errors import SolverError
from cvaropt.inputs.arguments import check_choice, check_count


class Parametrised(Protocol):
    def parameters(self) -> dict[str, float]: ...


Fitted = TypeVar("Fitted", bound=Parametrised)


def check_orders(p: int, q: int, criterion: str | None, *, lowest_p: int) -> None:
    """Check the options that ARMA and GARCH models share."""
    check_count(p, "p", low=lowest_p)
    check_count(q, "q", low=0)
    if criterion is not None:
        check_choice(criterion, "criterion", ("bic", "aic"))


def orders_up_to(p: int, q: int, *, lowest_p: int = 0) -> list[tuple[int, int]]:
    """Every pair of orders that is no higher than (p, q)."""
    return list(itertools.product(range(lowest_p, p + 1), range(q + 1)))


def best_fit(
    fit: Callable[[int, int], tuple[Fitted, float]],
    orders: Iterable[tuple[int, int]],
    criterion: str | None,
    periods: int,
) -> tuple[Fitted, float]:
    """The fit with the lowest criterion, and its value. ``fit`` gives a fit and its log likelihood."""
    penalty = math.log(periods) if criterion == "bic" else 2.0
    scored, failure = [], SolverError("There are no orders to try.")
    for p, q in orders:
        try:
            fitted, likelihood = fit(p, q)
            scored.append((fitted, penalty * len(fitted.parameters()) - 2 * likelihood))
        except SolverError as error:
            failure = error
    if not scored:
        raise failure
    return min(scored, key=lambda pair: pair[1])


def white_noise_likelihood(periods: int) -> float:
    """The normal log likelihood of a series whose mean square is 1, under mean 0 and variance 1."""
    return -periods * (1 + math.log(2 * math.pi)) / 2
