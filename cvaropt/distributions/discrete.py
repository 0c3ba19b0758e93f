"""VaR and CVaR of a discrete SciPy law, summed from its mass function.

Its distribution function is read at its atoms only: between them, SciPy's newer laws interpolate.
"""

import math
from typing import Any

import numpy as np

from cvaropt.errors import SolverError
from cvaropt.risk import PROBABILITY_GUARD, var_cvar

_MOST_ATOMS = 4_000_000
_FIRST_ATOMS = 64
# A piece of the sum this small beside the rest ends it, provided that all the probability has been found.
_NEGLIGIBLE = 1e-12
_MASS_TOLERANCE = 1e-6


def is_discrete(law: Any) -> bool:
    """Whether a frozen law, or a newer random variable, has atoms. The newer ones all have a ``pmf``."""
    from scipy import stats

    if hasattr(law, "dist"):
        return isinstance(law.dist, stats.rv_discrete)
    return hasattr(law, "pmf") and float(law.pmf(law.median())) > 0


def discrete_measures(law: Any, alpha: float, sign: float) -> tuple[float, float]:
    """The measures of the loss sign·X."""
    if hasattr(getattr(law, "dist", None), "xk"):
        atoms = law.dist.xk + (law.support()[0] - law.dist.xk[0])
        return var_cvar(sign * atoms.astype(np.float64), alpha, law.dist.pk)
    law, shift = _unshifted(law)
    quantile, survival = (law.icdf, law.ccdf) if hasattr(law, "icdf") else (law.ppf, law.sf)
    p, guard = 1 - alpha, min(PROBABILITY_GUARD, alpha / 2)
    atom = float(quantile(alpha - guard if sign > 0 else p + guard))
    if not math.isfinite(atom):
        return math.nan, math.nan
    mass = float(survival(atom) if sign > 0 else law.cdf(atom - 1))
    var = sign * (atom + shift) + 0.0  # -0.0 becomes 0.0
    return var, var + _excess(law, atom, sign, mass) / p


def _unshifted(law: Any) -> tuple[Any, float]:
    """The law on the integers, and its ``loc``. With a fraction in that, rounding would miss the atoms."""
    if not hasattr(law, "dist"):
        return law, 0.0
    named, count = dict(law.kwds), law.dist.numargs
    shift = float(law.args[count] if len(law.args) > count else named.pop("loc", 0.0))
    return (law.dist(*law.args[:count], **named) if shift else law), shift


def _excess(law: Any, atom: float, sign: float, mass: float) -> float:
    """E(sign·(X − atom))⁺, where the atoms beyond that one hold this much probability."""
    near, far = sorted(sign * (float(end) - atom) for end in law.support())
    if math.isinf(far) and float(law.mean()) == sign * math.inf:
        return math.inf
    excess, found, start = 0.0, 0.0, 1
    while start < _MOST_ATOMS:
        steps = np.arange(start, min(2 * start + _FIRST_ATOMS, far + 1))
        masses = law.pmf(atom + sign * steps)
        piece, start = float(steps @ masses), 2 * start + _FIRST_ATOMS
        excess, found = excess + piece, found + float(masses.sum())
        # The probability shows whether a second hump lies further out.
        complete = abs(found - mass) <= _MASS_TOLERANCE * mass + PROBABILITY_GUARD
        if complete and (start > far or piece <= _NEGLIGIBLE * excess):
            return excess
        if start > far:
            raise SolverError("SciPy's mass function and quantiles of this law disagree at this level.")
    # A power tail outlasts any sum. It is the mean, less the atoms on the other side.
    mean = float(law.mean())
    if -near < _MOST_ATOMS and math.isfinite(mean):
        steps = np.arange(1, 1 - near)
        return sign * (mean - atom) + float(steps @ law.pmf(atom - sign * steps))
    raise SolverError(f"The tail of this law is spread over more than {_MOST_ATOMS:,} values.")
