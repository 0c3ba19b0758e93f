"""A run of VaR and CVaR forecasts beside the losses that followed them."""

from collections.abc import Hashable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cvaropt.dynamic.exceedances import exceeds
from cvaropt.errors import InputError, warn
from cvaropt.inputs.arguments import check_alpha, check_count
from cvaropt.inputs.frames import as_labelled
from cvaropt.inputs.labels import align, check_time_order
from cvaropt.inputs.tables import as_table
from cvaropt.plots.forecasts import plot_forecast
from cvaropt.results import Result, label_text, level_text
from cvaropt.risk import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """VaR and CVaR forecasts, each labelled with the period that it is for.

    `forecast` returns one. Build one yourself to `backtest` forecasts made elsewhere: what has labels is
    matched to ``losses`` by them, arrays are taken in order, and a single number holds for every period.

    Attributes
    ----------
    losses : pandas.Series
        What was then lost (positive is bad), oldest first.
    var, cvar : pandas.Series
        The forecasts, as losses. If no ``cvar`` is given, it is NaN throughout.
    alpha : float
        The confidence level.
    horizon : int
        The periods that each row covers, starting with the one in its label. Neighbouring rows overlap
        when it is above 1; for rows that do not overlap, leave it at 1.
    ahead : int
        How many periods beforehand each forecast was made: 1 is at the end of the period before its label.
    model : str
        What made the forecasts.
    next : Estimate or None
        The forecast made at the end of the data.
    volatility : pandas.Series or None
        The forecast standard deviation of each loss, where the model has one.
    parameters : pandas.DataFrame
        The fitted parameters, a row for each refit, labelled with the last period of its window.
    failures : mapping
        The reason for each window that failed, by its last period. The last good fit stood in for a failed
        refit, the forecast before for a failed forecast, and historical simulation for an absurd one.

    Examples
    --------
    >>> import cvaropt as co
    >>> co.Forecast(losses=[0.01, 0.04, -0.02], var=0.03, cvar=0.05, alpha=0.95).hits.tolist()
    [False, True, False]
    """

    losses: Any
    var: Any
    cvar: Any = None
    alpha: float = 0.95
    _: KW_ONLY
    horizon: int = 1
    model: str = "external"
    next: Estimate | None = None
    volatility: Any = None
    parameters: pd.DataFrame = field(default_factory=pd.DataFrame)
    failures: Mapping[Hashable, str] = field(default_factory=dict)
    ahead: int = 1

    def __post_init__(self) -> None:
        var, cvar = as_labelled(self.var, "var"), as_labelled(self.cvar, "cvar")
        losses = _loss_series(self.losses, var)
        checked = {
            "losses": losses,
            "var": _beside(losses, var, "var"),
            "cvar": _cvar_beside(losses, cvar),
            "alpha": check_alpha(self.alpha),
            "horizon": check_count(self.horizon, "horizon"),
            "ahead": check_count(self.ahead, "ahead"),
        }
        if self.volatility is not None:
            checked["volatility"] = _beside(losses, self.volatility, "volatility")
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        below = self.cvar < self.var - 1e-9 * self.var.abs()
        if below.any():
            warn(
                f"cvar is below var in {below.sum()} of {len(below)} periods, first at "
                f"{label_text(below.idxmax())}. Both must be given as losses: positive is bad."
            )

    @property
    def hits(self) -> pd.Series:
        """Whether each loss exceeded its VaR, by more than rounding."""
        return pd.Series(exceeds(self.losses.to_numpy(), self.var.to_numpy()), self.losses.index, name="hit")

    def to_frame(self) -> pd.DataFrame:
        """A row for each period, with columns ``loss``, ``var``, ``cvar`` and ``hit``."""
        return pd.DataFrame({"loss": self.losses, "var": self.var, "cvar": self.cvar, "hit": self.hits})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the losses under their VaR and CVaR, with the exceedances marked."""
        return plot_forecast(self.to_frame(), alpha=self.alpha, title=self.model, ax=ax)

    def __repr__(self) -> str:
        index, hits = self.losses.index, self.hits
        horizon = f", horizon {self.horizon}" if self.horizon > 1 else ""
        ahead = f", {self.ahead} periods ahead" if self.ahead > 1 else ""
        lines = [
            f"Forecast({self.model}, {level_text(self.alpha)}{horizon}{ahead})",
            f"  periods      {len(index)}, {label_text(index[0])} to {label_text(index[-1])}",
            f"  exceedances  {hits.sum()} ({hits.mean():.2%}; {1 - self.alpha:.2%} expected)",
        ]
        if self.next is not None:
            lines.append(f"  next         var={self.next.var:.6g}, cvar={self.next.cvar:.6g}")
        if self.failures:
            lines.append(f"  failed fits  {len(self.failures)}")
        return "\n".join(lines)


def _loss_series(losses: Any, var: Any) -> pd.Series:
    table = as_table(losses, "losses")
    if len(table.columns) > 1:
        raise InputError(f"losses must be one series, not {len(table.columns)} columns.", option="losses")
    borrow = not table.labelled and isinstance(var, pd.Series) and len(var) == len(table.index)
    index = var.index if borrow else table.index
    check_time_order(index, "losses")
    return pd.Series(table.values[:, 0], index=index, name="loss", copy=True)


def _beside(losses: pd.Series, values: Any, name: str, *, finite: bool = True) -> pd.Series:
    if np.isscalar(values):
        values = np.full(len(losses), values)
    return pd.Series(align(values, losses.index, name, finite=finite), index=losses.index, name=name)


def _cvar_beside(losses: pd.Series, cvar: Any) -> pd.Series:
    # All NaN is how "not given" is stored, so a Forecast can be rebuilt from its own fields.
    if cvar is None or (isinstance(cvar, pd.Series | np.ndarray) and pd.isna(cvar).all()):
        return pd.Series(np.nan, index=losses.index, name="cvar")
    return _beside(losses, cvar, "cvar", finite=False)
