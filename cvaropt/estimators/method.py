"""The interface of an estimator, and the names of the built-in ones."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, spell, suggestion
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate

# The kinds of interval that are exact for normal data.
NORMAL_INTERVALS = ("noncentral_t", "chi_square")


class Resampling(NamedTuple):
    """What the bootstrap draws from, and what it applies to each resample. `Method.resampling` gives one.

    Attributes
    ----------
    method : Method
        The estimator of a resample.
    losses : array
        The rows to draw from.
    probabilities : array, optional
        A weight for each of them, which it keeps when drawn. The default is the caller's own.
    rows_together : int
        The rows are cut into runs of this length, counted from the newest, and whole runs are drawn.
    """

    method: "Method"
    losses: FloatArray
    probabilities: FloatArray | None = None
    rows_together: int = 1


class Method(ABC):
    """An estimator of VaR and CVaR from one sample: a small frozen object that holds its options.

    Subclass it and write `estimate` to plug an estimator of your own into `cvaropt.estimate`, intervals,
    validation and the dynamic models. Set those of its traits whose defaults do not describe it.

    Attributes
    ----------
    name : str
        What results call it.
    title : str
        The same in words, for reports. The default is made from the name.
    takes_probabilities : bool
        Whether it can weigh observations. If not, a call with probabilities is refused.
    advised_size : int
        `cvaropt.estimate` warns of a sample with fewer observations than this.
    needs_time_order : bool
        Whether it matters which losses are the recent ones. If so, dates that do not run oldest first are
        refused, and so are simulated paths and a bootstrap that would shuffle the rows (see `resampling`).
    waits_for_refit : bool
        Whether it is slow enough for `cvaropt.forecast` to redo it only at a refit, not in every period.
    takes_overlapping_sums : bool
        Whether `cvaropt.forecast` may give it overlapping sums, for a horizon above 1.
    reads_sample_tail : bool
        Whether it gives the sample's own VaR and CVaR, but for how it treats the few losses at either end of
        the tail. Its intervals are then those of the sample's tail. A subclass that writes its own
        `estimate` does not inherit this.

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
    title: ClassVar[str] = "Custom"
    takes_probabilities: ClassVar[bool] = False
    advised_size: ClassVar[int] = 0
    needs_time_order: ClassVar[bool] = False
    waits_for_refit: ClassVar[bool] = False
    takes_overlapping_sums: ClassVar[bool] = True
    reads_sample_tail: ClassVar[bool] = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        own = vars(cls)
        if isinstance(own.get("name"), str) and "title" not in own:
            cls.title = _in_words(cls.name)
        if "estimate" in own and "reads_sample_tail" not in own:
            cls.reads_sample_tail = False

    @abstractmethod
    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        """Estimate from finite losses, oldest first, which must not be changed. Probabilities sum to 1."""

    def resampling(self, losses: FloatArray, estimate: Estimate) -> Resampling:
        """How to bootstrap the ``estimate`` made from these losses. By default, single rows are drawn.

        A method that needs time order can settle here whatever depends on a loss's date, and hand the
        resamples to one that does not.
        """
        return Resampling(self, losses)

    def _intervals(self) -> tuple[str, ...]:
        """The values of ``how``, other than the bootstrap, that describe this method."""
        return ("asymptotic",) if self.reads_sample_tail else ()

    def _at_level(self, level: float) -> "Method":
        """This method, with any interval that it reports itself at that level."""
        return self

    def _labelled(self, estimate: Estimate, rows: pd.Index) -> Estimate:
        """The estimate, with the labels of any rows that it reports."""
        return estimate


def _in_words(name: str) -> str:
    return name[:1].upper() + name[1:].replace("_", " ")


# Filled in by catalog.py, since the estimators import this module.
METHODS: dict[str, type[Method]] = {}


def as_method(method: str | Method) -> Method:
    """The method itself, or the built-in one of that name with its defaults."""
    if isinstance(method, Method):
        return method
    if isinstance(method, type) and issubclass(method, Method):
        raise InputError(
            f"{spell('method')} must be an object, not a class: write {method.__name__}().", option="method"
        )
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"Unknown method {method!r}. {suggestion(method, METHODS)}", option="method")
    return METHODS[method]()


def method_title(name: str) -> str:
    """The name that a result holds, in words."""
    return METHODS[name].title if name in METHODS else _in_words(name)
