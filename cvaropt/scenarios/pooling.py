"""`entropy_pooling`: the scenarios' probabilities, changed as little as a manager's views allow."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InfeasibleError, InputError, SolverError, spell, warn
from cvaropt.inputs.prices import warn_of_prices
from cvaropt.inputs.tables import as_table
from cvaropt.results import FloatArray, Result
from cvaropt.scenarios.anchoring import nearest_posterior
from cvaropt.scenarios.entropy import Tilt
from cvaropt.scenarios.statistics import Statistic
from cvaropt.scenarios.views import View

# Views that leave less than this share of the prior's effective scenarios are often in the wrong units.
_FEW_LEFT = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Result):
    """Probabilities that meet some views.

    Attributes
    ----------
    probabilities : pandas.Series
        One for each scenario, to pass on as ``probabilities=``. They sum to 1.
    relative_entropy : float
        Σ q ln(q/p), the distance from the prior p.
    effective_scenarios : float
        exp(−Σ q ln q), the number of equally likely scenarios that would have the same entropy.
    table : pandas.DataFrame
        By view, the statistic under the ``prior``, the ``view`` (the nearer limit, of a range), and the
        statistic under the ``posterior``.
    """

    probabilities: pd.Series
    relative_entropy: float
    effective_scenarios: float
    table: pd.DataFrame
    _views: tuple[View, ...]

    def __repr__(self) -> str:
        head = (
            f"Posterior({self.effective_scenarios:,.0f} effective scenarios of {len(self.probabilities):,}, "
            f"relative entropy {self.relative_entropy:.6g})"
        )
        if self.table.empty:
            return head
        return f"{head}\n{self.table.to_string(float_format='{:.6g}'.format)}"


def entropy_pooling(returns: Any, views: Iterable[View], *, probabilities: Any = None) -> Posterior:
    """The probabilities nearest to the prior that meet the views (Meucci 2008).

    They minimise the relative entropy Σ q_k ln(q_k/p_k). The scenarios stay as they are, so a view reaches
    no further than they do, and it moves every statistic that goes with its own.

    Parameters
    ----------
    returns : DataFrame or array
        Scenarios × assets of returns or P&L, gains positive.
    views : list of View
    probabilities : array or Series, optional
        The prior. By default the scenarios are equally likely.

    Raises
    ------
    InfeasibleError
        With a minimal ``conflict`` of views that the scenarios cannot meet together.

    Examples
    --------
    >>> import cvaropt as co
    >>> posterior = co.entropy_pooling({"A": [-0.01, 0.03]}, [co.View("mean", "A", equal=0.0)])
    >>> posterior.probabilities.round(6).tolist()
    [0.75, 0.25]
    """
    listed = _as_views(views)
    table = as_table(returns, "returns", probabilities=probabilities)
    warn_of_prices(table, "returns")
    count = len(table.index)
    prior = np.full(count, 1 / count) if table.probabilities is None else table.probabilities
    possible = slice(None) if prior.all() else prior > 0
    prior, statistics = prior[possible], [view._measured_on(table) for view in listed]
    statistics = [replace(one, series=[series[possible] for series in one.series]) for one in statistics]
    statistics = _named_apart(statistics)
    before = [one.value(prior) for one in statistics]
    tilt = _pool(statistics, prior)
    posterior = np.zeros(count)
    posterior[possible] = tilt.probabilities
    after = [one.value(tilt.probabilities) for one in statistics]
    limits = [
        min(one.lower, one.upper, key=lambda limit: abs(limit - value))
        for one, value in zip(statistics, after, strict=True)
    ]
    effective = _effective_count(tilt.probabilities)
    if effective < _FEW_LEFT * _effective_count(prior):
        warn(
            f"The views leave {effective:,.0f} effective scenarios of {count:,}, so what is measured with "
            "them rests on few rows. Views are for one period of the data, not for a year."
        )
    return Posterior(
        pd.Series(posterior, table.index, name="probability", copy=False),
        tilt.relative_entropy,
        effective,
        pd.DataFrame({"prior": before, "view": limits, "posterior": after}, [one.name for one in statistics]),
        listed,
    )


def _as_views(views: Any) -> tuple[View, ...]:
    several = isinstance(views, Iterable) and not isinstance(views, str | Mapping)
    listed = tuple(views) if several else (views,)
    for one in listed:
        if not isinstance(one, View):
            raise InputError(
                f'{spell("views")} must be a list such as [View("mean", "A", lower=0.001)], and {one!r} is '
                "not a View.",
                option="views",
            )
    return listed


def _named_apart(statistics: list[Statistic]) -> list[Statistic]:
    """Views that read the same are numbered from the second on."""
    names = [one.name for one in statistics]
    earlier = [names[:place].count(name) for place, name in enumerate(names)]
    return [
        replace(one, name=f"{one.name} ({count + 1})") if count else one
        for one, count in zip(statistics, earlier, strict=True)
    ]


def _effective_count(probabilities: FloatArray) -> float:
    positive = probabilities[probabilities > 0]
    return math.exp(-positive @ np.log(positive))


def _pool(statistics: list[Statistic], prior: FloatArray) -> Tilt:
    if not statistics:
        return Tilt(prior, 0.0, np.empty(0))
    for one in statistics:
        least, most = one.reach()
        rounding = 1e-12 * max(abs(least), abs(most))
        if one.lower > most + rounding or one.upper < least - rounding:
            raise InfeasibleError(
                f"The scenarios cannot meet the view '{one.name}': whatever their probabilities, it lies "
                f"between {least:.6g} and {most:.6g}. Views are for one period, in the data's units.",
                [one.name],
            )
    try:
        return nearest_posterior(statistics, prior)
    except (InfeasibleError, SolverError) as error:
        # A search that does not settle may be chasing views of which some are in plain conflict.
        names = [one.name for one in _conflict(statistics, prior)]
        if isinstance(error, SolverError) and len(names) == len(statistics):
            raise
    if len(names) == 1:
        raise InfeasibleError(f"No probabilities of the scenarios meet the view '{names[0]}'.", names)
    listing = " and ".join([", ".join(f"'{name}'" for name in names[:-1]), f"'{names[-1]}'"])
    raise InfeasibleError(
        f"The scenarios cannot meet the views {listing} together. "
        "Without any one of them, the others can be met.",
        names,
    )


def _conflict(statistics: list[Statistic], prior: FloatArray) -> list[Statistic]:
    """A deletion filter: drop each view for good if the rest cannot be met without it either."""
    conflict = statistics
    for dropped in statistics:
        if others := [one for one in conflict if one is not dropped]:
            try:
                nearest_posterior(others, prior)
            except InfeasibleError:
                conflict = others
            except SolverError:
                continue
    return conflict
