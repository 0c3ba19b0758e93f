"""`cross_validate`: an optimum's risk on rows that it has not seen, and limits tightened to hold there."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cvaropt.errors import InfeasibleError, InputError, SolverError, collected_warnings, spell, warn
from cvaropt.inputs.arguments import check_count, check_fraction
from cvaropt.lp.engine import Start
from cvaropt.lp.program import Guess
from cvaropt.portfolio.constraints.base import Constraint
from cvaropt.portfolio.constraints.risk import CVaRLimit
from cvaropt.portfolio.costs import TradingCosts
from cvaropt.portfolio.mandate import Mandate, unused_name
from cvaropt.portfolio.nearest import loosened
from cvaropt.portfolio.objectives import MIN_CVAR, Objective
from cvaropt.portfolio.outcome import warn_if_empty
from cvaropt.portfolio.problem import Problem
from cvaropt.portfolio.result import Portfolio
from cvaropt.portfolio.solving import solve_mandate
from cvaropt.results import level_text
from cvaropt.risk import var_cvar
from cvaropt.validation.cross_validation_result import CrossValidation
from cvaropt.validation.folds import Folds, Pooled, probabilities_of, risk_limits, split
from cvaropt.validation.jackknife import Uncertain

# Tightening ends when each bound is below its limit by at most this share, which is far inside its own error.
_CLOSE_ENOUGH = 0.01
_MOST_ROUNDS = 10
# How fast a bound is taken to move with its limit, at the least and at the most.
_SLOPES = 0.3, 3.0
# With fewer held-out losses in the tail, a standard error of CVaR is itself too unsure to rely on.
_FEWEST_IN_TAIL = 10


def cross_validate(
    returns: Any,
    objective: Objective = MIN_CVAR,
    constraints: Iterable[Constraint] = (),
    *,
    folds: int = 10,
    confidence: float | None = None,
    n_jobs: int = 1,
    progress: bool = False,
    probabilities: Any = None,
    expected_returns: Any = None,
    holdings: Any = None,
    costs: TradingCosts | None = None,
    engine: str = "auto",
    warm_start: Any = "delta_normal",
    time_limit: float | None = None,
) -> CrossValidation:
    """Measure an optimal portfolio's risk on data that it was not fitted to (Stone 1974).

    An optimizer fits the tail that measures it, so its own CVaR is too low. This solves without each block
    of neighbouring rows in turn, applies those weights to the block, and pools the losses.

    Parameters
    ----------
    returns, objective, constraints
        As for `optimize`, as are the options not listed here. ``time_limit`` holds for each solve.
    folds : int
        The number of blocks.
    confidence : float, optional
        Lower each `CVaRLimit` until the upper confidence bound of its held-out CVaR is within the stated
        limit. No limit is ever raised.
    n_jobs : int
        Worker processes for the folds. The result does not depend on it.
    progress : bool
        Show a progress bar on standard error.

    Raises
    ------
    InfeasibleError
        If the mandate cannot be met, or no tightening makes a limit hold with that confidence.

    Examples
    --------
    >>> import cvaropt as co
    >>> returns = co.simulate_market(1000, 30, rng=0)
    >>> found = co.cross_validate(returns, co.MaxReturn(), [co.CVaRLimit(0.025)])
    >>> round(found.portfolio.cvar, 6), found.cvar > 0.025
    (0.025, True)
    >>> co.cross_validate(returns, co.MaxReturn(), [co.CVaRLimit(0.025)], confidence=0.9).cvar < 0.025
    True
    """
    folds = check_count(folds, "folds", low=2)
    confidence = None if confidence is None else check_fraction(confidence, "confidence")
    problem = Problem(
        returns,
        objective,
        constraints,
        probabilities=probabilities,
        expected_returns=expected_returns,
        holdings=holdings,
        costs=costs,
        engine=engine,
        warm_start=warm_start,
        time_limit=time_limit,
    )
    market = problem._market
    held_out = Folds(market, objective, split(market, folds), engine, problem._time_limit, n_jobs, progress)
    if confidence is None:
        trial = _try(problem, held_out, problem._mandate, problem._first_start, "Cross-validation")
    else:
        trial = _tighten(problem, held_out, confidence)
    for message in trial.warnings:
        warn(message)
    return _result(trial, problem._mandate, held_out, confidence)


class _Trial(NamedTuple):
    """A mandate, solved on all rows and cross-validated. ``risks`` are its limits' held-out figures."""

    mandate: Mandate
    portfolio: Portfolio
    start: Guess
    pooled: Pooled
    risks: dict[str, Uncertain]
    warnings: list[str]


def _try(problem: Problem, folds: Folds, mandate: Mandate, start: Start, label: str) -> _Trial:
    market, objective, solver = folds.market, folds.objective, problem._begin()
    with collected_warnings() as messages:
        solved = solve_mandate(market, objective, mandate, solver, start)
        warn_if_empty(solved, objective)
        portfolio = problem._portfolio(solved, objective, mandate, solver, problem._current(market))
        pooled = folds.pooled(mandate, solved.as_start(), label)
        folds.warn_of_shortfalls(pooled)
    risks = {name: folds.limit_of(pooled, name, one) for name, one in risk_limits(mandate).items()}
    return _Trial(mandate, portfolio, solved.as_start(), pooled, risks, list(dict.fromkeys(messages)))


