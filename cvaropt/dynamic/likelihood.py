"""Maximum-likelihood fits of the GARCH family, by arch."""

import warnings
from functools import cache
from typing import Any

import numpy as np

from cvaropt.dynamic.arma import white_noise_likelihood
from cvaropt.dynamic.model import Parameters, numbered, standardised
from cvaropt.errors import SolverError
from cvaropt.results import FloatArray

FIGARCH_LAGS = 1000
_SLACK = 1e-6


def fit_volatility(
    series: FloatArray, family: str, p: int, q: int, *, student: bool
) -> tuple[Parameters, float]:
    """The parameters in the series' units, and the log likelihood of the standardised series."""
    from arch.univariate import FIGARCH, ConstantMean, Normal

    garch, students_t = _lean_classes()
    # On raw returns arch can report convergence far from the optimum.
    centre, scale = series.mean(), series.std()
    unit_series = standardised(series - centre, scale)
    figarch = family == "figarch"
    process = FIGARCH(p, q, truncation=FIGARCH_LAGS) if figarch else garch(p, q, family == "igarch")
    law = students_t() if student else Normal()
    model = ConstantMean(unit_series, volatility=process, distribution=law, rescale=False)
    # Each model holds constant variance as a case, so a fit far below that one has not found the maximum.
    floor = white_noise_likelihood(len(series)) - 0.01 * len(series)
    for start in (None, _second_start(family, p, q, student)):
        with warnings.catch_warnings(action="ignore"):
            found = model.fit(disp="off", show_warning=False, backcast=1.0, starting_values=start)
        if found.convergence_flag == 0 and found.loglikelihood > floor:
            break
    else:
        raise SolverError(f"The {family.upper()}({p},{q}) fit did not converge.")
    values = found.params.to_numpy()
    # The optimiser may overstep a bound by rounding, which would let a variance go negative.
    slopes = np.maximum(values[2 : len(values) - student], 0.0)
    parameters = {"mu": centre + scale * values[0], "omega": scale**2 * max(values[1], 0.0)}
    if figarch:
        parameters |= {**numbered("phi", slopes[:p]), "d": slopes[p], **numbered("b", slopes[p + 1 :])}
    else:
        slopes /= slopes.sum() if family == "igarch" else 1.0
        parameters |= {**numbered("a", slopes[:p]), **numbered("b", slopes[p:])}
    return parameters | ({"df": values[-1]} if student else {}), float(found.loglikelihood)


def _second_start(family: str, p: int, q: int, student: bool) -> FloatArray:
    """Where to try again from, if the search from arch's own starting point fails."""
    if family == "figarch":
        process = [0.1, *[0.1] * p, 0.3, *[0.2] * q]
    else:
        slopes = np.concatenate((np.full(p, 0.05 / p), np.full(q, 0.9 / max(q, 1))))
        slopes *= (1 - _SLACK / 2) / slopes.sum() if family == "igarch" else 1.0
        process = [max(1 - slopes.sum(), 0.01), *slopes]
    return np.array([0.0, *process, *[8.0] * student])


@cache
def _lean_classes() -> tuple[Any, Any]:
    """arch's GARCH and Student-t, less the constraints that only repeat their bounds.

    The optimiser differentiates every constraint numerically at every step, which takes a third of a fit.
    The classes are made here because arch is slow to import.
    """
    from arch.univariate import GARCH, StudentsT

    class LeanGarch(GARCH):
        def __init__(self, p: int, q: int, integrated: bool) -> None:
            super().__init__(p=p, q=q)
            self.integrated = integrated

        def constraints(self) -> tuple[Any, Any]:
            persistence = np.concatenate(([0.0], np.ones(self.p + self.q)))
            if self.integrated:  # arch has inequalities only
                return np.array([-persistence, persistence]), np.array([-1.0, 1 - _SLACK])
            return np.array([-persistence]), np.array([_SLACK - 1])

        def starting_values(self, resids: Any) -> Any:
            start = super().starting_values(resids)
            if self.integrated:
                start[1:] *= (1 - _SLACK / 2) / start[1:].sum()
            return start

    class LeanStudentsT(StudentsT):
        def constraints(self) -> tuple[Any, Any]:
            return np.empty((0, 1)), np.empty(0)

    return LeanGarch, LeanStudentsT
