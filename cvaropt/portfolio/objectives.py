"""What a portfolio is to be best at."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from cvaropt.errors import InputError
from cvaropt.inputs.arguments import check_alpha, check_number
from cvaropt.portfolio.builder import Builder
from cvaropt.results import level_text


class Objective(ABC):
    """``_sense`` is 1 for an objective that is minimised, and −1 for one that is maximised."""

    _sense: ClassVar[float] = -1.0

    @abstractmethod
    def _describe(self) -> str:
        """In words, for reports."""

    @abstractmethod
    def _value(self, expected_return: float, cvar: float) -> float:
        """The objective of a portfolio."""


class LinearObjective(Objective):
    """An objective that one program can hold."""

    @abstractmethod
    def _apply(self, builder: Builder) -> None:
        """Add the objective times its sense."""


@dataclass(frozen=True)
class MinCVaR(LinearObjective):
    """Minimise CVaR at the confidence level ``alpha``."""

    alpha: float = 0.95
    _sense = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", check_alpha(self.alpha))

    def _describe(self) -> str:
        return f"minimum CVaR {level_text(self.alpha)}"

    def _value(self, expected_return: float, cvar: float) -> float:
        return cvar

    def _apply(self, builder: Builder) -> None:
        builder.minimise(builder.cvar(self.alpha))


MIN_CVAR = MinCVaR()


@dataclass(frozen=True)
class MaxReturn(LinearObjective):
    """Maximise the expected return, net of trading costs."""

    def _describe(self) -> str:
        return "maximum expected return"

    def _value(self, expected_return: float, cvar: float) -> float:
        return expected_return

    def _apply(self, builder: Builder) -> None:
        builder.minimise(builder.expected_return(), -1.0)


@dataclass(frozen=True)
class MeanCVaR(LinearObjective):
    """Maximise expected return − ``risk_aversion`` × CVaR."""

    risk_aversion: float
    alpha: float = 0.95

    def __post_init__(self) -> None:
        object.__setattr__(self, "risk_aversion", check_number(self.risk_aversion, "risk_aversion", low=0.0))
        object.__setattr__(self, "alpha", check_alpha(self.alpha))

    def _describe(self) -> str:
        return f"maximum expected return − {self.risk_aversion:g} × CVaR {level_text(self.alpha)}"

    def _value(self, expected_return: float, cvar: float) -> float:
        return expected_return - self.risk_aversion * cvar

    def _apply(self, builder: Builder) -> None:
        builder.minimise(builder.expected_return(), -1.0)
        if self.risk_aversion > 0:
            builder.minimise(builder.cvar(self.alpha), self.risk_aversion)


@dataclass(frozen=True)
class MaxRatio(Objective):
    """Maximise (expected return − ``risk_free``) / CVaR, with ``risk_free`` for one period of the data.

    The ratio has no meaningful maximum if no portfolio earns more than ``risk_free`` (`InfeasibleError`), or
    if one has a CVaR of 0 or less, as cash does (`UnboundedError`).
    """

    alpha: float = 0.95
    risk_free: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", check_alpha(self.alpha))
        object.__setattr__(self, "risk_free", check_number(self.risk_free, "risk_free"))

    def _describe(self) -> str:
        excess = f"(expected return − {self.risk_free:g})" if self.risk_free else "expected return"
        return f"maximum {excess} / CVaR {level_text(self.alpha)}"

    def _value(self, expected_return: float, cvar: float) -> float:
        return (expected_return - self.risk_free) / cvar


def check_objective(objective: Any) -> Objective:
    if isinstance(objective, type) and issubclass(objective, Objective):
        raise InputError(f"objective must be an object, not a class: write {objective.__name__}().")
    if not isinstance(objective, Objective):
        raise InputError(
            f"objective must be MinCVaR(), MaxReturn(), MeanCVaR(...) or MaxRatio(), not {objective!r}. "
            "Constraints come after it."
        )
    return objective
