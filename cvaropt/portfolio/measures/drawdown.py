"""Conditional drawdown at risk: the CVaR of drawdowns (Chekhlov, Uryasev and Zabarankin 2005).

With C_t the uncompounded return of periods 1 to t, and C_0 = 0, the drawdown on day t is the maximum over
s ≤ t of C_s − C_t. A maximum over a working set of peaks s is a relaxation, and under it each day's drawdown
is linear: the drawdown at the last peak of the set, which is a variable, plus the loss since. So it is an
ordinary CVaR for the engine. The true peaks of the worst days join the set until the two CVaRs agree.
"""

from dataclasses import dataclass

import numpy as np

from cvaropt.errors import InputError
from cvaropt.inputs.labels import check_time_order
from cvaropt.lp.program import Program, Tail
from cvaropt.portfolio.book import Book
from cvaropt.portfolio.builder import Builder, Term
from cvaropt.portfolio.market import Market
from cvaropt.portfolio.measures.base import Limitable
from cvaropt.portfolio.measures.cvar import tail_text
from cvaropt.portfolio.rules import Words
from cvaropt.results import FloatArray, IntArray, level_text
from cvaropt.risk import var_cvar
from cvaropt.stores.arrays import ArrayScenarios

# The two CVaRs agree if they differ by this share of the largest drawdown.
_ROUNDING = 1e-12
# The peaks of drawdowns this deep, as a share of their VaR, join the set before they are needed.
_NEAR_THE_TAIL = 0.5
# The level whose tail gives the first peaks, for equal weights.
_FIRST_LEVEL = 0.95


@dataclass(frozen=True, eq=False)
class CDaR(Limitable):
    alpha: float

    @property
    def needs_time_order(self) -> bool:
        return True

    def describe(self) -> str:
        return f"CDaR {level_text(self.alpha)}"

    def words(self) -> Words:
        return (f"mean drawdown in the worst {tail_text(self.alpha)} of the periods",)

    def of_losses(self, losses: FloatArray, probabilities: FloatArray | None = None) -> float:
        return var_cvar(drawdowns(losses), self.alpha, probabilities)[1]

    def value(self, book: Book, name: str) -> float:
        _check_order(book.market, name)
        return super().value(book, name)

    def reserve(self, builder: Builder, name: str) -> None:
        _check_order(builder.market, name)
        builder.shared(_Drawdowns, lambda: _Drawdowns(builder))

    def term(self, builder: Builder, name: str) -> Term:
        return builder.shared(_Drawdowns, lambda: _Drawdowns(builder)).cvar(builder, self.alpha)


def drawdowns(losses: FloatArray) -> FloatArray:
    """How far the cumulative return is below its peak so far, which starts at 0."""
    path = -np.cumsum(losses)
    return np.maximum.accumulate(np.maximum(path, 0.0)) - path


def _check_order(market: Market, name: str) -> None:
    try:
        check_time_order(market.periods(), "returns")
    except InputError as error:
        raise InputError(f"Drawdowns, as in {name!r}, need rows in time order. {error}") from error


class _History:
    """The cumulative returns from day 0, and the working set of peaks, which all solves on a market share.

    With costs there is one more column, which loses 1 in each period and is held as much as they amount to.
    ``unit`` is about the size of a drawdown for each unit of weight.
    """

    def __init__(self, market: Market) -> None:
        self.market = market
        returns, self.probabilities = market.arrays()
        count, assets = returns.shape
        self.return_size = float(np.median(market.scenarios.magnitudes)) or 1.0
        self.paths = np.zeros((count + 1, assets + (market.rates is not None)))
        np.cumsum(returns, axis=0, dtype=np.float64, out=self.paths[1:, :assets])
        self.paths[:, assets:] = -self.return_size * np.arange(count + 1)[:, None]
        self.unit = 10 * self.return_size
        self.peaks: IntArray = np.zeros(1, np.intp)
        self.add_peaks(self.path(np.full(assets, 1 / assets)), _FIRST_LEVEL)

    def exposure(self, weights: FloatArray) -> FloatArray:
        if self.market.rates is None:
            return weights
        return np.append(weights, self.market.costs(weights).sum() / self.return_size)

    def path(self, weights: FloatArray) -> FloatArray:
        return self.paths @ self.exposure(weights)

    def shortfall(self, path: FloatArray, alpha: float) -> tuple[float, float]:
        """The true CDaR of a path, and by how much the working set understates it."""
        highs = np.full(len(path), -np.inf)
        highs[self.peaks] = path[self.peaks]
        true, relaxed = (
            var_cvar((np.maximum.accumulate(one) - path)[1:], alpha, self.probabilities)[1]
            for one in (path, highs)
        )
        return true, true - relaxed

    def add_peaks(self, path: FloatArray, alpha: float) -> None:
        highs = np.maximum.accumulate(path)
        peak_of = np.maximum.accumulate(np.where(path == highs, np.arange(len(path)), 0))[1:]
        depths = (highs - path)[1:]
        var = var_cvar(depths, alpha, self.probabilities)[0]
        self.peaks = np.union1d(self.peaks, peak_of[depths >= _NEAR_THE_TAIL * var])


