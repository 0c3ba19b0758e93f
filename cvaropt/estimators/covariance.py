"""Risk from positions and a covariance matrix: the delta-normal formula and the log-normal simulation."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.estimators.method import NORMAL_INTERVALS, Method
from cvaropt.estimators.parametric import mean_and_deviation, normal_measures
from cvaropt.inputs.arguments import check_alpha, check_flag, check_positive
from cvaropt.inputs.frames import as_labelled, as_pandas
from cvaropt.inputs.labels import align, align_positions, as_floats, locate
from cvaropt.inputs.tables import Table, check_finite, label_table
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate


class _Book(NamedTuple):
    """Positions, and the factors' mean and covariance root over the horizon: covariance = root @ root.T."""

    labels: pd.Index
    amounts: FloatArray
    mean: FloatArray
    root: FloatArray


def _read_book(positions: Any, covariance: Any, mean: Any, horizon: float) -> _Book:
    horizon = check_positive(horizon, "horizon")
    covariance, positions = as_pandas(covariance, "covariance"), as_labelled(positions, "positions")
    labelled = isinstance(covariance, pd.DataFrame | dict)
    table = label_table(
        covariance if labelled else np.atleast_2d(as_floats(covariance, "covariance")), "covariance"
    )
    matrix, labels = table.values.astype(np.float64), table.columns
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"covariance must be square, not shape {matrix.shape}.", option="covariance")
    if not table.index.equals(pd.RangeIndex(len(labels))):
        matrix = matrix[locate(labels, table.index, "the columns of covariance")]
    named = isinstance(positions, Mapping | pd.Series) and not set(positions.keys()) <= set(labels)
    if named and not labelled:
        raise InputError(
            "positions are named, but covariance has no labels to match. Pass it as a DataFrame.",
            option="covariance",
        )
    amounts = align_positions(positions, labels)
    unknown = (amounts == 0) & ~(np.isfinite(matrix) & np.isfinite(matrix.T)).all(axis=0)
    # A gap for a factor that is not held is no error.
    matrix[unknown] = matrix[:, unknown] = 0.0
    check_finite(Table(matrix, labels, labels), "covariance")
    mean = 0.0 if mean is None else mean
    means = align(np.full(len(labels), mean) if np.isscalar(mean) else mean, labels, "mean")
    return _Book(labels, amounts, horizon * means, math.sqrt(horizon) * _root(matrix, labels))


def _root(covariance: FloatArray, labels: pd.Index) -> FloatArray:
    """A square root of a covariance matrix, checked as correlations so that each factor's units drop out."""
    variances, names = np.diag(covariance), labels.tolist()
    if variances.min() < 0:
        raise InputError(
            f"covariance gives {names[int(variances.argmin())]!r} a negative variance.", option="covariance"
        )
    deviations = np.sqrt(variances)
    units = np.where(deviations > 0, deviations, deviations.max() or 1.0)
    correlation = covariance / units / units[:, None]
    if (uneven := np.argwhere(np.abs(correlation - correlation.T) > 1e-6)).size:
        raise InputError(
            f"covariance is not symmetric at {names[uneven[0, 0]]!r}, {names[uneven[0, 1]]!r}.",
            option="covariance",
        )
    values, vectors = np.linalg.eigh(correlation)
    if values[0] < -1e-7 * max(values[-1], 1.0):
        raise InputError(
            "covariance is not positive semidefinite: some portfolio would have a negative variance "
            f"(its correlations have the eigenvalue {values[0]:.3g}).",
            option="covariance",
        )
    # The symmetric root is unique, so a seed gives the same draws whatever signs the eigenvectors take.
    return deviations[:, None] * ((vectors * np.sqrt(np.maximum(values, 0.0))) @ vectors.T)


