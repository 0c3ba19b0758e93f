"""`quantile_regression`: the public door, with labels, weights, several quantiles and the bootstrap."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, warn
from cvaropt.inputs.arguments import (
    check_choice,
    check_count,
    check_decay,
    check_flag,
    check_fraction,
    check_rng,
)
from cvaropt.inputs.dates import check_oldest_first
from cvaropt.inputs.labels import align_probabilities, locate, same_labels
from cvaropt.inputs.tables import Table, as_table
from cvaropt.lp.engine import ENGINES
from cvaropt.lp.starts.quantile import check_start
from cvaropt.parallel import run_tasks
from cvaropt.regression.fit import Design
from cvaropt.regression.result import QuantileRegression
from cvaropt.results import FloatArray, Seed
from cvaropt.risk import age_weights


def quantile_regression(
    y: Any,
    X: Any = None,
    quantile: float | Sequence[float] = 0.5,
    *,
    weights: Any = None,
    decay: float | None = None,
    intercept: bool = True,
    engine: str = "auto",
    warm_start: str | None = "closed_form",
    resamples: int = 0,
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool = False,
) -> QuantileRegression:
    """Fit a quantile of y as a linear function of X, exactly (Koenker and Bassett 1978).

    It minimises Σ w_t ρ(y_t − x_t·b), with ρ(r) = r·(quantile − 1{r < 0}). y is taken as given, with no
    change of sign: for VaR, pass losses and a quantile such as 0.95.

    Parameters
    ----------
    y : array or Series
    X : array, Series or DataFrame, optional
        A row of regressors for each y, matched by label if both have labels. A column that is a combination
        of those before it gets the coefficient 0, with a warning.
    quantile : float or list of floats
    weights : array or Series, optional
        A weight for each row. They need not sum to 1.
    decay : float, optional
        In (0, 1]. Each row weighs this many times the next (Taylor 2008), on top of any ``weights``.
    intercept : bool
    engine : {"auto", "highs", "cvxpy"}
        ``"cvxpy"`` solves the textbook LP, as a slow check.
    warm_start : {"closed_form", "evt", None}
        Start from least squares, moved by the residuals' quantile under a normal law or a fitted Pareto tail.
        It changes the speed, never the loss.
    resamples : int
        How many bootstrap resamples of the rows to draw for ``standard_errors``, which assume independence.
    rng, n_jobs, progress
        For the bootstrap. The result does not depend on ``n_jobs``.

    Examples
    --------
    >>> import cvaropt as co
    >>> fit = co.quantile_regression([1.0, 3.0, 5.0, 7.0, 40.0], [0.0, 1.0, 2.0, 3.0, 4.0])
    >>> fit.coef.round(6).to_dict(), round(fit.predict(10.0), 6)
    ({'intercept': 1.0, 'x1': 2.0}, 21.0)
    """
    several = np.ndim(quantile) > 0
    levels = [check_fraction(one, "quantile") for one in np.ravel(quantile).tolist()]
    if not levels or len(set(levels)) < len(levels):
        raise InputError(f"quantile must list at least one level, and each only once, not {quantile!r}.")
    start, engine = check_start(warm_start), check_choice(engine, "engine", ENGINES)
    if check_count(resamples, "resamples", low=0) == 1:
        raise InputError("A standard error needs at least 2 resamples, and some hundreds to be reliable.")
    check_flag(intercept, "intercept")
    table, intercept = as_table(y, "y"), bool(intercept)
    if len(table.columns) > 1:
        raise InputError(f"y must be one series, not {len(table.columns)} columns.")
    columns, names = _regressors(X, table, intercept)
    response, shares = table.values[:, 0], _row_weights(weights, decay, table.index)
    design = Design(response, columns, shares, intercept=intercept)
    if len(aliased := names.delete(design.independent)):
        warn(
            f"Regressors that are combinations of those before them get the coefficient 0: "
            f"{', '.join(map(repr, aliased.tolist()))}."
        )
    fits = [design.fit(level, start, engine) for level in levels]
    coefficients, errors = np.column_stack([fit.coefficients for fit in fits]), None
    if resamples:
        work = partial(_resampled, response, columns, shares, intercept, levels, coefficients)
        seeds = check_rng(rng).integers(2**63, size=resamples).tolist()
        errors = _deviations(
            np.array(run_tasks(work, seeds, n_jobs=n_jobs, progress=progress, label="Bootstrap"))
        )
    shortfall = np.array([fit.excess / (1 - level) for fit, level in zip(fits, levels, strict=True)])
    labels = pd.Index(levels, name="quantile")

    def by_regressor(values: FloatArray) -> Any:
        return pd.DataFrame(values, names, labels) if several else pd.Series(values[:, 0], names)

    return QuantileRegression(
        tuple(levels) if several else levels[0],
        by_regressor(coefficients),
        pd.Series([fit.loss for fit in fits], labels) if several else fits[0].loss,
        None if errors is None else by_regressor(errors),
        intercept,
        shortfall if several else shortfall[0],
    )


def _regressors(X: Any, response: Table, intercept: bool) -> tuple[FloatArray, pd.Index]:
    """X in the order of y, and the names of the coefficients."""
    if X is None:
        if not intercept:
            raise InputError("There is nothing to fit: X is None and intercept is False.")
        return np.empty((len(response.index), 0)), pd.Index(["intercept"])
    table = as_table(X, "X", dummies=True)
    if len(table.index) != len(response.index):
        raise InputError(f"X has {len(table.index)} rows, but y has {len(response.index)}.")
    values = table.values
    if table.labelled and response.labelled and not same_labels(table.index, response.index):
        values = values[locate(response.index, table.index, "the index of y, matched to that of X")]
    names = table.columns.tolist() if table.named else [f"x{number + 1}" for number in range(values.shape[1])]
    if intercept and "intercept" in names:
        raise InputError("X has a column named 'intercept'. Drop it, or pass intercept=False.")
    return values, pd.Index(["intercept"] * intercept + names)


def _row_weights(weights: Any, decay: float | None, index: pd.Index) -> FloatArray | None:
    shares = align_probabilities(weights, index, "weights")
    if decay is None or check_decay(decay) == 1:
        return shares
    check_oldest_first(index, "With decay, y")
    ages = age_weights(decay, len(index))
    return align_probabilities(ages if shares is None else ages * shares, index, "the weights after decay")


def _resampled(
    response: FloatArray,
    columns: FloatArray,
    shares: FloatArray | None,
    intercept: bool,
    levels: list[float],
    starts: FloatArray,
    seed: int,
) -> FloatArray:
    """The coefficients on one resample, with NaN for those that it cannot determine."""
    possible = np.arange(len(response)) if shares is None else np.flatnonzero(shares)
    counts = np.bincount(np.random.default_rng(seed).choice(possible, len(possible)), minlength=len(response))
    weights = counts * (1.0 if shares is None else shares)
    design = Design(response, columns, weights / weights.sum(), intercept=intercept)
    found = np.full(starts.shape, np.nan)
    for j, level in enumerate(levels):
        found[design.independent, j] = design.fit(level, starts[:, j]).coefficients[design.independent]
    return found


def _deviations(draws: FloatArray) -> FloatArray:
    """Standard deviations along the first axis, of what is not NaN."""
    return np.asarray(np.ma.masked_invalid(draws).std(axis=0, ddof=1).filled(np.nan), np.float64)
