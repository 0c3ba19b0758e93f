"""The contestants of one task side by side, and which of them reached the optimum."""

from dataclasses import dataclass, field

from benchmarks.process import Measurement
from benchmarks.task import Score

# The relative gap and the violation that still count as the optimum. The peers' interior-point solvers stop
# short of a vertex by design, so they are allowed far more.
OUR_TOLERANCE = Score(1e-8, 1e-9)
PEER_TOLERANCE = Score(1e-4, 1e-5)
_FEASIBLE = 1e-10


@dataclass(frozen=True)
class Entry:
    """One contestant's result. A name that starts with "cvaropt" is ours, and any other is a peer's."""

    name: str
    measured: Measurement
    score: Score | None = None

    @property
    def is_ours(self) -> bool:
        return self.name.startswith("cvaropt")


@dataclass
class Race:
    """Entries by name, cvaropt's first, and the proven ``bound`` on the objective if the task gives one."""

    title: str
    entries: dict[str, Entry] = field(default_factory=dict)
    bound: float | None = None

    @property
    def ours(self) -> Entry:
        return next(iter(self.entries.values()))

    @property
    def peers(self) -> list[Entry]:
        return [entry for entry in self.entries.values() if not entry.is_ours]

    def gap(self, entry: Entry) -> float | None:
        """The relative distance of an objective from the bound, or else from the best feasible answer."""
        scores = [other.score for other in self.entries.values() if other.score]
        feasible = [score.objective for score in scores if score.violation <= _FEASIBLE]
        optimum = min(feasible, default=None) if self.bound is None else self.bound
        if entry.score is None or optimum is None:
            return None
        return (entry.score.objective - optimum) / (abs(optimum) or 1.0)

    def is_optimal(self, entry: Entry) -> bool:
        gap, allowed = self.gap(entry), OUR_TOLERANCE if entry.is_ours else PEER_TOLERANCE
        if gap is None or entry.score is None:
            return False
        return abs(gap) <= allowed.objective and entry.score.violation <= allowed.violation

    def is_off(self, entry: Entry) -> bool:
        """Whether it gave an answer that is not the optimum."""
        return entry.score is not None and not self.is_optimal(entry)

    def fastest_peer(self) -> Entry | None:
        """The fastest that reached the optimum, or that might have if it had not been stopped."""
        able = [peer for peer in self.peers if self.is_optimal(peer) or peer.measured.stopped]
        return min(able, key=lambda peer: peer.measured.seconds, default=None)
