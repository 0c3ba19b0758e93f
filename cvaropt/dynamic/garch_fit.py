"""A fitted model of the GARCH family, and the linear filter that carries its variance from day to day."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cvaropt.dynamic.laws import InnovationLaw
from cvaropt.dynamic.memory import fractional_weights
from cvaropt.dynamic.model import Parameters, coefficients, numbered
from cvaropt.results import FloatArray

FIGARCH_LAGS = 1000


class _Recursion(NamedTuple):
    """variances(L)·σ² = constant + squares(L)·ε² + bad_news(L)·ε²·1{ε > 0}, in lag polynomials."""

    variances: FloatArray
    squares: FloatArray
    bad_news: FloatArray
    constant: float


@dataclass(frozen=True, eq=False)
class GarchFit:
    """σ²_t = omega + Σ (a_i + gamma_i·1{ε_{t−i} > 0})·ε²_{t−i} + Σ b_j·σ²_{t−j}, with ε = loss − mu.

    ``gamma`` is empty unless the model is asymmetric. With a ``d`` it is FIGARCH, and ``a`` holds its φ.
    """

    _: KW_ONLY
    mu: float
    omega: float
    a: FloatArray
    gamma: FloatArray
    b: FloatArray
    d: float | None
    law: InnovationLaw

    @classmethod
    def from_parameters(cls, parameters: Parameters) -> "GarchFit":
        """The fit that `parameters` wrote."""
        return cls(
            mu=parameters["mu"],
            omega=parameters["omega"],
            a=coefficients(parameters, "phi" if "d" in parameters else "a"),
            gamma=coefficients(parameters, "gamma"),
            b=coefficients(parameters, "b"),
            d=parameters.get("d"),
            law=InnovationLaw.from_parameters(parameters),
        )

    def parameters(self) -> dict[str, float]:
        """The numbers by name and in arch's order, as `Model.fit` gives them."""
        news = numbered("a", self.a) if self.d is None else {**numbered("phi", self.a), "d": self.d}
        lags = news | numbered("gamma", self.gamma) | numbered("b", self.b)
        return {"mu": self.mu, "omega": self.omega, **lags, **self.law.parameters()}

    @property
    def orders(self) -> tuple[int, int]:
        """p and q."""
        return len(self.a), len(self.b)

    def volatilities(self, losses: FloatArray) -> FloatArray:
        """σ for each period of the losses, and for the one after them."""
        return np.sqrt(self._variances(losses, 1, with_past=True))

    def standardise(self, losses: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The standardised residuals, and the volatilities that they were divided by."""
        volatilities = self.volatilities(losses)[:-1]
        return (losses - self.mu) / volatilities, volatilities

    def next_volatility(self, losses: FloatArray) -> float:
        """σ for the period after the losses."""
        return math.sqrt(self._variances(losses, 1)[0])

    def simulate(self, losses: FloatArray, shocks: FloatArray) -> FloatArray:
        """The errors ε after the losses, for innovations given as periods × paths."""
        from scipy.signal import lfilter

        periods, recursion = len(shocks), self._recursion
        # Each error raises the later variances above those that errors of zero would leave.
        floor, impulse = self._variances(losses, periods), np.eye(1, periods)[0]
        echo = lfilter(recursion.squares[:periods], recursion.variances, impulse)
        bad_echo = lfilter(recursion.bad_news[:periods], recursion.variances, impulse)
        errors, squares, bad_squares = (np.empty(shocks.shape) for _ in range(3))
        for step in range(periods):
            variances = floor[step] + echo[step:0:-1].copy() @ squares[:step]
            if len(self.gamma):
                variances += bad_echo[step:0:-1].copy() @ bad_squares[:step]
            errors[step] = np.sqrt(variances) * shocks[step]
            squares[step] = errors[step] ** 2
            if len(self.gamma):
                bad_squares[step] = squares[step] * (shocks[step] > 0)
        return errors

    @cached_property
    def _recursion(self) -> _Recursion:
        from scipy.signal import lfilter

        variances, bad_news = np.concatenate(([1.0], -self.b)), np.concatenate(([0.0], self.gamma))
        if self.d is None:
            return _Recursion(variances, np.concatenate(([0.0], self.a)), bad_news, self.omega)
        differences = fractional_weights(self.d, FIGARCH_LAGS + 1)
        weights = -lfilter(np.concatenate(([1.0], -self.a)), variances, differences)
        return _Recursion(np.ones(1), np.maximum(weights, 0.0), bad_news, self.omega / variances.sum())

    def _variances(self, losses: FloatArray, coming: int, *, with_past: bool = False) -> FloatArray:
        """σ² for the ``coming`` periods, as if their errors were zero."""
        from scipy.signal import lfilter

        recursion, errors = self._recursion, losses - self.mu
        # Without lags of σ² the past variances are not needed, which spares FIGARCH a long convolution.
        skipped = len(errors) if len(recursion.variances) == 1 and not with_past else 0

        def effect(news: FloatArray, weights: FloatArray, before: float) -> FloatArray:
            padded = np.concatenate((np.full(len(weights) - 1, before), news, np.zeros(coming)))
            return np.convolve(padded[skipped:], weights, "valid")

        # Before the window ε² and σ² are the sample variance; measured from it, the filter starts at rest.
        start = errors.var()
        drive = recursion.constant - start * recursion.variances.sum()
        drive = drive + effect(errors**2, recursion.squares, start)
        if len(self.gamma):
            drive += effect(np.maximum(errors, 0.0) ** 2, recursion.bad_news, start / 2)
        variances = start + lfilter([1.0], recursion.variances, drive)
        return np.maximum(variances if with_past else variances[-coming:], 1e-12 * start)
