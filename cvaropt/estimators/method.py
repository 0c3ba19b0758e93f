"""The interface of an estimator, and the names of the built-in ones."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from cvaropt.errors import InputError, suggestion
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate


class Method(ABC):
    """An estimator of VaR and CVaR from one sample: a small frozen object that holds its options.

    Subclass it and write `estimate` to plug an estimator of your own into `cvaropt.estimate`, intervals,
    validation and the dynamic models.

    Attributes
    ----------
    name : str
        What results call it.
    takes_probabilities : bool
        Whether it can weigh observations. If not, a call with probabilities is refused.
    advised_size : int
        `cvaropt.estimate` warns of a sample with fewer observations than this.

    Examples
    --------
    >>> import cvaropt as co
    >>> class WorstCase(co.Method):
    ...     name = "worst_case"
    ...
    ...     def estimate(self, losses, alpha, *, probabilities, rng):
    ...         return co.Estimate(losses.max(), losses.max(), alpha, self.name)
    >>> co.estimate([0.01, -0.03, 0.02], method=WorstCase())
    Estimate(worst_case, 95%: var=0.03, cvar=0.03)
    """

    name: ClassVar[str] = "custom"
    takes_probabilities: ClassVar[bool] = False
    advised_size: ClassVar[int] = 0

    @abstractmethod
    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        """Estimate from finite losses, oldest first, which must not be changed. Probabilities sum to 1."""


# Filled in by catalog.py, since the estimators import this module.
METHODS: dict[str, type[Method]] = {}


def as_method(method: str | Method) -> Method:
    """The method itself, or the built-in one of that name with its defaults."""
    if isinstance(method, Method):
        return method
    if isinstance(method, type) and issubclass(method, Method):
        raise InputError(f"method must be an object, not a class: write {method.__name__}().")
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"Unknown method {method!r}. {suggestion(method, METHODS)}")
    return METHODS[method]()
