"""`estimate`: VaR and CVaR of a series, of each column of a table, or of a portfolio."""

import math
from typing import Any

import numpy as np

from cvaropt.errors import InputError, SolverError, warn
from cvaropt.estimators.cluster import estimate_on_cluster
from cvaropt.estimators.method import Method, as_method
from cvaropt.inputs.arguments import check_alpha, check_rng
from cvaropt.inputs.dates import check_oldest_first
from cvaropt.inputs.losses import Sample, read_sample
from cvaropt.results import FloatArray, Seed
from cvaropt.risk import Estimate, by_column
from cvaropt.stores.cluster import is_dask


def estimate(
    data: Any,
    alpha: float = 0.95,
    method: str | Method = "lp",
    *,
    kind: str = "returns",
    positions: Any = None,
    probabilities: Any = None,
    missing: str = "raise",
    rng: Seed = None,
) -> Estimate:
    """Estimate VaR and CVaR, as losses, for one period of the data.

    VaR = inf{x : P(loss ≤ x) ≥ α} and CVaR = min over β of β + E(loss − β)⁺ / (1 − α)
    (Rockafellar and Uryasev 2002).

    Parameters
    ----------
    data : array, series or table
        One series, or periods × assets, oldest first: NumPy, pandas, Polars or Arrow.
    alpha : float
        The confidence level.
    method : str or Method
        An estimator such as ``POT(threshold=0.95)``, or its name for the defaults.
    kind : {"returns", "losses"}
        Whether gains or losses are positive in ``data``.
    positions : array, mapping or Series, optional
        Weights or money held in each column. Columns that a mapping omits are not held.
    probabilities : array or Series, optional
        A weight for each row. They need not sum to 1.
    missing : {"raise", "drop"}
        What to do with NaN or inf. Each column drops only its own gaps; a portfolio, those of what it holds.
    rng : int or Generator, optional
        The source of randomness of the methods that draw.

    Returns
    -------
    Estimate
        Floats for one series or with ``positions``. Otherwise ``var`` and ``cvar`` are Series by column,
        and ``details`` maps each column to its own.

    Examples
    --------
    >>> import cvaropt as co
    >>> returns = [-0.001 * day for day in range(1, 501)]
    >>> co.estimate(returns, 0.99, "historical")
    Estimate(historical, 99%: var=0.495, cvar=0.498)
    """
    alpha, method, generator = check_alpha(alpha), as_method(method), check_rng(rng)
    if is_dask(data):
        return estimate_on_cluster(data, alpha, method, kind, positions, probabilities, missing)
    sample = read_sample(data, kind=kind, positions=positions, probabilities=probabilities, missing=missing)
    if sample.table.single:
        warn_if_short(method, len(sample.table.index))
        return estimate_column(method, sample, 0, alpha, generator)._on(sample.table.index)
    columns, found, sizes = sample.table.columns, [], []
    for column, label in enumerate(columns.tolist()):
        try:
            own = sample.column(column)
            found.append(estimate_column(method, own, 0, alpha, generator))
        except InputError as error:
            raise InputError(f"Column {label!r}: {error}", option=error.option) from error
        except SolverError as error:
            raise type(error)(f"Column {label!r}: {error}") from error
        sizes.append(len(own.table.index))
    shortest = int(np.argmin(sizes))
    of_column = f" of column {columns.tolist()[shortest]!r}" if sample.ragged else ""
    warn_if_short(method, sizes[shortest], of_column)
    return by_column(found, columns, method.name)._on(sample.table.index)


def estimate_column(
    method: Method, sample: Sample, column: int, alpha: float, rng: np.random.Generator
) -> Estimate:
    """Run a method on one column, and name by their labels the rows that it reports."""
    sample = sample.column(column)
    if method.needs_time_order:
        check_oldest_first(sample.table.index, f"For {method.name!r}, data")
    found = apply_method(method, sample.losses(), alpha, sample.table.probabilities, rng)
    return method._labelled(found, sample.table.index)


def apply_method(
    method: Method,
    losses: FloatArray,
    alpha: float,
    probabilities: FloatArray | None,
    rng: np.random.Generator,
) -> Estimate:
    """Run a method on clean losses, holding it to its side of the interface, since it may be a user's."""
    if probabilities is not None and not method.takes_probabilities:
        raise InputError(
            f"The method {method.name!r} cannot weigh observations by probabilities.", option="probabilities"
        )
    read_only = np.ascontiguousarray(losses).view()
    read_only.flags.writeable = False
    found = method.estimate(read_only, alpha, probabilities=probabilities, rng=rng)
    if not isinstance(found, Estimate):
        raise InputError(
            f"{type(method).__name__}.estimate must return an Estimate, not {found!r}.", option="method"
        )
    var, cvar = float(found.var), float(found.cvar)
    if not math.isfinite(var) or math.isnan(cvar):
        raise SolverError(f"The method {method.name!r} gave no usable answer: VaR {var}, CVaR {cvar}.")
    return Estimate(var, cvar, alpha, found.method, found.details)


def warn_if_short(method: Method, count: int, whose: str = "") -> None:
    """Warn of a sample that is shorter than the method is meant for."""
    if count < method.advised_size:
        warn(
            f"The estimate{whose} rests on only {count} observations; "
            f"{method.name!r} needs about {method.advised_size} or more to be reliable."
        )
