"""Maximum return under CVaR limits, full mandates and trading costs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks import units
from benchmarks.figures import Figure, fault_of, speedup, time_against
from benchmarks.portfolios.books import MONTHLY_COST
from benchmarks.portfolios.mandate import Mandate
from benchmarks.portfolios.markets import not_binding, one_limit, simulated, with_second_limit
from benchmarks.portfolios.solvers import CVXPY, with_cvaropt, with_cvqp, with_skfolio
from benchmarks.session import Session
from benchmarks.task import ALPHA


def limit(session: Session) -> Iterator[Figure]:
    """Maximum return under a CVaR limit on 100,000 × 100, against cvqp."""
    mandate = one_limit(session.size(100_000, 4000))
    title = f"Maximum return under a CVaR limit, {units.shape(*mandate.matrix.shape)}"
    race = session.race(title, mandate, {"cvaropt": with_cvaropt, "cvqp": with_cvqp})
    yield speedup(race, 10, against="cvqp").unless(not_binding(mandate, race))


def long_short_mandate(scenarios: int) -> Mandate:
    """A 130/30 book in ten sectors that trades away from equal weights."""
    return with_second_limit(
        Mandate(
            simulated(scenarios, 100),
            {ALPHA: 0.018},
            lower=-0.05,
            upper=0.05,
            sectors=np.arange(100) // 10,
            sector_range=(0.05, 0.15),
            leverage=1.6,
            turnover=1.3,
            cost=MONTHLY_COST,
        )
    )


def full_mandate(session: Session) -> Iterator[Figure]:
    """Groups, leverage, turnover, costs and two CVaR limits on 10,000 × 100, against CVXPY."""
    mandate = long_short_mandate(session.size(10_000, 1000))
    title = f"Long-short mandate, {units.shape(*mandate.matrix.shape)}"
    race = session.race(title, mandate, {"cvaropt": with_cvaropt, **CVXPY}, limit=45, speedup=50)
    yield speedup(race, 50).unless(not_binding(mandate, race))


def long_short(session: Session) -> Iterator[Figure]:
    """Two CVaR limits on 100,000 × 100, long-short against long-only."""
    scenarios, races, faults = session.size(100_000, 5000), [], []
    for book, lower in (("Long-only", 0.0), ("Long-short", -0.1)):
        mandate = with_second_limit(one_limit(scenarios, lower))
        title = f"{book} under two CVaR limits, {units.shape(*mandate.matrix.shape)}"
        races.append(session.race(title, mandate, {"cvaropt": with_cvaropt}))
        faults.append(not_binding(mandate, races[-1]))
    yield time_against(title, races[1], races[0], "long-only", 3).unless(faults[0] or faults[1])


def costs(session: Session) -> Iterator[Figure]:
    """The optimum with trading costs, checked against skfolio's."""
    safest = Mandate(session.real_returns(), cost=0.001)
    limit = safest.score(safest.holdings).objective
    richest = replace(safest, limits={ALPHA: limit}, cost=MONTHLY_COST)
    for name, mandate in (("Minimum CVaR", safest), ("Maximum return", richest)):
        title = f"{name} with trading costs, real {units.shape(*mandate.matrix.shape)}"
        race = session.race(title, mandate, {"cvaropt": with_cvaropt, "skfolio": with_skfolio})
        ours, peer = race.ours, race.entries["skfolio"]
        figure = Figure(title, units.duration(ours.measured), f"skfolio: {units.duration(peer.measured)}")
        if ours.score and peer.score:
            found, expected = abs(ours.score.objective), abs(peer.score.objective)
            figure = Figure(title, f"{found:.10g}", f"skfolio: {expected:.10g}", abs(found / expected - 1))
        # skfolio's solver stops at an absolute gap of 1e-8, which is 1e-5 of a daily return.
        yield replace(figure, unit=" apart", at_most=1e-5, fault=fault_of(race))