class _Drawdowns:
    """A program's variables for the drawdown at each peak of the working set, or at every day."""

    def __init__(self, builder: Builder) -> None:
        market = builder.market
        history = self.history = market.derived("history", market.scenarios, lambda: _History(market))
        paths, unit = history.paths, history.unit
        peaks = self.peaks = np.arange(len(paths)) if builder.in_full else history.peaks
        width, count = paths.shape[1], len(peaks) - 1
        builder.add_variables(width - builder.assets, np.inf, lambda w: history.exposure(w)[builder.assets :])
        self.depths = builder.add_variables(count, np.inf, self._depths)
        # depth_j ≥ depth_(j−1) + the loss between the two peaks, and the depth at day 0 is 0.
        later, earlier = np.full(count, unit), np.where(np.arange(count) > 0, -unit, 0.0)
        builder.add_rows(
            np.column_stack([np.tile(np.arange(width), (count, 1)), self.depths - 1, self.depths]),
            np.column_stack([np.diff(paths[peaks], axis=0), earlier, later]),
            0.0,
            np.inf,
        )
        if not builder.in_full:
            self.store = self._store()
            builder.tighteners.append(self._tighten)

    def cvar(self, builder: Builder, alpha: float) -> Term:
        if builder.market.rates is not None:
            builder.shared("cost of a period", lambda: self._charge_costs(builder))
        if builder.in_full:
            return self._textbook_cvar(builder, alpha)
        span = self.store.width
        return Term(np.zeros(span), tail=Tail(self.store, alpha, span, gain=-1.0, base=np.zeros(span)))

    def _charge_costs(self, builder: Builder) -> None:
        """This waits for the first term, as the costs depend on the bounds."""
        held = Term(np.eye(1, builder.assets + 1, builder.assets)[0])
        builder.limit(builder.cost.plus(held, -self.history.return_size), -np.inf, 0.0)

    def _depths(self, weights: FloatArray) -> FloatArray:
        path = self.history.paths[self.peaks] @ self.history.exposure(weights)
        return (np.maximum.accumulate(path) - path)[1:] / self.history.unit

    def _store(self) -> ArrayScenarios:
        """For each day, minus its drawdown for one unit of each variable."""
        history = self.history
        days, width = np.arange(1, len(history.paths)), history.paths.shape[1]
        last = np.searchsorted(self.peaks, days, "right") - 1
        rows = np.zeros((len(days), width + len(self.depths)))
        np.subtract(history.paths[1:], history.paths[self.peaks[last]], out=rows[:, :width])
        after = np.flatnonzero(last)
        rows[after, width + last[after] - 1] = -history.unit
        return ArrayScenarios(rows, history.probabilities, meter=history.market.scenarios.meter)

    def _tighten(self, program: Program, point: FloatArray) -> bool:
        history = self.history
        path, lacking = history.path(point[: len(history.market.assets)]), []
        for tail in program.tails:
            if tail.scenarios is self.store:
                true, understated = history.shortfall(path, tail.alpha)
                slack = tail.is_limit and true + tail.linear_value(point) <= tail.limit
                if not slack and understated > _ROUNDING * np.ptp(path):
                    lacking.append(tail.alpha)
        for alpha in lacking:
            history.add_peaks(path, alpha)
        return bool(lacking)

    def _textbook_cvar(self, builder: Builder, alpha: float) -> Term:
        """F_α of every day's drawdown, with a variable for the threshold and one for each day's excess."""
        count, probabilities = len(self.depths), self.history.probabilities

        def threshold_and_excesses(weights: FloatArray) -> FloatArray:
            depths = self._depths(weights)
            var = var_cvar(depths, alpha, probabilities)[0]
            return np.append(var, np.maximum(depths - var, 0.0))

        added = builder.add_variables(count + 1, np.inf, threshold_and_excesses)
        places = np.column_stack([self.depths, np.full(count, added[0]), added[1:]])
        builder.add_rows(places, np.array([1.0, -1.0, -1.0]), -np.inf, 0.0)
        coefficients = np.zeros(len(builder.lower))
        coefficients[added[0]] = 1.0
        coefficients[added[1:]] = (1 / count if probabilities is None else probabilities) / (1 - alpha)
        return Term(self.history.unit * coefficients)
