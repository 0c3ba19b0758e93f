"""What the figures of a result are measured in: returns or amounts, over a day or a month."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cvaropt.inputs.dates import frequency
from cvaropt.portfolio.rules import Unit
from cvaropt.report.document import Display
from cvaropt.report.wording import (
    capitalised,
    counted,
    decimals_for,
    number,
    numbers,
    percent,
    short_percent,
    trimmed,
)

if TYPE_CHECKING:
    from matplotlib.axis import Axis

UNITS = ("returns", "amounts")
_NOUNS = {"daily": "day", "weekly": "week", "monthly": "month", "quarterly": "quarter", "yearly": "year"}
# Weights that add up to more than this are money or contracts, not shares of a book.
_MOST_LEVERAGE = 20.0
# A CVaR above this is taken for an amount. The doubt goes that way since a plain number is never wrong.
_MOST_RISK_OF_RETURNS = 0.5
_PERCENT_DIGITS, _FEWEST_DECIMALS, _MOST_DECIMALS = 3, 2, 4
BASIS_POINTS, _LEAST_SHOWN, _NOISE_DECIMALS = 1e4, 0.001, 10
_MOST_TYPED_DIGITS = 6
# So many sums of money fit side by side under a chart.
_MOST_TICKS = 8


def are_shares(weights: pd.Series) -> bool:
    """Whether weights read best in percent."""
    return bool(weights.abs().sum() <= _MOST_LEVERAGE)


@dataclass(frozen=True)
class Units:
    """Writes returns and losses, in percent if they are ``returns`` and else as amounts.

    Attributes
    ----------
    shares : bool
        Whether weights are shares of a book, and so in percent too.
    adjective, noun : str
        The period of one scenario: "daily" and "day", "10-day" and "10-day period", or "" and "period".
    per_year : float or None
        How many of them a year has, if the dates show it.
    """

    returns: bool
    shares: bool = True
    adjective: str = ""
    noun: str = "period"
    per_year: float | None = None

    @classmethod
    def of(
        cls, display: Display, risks: Any, *, weights: pd.Series | None = None, rows: pd.Index | None = None
    ) -> "Units":
        """As the display states them, or else as the size of the ``risks`` and the dates of the rows show."""
        shares = weights is None or are_shares(weights)
        sizes = np.abs(np.atleast_1d(np.asarray(risks, np.float64)))
        sizes = sizes[np.isfinite(sizes)]
        small = len(sizes) > 0 and float(np.median(sizes)) < _MOST_RISK_OF_RETURNS
        returns = shares and (small if display.units is None else display.units == "returns")
        adjective, noun, per_year = _period(rows if display.rows is None else display.rows)
        if display.horizon > 1:
            adjective, per_year = f"{display.horizon}-{noun}", per_year and per_year / display.horizon
            noun = f"{adjective} period"
        return cls(returns, shares, adjective, noun, per_year)

    def figure(self, value: Any) -> str:
        return self.column([value])[0]

    def column(self, values: Iterable[Any], like: Iterable[Any] | None = None) -> list[str]:
        """With the same decimals throughout: those that suit the values, or else those of ``like``."""
        values = list(values)
        like = values if like is None else like
        if not self.returns:
            return numbers(values, like=like)
        decimals = decimals_for(like, _PERCENT_DIGITS, scale=100)
        return [percent(value, min(max(decimals, _FEWEST_DECIMALS), _MOST_DECIMALS)) for value in values]

    def weights(self, values: Iterable[Any]) -> list[str]:
        values = list(values)
        if not self.shares:
            return numbers(values)
        decimals = min(max(decimals_for(values, 1, scale=100), _FEWEST_DECIMALS), _MOST_DECIMALS)
        return [percent(value, decimals) for value in values]

    def value(self, value: float, unit: Unit) -> str:
        """A figure that was measured."""
        if unit is Unit.RETURN:
            return self.figure(value)
        value = round(value, _NOISE_DECIMALS)
        return percent(value) if self._in_percent(unit) else trimmed(value)

    def limit(self, value: float, unit: Unit = Unit.RETURN) -> str:
        """A figure that somebody chose, so with no digits added. One that was computed is rounded."""
        typed = math.isclose(value, float(f"{value:.{_MOST_TYPED_DIGITS}g}"), rel_tol=1e-12)
        digits = _MOST_TYPED_DIGITS if typed else _PERCENT_DIGITS
        return short_percent(value, digits) if self._in_percent(unit) else trimmed(value, digits)

    def gap(self, value: float, unit: Unit, limit: float) -> str:
        """A distance from a limit, with the limit's decimals unless those would make it look like none."""
        text = (
            self.column([value], like=[max(abs(limit), value)])[0]
            if unit is Unit.RETURN
            else self.value(value, unit)
        )
        if text.strip("0.%") and "e" not in text:
            return text
        size, suffix = (100 * value, "%") if self._in_percent(unit) else (value, "")
        return (f"<{_LEAST_SHOWN}" if size < _LEAST_SHOWN else trimmed(size, 1)) + suffix

    def change(self, value: float, unit: Unit = Unit.RETURN, about: str = "") -> str:
        """A small gain or cost, after the word ``about``. That of a return is in basis points."""
        size, suffix = (BASIS_POINTS * value, " bp") if self._in_percent(unit) else (value, "")
        return (f"under {_LEAST_SHOWN}" if 0 < size < _LEAST_SHOWN else about + trimmed(size, 2)) + suffix

    def _in_percent(self, unit: Unit) -> bool:
        return {Unit.RETURN: self.returns, Unit.WEIGHT: self.shares}.get(unit, False)

    def annualised(self, mean: float) -> str:
        """The mean times the periods in a year, with its label; nothing if the dates do not show them."""
        if self.per_year is None or not math.isfinite(mean):
            return ""
        yearly = mean * self.per_year
        text = percent(yearly, 1 if abs(yearly) >= 0.01 else 2) if self.returns else number(yearly)
        return f"{text} annualised"

    def named(self, quantity: str) -> str:
        """Such as "daily loss", or "loss per period"."""
        return f"{self.adjective} {quantity}" if self.adjective else f"{quantity} per period"

    def periods(self, count: int) -> str:
        return counted(count, self.noun)

    @property
    def gain(self) -> str:
        return "return" if self.returns else "P&L"

    def mark(self, axis: "Axis", label: str | None = None) -> None:
        """Write the ticks of an axis of returns or losses, and its label."""
        from matplotlib.ticker import FuncFormatter, MaxNLocator

        # Rounding error in a tick's place must not be written out.
        def tick(value: float, _: int | None) -> str:
            span = float(np.ptp(axis.get_view_interval()))
            return self.limit(round(value, 5 - math.floor(math.log10(span))))

        axis.set_major_locator(MaxNLocator(_MOST_TICKS, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(tick))
        if label is not None:
            axis.set_label_text(capitalised(label))


def _period(rows: pd.Index | None) -> tuple[str, str, float | None]:
    found = None if rows is None else frequency(rows)
    return ("", "period", None) if found is None else (found.name, _NOUNS[found.name], found.per_year)
