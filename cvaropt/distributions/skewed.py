"""Tails of the skew-normal law, its mixtures (Bernardi 2013) and Azzalini's skew-t.

With the slant a, δ = a/√(1 + a²).
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from cvaropt.distributions.numerics import falling_root, half_line
from cvaropt.results import FloatArray

# The weight, slant, location and scale of one part of a mixture.
Component = tuple[float, float, float, float]


def normal_density(x: Any) -> Any:
    """φ(x)."""
    return np.exp(-x * x / 2) / math.sqrt(2 * math.pi)


def student_log_density(x: Any, df: Any) -> Any:
    """ln t_ν(x)."""
    return np.log(special.poch(df / 2, 0.5) / np.sqrt(df * math.pi)) - (df + 1) / 2 * np.log1p(x * x / df)


def skew_normal_beyond(q: float, a: float) -> tuple[float, float]:
    """P(X > q) and E[X; X > q] for the density 2φ(x)Φ(ax)."""
    root = math.hypot(1, a)
    share = special.ndtr(-q) + 2 * special.owens_t(q, a)
    if a < 0 < q and share < 1e-3 * special.ndtr(-q):
        # In the thin tail the two terms of each formula cancel.
        def density(y: FloatArray) -> FloatArray:
            return 2 * normal_density(q + y) * special.ndtr(a * (q + y))

        return half_line(density, 1 / root), half_line(lambda y: (q + y) * density(y), 1 / root)
    shift = a / root * math.sqrt(2 / math.pi) * special.ndtr(-q * root)
    return share, 2 * normal_density(q) * special.ndtr(a * q) + shift


def mixture_beyond(q: float, components: Sequence[Component]) -> tuple[float, float]:
    """P(X > q) and E[X; X > q] for a mixture of skew-normal laws."""
    total_share = total_moment = 0.0
    for weight, a, loc, scale in components:
        share, moment = skew_normal_beyond((q - loc) / scale, a)
        total_share += weight * share
        total_moment += weight * (loc * share + scale * moment)
    return total_share, total_moment


def mixture_tail(p: float, components: Sequence[Component]) -> tuple[float, float]:
    """The quantile that leaves p above it, common to all components, and the mean beyond it."""
    centre = sum(weight * loc for weight, _, loc, _ in components)
    step = min(scale / math.hypot(1, a) for _, a, _, scale in components)
    q = falling_root(lambda x: mixture_beyond(x, components)[0] - p, centre, step)
    return q, q + (mixture_beyond(q, components)[1] - q * p) / p


def mirrored(components: Sequence[Component]) -> list[Component]:
    """The mixture that −X follows."""
    return [(weight, -a, -loc, scale) for weight, a, loc, scale in components]


def skew_t_slant(x: Any, df: Any, a: Any) -> Any:
    """T_{ν+1}(a·x·√((ν + 1)/(ν + x²))): the skew-t density is 2·t_ν(x) times this."""
    return special.stdtr(df + 1, a * np.sqrt(df + 1) * (x / np.hypot(np.sqrt(df), x)))


def skew_t_mean(df: Any, a: Any) -> Any:
    """δ·√(ν/π)·Γ((ν − 1)/2)/Γ(ν/2), for ν > 1."""
    return a / np.hypot(1, a) * np.sqrt(df / math.pi) / special.poch((df - 1) / 2, 0.5)


def skew_t_survival(q: float, df: float, a: float) -> float:
    """P(X > q), as an integral over the angle y with x = √ν·cot y."""
    if q < 0:
        return 1 - skew_t_survival(-q, df, -a)
    edge = math.atan2(math.sqrt(df), q)

    def integrand(s: FloatArray) -> FloatArray:
        y = edge * np.exp(-s)
        log_weight = df * (math.log(edge) - s) + (df - 1) * np.log(np.sinc(y / math.pi))
        return np.exp(log_weight) * special.stdtr(df + 1, a * math.sqrt(df + 1) * np.cos(y))

    return 2 * special.poch(df / 2, 0.5) / math.sqrt(math.pi) * half_line(integrand, 1 / min(df, 1.0))


def skew_t_tail(p: float, df: float, a: float) -> tuple[float, float]:
    """The quantile that leaves p above it, and the mean beyond it."""
    q = falling_root(lambda x: skew_t_survival(x, df, a) - p, 0.0, 1 / math.hypot(1, a))
    if df <= 1:
        return q, math.inf
    symmetric = 2 * (df + q * q) / (df - 1) * np.exp(student_log_density(q, df)) * skew_t_slant(q, df, a)
    shift = skew_t_mean(df, a) * special.stdtr(df + 1, -q * math.sqrt((1 + a * a) * (df + 1) / df))
    return q, (symmetric + shift) / p