def _tighten(problem: Problem, folds: Folds, confidence: float) -> _Trial:
    """Move each limit by the secant rule, until its confidence bound is just within the stated limit."""
    stated = _to_tighten(problem._mandate, folds)
    names, limits = list(stated), np.array([one.limit for one in stated.values()], dtype=float)
    trial = _try(problem, folds, problem._mandate, problem._first_start, "Cross-validation")
    best, before, at_floor = None, None, False
    for number in range(1, _MOST_ROUNDS + 1):
        solved_at = np.array([risk_limits(trial.mandate)[name].limit for name in names])
        bounds = np.array([trial.risks[name].upper_bound(confidence) for name in names])
        room = _CLOSE_ENOUGH * np.maximum(
            np.abs(limits), [trial.risks[name].standard_error for name in names]
        )
        # A limit that binds in every fold on cash alone is met only to within rounding.
        over = bounds > limits + 1e-9 * room
        if not over.any():
            best = trial
            if ((solved_at >= limits) | (bounds >= limits - room)).all() or number > _MOST_ROUNDS // 2:
                break
        elif at_floor or number == _MOST_ROUNDS:
            break
        # A limit that does not bind moves nothing until it comes down to the portfolio's own CVaR.
        here = np.where(over, np.minimum(solved_at, trial.portfolio.constraints["value"][names]), solved_at)
        with np.errstate(divide="ignore", invalid="ignore"):
            slopes = bounds / here if before is None else (bounds - before[1]) / (here - before[0])
        slopes = np.clip(np.where(slopes > 0, slopes, 1.0), *_SLOPES)
        # Late rounds aim lower, to end on the safe side of a bound that jumps about.
        aims = limits - room * 2.0 ** max(number - _MOST_ROUNDS // 2, -1)
        before, moved = (here, bounds), np.minimum(here + (aims - bounds) / slopes, limits)
        changes = {
            name: stated[name]._with_limit(float(limit)) for name, limit in zip(names, moved, strict=True)
        }
        trial, at_floor = _try_nearest(problem, folds, {**problem._mandate, **changes}, trial, names)
    if best is not None:
        return best
    worst = int(np.argmax((bounds - limits) / np.where(room > 0, room, 1.0)))
    found = (
        f"{names[worst]!r} cannot be made to hold with {level_text(confidence)} confidence. Tightened to "
        f"{solved_at[worst]:.4g}, its held-out CVaR is {trial.risks[names[worst]].value:.4g}, and at that "
        f"confidence up to {bounds[worst]:.4g}."
    )
    if not at_floor:
        raise SolverError(f"{found} The search gave up after {_MOST_ROUNDS} rounds.")
    raise InfeasibleError(
        f"{found} The mandate allows no less risk. Raise the limit, lower {spell('confidence')}, or let the "
        "portfolio hold cash.",
        [names[place] for place in np.flatnonzero(over)],
    )


def _try_nearest(
    problem: Problem, folds: Folds, mandate: Mandate, last: _Trial, names: list[str]
) -> tuple[_Trial, bool]:
    """A trial of tightened limits, raised to the least that can be met if need be, and whether they were."""
    try:
        return _try(problem, folds, mandate, last.start, "Tightening"), False
    except InfeasibleError as error:
        if not any(name in error.conflict for name in names):
            raise
    nearest = loosened(folds.market, mandate, problem._begin(), names)
    return _try(problem, folds, nearest, last.start, "Tightening"), True


def _to_tighten(mandate: Mandate, folds: Folds) -> dict[str, CVaRLimit]:
    stated = {
        name: one for name, one in mandate.items() if isinstance(one, CVaRLimit) and one._risk.uses_scenarios
    }
    if not stated:
        raise InputError(
            f"{spell('confidence')} tightens the CVaR limits on these returns, but the mandate has none. "
            f"Add {spell('CVaRLimit')}, or leave {spell('confidence')} out.",
            option="confidence",
        )
    shares, alpha = probabilities_of(folds.market), max(one.alpha for one in stated.values())
    in_tail = (1 - alpha) * (folds.market.scenarios.count if shares is None else 1 / (shares @ shares))
    few = f"The tail beyond {level_text(alpha)} holds about {in_tail:.2g} of the scenarios, which is too few"
    if in_tail < 1 + 1e-9:
        raise InputError(f"{few} to state a {spell('confidence')}.", option="confidence")
    if in_tail < _FEWEST_IN_TAIL - 1e-9:
        warn(f"{few} for the {spell('confidence')} to be relied on. It needs {_FEWEST_IN_TAIL} or more.")
    return stated


def _result(trial: _Trial, stated: Mandate, folds: Folds, confidence: float | None) -> CrossValidation:
    portfolio, losses, shares = trial.portfolio, trial.pooled.own, probabilities_of(folds.market)
    limits, solved_at = risk_limits(stated), risk_limits(trial.mandate)
    found = folds.objective_of(trial.pooled)
    rows = {
        unused_name("objective", limits): (portfolio.objective, found.value, found.standard_error, math.nan)
    }
    for name, risk in trial.risks.items():
        rows[name] = portfolio.constraints["value"][name], risk.value, risk.standard_error, limits[name].limit
    columns = ["in_sample", "held_out", "standard_error", "limit"]
    var, cvar = var_cvar(losses, portfolio.alpha, shares)
    return CrossValidation(
        # The advice to cross-validate has been taken.
        portfolio=replace(portfolio, _fit=None),
        expected_return=0.0 - float(np.average(losses, weights=shares)),
        var=var,
        cvar=cvar,
        alpha=portfolio.alpha,
        table=pd.DataFrame(list(rows.values()), list(rows), columns, dtype=float),
        folds=len(folds.blocks),
        confidence=confidence,
        tightened={name: one.limit for name, one in solved_at.items() if one.limit < limits[name].limit},
        _losses=losses,
    )