def delta_normal(
    positions: Any, covariance: Any, alpha: float = 0.95, *, mean: Any = None, horizon: float = 1
) -> Estimate:
    """VaR and CVaR of a book that is linear in normal risk factors.

    The loss over h periods is normal with μ = −h·Δ'm and σ = √(h·Δ'ΣΔ), so VaR = μ + σz and
    CVaR = μ + σ·φ(z)/(1 − α). This is first order only: use `monte_carlo` for a book with options.

    Parameters
    ----------
    positions : array, mapping or Series
        The sensitivities Δ of the book's value to each factor. For returns, that is the money held.
    covariance : array or DataFrame
        Σ, of the factors' changes over one period.
    alpha : float
        The confidence level.
    mean : float, array, mapping or Series, optional
        m, the factors' expected change in one period. The default is 0.
    horizon : float
        h. The periods are taken to be independent.

    Returns
    -------
    Estimate
        ``details`` holds the loss's ``loc`` and ``scale``, and each factor's ``contributions`` to CVaR.

    Examples
    --------
    >>> import cvaropt as co
    >>> co.delta_normal([100_000], [[0.0128**2]], 0.99)
    Estimate(delta_normal, 99%: var=2977.73, cvar=3411.47)
    """
    alpha, book = check_alpha(alpha), _read_book(positions, covariance, mean, horizon)
    exposures = book.amounts @ book.root
    loc, scale = 0.0 - float(book.amounts @ book.mean), float(np.linalg.norm(exposures))
    parts = normal_measures(-book.mean, book.root @ exposures / (scale or 1.0), alpha)[1] * book.amounts
    details = {
        "loc": loc,
        "scale": scale,
        "contributions": pd.Series(parts, book.labels, name="contribution"),
    }
    return Estimate(*normal_measures(loc, scale, alpha), alpha, DeltaNormal.name, details)


def lognormal_portfolio(
    positions: Any, covariance: Any, *, mean: Any = None, horizon: float = 1
) -> Callable[[np.random.Generator, int], FloatArray]:
    """A model for `monte_carlo`: the P&L Σ position·(exp(R) − 1) under log returns R ~ N(h·m, h·Σ).

    Parameters
    ----------
    positions : array, mapping or Series
        Money held in each asset: shares × price.
    covariance, mean, horizon
        Σ, m and h for the log returns, as in `delta_normal`.

    Returns
    -------
    function
        Takes ``(rng, size)`` and returns that many gains.

    Examples
    --------
    >>> import cvaropt as co
    >>> book = co.lognormal_portfolio([2500 * 221.19], [[0.0128**2]])
    >>> round(co.monte_carlo(book, 0.99, draws=200_000, rng=0).var, -3)
    16000.0
    """
    return partial(_lognormal_gains, _read_book(positions, covariance, mean, horizon))


def _lognormal_gains(book: _Book, rng: np.random.Generator, size: int) -> FloatArray:
    gains, assets = np.empty(size), len(book.amounts)
    for block in np.array_split(gains, size * assets // 1_000_000 + 1):
        block[:] = (
            np.expm1(book.mean + rng.standard_normal((len(block), assets)) @ book.root.T) @ book.amounts
        )
    return gains


@dataclass(frozen=True)
class DeltaNormal(Method):
    """`delta_normal` with the sample's own mean and covariance, whose divisor is n − 1.

    Parameters
    ----------
    zero_mean : bool
        Take the expected return as 0, as is usual over short horizons.

    Examples
    --------
    >>> import cvaropt as co
    >>> co.estimate([-1, 0, 1], 0.95, co.DeltaNormal())
    Estimate(delta_normal, 95%: var=1.64485, cvar=2.06271)
    """

    zero_mean: bool = field(default=False, kw_only=True)

    name: ClassVar[str] = "delta_normal"
    title: ClassVar[str] = "Delta-normal"
    takes_probabilities: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_flag(self.zero_mean, "zero_mean")

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        mean, scale = mean_and_deviation(losses, probabilities)
        loc = 0.0 if self.zero_mean else mean
        return Estimate(*normal_measures(loc, scale, alpha), alpha, self.name, {"loc": loc, "scale": scale})

    def _intervals(self) -> tuple[str, ...]:
        return () if self.zero_mean else NORMAL_INTERVALS
