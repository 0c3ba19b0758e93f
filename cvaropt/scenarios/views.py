"""`View`: what a manager believes about one statistic of the returns."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, spell
from cvaropt.inputs.arguments import check_alpha, check_choice, check_number
from cvaropt.inputs.frames import as_labelled
from cvaropt.inputs.labels import align, locate
from cvaropt.inputs.tables import Table
from cvaropt.results import FloatArray, label_text, level_text
from cvaropt.scenarios.statistics import STATISTICS, Statistic

_MOST_NAMED = 3


@dataclass(frozen=True)
class View:
    """A value or a range for one statistic, for `entropy_pooling`. It is for one period of the data.

    Parameters
    ----------
    statistic : {"mean", "volatility", "var", "cvar", "correlation"}
        ``"var"`` is value at risk. It and ``"cvar"`` are losses: positive is bad.
    of : label, mapping or pair
        An asset, or a mapping of assets to weights. A correlation is of a pair of those.
    equal, lower, upper : float, optional
        The value, or one or both ends of a range.
    alpha : float
        The confidence level of a VaR or CVaR.

    Examples
    --------
    >>> import cvaropt as co
    >>> print(co.View("mean", {"NASDAQ": 1, "S&P 500": -1}, lower=0.0002))
    mean of NASDAQ - S&P 500 >= 0.0002
    >>> print(co.View("correlation", ("WTI", "S&P 500"), equal=0.5))
    correlation of WTI and S&P 500 = 0.5
    """

    statistic: str
    of: Any = field(hash=False)
    _: KW_ONLY
    equal: float | None = None
    lower: float | None = None
    upper: float | None = None
    alpha: float = 0.95

    def __post_init__(self) -> None:
        kind = STATISTICS[check_choice(self.statistic, "statistic", STATISTICS)]
        object.__setattr__(self, "alpha", check_alpha(self.alpha))
        object.__setattr__(self, "of", _as_pair(self.of) if kind.is_of_pair else _as_subject(self.of))
        for side in ("equal", "lower", "upper"):
            if (limit := getattr(self, side)) is not None:
                what = f"{spell(side)} in the view on the {self._title()}"
                object.__setattr__(self, side, check_number(limit, what, low=kind.least, high=kind.most))
        if (self.equal is None) == (self.lower is None and self.upper is None):
            raise InputError(
                f"The view on the {self._title()} needs either {spell('equal')}, or one or both of "
                f"{spell('lower')} and {spell('upper')}.",
                option="equal",
            )
        lower, upper = self._limits()
        if lower > upper:
            raise InputError(
                f"The lower limit of the view on the {self._title()}, {lower:g}, is above its upper limit, "
                f"{upper:g}.",
                option="lower",
            )

    def __str__(self) -> str:
        lower, upper = self._limits()
        if lower == upper:
            return f"{self._title()} = {lower:g}"
        if lower == -math.inf:
            return f"{self._title()} <= {upper:g}"
        if upper == math.inf:
            return f"{self._title()} >= {lower:g}"
        return f"{lower:g} <= {self._title()} <= {upper:g}"

    def _subjects(self) -> tuple[Any, ...]:
        return tuple(self.of) if STATISTICS[self.statistic].is_of_pair else (self.of,)

    def _title(self) -> str:
        word = STATISTICS[self.statistic].word.format(level=level_text(self.alpha))
        return f"{word} of {' and '.join(map(_subject_text, self._subjects()))}"

    def _limits(self) -> tuple[float, float]:
        if self.equal is not None:
            return self.equal, self.equal
        return -math.inf if self.lower is None else self.lower, math.inf if self.upper is None else self.upper

    def _measured_on(self, returns: Table) -> Statistic:
        """The statistic, with the returns of its asset or portfolio in each scenario."""
        series = [_returns_of(one, returns, f"the view '{self}'") for one in self._subjects()]
        return STATISTICS[self.statistic](str(self), series, *self._limits(), self.alpha)


def _as_subject(given: Any) -> Any:
    """A label, or a dict of weights that later changes to the caller's own do not reach."""
    given = as_labelled(given, "of")
    if isinstance(given, Mapping | pd.Series):
        weights = {
            asset: check_number(weight, f"The weight of {asset!r} in a view")
            for asset, weight in given.items()
        }
        if len(weights) < len(given) or not any(weights.values()):
            raise InputError(
                "The weights in a view must name each asset once, and not all be 0.", option="of"
            )
        return weights
    if given is None or not isinstance(given, Hashable):
        raise InputError(
            f"A view is of an asset's label or of a mapping of assets to weights, not of {given!r}.",
            option="of",
        )
    return given


def _as_pair(given: Any) -> tuple[Any, ...]:
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping | pd.Series)
    pair = tuple(map(_as_subject, given)) if several else ()
    if len(pair) != 2 or pair[0] == pair[1]:
        raise InputError(f"A correlation is of a pair of different assets, not of {given!r}.", option="of")
    return pair


def _subject_text(subject: Any) -> str:
    if not isinstance(subject, dict):
        return label_text(subject)
    if len(subject) > _MOST_NAMED:
        return f"a portfolio of {len(subject)} assets"
    text = ""
    for asset, weight in subject.items():
        size = "" if abs(weight) == 1 else f"{abs(weight):g} "
        text += f" {'-' if weight < 0 else '+'} {size}{label_text(asset)}"
    return text.removeprefix(" +").strip()


def _returns_of(subject: Any, returns: Table, name: str) -> FloatArray:
    if isinstance(subject, dict):
        return returns.values @ align(subject, returns.columns, name, default=0.0)
    return np.ascontiguousarray(returns.values[:, locate([subject], returns.columns, name)[0]])
