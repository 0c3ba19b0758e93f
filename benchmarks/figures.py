"""The figures of the summary: a ratio to a baseline, beside its target."""

from dataclasses import dataclass, replace

import numpy as np

from benchmarks import units
from benchmarks.process import Measurement
from benchmarks.race import Entry, Race

GRAM = "one Gram product"


@dataclass(frozen=True)
class Figure:
    """A row of the summary.

    ``ratio`` is None if it could not be measured, and only a lower bound if ``is_bound``. A ``fault``, such
    as a wrong answer, misses the target whatever the ratio. ``spread`` is the least and the most of the ratio
    in a round.
    """

    name: str
    ours: str = ""
    baseline: str = ""
    ratio: float | None = None
    unit: str = "×"
    at_least: float | None = None
    at_most: float | None = None
    is_bound: bool = False
    fault: str = ""
    spread: tuple[float, float] | None = None

    @property
    def verdict(self) -> str:
        if self.fault:
            return f"missed: {self.fault}"
        if self.ratio is None:
            return "not measured"
        if self.at_least is not None:
            return "met" if self.ratio >= self.at_least else "undecided" if self.is_bound else "missed"
        if self.at_most is not None:
            return "met" if self.ratio <= self.at_most else "missed"
        return ""

    def unless(self, fault: str) -> "Figure":
        """The same figure, missed if there is a fault."""
        return replace(self, fault=self.fault or fault)


def fault_of(*races: Race) -> str:
    """Why cvaropt's results in these races do not count, if they do not."""
    for race in races:
        for entry in race.entries.values():
            if entry.is_ours and not entry.measured.finished:
                return f"{entry.name} gave no answer"
            if entry.is_ours and race.is_off(entry):
                return f"{entry.name} is off the optimum"
    return ""


def speedup(race: Race, target: float | None, against: str | None = None, name: str | None = None) -> Figure:
    """How many times faster cvaropt is than the named contestant, or the fastest peer at the optimum."""
    rival = race.entries[against] if against else race.fastest_peer()
    ours = race.ours.measured
    figure = Figure(
        name or race.title, units.duration(ours), unit="× faster", at_least=target, fault=fault_of(race)
    )
    if rival is None:
        return replace(figure, baseline="no peer reached the optimum")
    stopped = rival.measured.stopped
    baseline = _describe(race, rival)
    if stopped and not against:
        baseline = f"no peer at the optimum in {units.seconds(rival.measured.seconds)}"
    ratio = rival.measured.seconds / ours.seconds if ours.finished and not rival.measured.error else None
    return replace(
        figure, baseline=baseline, ratio=ratio, is_bound=stopped, spread=_spread(rival.measured, ours)
    )


def time_multiple(race: Race, target: float | None, against: str, unit: str = "×") -> Figure:
    """cvaropt's time as a multiple of the named contestant's."""
    ours, rival = race.ours.measured, race.entries[against]
    ratio = ours.seconds / rival.measured.seconds if ours.finished and rival.measured.finished else None
    baseline = _describe(race, rival)
    figure = Figure(
        race.title, units.duration(ours), baseline, ratio, unit, at_most=target, fault=fault_of(race)
    )
    return replace(figure, spread=_spread(ours, rival.measured))


def time_against(name: str, race: Race, base: Race, base_name: str, target: float | None) -> Figure:
    """cvaropt's time in one race as a multiple of its time in another."""
    ours, other, fault = race.ours.measured, base.ours.measured, fault_of(race, base)
    ratio = ours.seconds / other.seconds if ours.finished and other.finished else None
    baseline = f"{base_name}: {units.duration(other)}"
    return Figure(
        name, units.duration(ours), baseline, ratio, at_most=target, fault=fault, spread=_spread(ours, other)
    )


def memory_against(name: str, race: Race, base_bytes: int, base_name: str, target: float) -> Figure:
    """cvaropt's peak memory, beyond the data that it was given, as a multiple of ``base_bytes``."""
    ours = race.ours.measured
    ratio = ours.memory / base_bytes if ours.finished and base_bytes else None
    baseline = f"{base_name}: {units.megabytes(base_bytes)}"
    return Figure(name, units.megabytes(ours.memory), baseline, ratio, at_most=target, fault=fault_of(race))


def time_within(race: Race, target: float) -> Figure:
    """cvaropt's time in seconds, where there is nothing to set it beside."""
    ours = race.ours.measured
    seconds = ours.seconds if ours.finished else None
    return Figure(race.title, units.duration(ours), "", seconds, " s", at_most=target, fault=fault_of(race))


def _spread(above: Measurement, below: Measurement) -> tuple[float, float] | None:
    """One that was timed only once has that time in every round."""
    if not (above.finished and below.finished and (above.rounds or below.rounds)):
        return None
    ratios = np.divide(above.rounds or above.seconds, below.rounds or below.seconds)
    return float(ratios.min()), float(ratios.max())


def _describe(race: Race, entry: Entry) -> str:
    return f"{entry.name}: {units.duration(entry.measured)}" + " (off the optimum)" * race.is_off(entry)
