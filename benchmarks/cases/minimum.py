"""Long-only minimum CVaR, against every peer."""

from collections.abc import Iterator

import pandas as pd

from benchmarks import units
from benchmarks.figures import Figure, speedup
from benchmarks.portfolios.mandate import Mandate
from benchmarks.portfolios.markets import simulated
from benchmarks.portfolios.solvers import MINIMUM_CVAR
from benchmarks.session import Session


def real(session: Session) -> Iterator[Figure]:
    """Minimum CVaR of 20 real stocks, 8,312 days."""
    yield _against_all(session, session.real_returns(), 40, origin="real")


def small(session: Session) -> Iterator[Figure]:
    """Minimum CVaR on 250 × 5, 1,000 × 10 and 500 × 50."""
    for shape in session.size([(250, 5), (1000, 10), (500, 50)], [(250, 5)]):
        yield _against_all(session, simulated(*shape), 1)


def medium(session: Session) -> Iterator[Figure]:
    """Minimum CVaR on 10,000 × 100."""
    yield _against_all(session, simulated(*session.size((10_000, 100), (1000, 20))), 200, limit=30)


def large(session: Session) -> Iterator[Figure]:
    """Minimum CVaR on 10,000 × 500."""
    yield _against_all(session, simulated(*session.size((10_000, 500), (600, 40))), 200, limit=45)


def wide(session: Session) -> Iterator[Figure]:
    """Minimum CVaR on 1,250 × 1,500."""
    yield _against_all(session, simulated(*session.size((1250, 1500), (100, 120))), 20, limit=15)


def _against_all(
    session: Session, returns: pd.DataFrame, target: float, limit: float = 15, origin: str = "simulated"
) -> Figure:
    title = f"Minimum CVaR, {origin} {units.shape(*returns.shape)}"
    return speedup(session.race(title, Mandate(returns), MINIMUM_CVAR, limit=limit, speedup=target), target)
