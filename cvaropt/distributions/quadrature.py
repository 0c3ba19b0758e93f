"""VaR and CVaR of a continuous law that has no formula here: CVaR = VaR + E(loss − VaR)⁺/(1 − α)."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from cvaropt.errors import SolverError

_MOST_DOUBLINGS = 300


def continuous_measures(law: Any, alpha: float, sign: float) -> tuple[float, float]:
    """The measures of the loss sign·X, for a frozen ``rv_continuous`` or a newer SciPy random variable."""
    if hasattr(law, "icdf"):
        quantile, survival = (law.iccdf, law.ccdf) if sign > 0 else (law.icdf, law.cdf)
    else:
        quantile, survival = (law.isf, law.sf) if sign > 0 else (law.ppf, law.cdf)
    p = 1 - alpha
    var = sign * float(quantile(p))
    reach = max(sign * float(end) for end in law.support()) - var
    if not math.isfinite(var) or reach <= 0:
        return var, var
    width = sign * float(quantile(p / 2)) - var
    if math.isfinite(reach):
        points = [y for y in width * 8.0 ** np.arange(20) if 0 < y < reach] or None
        excess, error = _integral(lambda y: survival(sign * (var + y)), 0, reach, limit=400, points=points)
        if not error <= 1e-6 * excess + 1e-14 * p * abs(var):
            raise SolverError("The integral over the tail of this law does not converge.")
        return var, var + excess / p
    # Many laws define their survival function as 1 − cdf, which is useless far out. The density is not.
    return var, var + width * _mean_excess(lambda y: width / p * law.pdf(sign * (var + width * y)))


def _integral(function: Callable[[float], Any], low: float, high: float, **options: Any) -> Any:
    """The integral and a bound on its error."""
    from scipy.integrate import quad

    return quad(function, low, high, epsabs=0, epsrel=1e-10, full_output=True, **options)[:2]


def _mean_excess(density: Callable[[float], Any]) -> float:
    """∫₀^∞ y·density(y) dy for a density whose median is 1.

    It is summed over pieces that double in length. Under a power tail they form a geometric series, whose
    ratio gives the rest, or shows that there is no mean.
    """
    density = cache(density)
    total = piece = _integral(lambda y: y * density(y), 0, 1)[0]
    mass = _integral(density, 0, 1)[0]
    if not abs(mass - 0.5) < 1e-5:
        raise SolverError("SciPy's density and quantiles of this law disagree at this level.")
    ratio = guess = change = math.nan
    for low in 2.0 ** np.arange(_MOST_DOUBLINGS):
        last_piece, last_ratio, last_guess = piece, ratio, guess
        piece, error = _integral(lambda y: y * density(y), low, 2 * low, limit=30)
        if not error < 1e-6 * (total + piece) or mass > 1 + 1e-5:
            break
        # The mass shows whether a second hump lies further out.
        mass += _integral(density, low, 2 * low, limit=30)[0]
        settled = abs(mass - 1) < 1e-5
        # Far out, a density that SciPy finds numerically turns to noise. Stop while the sum is still good.
        if settled and change < 1e-6 and error > 1e-9 * piece:
            return guess
        total, ratio = total + piece, piece / last_piece if last_piece else 0.0
        if 1 - 1e-8 < ratio < 2 and abs(ratio - last_ratio) < 1e-9:
            return math.inf
        guess = total + piece * ratio / (1 - ratio) if ratio < 1 else math.nan
        change = abs(guess - last_guess) / total
        if settled and change < 1e-10:
            return guess
    raise SolverError("The integral over the tail of this law does not converge.")
