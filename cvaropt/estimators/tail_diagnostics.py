"""`tail_diagnostics`: the Hill, mean-excess and tail QQ plots, and the numbers behind them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cvaropt.distributions.extremes import box_cox, fit_gpd
from cvaropt.errors import InputError
from cvaropt.estimators.extremes import FEWEST_EXCESSES, exceedances
from cvaropt.estimators.hill import FEWEST_IN_TAIL, excess_moments
from cvaropt.inputs.arguments import check_threshold
from cvaropt.inputs.losses import read_sample
from cvaropt.plots import tails
from cvaropt.results import FloatArray, IntArray, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 2000


@dataclass(frozen=True, eq=False, repr=False)
class TailDiagnostics(Result):
    """How the estimate of a tail depends on where it is taken to begin.

    Each table covers up to twice as many losses as exceed the threshold, thinned to 2,000 rows.

    Attributes
    ----------
    threshold, shape, scale : float
        The threshold as a loss, and the generalised Pareto law fitted above it.
    excesses : int
        How many losses exceed it.
    hill : pandas.DataFrame
        By k: Hill's ``shape``, with the 95% band ``low`` to ``high``.
    mean_excess : pandas.DataFrame
        By threshold: the ``mean`` excess over it, with the same band.
    quantiles : pandas.DataFrame
        By rank from the worst: the ``fitted`` quantile and the ``observed`` loss.
    """

    threshold: float
    shape: float
    scale: float
    excesses: int
    hill: pd.DataFrame
    mean_excess: pd.DataFrame
    quantiles: pd.DataFrame

    def __repr__(self) -> str:
        fit = f"shape={self.shape:.3g}, scale={self.scale:.3g}"
        return f"TailDiagnostics({self.excesses} losses above {self.threshold:.3g}: {fit})"

    def plot_hill(self, ax: "Axes | None" = None) -> "Axes":
        """Hill's ξ against k. Under a power tail it has a level stretch: take k from there."""
        if self.hill.empty:
            raise InputError(f"The Hill plot needs more than {FEWEST_IN_TAIL} positive losses.")
        labels = "Losses taken as tail, k", "Hill's shape ξ"
        return _draw(self.hill, (self.excesses, f"k = {self.excesses}"), labels, ax)

    def plot_mean_excess(self, ax: "Axes | None" = None) -> "Axes":
        """The mean excess against the threshold. It is straight where a generalised Pareto law holds."""
        mark = self.threshold, f"Threshold = {self.threshold:.3g}"
        return _draw(self.mean_excess, mark, ("Threshold", "Mean excess over the threshold"), ax)

    def plot_qq(self, ax: "Axes | None" = None) -> "Axes":
        """The worst losses against the fitted quantiles. Points above the line are worse than fitted."""
        fitted, observed = self.quantiles.to_numpy().T
        return tails.tail_quantiles(fitted, observed, self.shape, ax)


def _draw(table: pd.DataFrame, mark: tuple[float, str], labels: tuple[str, str], ax: "Axes | None") -> "Axes":
    curve, low, high = table.to_numpy().T
    return tails.banded_curve(table.index.to_numpy(), curve, (low, high), mark, labels, ax)


def tail_diagnostics(
    data: Any, *, threshold: float = 0.9, kind: str = "returns", positions: Any = None, missing: str = "raise"
) -> TailDiagnostics:
    """The Hill, mean-excess and QQ diagnostics by which to choose the options of `Hill` and `POT`.

    Parameters
    ----------
    data, kind, positions, missing
        One series or portfolio, as in `estimate`.
    threshold : float
        The level whose historical VaR is the threshold of the fitted tail.

    Examples
    --------
    >>> import cvaropt as co
    >>> tail = co.tail_diagnostics(co.sample_returns()["S&P 500"], threshold=0.95)
    >>> round(float(tail.hill.loc[100, "shape"]), 1)
    0.3
    """
    level = check_threshold(threshold)
    losses = read_sample(
        data, kind=kind, positions=positions, probabilities=None, missing=missing
    ).only_series()
    tail = exceedances(losses, level, FEWEST_EXCESSES)
    count, (shape, scale) = len(tail.excesses), fit_gpd(tail.excesses)
    worst = np.sort(losses)[::-1][: 2 * count + 1]
    ranks = _thinned(np.arange(1, count + 1))
    fitted = tail.threshold + scale * box_cox(shape, -np.log((ranks - 0.5) / count))
    quantiles = pd.DataFrame({"fitted": fitted, "observed": worst[ranks - 1]}, pd.Index(ranks, name="rank"))
    return TailDiagnostics(tail.threshold, shape, scale, count, _hill(worst), _mean_excess(worst), quantiles)


def _thinned(counts: IntArray) -> IntArray:
    """All of the first counts, and then ever fewer."""
    if len(counts) <= _MOST_ROWS:
        return counts
    half = _MOST_ROWS // 2
    return counts[
        np.union1d(np.arange(half), np.geomspace(half, len(counts) - 1, half).round().astype(np.intp))
    ]


def _banded(name: str, values: FloatArray, errors: FloatArray, index: pd.Index) -> pd.DataFrame:
    return pd.DataFrame({name: values, "low": values - 1.96 * errors, "high": values + 1.96 * errors}, index)


def _hill(worst: FloatArray) -> pd.DataFrame:
    positive = worst[worst > 0]
    counts = _thinned(np.arange(FEWEST_IN_TAIL, len(positive)))
    shapes = excess_moments(np.log(positive))[0][counts - 1] if len(counts) else np.empty(0)
    return _banded("shape", shapes, shapes / np.sqrt(counts), pd.Index(counts, name="k"))


def _mean_excess(worst: FloatArray) -> pd.DataFrame:
    # Among equal losses only the first has exactly the earlier ones above it.
    counts = np.flatnonzero(np.diff(worst) < 0) + 1
    counts = _thinned(counts[counts >= FEWEST_IN_TAIL])[::-1]
    mean, square = (moment[counts - 1] for moment in excess_moments(worst))
    errors = np.sqrt(np.maximum(square - mean**2, 0.0) / (counts - 1))
    return _banded("mean", mean, errors, pd.Index(worst[counts], name="threshold"))
