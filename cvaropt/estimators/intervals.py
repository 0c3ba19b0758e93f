"""`interval`: how far the true VaR and CVaR may lie from their estimates."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cvaropt.errors import InputError, spell, warn
from cvaropt.estimators.blocks import block_length, check_block
from cvaropt.estimators.bootstrap import Bootstrap
from cvaropt.estimators.estimate import estimate_column, warn_if_short
from cvaropt.estimators.interval_result import Interval
from cvaropt.estimators.method import NORMAL_INTERVALS, Method, Resampling, as_method
from cvaropt.estimators.normal_intervals import chi_square_interval, noncentral_t_interval
from cvaropt.estimators.sampling import Range, SampleTail
from cvaropt.estimators.simulation import equal_tailed
from cvaropt.inputs.arguments import (
    check_alpha,
    check_choice,
    check_count,
    check_fraction,
    check_number,
    check_rng,
)
from cvaropt.inputs.dates import check_oldest_first
from cvaropt.inputs.losses import read_sample
from cvaropt.inputs.tables import loss_sign
from cvaropt.results import FloatArray, Seed, level_text
from cvaropt.risk import Estimate, floor_rank

_HOWS = ("bootstrap", "asymptotic", *NORMAL_INTERVALS, "posterior")
# A resample whose tail repeats one loss has no error of its own. It gets this share of the sample's.
_LEAST_ERROR = 0.1
# Percentiles make no allowance for few blocks. With this many they are 5% too close together.
_FEW_BLOCKS = 10


def interval(
    data: Any,
    alpha: float = 0.95,
    method: str | Method = "historical",
    *,
    level: float = 0.95,
    how: str = "bootstrap",
    resamples: int = 1000,
    block: int | str | None = None,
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
    """Confidence intervals for the VaR and CVaR of one series or portfolio.

    For a method that reads the sample's own tail, VaR lies between two order statistics, and CVaR's interval
    rests on T = (estimate − CVaR)/SE, with SE that of the mean of (X − VaR)⁺/(1 − α).

    Parameters
    ----------
    data, alpha, method, kind, positions, probabilities, missing, rng
        As in `estimate`.
    level : float
        The intended coverage.
    how : str
        ``"bootstrap"``: the law of T from resamples. For other methods, quantiles of their estimates on them.
        ``"asymptotic"``: T is normal once its skewness is removed (Hall 1992).
        ``"noncentral_t"``: exact for normal data; it surrounds the delta-normal estimate.
        ``"chi_square"``: the same where the mean is known.
        ``"posterior"``: the credible interval of `MH`, `BMH` or `IPBMH`.
    resamples : int
        The number of bootstrap resamples.
    block : int or "auto", optional
        For losses that cluster, as daily ones do: the first two kinds then take blocks of this many
        neighbouring rows as their unit. Without it, the rows are taken as independent.
    mean : float, optional
        For ``"chi_square"``, the known mean of the series or portfolio, with the data's own sign.
    density : function, optional
        For ``"asymptotic"``, its known density f. VaR's interval is then the normal one, with
        SE = √(α(1 − α)/n)/f(VaR).
    n_jobs : int
        Workers for the bootstrap, or -1 for one per core. The result does not depend on it.
    progress : bool
        Show a progress bar on standard error.

    Examples
    --------
    >>> import cvaropt as co
    >>> found = co.interval(co.sample_returns()["S&P 500"], 0.99, how="asymptotic")
    >>> [round(end, 3) for end in found.cvar]
    [0.042, 0.054]
    """
    alpha, method, generator = check_alpha(alpha), as_method(method), check_rng(rng)
    level, resamples = check_fraction(level, "level"), check_count(resamples, "resamples")
    check_block(block)
    _check_pairing(check_choice(how, "how", _HOWS), method, block, mean, density)
    sample = read_sample(data, kind=kind, positions=positions, probabilities=probabilities, missing=missing)
    losses, weights, sign = sample.only_series(), sample.table.probabilities, loss_sign(kind)
    if block is not None:
        check_oldest_first(sample.table.index, f"With {spell('block')}, data")
    if how in NORMAL_INTERVALS and weights is not None:
        raise InputError(f"{spell('how', how)} cannot weigh observations by probabilities.", option="how")
    if how == "noncentral_t":
        return noncentral_t_interval(losses, alpha, level)
    if how == "chi_square":
        return chi_square_interval(
            losses, alpha, level, None if mean is None else sign * check_number(mean, "mean")
        )
    warn_if_short(method, len(losses))
    point = estimate_column(method._at_level(level), sample, 0, alpha, generator)
    if how == "posterior":
        return Interval(point.details["var_interval"], point.details["cvar_interval"], level, how, point)
    if how == "asymptotic":
        tail = SampleTail(losses, alpha, weights, block_length(block, losses, studentized=True))
        height = None if density is None else check_number(float(density(sign * tail.var)), "density at VaR")
        var, cvar, details = _asymptotic(tail, point, level, height)
        length = tail.block
    else:
        if floor_rank(resamples * (1 - level)) < 2:
            raise InputError(
                f"{resamples} resamples cannot show the ends of a {level_text(level)} interval.",
                option="resamples",
            )
        plan, bootstrap = (
            _plan(method, losses, weights, point),
            Bootstrap(resamples, generator, n_jobs, progress),
        )
        length = block_length(block, plan.losses, studentized=plan.method.reads_sample_tail)
        by_resampling = _studentized if plan.method.reads_sample_tail else _percentile
        var, cvar, details = by_resampling(bootstrap, plan, length, point, level)
    return Interval(var, cvar, level, how, point, details if block is None else details | {"block": length})


def _check_pairing(how: str, method: Method, block: Any, mean: Any, density: Any) -> None:
    """Refuse arguments that this kind of interval would ignore."""
    chosen, bootstrap = spell("how", how), spell("how", "bootstrap")
    if how == "posterior" and how not in method._intervals():
        raise InputError(
            f"{chosen} needs the method 'mh', 'bmh' or 'ipbmh', not {method.name!r}.", option="how"
        )
    if how not in ("bootstrap", *method._intervals()):
        raise InputError(f"{chosen} does not describe {method!r}. Use {bootstrap}.", option="how")
    if block is not None and how not in ("bootstrap", "asymptotic"):
        raise InputError(
            f"{chosen} takes the rows as independent. With {spell('block')}, use {bootstrap}.", option="block"
        )
    if mean is not None and how != "chi_square":
        raise InputError(
            f"{spell('mean')} applies to {spell('how', 'chi_square')} only, not to {how!r}.", option="mean"
        )
    if density is not None and (how != "asymptotic" or not callable(density)):
        raise InputError(
            f"{spell('density')} must be a function, and applies to {spell('how', 'asymptotic')} only.",
            option="density",
        )


def _plan(method: Method, losses: FloatArray, weights: FloatArray | None, point: Estimate) -> Resampling:
    """The method's own way to resample, checked since it may be a user's, with the rows that have weight."""
    plan, source = method.resampling(losses, point), f"{type(method).__name__}.resampling"
    if not isinstance(plan, Resampling):
        raise InputError(f"{source} must return a Resampling, not {plan!r:.80}.", option="method")
    applied, losses = as_method(plan.method), np.asarray(plan.losses, dtype=np.float64)
    if applied.needs_time_order:
        raise InputError(
            f"{applied.name!r} needs time order, which resampling destroys. "
            f"Write {source} to hand the resamples to a method that does not.",
            option="method",
        )
    weights = weights if plan.probabilities is None else np.asarray(plan.probabilities, dtype=np.float64)
    if weights is not None:
        if weights.shape != losses.shape:
            raise InputError(f"{source} must give one probability for each loss.", option="method")
        losses, weights = losses[weights > 0], weights[weights > 0] / weights.sum()
    together = check_count(plan.rows_together, "rows_together")
    if together > 1 and 2 * together > len(losses):
        raise InputError(f"{source} must leave at least two runs of rows to draw from.", option="method")
    return Resampling(applied, losses, weights, together)


Ends = tuple[Range, Range, dict[str, Any]]


def _asymptotic(tail: SampleTail, point: Estimate, level: float, density: float | None) -> Ends:
    tail.warn_if_few()
    details = {"var_error": tail.var_error(density), "cvar_error": tail.cvar_error}
    reach = tail.critical(level) * details["var_error"]
    var = tail.order_interval(level) if density is None else (tail.var - reach, tail.var + reach)
    return *_reconciled(tail, point, var, tail.hall_interval(level)), details


def _studentized(bootstrap: Bootstrap, plan: Resampling, block: int, point: Estimate, level: float) -> Ends:
    tail = SampleTail(plan.losses, point.alpha, plan.probabilities, max(block, plan.rows_together))
    tail.warn_if_few()
    draws, cvar = bootstrap.of_tail(tail), (tail.cvar, tail.cvar)
    if tail.cvar_error > 0:
        scores = (draws[:, 1] - tail.cvar) / np.maximum(draws[:, 2], _LEAST_ERROR * tail.cvar_error)
        low, high = equal_tailed(scores, level)
        cvar = tail.cvar - high * tail.cvar_error, tail.cvar - low * tail.cvar_error
    if tail.block > 1:
        # Resamples of a few long blocks are too much alike to show how far the truth may lie.
        cvar = _spanning(*cvar, *tail.hall_interval(level))
    return *_reconciled(tail, point, tail.order_interval(level), cvar), _spread(draws)


def _percentile(bootstrap: Bootstrap, plan: Resampling, block: int, point: Estimate, level: float) -> Ends:
    if block > 1 and (blocks := len(plan.losses) // block) < _FEW_BLOCKS:
        warn(f"The data fills only {blocks} blocks of {block}, so the intervals are too narrow.")
    draws = bootstrap.of_method(plan, point.alpha, block)
    return equal_tailed(draws[:, 0], level), equal_tailed(draws[:, 1], level), _spread(draws)


def _spread(draws: FloatArray) -> dict[str, Any]:
    details: dict[str, Any] = {"resamples": len(draws)}
    for name, each in zip(("var", "cvar"), draws.T, strict=False):
        details[f"{name}_mean"] = float(each.mean())
        details[f"{name}_error"] = float(each.std(ddof=1)) if np.isfinite(each).all() else math.inf
    return details


def _reconciled(tail: SampleTail, point: Estimate, var: Range, cvar: Range) -> tuple[Range, Range]:
    """The two intervals, each helped by the other since VaR ≤ CVaR, and stretched to hold the estimate."""
    if not tail.points:
        # With no loss beyond VaR, the sample knows no more of CVaR than of VaR.
        cvar = var
    elif math.isinf(var[1]):
        worst = tail.losses if tail.weights is None else tail.losses[tail.weights > 0]
        var = var[0], max(cvar[1], float(worst.max()))
    cvar = max(cvar[0], var[0]), max(cvar[1], var[1])
    return _spanning(*var, point.var), _spanning(*cvar, point.cvar)


def _spanning(*values: float) -> Range:
    return min(values), max(values)
