"""New rows from a normal or Student-t copula, on empirical margins with generalised Pareto tails."""

import math
from dataclasses import dataclass

import numpy as np

from cvaropt.distributions.extremes import box_cox, fit_gpd
from cvaropt.errors import InputError, SolverError, spell
from cvaropt.estimators.extremes import FEWEST_EXCESSES
from cvaropt.results import FloatArray, IntArray

_TAIL_SHARE = 0.1
_FEWEST_ROWS = 3 * FEWEST_EXCESSES
# A few excesses often give a shape of 0.5 or more by chance, and such a tail has no variance.
_HIGHEST_SHAPE = 0.4
_LOWEST_DF, _HIGHEST_DF = 2.5, 100.0
_MOST_PAIRS = 300
# Each margin is tabulated at this many values of the copula's variable, as far out as this probability.
_KNOTS, _RAREST = 2048, 1e-9


@dataclass(frozen=True)
class Copula:
    """Rows x = root·(normal numbers)/√(χ²_df/df), each entry then mapped to its own margin.

    ``table`` is knots × columns: the margins' values where asinh(x) runs evenly from −``reach`` to ``reach``.
    """

    root: FloatArray
    df: float
    reach: float
    table: FloatArray

    def draw(self, generator: np.random.Generator, count: int) -> FloatArray:
        width = len(self.root)
        latent = generator.standard_normal((count, width)) @ self.root.T
        if math.isfinite(self.df):
            latent *= np.sqrt(self.df / generator.chisquare(self.df, (count, 1)))
        places = (np.arcsinh(latent).clip(-self.reach, self.reach) / self.reach + 1) * ((_KNOTS - 1) / 2)
        knots = np.minimum(places.astype(np.intp), _KNOTS - 2)
        cells = knots * width + np.arange(width)
        below = self.table.take(cells)
        return below + (places - knots) * (self.table.take(cells + width) - below)


def fit_copula(residuals: FloatArray, family: str) -> Copula:
    """The copula of the columns' ranks, and their margins. A constant column stays constant."""
    from scipy.special import ndtri, stdtr, stdtrit
    from scipy.stats import rankdata

    count, width = residuals.shape
    if count < _FEWEST_ROWS:
        raise InputError(
            f"{spell('copula', family)} needs at least {_FEWEST_ROWS} periods to fit the tails to, but the "
            f"history has {count}.",
            option="copula",
        )
    moving = np.flatnonzero(np.ptp(residuals, axis=0) > 0)
    root, df = np.zeros((width, width)), math.inf
    if len(moving):
        ranks = rankdata(residuals[:, moving], axis=0)
        scores = ndtri(ranks / (count + 1))
        scores = (scores - scores.mean(axis=0)) / scores.std(axis=0)
        strengths, directions = np.linalg.eigh(shrunk_correlation(scores))
        root[np.ix_(moving, moving)] = directions * np.sqrt(np.maximum(strengths, 0.0))
        if family == "student_t":
            df = _fit_df(np.rint(2 * ranks).astype(np.intp), scores)
    reach = math.asinh(-stdtrit(df, _RAREST))
    levels = stdtr(df, np.sinh(np.linspace(-reach, reach, _KNOTS)))
    return Copula(root, df, reach, np.column_stack([_quantiles(column, levels) for column in residuals.T]))


def shrunk_correlation(scores: FloatArray) -> FloatArray:
    """The correlations of standardised columns, each drawn towards the mean of them all.

    The share is Σ Var(r_ij) / Σ (r_ij − mean)², after Ledoit and Wolf (2004) and Schäfer and Strimmer (2005).
    Shrinking towards 0 would understate the risk of every diversified book.
    """
    count, width = scores.shape
    sample = scores.T @ scores / count
    pairs = sample[np.triu_indices(width, 1)]
    if len(pairs) < 2:
        return sample
    noise, spread = ((1 - pairs**2) ** 2).sum() / count, ((pairs - pairs.mean()) ** 2).sum()
    share = 1.0 if noise >= spread else noise / spread
    shrunk = (1 - share) * sample + share * pairs.mean()
    np.fill_diagonal(shrunk, 1.0)
    return shrunk


def _fit_df(doubled_ranks: IntArray, scores: FloatArray) -> float:
    """The degrees of freedom that maximise the summed likelihoods of pairs of columns.

    The likelihood of all columns at once needs the inverse of their correlation, which few rows do not give.
    """
    from scipy.optimize import minimize_scalar
    from scipy.special import gammaln, stdtrit

    count, width = scores.shape
    pairs = np.column_stack(np.triu_indices(width, 1))
    first, second = pairs[:: len(pairs) // _MOST_PAIRS + 1].T
    correlations = (scores[:, first] * scores[:, second]).mean(axis=0)
    # Columns of equal ranks have no joint density.
    distinct = np.abs(correlations) < 1 - 1e-9
    if not distinct.any():
        return math.inf
    left, right, rho = (
        doubled_ranks[:, first[distinct]],
        doubled_ranks[:, second[distinct]],
        correlations[distinct],
    )
    used, places = np.unique([left, right], return_inverse=True)

    def cost(inverse_df: float) -> float:
        """Minus the mean log density of the bivariate copula, but for a constant."""
        df = 1 / inverse_df
        quantiles = stdtrit(df, used / (2 * count + 2))
        x, y = quantiles[places]
        joint = np.log1p((x * x - 2 * rho * x * y + y * y) / (df * (1 - rho**2))).mean()
        margins = 2 * np.log1p(quantiles**2 / df)[places].mean()
        constant = gammaln(df / 2 + 1) + gammaln(df / 2) - 2 * gammaln((df + 1) / 2)
        return float((df + 2) / 2 * joint - (df + 1) / 2 * margins - constant)

    found = minimize_scalar(cost, bounds=(1 / _HIGHEST_DF, 1 / _LOWEST_DF), options={"xatol": 1e-3})
    return float(1 / found.x)


def _quantiles(sample: FloatArray, levels: FloatArray) -> FloatArray:
    """The quantiles of a law that follows the sample in its body, and has a Pareto tail on each side."""
    ordered, count = np.sort(sample), len(sample)
    in_tail = max(int(_TAIL_SHARE * count), FEWEST_EXCESSES)
    quantiles = np.interp(levels, (np.arange(count) + 0.5) / count, ordered)
    for sign, outward, rarity in ((-1.0, -ordered, levels), (1.0, ordered[::-1], 1 - levels)):
        threshold = outward[in_tail - 1 : in_tail + 1].mean()
        excesses = outward[outward > threshold] - threshold
        if (shape := _pareto_shape(excesses)) is not None:
            share, scale = len(excesses) / count, excesses.mean() * (1 - shape)
            beyond = rarity < share
            quantiles[beyond] = sign * (threshold + scale * box_cox(shape, np.log(share / rarity[beyond])))
    return quantiles


def _pareto_shape(excesses: FloatArray) -> float | None:
    """The likeliest shape; None for ties or rare jumps, as of a bond, which no Pareto tail describes."""
    if len(excesses) < FEWEST_EXCESSES:
        return None
    try:
        shape = fit_gpd(excesses)[0]
    except (InputError, SolverError):
        return None
    return min(shape, _HIGHEST_SHAPE) if shape < 1 else None
