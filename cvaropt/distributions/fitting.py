"""Maximum-likelihood fits of whole samples, on standardised data so that units do not matter."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cvaropt.distributions.closed_form import parameter_names
from cvaropt.distributions.extremes import fit_gev, fit_gpd
from cvaropt.errors import InputError, SolverError, suggestion
from cvaropt.results import FloatArray
from cvaropt.risk import value_at_risk

MIXTURE = "skew_normal_mixture"
# Plain names for the families that SciPy abbreviates.
_SCIPY_NAMES = {
    "normal": "norm",
    "student_t": "t",
    "skew_normal": "skewnorm",
    "asymmetric_laplace": "laplace_asymmetric",
    "gumbel": "gumbel_r",
    "gev": "genextreme",
    "gpd": "genpareto",
    "exponential": "expon",
    "inverse_gamma": "invgamma",
    "inverse_gaussian": "invgauss",
    "lognormal": "lognorm",
    "weibull": "weibull_min",
}
_LOWEST_DF, _HIGHEST_DF = 0.2, 1e4


def find_family(family: Any) -> Any:
    """A continuous SciPy family from itself or its name; `MIXTURE` stands for itself."""
    from scipy import stats

    from cvaropt.distributions.families import SKEW_T

    if isinstance(family, stats.rv_continuous):
        return family
    if not isinstance(family, str):
        raise InputError(
            f"family must be a name, or a continuous SciPy family without parameters, not {family!r:.80}.",
            option="family",
        )
    known = {name: law for name, law in vars(stats).items() if isinstance(law, stats.rv_continuous)}
    known |= {plain: known[name] for plain, name in _SCIPY_NAMES.items()} | {
        "skew_t": SKEW_T,
        MIXTURE: MIXTURE,
    }
    if family not in known:
        raise InputError(
            f"Unknown family {family!r}. {suggestion(family, [*_SCIPY_NAMES, *known])}", option="family"
        )
    return known[family]


def check_varies(losses: FloatArray, needed: int, weights: FloatArray | None = None) -> None:
    """Refuse a sample that is too short to fit a law to, or constant."""
    possible = losses if weights is None else losses[weights > 0]
    if len(possible) < needed:
        raise InputError(f"This method needs at least {needed} observations, but there are {len(possible)}.")
    low, high = possible.min(), possible.max()
    if high - low <= 1e-13 * abs(high):
        raise InputError(f"The series is constant (every loss is {high:g}), so no law can be fitted to it.")


def check_positive_losses(losses: FloatArray, family: str, *, zero_too: bool = False) -> None:
    """Refuse data outside the support of a family that lives above zero."""
    outside = losses < 0 if zero_too else losses <= 0
    if outside.any():
        first = int(np.argmax(outside))
        raise InputError(
            f"The {family} family needs positive losses, but {int(outside.sum())} of {len(losses)} are not: "
            f"the first is {losses[first]:g}, at position {first}."
        )


def centre_and_spread(losses: FloatArray, weights: FloatArray | None = None) -> tuple[float, float]:
    """The median, and a typical distance from it that outliers do not move and that is not zero."""
    centre = value_at_risk(losses, 0.5, weights)
    distances = np.abs(losses - centre)
    return centre, value_at_risk(distances, 0.68, weights) or float(np.average(distances, weights=weights))


def fit_student(
    losses: FloatArray, weights: FloatArray | None = None, df: float | None = None
) -> tuple[float, float, float]:
    """The degrees of freedom (at most 10,000), location and scale of Student's t."""
    from scipy.optimize import minimize
    from scipy.special import digamma, poch

    check_varies(losses, 5, weights)
    centre, spread = centre_and_spread(losses, weights)
    x = (losses - centre) / spread
    shares = np.full(len(x), 1 / len(x)) if weights is None else weights

    def cost(point: FloatArray) -> tuple[float, FloatArray]:
        """Minus the mean log-likelihood, with its gradient, in 1/ν, the location and ln scale."""
        nu, scale = 1 / point[0], math.exp(point[2])
        z = (x - point[1]) / scale
        mean_log = shares @ np.log1p(z * z / nu)
        pull = shares * z * (nu + 1) / (nu + z * z)
        stretch = pull @ z
        value = point[2] + (nu + 1) / 2 * mean_log - math.log(poch(nu / 2, 0.5) / math.sqrt(nu))
        by_nu = (mean_log + (1 - stretch) / nu - digamma((nu + 1) / 2) + digamma(nu / 2)) / 2
        return value, np.array([-nu * nu * by_nu, -pull.sum() / scale, 1 - stretch])

    tail_range = (1 / _HIGHEST_DF, 1 / _LOWEST_DF) if df is None else (1 / df, 1 / df)
    bounds = [tail_range, (x.min(), x.max()), (-12, 30)]
    start = [0.2 if df is None else 1 / df, 0.0, -0.1]
    options = {"ftol": 1e-15, "gtol": 1e-8}
    point = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    slope = cost(point)[1] * [df is None and point[0] > tail_range[0], math.exp(point[2]), 1]
    if not np.abs(slope).max() < 1e-4:
        raise SolverError(
            "The Student-t likelihood has no maximum: the losses are too few, or many of them are equal."
        )
    return float(1 / point[0]), centre + spread * float(point[1]), spread * math.exp(point[2])


