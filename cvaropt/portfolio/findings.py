"""What measuring a book against a mandate finds, and the part of a result that shows it."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from cvaropt.inputs.arguments import check_alpha
from cvaropt.inputs.labels import locate
from cvaropt.plots.holdings import held, plot_holdings
from cvaropt.portfolio.book import Book, NetLosses, without_negative_zeros
from cvaropt.portfolio.constraints.base import Line
from cvaropt.portfolio.mandate import Mandate, unused_name
from cvaropt.portfolio.rules import Rule, Unit
from cvaropt.results import FloatArray, IntArray, Result, level_text
from cvaropt.risk import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = pd.Index(["value", "limit", "slack"])
_PRICED_COLUMNS = pd.Index([*_COLUMNS, "shadow_price"])
_WORST_SCENARIOS = 10
_LISTED_POSITIONS = 12
# A slack below this share of the value is rounding error.
_NO_SLACK = 1e-12
# An overrun is a solver's error, and no breach, up to these shares of the limit and of the book's own size.
_LIMIT_TOLERANCE, _SIZE_TOLERANCE = 1e-7, 1e-8


class NamedLine(NamedTuple):
    """A line of the constraint with this ``name``."""

    name: str
    line: Line


@dataclass(frozen=True, eq=False)
class Findings:
    """Plain arrays, with no reference to the scenarios. ``rows`` are by their labels in the table."""

    assets: pd.Index
    weights: FloatArray
    alpha: float
    expected_return: float
    losses: NetLosses
    contributions: FloatArray
    rules: dict[str, Rule]
    rows: dict[str, NamedLine]
    row_labels: pd.Index
    worst_rows: IntArray
    worst_losses: FloatArray

    @classmethod
    def of(
        cls, book: Book, mandate: Mandate, alpha: float, contributions: FloatArray | None = None
    ) -> "Findings":
        market, rows, book.mandate = book.market, {}, mandate
        lines = {name: constraint._lines(book, name) for name, constraint in mandate.items()}
        rules = {name: constraint._rule() for name, constraint in mandate.items()}
        for name in mandate:
            for line in lines[name]:
                label = unused_name(name + line.suffix, mandate) if line.suffix else name
                rows[label] = NamedLine(name, _without_rounding(line, line.unit or rules[name].unit, book))
        worst, worst_losses = book.worst(_WORST_SCENARIOS)
        return cls(
            assets=market.assets,
            weights=book.weights,
            alpha=alpha,
            expected_return=book.expected_return,
            losses=book.losses(),
            contributions=without_negative_zeros(
                book.contributions(alpha) if contributions is None else contributions
            ),
            rules=rules,
            rows=rows,
            row_labels=market.row_labels,
            worst_rows=worst,
            worst_losses=without_negative_zeros(worst_losses),
        )

    def table(self, shadow_prices: FloatArray | None = None) -> pd.DataFrame:
        values = np.array([row.line[:3] for row in self.rows.values()], np.float64).reshape(-1, 3)
        if shadow_prices is not None:
            # An optimum is certified, so a slack below zero is rounding.
            values = np.column_stack([values[:, :2], np.maximum(values[:, 2], 0.0), shadow_prices])
        index = pd.Index(list(self.rows), object, name="constraint")
        return pd.DataFrame(values, index, _COLUMNS if shadow_prices is None else _PRICED_COLUMNS, copy=False)

    def worst(self) -> pd.DataFrame:
        return pd.DataFrame(self.worst_losses, self.row_labels[self.worst_rows], self.assets)


def _without_rounding(line: Line, unit: Unit, book: Book) -> Line:
    if not math.isfinite(line.slack):
        return line
    if line.slack >= 0:
        rounding = _NO_SLACK * max(abs(line.value), abs(line.limit))
    else:
        size = book.loss_size if unit is Unit.RETURN else book.gross if unit is Unit.WEIGHT else line.size
        rounding = _tolerance(line.limit, size)
    return line._replace(slack=0.0) if abs(line.slack) <= rounding else line


def _tolerance(limit: Any, size: float) -> Any:
    return _LIMIT_TOLERANCE * np.abs(limit) + _SIZE_TOLERANCE * size


class Measured(Result):
    """The methods of a result that has weights: `Portfolio` and `Evaluation`."""

    weights: pd.Series
    expected_return: float
    var: float
    cvar: float
    alpha: float
    constraints: pd.DataFrame
    contributions: pd.Series
    _findings: Findings

    def risk(self, alpha: float) -> Estimate:
        """The exact VaR and CVaR of the weights on their scenarios, at any confidence level."""
        alpha = check_alpha(alpha)
        return Estimate(*self._losses.var_cvar(alpha), alpha, "historical")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the largest weights beside their shares of CVaR."""
        return plot_holdings(self.weights, self.contributions, self.alpha, ax)

    @property
    def _losses(self) -> NetLosses:
        return self._findings.losses

    @property
    def _mandate(self) -> dict[str, Rule]:
        return self._findings.rules

    def _rule_of(self, label: str) -> Rule:
        """The rule behind a row of ``constraints``, with that row's title and unit."""
        name, line = self._findings.rows[label]
        rule = self._mandate[name]
        return rule._replace(title=line.title or rule.title, unit=line.unit or rule.unit)

    def _asset_of(self, label: str) -> Hashable:
        """The asset that a row of ``constraints`` is about, or None."""
        return self._findings.rows[label].line.asset

    def _beyond(self, label: str) -> pd.DataFrame:
        """The ``value`` and ``limit`` of each asset that is beyond a row's bound, worst first."""
        line, weights = self._findings.rows[label].line, self._findings.weights
        if line.each_limit is None:
            return pd.DataFrame(columns=["value", "limit"])
        overruns = np.sign(line.value - line.limit) * (weights - line.each_limit)
        rounding = _tolerance(line.each_limit, np.abs(weights).sum()) if line.slack < 0 else np.inf
        worst_first = np.argsort(-overruns, kind="stable")
        table = pd.DataFrame({"value": weights, "limit": line.each_limit}, self._findings.assets)
        return table.iloc[worst_first[(overruns > rounding)[worst_first]]]

    @property
    def _rows(self) -> pd.Index:
        return self._findings.row_labels

    @cached_property
    def _worst(self) -> pd.DataFrame:
        return self._findings.worst()

    @cached_property
    def _groups(self) -> pd.DataFrame:
        """For each `Group`, the sums of its assets' weights and contributions."""
        findings = self._findings
        groups = {name: rule.group for name, rule in self._mandate.items() if rule.group}
        places = [locate(assets, findings.assets, name) for name, assets in groups.items()]
        sums = [(findings.weights[one].sum(), findings.contributions[one].sum()) for one in places]
        return pd.DataFrame(sums, pd.Index(list(groups), object, name="group"), ["weight", "contribution"])

    def _summary(self, title: str, figures: str = "", note: str = "") -> str:
        positions = held(self.weights)
        largest = positions.iloc[:_LISTED_POSITIONS]
        table = pd.DataFrame({"weight": largest, "contribution": self.contributions.loc[largest.index]})
        level, number = level_text(self.alpha), "{:.6g}".format
        lines = [
            f"{type(self).__name__}({title}: {len(positions)} of {len(self.weights)} assets held)",
            f"expected return {self.expected_return:.6g}, VaR {level} {self.var:.6g}, "
            f"CVaR {level} {self.cvar:.6g}{figures}",
        ]
        if len(positions):
            lines.append(table.to_string(float_format=number))
        if len(positions) > len(largest):
            lines.append(f"... and {len(positions) - len(largest)} smaller positions")
        if len(self.constraints):
            lines.append(self.constraints.rename_axis(None).to_string(float_format=number))
        return "\n".join([*lines, note] if note else lines)
