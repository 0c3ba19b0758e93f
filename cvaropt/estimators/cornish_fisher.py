"""Modified VaR and CVaR: the normal law's, corrected for skewness and kurtosis."""

from dataclasses import dataclass, field
from statistics import NormalDist
from typing import ClassVar

import numpy as np

from cvaropt.errors import InputError, warn
from cvaropt.estimators.method import Method
from cvaropt.estimators.parametric import mean_and_deviation
from cvaropt.inputs.arguments import check_alpha, check_choice, check_number, check_positive
from cvaropt.inputs.tables import loss_sign
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate

_TAILS = ("edgeworth", "quantile")
# Any excess kurtosis below 0, as half of all normal samples have, turns the expansion back somewhere. It must
# rise over this many standard deviations each way, which hold all but 6e-7 of the probability...
_LEAST_REACH = 5.0
# ...and over this many beyond VaR.
_REACH_BEYOND_VAR = 2.0
# Edgeworth's CVaR has collapsed if it passes VaR by less than this share of both the expansion's own margin
# and the normal law's.
_COLLAPSE = 0.5


def cornish_fisher(
    mean: float,
    volatility: float,
    skewness: float,
    excess_kurtosis: float,
    alpha: float = 0.95,
    *,
    kind: str = "returns",
    tail: str = "edgeworth",
) -> Estimate:
    """Modified VaR and CVaR from four moments. `CornishFisher` takes them from a sample.

    With μ, σ, S and K those of the loss and z = Φ⁻¹(α), VaR = μ + σg, where
    g = z + (z² − 1)S/6 + (z³ − 3z)K/24 − (2z³ − 5z)S²/36 (Zangari 1996). An S and a K for which g does not
    rise with z describe no law, and are refused.

    Parameters
    ----------
    mean, volatility, skewness, excess_kurtosis : float
        Those of one period. The normal law's excess kurtosis is 0.
    alpha : float
        The confidence level.
    kind : {"returns", "losses"}
        What the moments describe.
    tail : {"edgeworth", "quantile"}
        How CVaR is found. ``"edgeworth"`` is the modified expected shortfall of Boudt, Peterson and Croux
        (2008) and of PerformanceAnalytics: the mean beyond VaR under the Edgeworth density. Far out in a fat
        tail it falls below VaR; VaR then stands for it, with a warning. ``"quantile"`` is the mean of the
        modified VaR over all higher levels, which always lies above VaR.

    Examples
    --------
    >>> import cvaropt as co
    >>> co.cornish_fisher(0.0, 1.0, -0.5, 2.0, 0.95)
    Estimate(cornish_fisher, 95%: var=1.74193, cvar=2.68314)
    """
    alpha, sign, tail = check_alpha(alpha), loss_sign(kind), check_choice(tail, "tail", _TAILS)
    loc, scale = sign * check_number(mean, "mean"), check_positive(volatility, "volatility")
    moments = sign * check_number(skewness, "skewness"), check_number(excess_kurtosis, "excess_kurtosis")
    return _modified(loc, scale, *moments, alpha, tail)


@dataclass(frozen=True)
class CornishFisher(Method):
    """`cornish_fisher` with the sample's own moments, whose divisor is n, as in PerformanceAnalytics.

    ``details`` holds the ``loc``, ``scale``, ``skewness`` and ``excess_kurtosis`` of the losses.

    Parameters
    ----------
    tail : {"edgeworth", "quantile"}
        As in `cornish_fisher`.

    Examples
    --------
    >>> import cvaropt as co
    >>> found = co.estimate(co.sample_returns().loc["2018", "S&P 500"], 0.95, co.CornishFisher())
    >>> round(found.var, 4), round(found.cvar, 4)
    (0.019, 0.0287)
    """

    tail: str = field(default="edgeworth", kw_only=True)

    name: ClassVar[str] = "cornish_fisher"
    title: ClassVar[str] = "Cornish–Fisher (modified)"
    takes_probabilities: ClassVar[bool] = True
    advised_size: ClassVar[int] = 50

    def __post_init__(self) -> None:
        check_choice(self.tail, "tail", _TAILS)

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        loc, scale = mean_and_deviation(losses, probabilities, unbiased=False)
        # SciPy's skew and kurtosis take no weights.
        scores = (losses - loc) / scale
        third, fourth = (float(np.average(scores**power, weights=probabilities)) for power in (3, 4))
        return _modified(loc, scale, third, fourth - 3, alpha, self.tail)


def _modified(loc: float, scale: float, s: float, k: float, alpha: float, tail: str) -> Estimate:
    """The measures of a loss with the skewness s and the excess kurtosis k."""
    normal = NormalDist()
    z = normal.inv_cdf(alpha)
    if not _rises(s, k, max(_LEAST_REACH, abs(z) + _REACH_BEYOND_VAR)):
        raise InputError(
            f"With a skewness of {s + 0.0:.3g} and an excess kurtosis of {k:.3g} in the losses, the "
            "Cornish–Fisher expansion is not a quantile function. It needs an excess kurtosis from about "
            "1.6 × skewness² to about 8. Use the method 'historical', 'student_t' or 'pot'.",
            option="method",
        )
    g = z + (z**2 - 1) * s / 6 + (z**3 - 3 * z) * k / 24 - (2 * z**3 - 5 * z) * s**2 / 36
    normal_cvar = normal.pdf(z) / (1 - alpha)
    shortfall = normal_cvar * (1 + z * s / 6 + (z**2 - 1) * k / 24 - (2 * z**2 - 1) * s**2 / 36)
    if tail == "edgeworth":
        least = g + _COLLAPSE * min(shortfall - g, normal_cvar - z)
        kurtosis_term = (g**4 - 2 * g**2 - 1) * k / 24
        skewness_terms = g**3 * s / 6 + (g**6 - 9 * g**4 + 9 * g**2 + 3) * s**2 / 72
        shortfall = normal.pdf(g) / (1 - alpha) * (1 + kurtosis_term + skewness_terms)
        if shortfall < least:
            fault = "falls below VaR, which stands for it" if shortfall < g else "is hardly above VaR"
            warn(
                f"At this level the modified CVaR {fault}, so it is too low. "
                'CornishFisher(tail="quantile") has no such fault.'
            )
    details = {"loc": loc + 0.0, "scale": scale, "skewness": s + 0.0, "excess_kurtosis": k}
    return Estimate(loc + scale * g, loc + scale * max(shortfall, g), alpha, CornishFisher.name, details)


def _rises(s: float, k: float, reach: float) -> bool:
    """Whether the expansion's slope az² + bz + c is nowhere negative for |z| ≤ reach (Maillard 2012)."""
    a, b, c = k / 8 - s * s / 6, s / 3, 1 - k / 8 + 5 * s * s / 36
    lowest = [-reach, reach, min(max(-b / (2 * a), -reach), reach) if a > 0 else 0.0]
    return all(a * z * z + b * z + c >= 0 for z in lowest)
