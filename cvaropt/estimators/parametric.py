"""Estimators that fit a law to the whole sample and apply its closed form."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any, ClassVar

import numpy as np

from cvaropt.distributions import fitting
from cvaropt.distributions.closed_form import law_measures, parameter_names
from cvaropt.distributions.laws import skew_normal_mixture
from cvaropt.errors import InputError, suggestion
from cvaropt.estimators.method import NORMAL_INTERVALS, Method
from cvaropt.inputs.arguments import check_count, check_number, check_positive
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate


def normal_measures(mean: Any, deviation: Any, alpha: float) -> tuple[Any, Any]:
    """μ + σ·z and μ + σ·φ(z)/(1 − α), with z = Φ⁻¹(α)."""
    z = NormalDist().inv_cdf(alpha)
    return mean + deviation * z, mean + deviation * (NormalDist().pdf(z) / (1 - alpha))


def mean_and_deviation(
    losses: FloatArray, weights: FloatArray | None = None, *, unbiased: bool = True
) -> tuple[float, float]:
    """The mean and standard deviation. ``unbiased`` divides by n − 1, or with weights by 1 − Σw²."""
    fitting.check_varies(losses, 2, weights)
    if weights is None:
        return float(losses.mean()), float(losses.std(ddof=int(unbiased)))
    mean = float(weights @ losses)
    divisor = float(weights @ (1 - weights)) if unbiased else 1.0
    return mean, math.sqrt(weights @ (losses - mean) ** 2 / divisor)


@dataclass(frozen=True)
class Normal(Method):
    """The normal law, fitted by maximum likelihood: VaR = μ + σz and CVaR = μ + σ·φ(z)/(1 − α).

    Examples
    --------
    >>> import cvaropt as co
    >>> co.estimate([-1, 1] * 50, 0.95, co.Normal())
    Estimate(normal, 95%: var=1.64485, cvar=2.06271)
    """

    name: ClassVar[str] = "normal"
    title: ClassVar[str] = "Normal law"
    takes_probabilities: ClassVar[bool] = True

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        loc, scale = mean_and_deviation(losses, probabilities, unbiased=False)
        return Estimate(*normal_measures(loc, scale, alpha), alpha, self.name, {"loc": loc, "scale": scale})

    def _intervals(self) -> tuple[str, ...]:
        return NORMAL_INTERVALS


@dataclass(frozen=True)
class StudentT(Method):
    """Student's t, fitted by maximum likelihood: CVaR = loc + scale·(ν + q²)/(ν − 1)·t_ν(q)/(1 − α).

    Parameters
    ----------
    df : float, optional
        Hold the degrees of freedom ν at this value instead of fitting them.

    Examples
    --------
    >>> import cvaropt as co
    >>> found = co.estimate(co.sample_returns()["S&P 500"], 0.99, co.StudentT())
    >>> round(found.details["df"], 1)
    2.7
    """

    df: float | None = None

    name: ClassVar[str] = "student_t"
    title: ClassVar[str] = "Student's t"
    waits_for_refit: ClassVar[bool] = True
    takes_probabilities: ClassVar[bool] = True
    advised_size: ClassVar[int] = 50

    def __post_init__(self) -> None:
        if self.df is not None:
            check_positive(self.df, "df")

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        from cvaropt.distributions.formulas import student

        df, loc, scale = fitting.fit_student(losses, probabilities, self.df)
        var, cvar = (loc + scale * value for value in student(1 - alpha, df))
        return Estimate(var, cvar, alpha, self.name, {"df": df, "loc": loc, "scale": scale})


@dataclass(frozen=True)
class Parametric(Method):
    """Any continuous family, fitted to the losses by maximum likelihood and read by `closed_form`.

    Parameters
    ----------
    family : str or ``scipy.stats`` family
        Such as ``"gamma"``, ``"skew_t"``, ``"skew_normal_mixture"`` or ``scipy.stats.johnsonsu``.
    fixed : mapping, optional
        Parameters to hold, by their SciPy names. A family that lives above zero holds ``loc`` at 0 unless
        it is given here.
    components : int
        The number of components of ``"skew_normal_mixture"``.

    Examples
    --------
    >>> import cvaropt as co
    >>> co.estimate([0.5, 1.0, 1.5] * 20, 0.99, co.Parametric("exponential"), kind="losses")
    Estimate(parametric, 99%: var=4.60517, cvar=5.60517)
    """

    family: Any
    fixed: Mapping[str, float] | None = field(default=None, kw_only=True, hash=False)
    components: int = field(default=2, kw_only=True, repr=False)

    name: ClassVar[str] = "parametric"
    title: ClassVar[str] = "Fitted law"
    waits_for_refit: ClassVar[bool] = True
    advised_size: ClassVar[int] = 50

    def __post_init__(self) -> None:
        family = fitting.find_family(self.family)
        check_count(self.components, "components")
        if self.fixed is None:
            return
        if family == fitting.MIXTURE or not isinstance(self.fixed, Mapping):
            raise InputError(
                "fixed must map parameter names to numbers, and does not apply to a mixture.", option="fixed"
            )
        names = parameter_names(family)
        for name, value in self.fixed.items():
            if name not in names:
                raise InputError(
                    f"{family.name} has no parameter {name!r}. {suggestion(name, names)}", option="fixed"
                )
            (check_positive if name in ("scale", "df") else check_number)(value, f"fixed[{name!r}]")
        if len(self.fixed) == len(names):
            raise InputError(
                "Every parameter is fixed, so there is nothing to fit. Use closed_form.", option="fixed"
            )
        object.__setattr__(self, "fixed", dict(self.fixed))

    def _fit(self, losses: FloatArray) -> tuple[Any, dict[str, Any]]:
        """The fitted law, frozen, and its family and parameters by name."""
        family = fitting.find_family(self.family)
        if family == fitting.MIXTURE:
            parts = fitting.fit_mixture(losses, self.components)
            return skew_normal_mixture(**parts), {"family": family, **parts}
        parameters = fitting.fit_family(family, losses, self.fixed or {})
        return family(**parameters), {"family": family.name, **parameters}

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        law, details = self._fit(losses)
        return Estimate(*law_measures(law, alpha)[:2], alpha, self.name, details)
