"""`evaluate`: a given book, measured against a mandate with no solve."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.inputs.arguments import check_alpha
from cvaropt.inputs.frames import as_pandas
from cvaropt.inputs.labels import align
from cvaropt.inputs.tables import label_table
from cvaropt.portfolio.book import Book
from cvaropt.portfolio.constraints.base import Constraint
from cvaropt.portfolio.costs import TradingCosts
from cvaropt.portfolio.findings import Findings, Measured
from cvaropt.portfolio.mandate import Mandate, as_mandate, reported_alpha
from cvaropt.portfolio.market import Market
from cvaropt.stores.cluster import is_dask


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Measured):
    """The return and the risk of given weights, net of costs, and how they stand to each constraint.

    Attributes
    ----------
    weights, expected_return, var, cvar, alpha, trading_cost
        As for `Portfolio`.
    constraints : pandas.DataFrame
        By name: ``value``, ``limit`` and ``slack``, which is below 0 where the limit is broken.
    breaches : list of str
        The names of those rows. An overrun of a ten-millionth of the limit counts as rounding.
    contributions : pandas.Series
        Each asset's loss averaged over the tail. They sum to ``cvar``.
    worst : pandas.DataFrame
        The ten worst scenarios, worst first, with each asset's loss. A row sums to the book's loss.
    """

    weights: pd.Series
    expected_return: float
    var: float
    cvar: float
    alpha: float
    constraints: pd.DataFrame
    breaches: list[str]
    contributions: pd.Series
    worst: pd.DataFrame
    trading_cost: float
    _findings: Findings

    def __repr__(self) -> str:
        count = len(self.breaches)
        title = "no breach" if not count else f"{count} breach{'es' if count > 1 else ''}"
        return self._summary(title, note=f"In breach: {'; '.join(self.breaches)}" if count else "")


def as_evaluation(findings: Findings) -> Evaluation:
    var, cvar = findings.losses.var_cvar(findings.alpha)
    return Evaluation(
        weights=pd.Series(findings.weights, findings.assets, name="weight"),
        expected_return=findings.expected_return,
        var=var,
        cvar=cvar,
        alpha=findings.alpha,
        constraints=findings.table(),
        breaches=[label for label, row in findings.rows.items() if row.line.slack < 0],
        contributions=pd.Series(findings.contributions, findings.assets, name="contribution"),
        worst=findings.worst(),
        trading_cost=findings.losses.cost,
        _findings=findings,
    )


def evaluate(
    returns: Any,
    weights: Any,
    constraints: Iterable[Constraint] = (),
    *,
    alpha: float | None = None,
    probabilities: Any = None,
    expected_returns: Any = None,
    holdings: Any = None,
    costs: TradingCosts | None = None,
) -> Evaluation:
    """Measure a given book: its return and risk, its worst scenarios, and the limits that it breaks.

    Parameters
    ----------
    returns, probabilities, expected_returns, holdings, costs
        As for `optimize`. ``holdings`` are what the book is traded from, for `Turnover` and ``costs``.
    weights : array, mapping or Series
        The book. A mapping may omit assets that are not held.
    constraints : list
        Only these are checked: there are no default bounds and no default budget.
    alpha : float, optional
        The confidence level of ``var`` and ``cvar``: by default the first CVaR limit's, else 0.95.

    Examples
    --------
    >>> import cvaropt as co
    >>> returns = {"A": [-0.01, 0.02, 0.01, 0.02], "B": [0.03, -0.04, 0.05, 0.04]}
    >>> book = co.evaluate(returns, {"A": 0.25, "B": 0.75}, [co.CVaRLimit(0.01, 0.75, name="risk")])
    >>> round(book.cvar, 6), book.breaches
    (0.025, ['risk'])
    """
    mandate = as_mandate(constraints, defaults=False)
    level = reported_alpha(None, mandate) if alpha is None else check_alpha(alpha)
    if not is_dask(returns):
        returns = _without_unheld_gaps(as_pandas(returns, "returns"), weights, mandate)
    market = Market.of(returns, probabilities, holdings, costs).expecting(expected_returns)
    book = Book(market, align(weights, market.assets, "weights", default=0.0))
    return as_evaluation(Findings.of(book, mandate, level))


def _without_unheld_gaps(returns: Any, weights: Any, mandate: Mandate) -> Any:
    """The returns, with 0 for the gaps of assets that neither the book nor a benchmark holds."""
    table = label_table(returns, "returns")
    with np.errstate(invalid="ignore", over="ignore"):
        unheld = np.isnan(table.values.sum(axis=0))
    if not unheld.any():
        return returns
    unheld &= align(weights, table.columns, "weights", default=0.0) == 0
    for name, constraint in mandate.items():
        if (benchmark := getattr(constraint, "benchmark", None)) is not None:
            unheld &= align(benchmark, table.columns, f"the benchmark of {name!r}", default=0.0) == 0
    filled = np.where(np.isnan(table.values) & unheld, 0.0, table.values)
    return pd.DataFrame(filled, table.index, table.columns, copy=False)
