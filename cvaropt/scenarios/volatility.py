"""A history with each asset's changing volatility taken out, and the recursion that puts it back."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cvaropt.dynamic.filtering import VolatilityFilter, ewma_filter, garch_filter
from cvaropt.dynamic.garch import FEWEST_PERIODS
from cvaropt.errors import InputError, SolverError, spell, warn
from cvaropt.inputs.tables import Table
from cvaropt.parallel import run_tasks
from cvaropt.results import FloatArray, label_text

# RiskMetrics' decay for daily returns.
EWMA_DECAY = 0.94
# The share of the whole history's variance in the forecast. It stops a quiet spell from being taken for no
# risk at all, and lets a storm fade along a path.
LONG_RUN_SHARE = 0.05
# The Student-t likelihood shrinks onto a value that this share of the returns have, as stale prices do.
_MOST_TIED = 0.25


@dataclass(frozen=True)
class Filtered:
    """The next return of each asset is mean + √variance × a residual.

    ``residuals`` are periods × assets, with mean 0. After an error ε = √variance × residual, the
    variance becomes omega + a·ε² + b·variance. An asset that never moves has residuals of 0.
    """

    means: FloatArray
    residuals: FloatArray
    variances: FloatArray
    omega: FloatArray
    a: FloatArray
    b: FloatArray

    def next_returns(self, residuals: FloatArray) -> FloatArray:
        return self.means + np.sqrt(self.variances) * residuals

    def compounded(self, draw: Callable[[], FloatArray], horizon: int) -> FloatArray:
        """Returns over ``horizon`` periods, along paths whose residuals come from ``draw``, one a period."""
        variances, growth = self.variances, np.ones(())
        for _ in range(horizon):
            errors = np.sqrt(variances) * draw()
            growth = growth * np.maximum(errors + (1 + self.means), 0.0)
            variances = self.omega + self.a * errors**2 + self.b * variances
        return growth - 1


def filter_history(history: Table, volatility: str | None, progress: bool) -> Filtered:
    """Divide each return, less the asset's mean, by the volatility that was forecast for it."""
    values = np.asfortranarray(history.values)
    moving = np.ptp(values, axis=0) > 1e-13 * np.abs(values[0])
    means = np.where(moving, values.mean(axis=0), values[0])
    errors = (values - means) * moving
    if volatility == "garch":
        filters = _garch_filters(errors, history.columns, progress)
    else:
        filters = [*map(_constant if volatility is None else _ewma, errors.T)]
    volatilities = np.column_stack([one.volatilities for one in filters])
    residuals = errors / volatilities[:-1]
    residuals -= residuals.mean(axis=0)
    omega, a, b = np.transpose([(one.omega, one.a, one.b) for one in filters])
    # Errors of forecast leave the residuals a variance above 1. Fed back in full, it would grow along a path.
    a = a / np.maximum((residuals**2).mean(axis=0), 1.0)
    return Filtered(means, np.ascontiguousarray(residuals), volatilities[-1] ** 2, omega, a, b)


def _constant(errors: FloatArray) -> VolatilityFilter:
    return VolatilityFilter(0.0, 0.0, 0.0, 1.0, np.ones(len(errors) + 1))


def _ewma(errors: FloatArray) -> VolatilityFilter:
    """A mixture of the exponentially weighted variance and the whole history's, which is a GARCH(1,1)."""
    if not errors.any():
        return _constant(errors)
    recent, long_run = ewma_filter(errors, EWMA_DECAY), LONG_RUN_SHARE * np.mean(errors**2)
    return replace(
        recent,
        omega=(1 - recent.b) * long_run,
        a=(1 - LONG_RUN_SHARE) * recent.a,
        volatilities=np.sqrt((1 - LONG_RUN_SHARE) * recent.volatilities**2 + long_run),
    )


def _garch_filters(errors: FloatArray, assets: pd.Index, progress: bool) -> list[VolatilityFilter]:
    """GARCH(1,1) with Student-t innovations for each asset, or EWMA with a warning where that fails."""
    if len(errors) < FEWEST_PERIODS:
        raise InputError(
            f"{spell('volatility', 'garch')} needs at least {FEWEST_PERIODS} periods, but the history has "
            f"{len(errors)}. Use {spell('volatility', 'ewma')}.",
            option="volatility",
        )
    fits = run_tasks(_garch, list(errors.T), progress=progress, label="Fitting GARCH")
    if failed := [asset for asset, fit in zip(assets, fits, strict=True) if fit is None]:
        more = f" and {len(failed) - 1} more" if len(failed) > 1 else ""
        warn(f"GARCH could not be fitted to {label_text(failed[0])!r}{more}, so EWMA stands in for it there.")
    return [fit or _ewma(column) for fit, column in zip(fits, errors.T, strict=True)]


def _garch(errors: FloatArray) -> VolatilityFilter | None:
    if not errors.any():
        return _constant(errors)
    if np.unique(errors, return_counts=True)[1].max() > _MOST_TIED * len(errors):
        return None
    try:
        return garch_filter(errors)
    except SolverError:
        return None
