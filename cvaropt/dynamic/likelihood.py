"""Maximum-likelihood fits of the GARCH family, on arch's variance processes and laws."""

from typing import Any

import numpy as np

from cvaropt.dynamic.garch_fit import FIGARCH_LAGS, GarchFit
from cvaropt.dynamic.laws import InnovationLaw
from cvaropt.dynamic.model import check_sample, standardised
from cvaropt.dynamic.orders import white_noise_likelihood
from cvaropt.errors import SolverError
from cvaropt.results import FloatArray

FEWEST_PERIODS = 100
# arch's class for each law, and the parameters from which a search that failed is tried again.
INNOVATIONS = {
    "student_t": ("StudentsT", [8.0]),
    "normal": ("Normal", []),
    "skewed_t": ("SkewStudent", [8.0, 0.0]),
}
# How far below 1 the persistence stays.
_SLACK = 1e-6
# At a skew of ±1 one half of the law has no width.
_MOST_SKEW = 0.99
# Each model holds constant variance as a case. A fit this far below it, per period, is not at the maximum.
_BELOW_WHITE_NOISE = 0.01


def fit_garch(losses: FloatArray) -> GarchFit:
    """GARCH(1,1) with Student-t innovations."""
    check_sample(losses, FEWEST_PERIODS)
    return fit_volatility(losses, "garch", 1, 1)[0]


def fit_volatility(
    losses: FloatArray, family: str, p: int, q: int, *, innovations: str = "student_t"
) -> tuple[GarchFit, float]:
    """The fit in the losses' units, and the log likelihood of the standardised losses.

    ``family`` is ``garch``, ``gjr``, ``igarch`` or ``figarch``.
    """
    from arch import univariate

    # On raw returns the search can report convergence far from the optimum. To arch, bad news is negative.
    centre, scale = losses.mean(), losses.std()
    gains = standardised(centre - losses, scale)
    asymmetries = p if family == "gjr" else 0
    figarch = family == "figarch"
    process = (
        univariate.FIGARCH(p, q, truncation=FIGARCH_LAGS) if figarch else univariate.GARCH(p, asymmetries, q)
    )
    law_name, law_start = INNOVATIONS[innovations]
    search = _Likelihood(gains, process, getattr(univariate, law_name)(), integrated=family == "igarch")
    floor = white_noise_likelihood(len(gains)) - _BELOW_WHITE_NOISE * len(gains)
    with np.errstate(all="ignore"):
        for start in (search.start(), np.array([0.0, *_second_start(family, p, q), *law_start])):
            found = search.run(start)
            if found.success and -found.fun > floor:
                break
        else:
            raise SolverError(f"The {family.upper()}({p},{q}) fit did not converge.")
    mu, (omega, *lags), law = search.split(found.x)
    a, middle, b = np.split(lags, [p, len(lags) - q])
    total = sum(lags) if family == "igarch" else 1.0
    fit = GarchFit(
        mu=centre - scale * mu,
        omega=scale**2 * omega,
        a=a / total,
        # The search may overstep a + gamma ≥ 0 by rounding, which would let a variance go negative.
        gamma=np.maximum(middle, -a) if asymmetries else np.empty(0),
        b=b / total,
        d=middle[0] if figarch else None,
        law=InnovationLaw(*law[:1], *-law[1:]),
    )
    return fit, -float(found.fun)


class _Likelihood:
    """The likelihood of a constant mean, a variance process and a law, whose parameters come in that order.

    arch's own ``fit`` is not used, as it changes the process's warning filters, which no thread may do.
    """

    def __init__(self, gains: FloatArray, process: Any, law: Any, *, integrated: bool) -> None:
        self.gains, self.process, self.law, self.integrated = gains, process, law, integrated
        self.variance_bounds = process.variance_bounds(gains)
        law_bounds = [*law.bounds(gains)[:1], (-_MOST_SKEW, _MOST_SKEW)][: law.num_params]
        self.bounds = np.array([(-np.inf, np.inf), *process.bounds(gains), *law_bounds])

    def split(self, values: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """The mean, the process's parameters and the law's, each within its bounds."""
        values, end = np.clip(values, *self.bounds.T), 1 + self.process.num_params
        return values[0], values[1:end], values[end:]

    def start(self) -> FloatArray:
        """arch's starting point."""
        process = self.process.starting_values(self.gains)
        if self.integrated:
            process[1:] *= (1 - _SLACK / 2) / process[1:].sum()
        residuals = self.gains / np.sqrt(self._variances(process, self.gains))
        return np.array([0.0, *process, *self.law.starting_values(residuals)])

    def run(self, start: FloatArray) -> Any:
        """SciPy's result for minus the log likelihood."""
        from scipy.optimize import minimize

        rows, lows = self._limits()
        limits = {"type": "ineq", "fun": lambda values: rows @ values - lows, "jac": lambda _: rows}
        return minimize(self._misfit, start, method="SLSQP", bounds=self.bounds, constraints=limits)

    def _limits(self) -> tuple[FloatArray, FloatArray]:
        """rows @ parameters ≥ lows: arch's constraints, less those that only repeat a bound."""
        rows, lows = (np.array(part, dtype=float) for part in self.process.constraints())
        if self.integrated:
            rows, lows = np.array([rows[-1], -rows[-1]]), np.array([-1.0, 1 - _SLACK])
        else:
            joint = np.count_nonzero(rows, axis=1) > 1
            kept = joint | (lows != 0)
            rows, lows = rows[kept], lows[kept] + _SLACK * (lows[kept] != 0)
        return np.pad(rows, ((0, 0), (1, self.law.num_params))), lows

    def _variances(self, process: FloatArray, errors: FloatArray) -> FloatArray:
        return self.process.compute_variance(
            process, errors, np.empty(len(errors)), 1.0, self.variance_bounds
        )

    def _misfit(self, values: FloatArray) -> float:
        mean, process, law = self.split(values)
        errors = self.gains - mean
        return -float(self.law.loglikelihood(law, errors, self._variances(process, errors)))


def _second_start(family: str, p: int, q: int) -> list[float]:
    """The process's parameters to try again from, if the search from arch's own starting point fails."""
    if family == "figarch":
        return [0.1, *[0.1] * p, 0.3, *[0.2] * q]
    a, b = np.full(p, 0.05 / p), np.full(q, 0.9 / max(q, 1))
    total = a.sum() + b.sum()
    if family == "igarch":
        return [0.01, *np.concatenate((a, b)) * (1 - _SLACK / 2) / total]
    return [1 - total, *a, *np.zeros(p if family == "gjr" else 0), *b]
