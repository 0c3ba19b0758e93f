"""`interval`: how far the true VaR and CVaR may lie from their estimates."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np

from cvaropt.errors import InputError, warn
from cvaropt.estimators.bootstrap import bootstrap
from cvaropt.estimators.covariance import DeltaNormal
from cvaropt.estimators.estimate import estimate_column, warn_if_short
from cvaropt.estimators.method import Method, as_method
from cvaropt.estimators.parametric import mean_and_deviation, normal_measures
from cvaropt.estimators.sampling import sampling_errors, warn_if_few
from cvaropt.estimators.simulation import equal_tailed
from cvaropt.inputs.arguments import (
    check_alpha,
    check_choice,
    check_count,
    check_fraction,
    check_number,
    check_rng,
)
from cvaropt.inputs.losses import read_sample
from cvaropt.inputs.tables import loss_sign
from cvaropt.results import FloatArray, Result, Seed, level_text
from cvaropt.risk import Estimate

_HOWS = ("bootstrap", "asymptotic", "noncentral_t", "chi_square", "posterior")

Range = tuple[float, float]


@dataclass(frozen=True, eq=False, repr=False)
class Interval(Result):
    """Equal-tailed intervals for VaR and for CVaR.

    Attributes
    ----------
    var, cvar : (float, float)
        Low and high.
    level : float
        The intended coverage of each.
    how : str
        How they were made.
    estimate : Estimate
        The point estimate that they surround.
    details : mapping
        The standard errors ``var_error`` and ``cvar_error``, where they are known. The bootstrap adds
        ``var_mean``, ``cvar_mean`` and the number of ``resamples`` behind them.
    """

    var: Range
    cvar: Range
    level: float
    how: str
    estimate: Estimate
    details: Mapping[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        var, cvar = (f"({low:.6g}, {high:.6g})" for low, high in (self.var, self.cvar))
        subject = f"{self.estimate.method}, {level_text(self.estimate.alpha)}"
        return f"Interval({subject}; {level_text(self.level)} {self.how}: var={var}, cvar={cvar})"


def interval(
    data: Any,
    alpha: float = 0.95,
    method: str | Method = "historical",
    *,
    level: float = 0.95,
    how: str = "bootstrap",
    resamples: int = 1000,
    mean: float | None = None,
    density: Callable[[float], float] | None = None,
    kind: str = "returns",
    positions: Any = None,
    probabilities: Any = None,
    missing: str = "raise",
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool = False,
) -> Interval:
    """Confidence intervals for the VaR and CVaR of one series or portfolio of independent observations.

    Parameters
    ----------
    data, alpha, method, kind, positions, probabilities, missing, rng
        As in `estimate`.
    level : float
        The intended coverage.
    how : str
        ``"bootstrap"``: quantiles of the method's estimates on resamples of the data.
        ``"asymptotic"``: the normal limit of historical simulation, with SE(VaR) = √(α(1 − α)/n)/f(VaR).
        ``"noncentral_t"``: exact for normal data; it surrounds the delta-normal estimate.
        ``"chi_square"``: the same where the mean is known.
        ``"posterior"``: the credible interval of `MH`, `BMH` or `IPBMH`.
    resamples : int
        The number of bootstrap resamples.
    mean : float, optional
        For ``"chi_square"``, the known mean of the series or portfolio, with the data's own sign.
    density : function, optional
        For ``"asymptotic"``, its known density f. The default is a kernel estimate.
    n_jobs : int
        Workers for the bootstrap, or -1 for one per core. The result does not depend on it.
    progress : bool
        Show a progress bar on standard error.

    Examples
    --------
    >>> import cvaropt as co
    >>> found = co.interval(co.sample_returns()["S&P 500"], 0.99, how="asymptotic")
    >>> [round(end, 3) for end in found.cvar]
    [0.042, 0.053]
    """
    alpha, method, generator = check_alpha(alpha), as_method(method), check_rng(rng)
    level, resamples = check_fraction(level, "level"), check_count(resamples, "resamples")
    _check_pairing(check_choice(how, "how", _HOWS), method, mean, density)
    sample = read_sample(data, kind=kind, positions=positions, probabilities=probabilities, missing=missing)
    losses, weights, sign = sample.only_series(), sample.table.probabilities, loss_sign(kind)
    if how in ("noncentral_t", "chi_square"):
        if weights is not None:
            raise InputError(f"how={how!r} cannot weigh observations by probabilities.")
        known = None if mean is None else sign * check_number(mean, "mean")
        return (
            _noncentral_t(losses, alpha, level)
            if how == "noncentral_t"
            else _chi_square(losses, alpha, level, known)
        )
    warn_if_short(method, len(losses))
    method = method._at_level(level)
    point = estimate_column(method, sample, 0, alpha, generator)
    if how == "posterior":
        return Interval(point.details["var_interval"], point.details["cvar_interval"], level, how, point)
    if how == "asymptotic":
        warn_if_few(losses, point.var, weights)
        height = None if density is None else check_number(float(density(sign * point.var)), "density at VaR")
        return _asymptotic(point, level, sampling_errors(losses, alpha, point.var, weights, height))
    if resamples * (1 - level) < 2 - 1e-9:
        raise InputError(f"{resamples} resamples cannot show the ends of a {level_text(level)} interval.")
    draws = bootstrap(method, losses, point, weights, resamples, generator, n_jobs=n_jobs, progress=progress)
    return _from_resamples(draws, point, level)


def _check_pairing(how: str, method: Method, mean: Any, density: Any) -> None:
    """Refuse arguments that this kind of interval would ignore."""
    if how not in ("bootstrap", "posterior", *method._intervals()):
        raise InputError(f"how={how!r} does not describe {method!r}. Use how='bootstrap'.")
    if how == "posterior" and how not in method._intervals():
        raise InputError(f"how='posterior' needs the method 'mh', 'bmh' or 'ipbmh', not {method.name!r}.")
    if mean is not None and how != "chi_square":
        raise InputError(f"mean applies to how='chi_square' only, not to {how!r}.")
    if density is not None and (how != "asymptotic" or not callable(density)):
        raise InputError("density must be a function, and applies to how='asymptotic' only.")


def _asymptotic(point: Estimate, level: float, errors: tuple[float, float]) -> Interval:
    z = NormalDist().inv_cdf((1 + level) / 2)
    var, cvar = (
        (at - z * error, at + z * error) for at, error in zip((point.var, point.cvar), errors, strict=True)
    )
    return Interval(var, cvar, level, "asymptotic", point, {"var_error": errors[0], "cvar_error": errors[1]})


def _from_resamples(draws: FloatArray, point: Estimate, level: float) -> Interval:
    details: dict[str, Any] = {"resamples": len(draws)}
    for name, each in zip(("var", "cvar"), draws.T, strict=True):
        details[f"{name}_mean"] = float(each.mean())
        details[f"{name}_error"] = float(each.std(ddof=1)) if np.isfinite(each).all() else math.inf
    return Interval(
        equal_tailed(draws[:, 0], level), equal_tailed(draws[:, 1], level), level, "bootstrap", point, details
    )


def _normal_interval(
    how: str, loc: float, scale: float, alpha: float, level: float, ends: Callable[[float], tuple[Any, float]]
) -> Interval:
    """``ends`` turns a normal multiplier, z or φ(z)/(1 − α), into its two limits and its standard error."""
    found = [ends(multiplier) for multiplier in normal_measures(0.0, 1.0, alpha)]
    var, cvar = ((float(loc + scale * min(limits)), float(loc + scale * max(limits))) for limits, _ in found)
    point = Estimate(
        *normal_measures(loc, scale, alpha), alpha, DeltaNormal.name, {"loc": loc, "scale": scale}
    )
    return Interval(
        var, cvar, level, how, point, {"var_error": scale * found[0][1], "cvar_error": scale * found[1][1]}
    )


def _chi_square(losses: FloatArray, alpha: float, level: float, known_mean: float | None) -> Interval:
    from scipy.special import chdtri

    (loc, scale), freedom = mean_and_deviation(losses), len(losses) - 1
    if known_mean is None:
        warn("Without a known mean this interval is too narrow. Pass mean, or use how='noncentral_t'.")
    factors = np.sqrt(freedom / chdtri(freedom, [(1 - level) / 2, (1 + level) / 2]))

    def ends(multiplier: float) -> tuple[Any, float]:
        return multiplier * factors, abs(multiplier) / math.sqrt(2 * freedom)

    return _normal_interval(
        "chi_square", loc if known_mean is None else known_mean, scale, alpha, level, ends
    )


def _noncentral_t(losses: FloatArray, alpha: float, level: float) -> Interval:
    from scipy.stats import nct

    count = len(losses)

    def ends(multiplier: float) -> tuple[Any, float]:
        limits = nct.ppf([(1 - level) / 2, (1 + level) / 2], count - 1, multiplier * math.sqrt(count))
        return limits / math.sqrt(count), math.sqrt(1 / count + multiplier**2 / (2 * count - 2))

    return _normal_interval("noncentral_t", *mean_and_deviation(losses), alpha, level, ends)
