"""What each warm start saves beside none."""

from collections.abc import Iterator, Mapping
from functools import partial

import cvaropt as co
from benchmarks import units
from benchmarks.cases import estimators, regression
from benchmarks.figures import Figure, fault_of
from benchmarks.portfolios import solvers
from benchmarks.portfolios.mandate import Mandate
from benchmarks.portfolios.markets import one_limit
from benchmarks.session import Session
from benchmarks.task import Contestant, Task

_QUANTILE_STARTS = ("closed_form", "evt", None)


def warm_starts(session: Session) -> Iterator[Figure]:
    """The LP estimate, quantile regression and portfolios, with each warm start and with none."""
    sample = estimators.ExactSample.simulated(session.size(10_000_000, 200_000))
    starts = {start: partial(estimators.with_cvaropt, method=co.LP(start)) for start in _QUANTILE_STARTS}
    yield from _savings(session, f"LP estimate, {len(sample.values):,} values", sample, starts)

    fit = regression.Regression.simulated(session.size(50_000, 5000), 20)
    starts = {start: partial(regression.with_cvaropt, warm_start=start) for start in _QUANTILE_STARTS}
    yield from _savings(session, fit.title, fit, starts)

    limited = one_limit(session.size(100_000, 4000))
    starts = {start: partial(solvers.with_cvaropt, warm_start=start) for start in ("delta_normal", None)}
    shape = units.shape(*limited.matrix.shape)
    yield from _savings(session, f"Minimum CVaR, {shape}", Mandate(limited.returns), starts)
    yield from _savings(session, f"Maximum return under a CVaR limit, {shape}", limited, starts)


def _savings(
    session: Session, title: str, task: Task, starts: Mapping[str | None, Contestant]
) -> Iterator[Figure]:
    race = session.race(title, task, {f"cvaropt, {start}": call for start, call in starts.items()})
    cold, fault = race.entries["cvaropt, None"].measured, fault_of(race)
    for start in filter(None, starts):
        warm = race.entries[f"cvaropt, {start}"].measured
        ratio = None if fault else cold.seconds / warm.seconds
        baseline = f"no warm start: {units.duration(cold)}"
        yield Figure(
            f"{title}: {start} start", units.duration(warm), baseline, ratio, "× faster", fault=fault
        )
