"""A portfolio's risk on rows that it was not fitted to."""

from dataclasses import dataclass

import pandas as pd

from cvaropt.portfolio.result import Portfolio
from cvaropt.results import FloatArray, Result, level_text


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation(Result):
    """What `cross_validate` found. Every figure is for one period of the data, net of costs.

    Attributes
    ----------
    portfolio : Portfolio
        The optimum on all rows. With ``confidence``, it is the one under the tightened limits.
    expected_return, var, cvar : float
        Of the held-out losses, pooled over the folds.
    alpha : float
        The confidence level of ``var`` and ``cvar``: the portfolio's.
    table : pandas.DataFrame
        A row for the ``"objective"``, and one for each risk limit by its name: the figure ``in_sample`` and
        ``held_out``, the latter's ``standard_error``, and the ``limit`` as it was stated.
    folds : int
    confidence : float or None
    tightened : dict
        By name, each limit that ``confidence`` lowered, as the portfolio was solved with it.
    """

    portfolio: Portfolio
    expected_return: float
    var: float
    cvar: float
    alpha: float
    table: pd.DataFrame
    folds: int
    confidence: float | None
    tightened: dict[str, float]
    _losses: FloatArray

    def __repr__(self) -> str:
        level = level_text(self.alpha)
        lines = [
            f"CrossValidation({self.portfolio._objective._describe()}: {self.folds} folds)",
            f"held out: expected return {self.expected_return:.6g}, VaR {level} {self.var:.6g}, "
            f"CVaR {level} {self.cvar:.6g}",
            self.table.to_string(float_format="{:.4g}".format, na_rep=""),
        ]
        if self.confidence is not None:
            sure = f"with {level_text(self.confidence)} confidence"
            told = [
                f"To hold {sure}, {name!r} was solved at {limit:.4g}."
                for name, limit in self.tightened.items()
            ]
            lines += told or [f"The CVaR limits hold {sure} as they are."]
        return "\n".join(lines)