def fit_family(family: Any, losses: FloatArray, fixed: Mapping[str, float]) -> dict[str, float]:
    """The parameters of a SciPy family by name. One that lives above zero keeps ``loc`` at 0 by default."""
    names = parameter_names(family)
    fixed = dict(fixed)
    positive = family.a >= 0 or family.name == "genpareto"
    if positive and "loc" not in fixed:
        check_positive_losses(losses, family.name, zero_too=family.name in ("expon", "lomax", "genpareto"))
        fixed["loc"] = 0.0
    check_varies(losses, len(names) - len(fixed) + 1)
    centre, spread = centre_and_spread(losses)
    if positive:
        spread = abs(centre - fixed["loc"]) or spread
    centre, spread = fixed.get("loc", centre), fixed.get("scale", spread)
    x = (losses - centre) / spread
    if positive and x.min() < 0:
        raise InputError(f"The loss {losses.min():g} lies below the support, which starts at loc={centre:g}.")
    standard = {"loc": 0.0, "scale": 1.0}
    found = _fit_standardised(family, x, {name: standard.get(name, value) for name, value in fixed.items()})
    found["loc"], found["scale"] = centre + spread * found["loc"], spread * found["scale"]
    return found


def _fit_standardised(family: Any, x: FloatArray, fixed: dict[str, float]) -> dict[str, float]:
    from scipy import stats

    names = parameter_names(family)
    values: tuple[float, ...]
    if isinstance(family, type(stats.t)) and fixed.keys() <= {"df"}:
        values = fit_student(x, None, fixed.get("df"))
    elif isinstance(family, type(stats.genpareto)) and fixed.keys() == {"loc"}:
        shape, scale = fit_gpd(x)
        values = shape, 0.0, scale
    elif isinstance(family, type(stats.genextreme)) and not fixed:
        shape, loc, scale = fit_gev(x)
        values = -shape, loc, scale
    else:
        held = {f"f{name}" if name in ("loc", "scale") else f"fix_{name}": fixed[name] for name in fixed}
        shapes: tuple[float, ...] = ()
        if isinstance(family, type(stats.beta)):
            # SciPy's own start solves for two moments, and warns where no beta law has them.
            shapes, held = (1.0, 1.0), {"loc": 0.0, "scale": 1.1 * float(x.max()), **held}
        # SciPy's searches warn of each impossible point that they try. The answer is checked instead.
        with np.errstate(all="ignore"):
            try:
                values = family.fit(x, *shapes, optimizer=_simplex, **held)
            except (ValueError, RuntimeError) as error:
                raise SolverError(f"The {family.name} family could not be fitted: {error}") from error
            if not np.isfinite(family.nnlf(values, x)) or values[-1] < 1e-9:
                raise SolverError(f"The {family.name} likelihood has no maximum on these losses.")
    return dict(zip(names, map(float, values), strict=True))


