"""The plot of time against scenarios, for cvaropt and the peers."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks import units
from benchmarks.drawing import Point, draw_scaling
from benchmarks.figures import Figure, speedup
from benchmarks.portfolios.mandate import Mandate
from benchmarks.portfolios.markets import simulated
from benchmarks.portfolios.solvers import MINIMUM_CVAR
from benchmarks.session import Session

_LIMIT = 20.0


def scaling(session: Session, image: Path) -> Iterator[Figure]:
    """Minimum CVaR of 100 assets. A peer leaves once even linear growth would take it past the time limit."""
    sizes = session.size([1000, 3000, 10_000, 30_000, 100_000, 1_000_000], [250, 500, 1000])
    assets, limit = session.size(100, 20), session.time_limit or _LIMIT
    contestants = dict(MINIMUM_CVAR)
    curves: dict[str, list[Point]] = {name: [] for name in contestants}
    for scenarios, following in zip(sizes, [*sizes[1:], sizes[-1]], strict=True):
        title = f"Minimum CVaR, simulated {units.shape(scenarios, assets)} (plot)"
        task = Mandate(simulated(scenarios, assets))
        race = session.race(title, task, contestants, limit=limit, stop_slow_peers=False)
        for name, entry in race.entries.items():
            measured = entry.measured
            if not measured.error:
                curves[name].append(Point(scenarios, measured.seconds, measured.stopped, race.is_off(entry)))
            if not entry.is_ours and (
                not measured.finished or measured.seconds * following > limit * scenarios
            ):
                del contestants[name]
        if race.fastest_peer():
            yield speedup(race, 1)
    draw_scaling(curves, f"Minimum CVaR at 95% of {assets} simulated assets", image)
    print(f"Drew {image}")
