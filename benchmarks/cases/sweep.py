"""A grid of shapes, markets and mandates against plain CVXPY, to find where cvaropt is slowest."""

import statistics
from collections.abc import Iterator
from dataclasses import replace

from benchmarks import units
from benchmarks.figures import Figure, speedup, time_against
from benchmarks.portfolios.books import MARKETS, index_risk, institutional, market
from benchmarks.portfolios.mandate import Mandate
from benchmarks.portfolios.solvers import CVXPY, with_cvaropt
from benchmarks.race import Race
from benchmarks.session import Session

_SHAPES = [
    (250, 5),
    (250, 100),
    (250, 2000),
    (1250, 30),
    (1250, 500),
    (10_000, 20),
    (100_000, 5),
    (100_000, 100),
]
_SAFEST = "minimum CVaR"
# Near the share of the stock market's CVaR that a tracking or a neutral book may take.
_ACTIVE_SHARE = 0.08
# A peer is stopped at this multiple of cvaropt's time, or after a second.
_STOP_AT, _SOONEST = 2.0, 1.0


def _mandates(name: str, shape: tuple[int, int]) -> dict[str, Mandate]:
    """Equal weights meet each of them, or else no weights at all do."""
    returns = market(name, *shape)
    risk = index_risk(returns)
    return {
        _SAFEST: Mandate(returns, proven=False),
        **institutional(returns, risk, _ACTIVE_SHARE * abs(risk)),
    }


def sweep(session: Session) -> Iterator[Figure]:
    """160 problems from 250 × 5 to 100,000 × 100 and 250 × 2,000, against CVXPY."""
    shapes, cells, races = session.size(_SHAPES, [(250, 5)]), [], {}
    for shape in shapes:
        for name in MARKETS:
            for goal, mandate in _mandates(name, shape).items():
                race = session.duel(
                    f"{goal}, {name}, {units.shape(*shape)}",
                    mandate,
                    {"cvaropt": with_cvaropt, **CVXPY},
                    _limit,
                )
                races[shape, name, goal] = race
                cells.append(figure := _against_the_faster(race))
                print(f"{figure.name}: {figure.ours}; {figure.baseline} {figure.fault}", flush=True)
    yield from _summary(cells)
    stocks = races[shapes[-1], "stocks", _SAFEST]
    for goals, target in (([_SAFEST], 10), (["130/30", "tracking", "neutral"], None)):
        tall = [race for (shape, _, goal), race in races.items() if shape == shapes[-1] and goal in goals]
        slowest = max(tall, key=lambda race: race.ours.measured.seconds)
        yield time_against(
            f"Sweep, slowest of its kind: {slowest.title}", slowest, stocks, stocks.title, target
        )


def _limit(race: Race) -> float:
    answered = [peer.measured.seconds for peer in race.peers if peer.score]
    return min([max(_STOP_AT * race.ours.measured.seconds, _SOONEST), *(3 * seconds for seconds in answered)])


def _against_the_faster(race: Race) -> Figure:
    """A peer counts even if it is off the optimum."""
    able = [peer for peer in race.peers if not peer.measured.error] or race.peers
    return speedup(race, 1, against=min(able, key=lambda peer: peer.measured.seconds).name)


def _summary(cells: list[Figure]) -> Iterator[Figure]:
    yield from (
        replace(cell, name=f"Sweep: {cell.name}") for cell in cells if cell.fault or cell.ratio is None
    )
    timed = sorted((cell for cell in cells if cell.ratio), key=lambda cell: cell.ratio)
    exact = [cell for cell in timed if not cell.is_bound]
    bounded = [cell for cell in timed if cell.is_bound]
    yield from (replace(cell, name=f"Sweep, worst cells: {cell.name}") for cell in exact[:3])
    yield from (replace(cell, name=f"Sweep, least lower bound: {cell.name}") for cell in bounded[:1])
    median = statistics.median(cell.ratio for cell in timed)
    stopped = f"both peers were stopped in {len(bounded)}"
    yield Figure(
        f"Sweep, median of {len(timed)} cells", "", stopped, median, "× faster", is_bound=bool(bounded)
    )