def _simplex(cost: Callable[..., float], start: Any, args: tuple[Any, ...] = (), disp: int = 0) -> FloatArray:
    """Nelder–Mead for SciPy's ``fit``, whose own search stops early and does not say when it has failed.

    It restarts until the likelihood stops rising. A parameter may then still be on its way to a limit, such
    as infinite degrees of freedom, where the law no longer changes.
    """
    from scipy.optimize import minimize

    point, best = np.asarray(start, dtype=np.float64), math.inf
    for _ in range(8):
        simplex = np.vstack([point, point + np.diag(0.1 * np.maximum(np.abs(point), 0.5))])
        options = {"initial_simplex": simplex, "xatol": 1e-7, "fatol": 1e-9, "maxfev": 250 * len(point)}
        found = minimize(cost, point, args, method="Nelder-Mead", options=options)
        if best - found.fun < 1e-3:
            return np.asarray(found.x)
        point, best = found.x, found.fun
    raise RuntimeError("the search for the greatest likelihood did not settle.")


def fit_mixture(losses: FloatArray, count: int) -> dict[str, list[float]]:
    """A local maximum of the likelihood of ``count`` skew-normal components.

    The likelihood is unbounded, so no scale may fall below 1% of the data's spread. The search starts from
    components that differ in scale and from ones that differ in place, and keeps the better end.
    """
    from scipy.optimize import minimize
    from scipy.special import log_ndtr, log_softmax, logsumexp, softmax

    check_varies(losses, 10 * count)
    centre, spread = centre_and_spread(losses)
    x = (losses - centre) / spread

    def cost(point: FloatArray) -> tuple[float, FloatArray]:
        logits, a, loc, log_scale = point.reshape(4, count, 1)
        z = (x - loc) * np.exp(-log_scale)
        log_slant = log_ndtr(a * z)
        terms = log_softmax(logits) - log_scale - z * z / 2 + log_slant
        total = logsumexp(terms, axis=0)
        members = np.exp(terms - total)
        mills = np.exp(-((a * z) ** 2) / 2 - log_slant) / math.sqrt(2 * math.pi)
        pull = members * (z - a * mills)
        slopes = [
            members - softmax(logits),
            members * z * mills,
            pull * np.exp(-log_scale),
            pull * z - members,
        ]
        return -total.mean(), -np.concatenate([slope.mean(axis=1) for slope in slopes])

    ranks = (np.arange(count) + 0.5) / count
    even, slant = np.zeros(count), np.full(count, math.copysign(0.5, x.mean()))
    starts = [[even, slant, even, 2 * ranks - 1], [even, slant, np.quantile(x, ranks), even - 0.5]]
    limits = [(-20, 20), (-50, 50), (x.min() - 5, x.max() + 5), (math.log(0.01), 30)]
    bounds, options = np.repeat(limits, count, axis=0), {"ftol": 1e-13, "gtol": 1e-7, "maxiter": 2000}
    ends = [
        minimize(cost, np.ravel(start), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        for start in starts
    ]
    settled = [end for end in ends if end.success or np.abs(end.jac).max() < 1e-4]
    if not settled:
        raise SolverError(f"The fit of {count} skew-normal components did not settle. Try fewer.")
    logits, a, loc, log_scale = min(settled, key=lambda end: end.fun).x.reshape(4, count)
    found = {
        "weights": softmax(logits),
        "a": a,
        "loc": centre + spread * loc,
        "scale": spread * np.exp(log_scale),
    }
    return {name: values.tolist() for name, values in found.items()}
