"""The holdings through time, and the record of what they earned."""

from collections.abc import Hashable

import numpy as np

from cvaropt.errors import InputError
from cvaropt.portfolio.costs import Rates
from cvaropt.results import BoolArray, FloatArray, label_text
from cvaropt.validation.walking.trader import Decision
from cvaropt.validation.walking.windows import Windows


class Ledger:
    """Weights are shares of wealth. ``held`` is None until the first purchase.

    The arrays have a row for every period of the data, and are filled from the first trade on. An asset is
    ``investable`` in a period if it was eligible at the latest trade and has not ended since.
    """

    def __init__(self, windows: Windows, rates: Rates | None, held: FloatArray | None) -> None:
        self.windows, self.rates, self.held = windows, rates, held
        self.returns, self.positions = np.zeros(len(windows.index)), np.zeros(windows.values.shape)
        self.investable = np.zeros(windows.values.shape, bool)
        self.equal_wealth = np.ones(len(windows.index))
        self.decisions: list[Decision] = []
        self.turnover: list[float] = []
        self.costs: list[float] = []
        self.exits: dict[Hashable, Hashable] = {}

    def trade_and_hold(self, decision: Decision, row: int, end: int) -> None:
        """Trade to the decision's weights before ``row``, and let them drift until ``end``."""
        windows, weights = self.windows, decision.weights
        trades = weights if self.held is None else weights - self.held
        cost = 0.0 if self.rates is None else float(self.rates.of_trades(trades).sum())
        growth = np.cumprod(1 + windows.values[row:end], axis=0)
        amounts = np.vstack([weights, weights * growth])
        wealth = 1 + (amounts - weights).sum(axis=1)
        self._check_solvent(wealth[1:] > 0, row)
        drifted = amounts / wealth[:, None]
        # An asset that has ended earns 0 from then on, like the cash that it has become.
        listed = np.arange(row, end)[:, None] <= windows.last
        positions = np.where(listed, drifted[:-1], 0.0)
        returns = (positions * windows.values[row:end]).sum(axis=1)
        if self.rates is not None:
            returns -= self.rates.of_shorts(positions).sum(axis=1)
        returns[0] -= cost
        if returns.min() <= -1:
            raise InputError(
                f"The costs from {label_text(windows.index[row])} take all of the portfolio's wealth. "
                "They are fractions of each trade or short position, such as 0.001 for ten basis points.",
                option="costs",
            )
        ended = windows.last < end - 1
        for asset in np.flatnonzero(ended & (weights != 0)):
            self.exits[windows.assets[asset]] = windows.index[windows.last[asset]]
        if self.held is not None or not decision.kept:
            self.held = np.where(ended, 0.0, drifted[-1])
        self.returns[row:end], self.positions[row:end] = returns, positions
        eligible = windows.eligible(row)
        self.investable[row:end] = listed & eligible
        equal_growth = growth @ eligible / eligible.sum() if eligible.any() else 1.0
        self.equal_wealth[row:end] = self.equal_wealth[row - 1] * equal_growth
        self.decisions.append(decision)
        self.turnover.append(float(np.abs(trades).sum()))
        self.costs.append(cost)

    def _check_solvent(self, solvent: BoolArray, row: int) -> None:
        if not solvent.all():
            ruin = label_text(self.windows.index[row + int(np.argmin(solvent))])
            raise InputError(
                f"The portfolio loses all its wealth at {ruin}, so it cannot go on. Weights are shares of "
                "wealth: keep the Budget and the holdings near 1, and limit the Leverage."
            )
