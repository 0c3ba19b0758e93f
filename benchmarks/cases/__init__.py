"""The cases by name. A case is a function of the session that holds races and yields figures."""

from collections.abc import Callable, Iterable

from benchmarks.cases import (
    cluster,
    cross_validation,
    estimators,
    family,
    files,
    forecasts,
    frontiers,
    institutional,
    limits,
    minimum,
    regression,
    scale,
    scenarios,
    sweep,
    walk,
    warm_starts,
)
from benchmarks.figures import Figure
from benchmarks.session import Session

Case = Callable[[Session], Iterable[Figure]]

CASES: dict[str, Case] = {
    "real": minimum.real,
    "small": minimum.small,
    "medium": minimum.medium,
    "large": minimum.large,
    "wide": minimum.wide,
    "limit": limits.limit,
    "mandate": limits.full_mandate,
    "long-short": limits.long_short,
    "costs": limits.costs,
    "books": institutional.books,
    "large-books": institutional.large_books,
    "volatility": institutional.volatility,
    "cardinality": institutional.cardinality,
    "sweep": sweep.sweep,
    "drawdown": family.drawdown,
    "parity": family.parity,
    "robust": family.robust,
    "frontier": frontiers.frontier,
    "resampled": frontiers.resampled,
    "walk-forward": walk.walk_forward,
    "cross-validation": cross_validation.cross_validation,
    "scenarios": scenarios.generation,
    "views": scenarios.views,
    "passes": scale.passes,
    "disk": scale.disk,
    "dask": cluster.dask,
    "regression": regression.regression,
    "wide-regression": regression.wide_regression,
    "series": estimators.series,
    "bayesian": estimators.bayesian,
    "warm-starts": warm_starts.warm_starts,
    "garch": forecasts.garch,
    "caviar": forecasts.caviar,
    "csv": files.csv,
}
