"""A first guess at a quantile, from a formula, for the programs of one series and of a regression."""

import math
from statistics import NormalDist

import numpy as np

from cvaropt.distributions.extremes import fit_gpd, pot_var_cvar
from cvaropt.errors import InputError, SolverError
from cvaropt.inputs.arguments import check_choice
from cvaropt.results import FloatArray

_LEAST_EXCESSES = 30


def check_start(warm_start: str | None) -> str:
    return check_choice(warm_start or "none", "warm_start", ("closed_form", "evt", "none"))


def guess_quantile(sample: FloatArray, level: float, how: str) -> float:
    """The normal law's quantile or, with ``"evt"``, that of a Pareto tail where one can be fitted."""
    if how == "evt":
        sign, outer = (1.0, level) if level >= 0.5 else (-1.0, 1 - level)
        threshold = float(np.quantile(sign * sample, 1 - min(max(2 * (1 - outer), 0.1), 0.5)))
        excesses = sign * sample[sign * sample > threshold] - threshold
        if len(excesses) >= _LEAST_EXCESSES:
            try:
                shape, scale = fit_gpd(excesses)
            except (InputError, SolverError):
                pass
            else:
                return sign * float(
                    pot_var_cvar(threshold, shape, scale, len(excesses) / len(sample), outer)[0]
                )
    size = float(np.abs(sample).max()) or 1.0
    scaled = sample / size
    return size * (float(scaled.mean()) + NormalDist().inv_cdf(level) * math.sqrt(scaled.var()))
