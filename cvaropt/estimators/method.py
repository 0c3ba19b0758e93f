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
    """

    name: ClassVar[str] = "custom"
    takes_probabilities: ClassVar[bool] = False

    @abstractmethod
    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        """Estimate from finite losses, oldest first, which must not be changed. Probabilities sum to 1."""


METHODS: dict[str, type[Method]] = {}


def as_method(method: str | Method) -> Method:
    """The method itself, or the built-in one of that name with its defaults."""
    if isinstance(method, Method):
        return method
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"Unknown method {method!r}. {suggestion(method, METHODS)}")
    return METHODS[method]()
