"""Passes over only the scenarios that can be in the tail near a point."""

import math
from dataclasses import replace

from cvaropt.lp.program import Program, losses_at
from cvaropt.results import FloatArray
from cvaropt.stores.scenarios import Losses, Shortlist

# A shortlist holds this many times the tail, so that few scenarios can reach the tail from outside it.
_TAILS = 2.2
# It is stale once the losses have drifted by this share of the way from its floor to the threshold.
_STALE = 0.3


class Neighbourhood:
    """The program's losses, on shortlists where those save time."""

    def __init__(self, program: Program, point: FloatArray) -> None:
        self._program = program
        self._centre_on(point)

    def losses(self, point: FloatArray) -> list[Losses]:
        return self._losses if point is self._centre else losses_at(self._tails, point)

    def follow(self, point: FloatArray) -> None:
        """Draw up new shortlists if the old ones do not serve at this point."""
        pairs = zip(self._program.tails, self._margins, strict=True)
        if any(
            margin < math.inf and tail.drift(point - self._centre) > _STALE * margin for tail, margin in pairs
        ):
            self._centre_on(point)

    def _centre_on(self, point: FloatArray) -> None:
        self._tails, self._centre = list(self._program.tails), point
        self._margins = [math.inf] * len(self._tails)
        self._losses: list[Losses] = []  # the old shortlists' memory is free before the new ones need it
        everything = losses_at(self._tails, point)
        self._losses += everything
        made: dict[int, Shortlist | None] = {}
        # Tails on the same losses share the shortlist of the widest.
        for j, tail in sorted(enumerate(self._tails), key=lambda item: item[1].alpha):
            key = id(everything[j])
            if key not in made:
                made[key] = everything[j].shortlist(_TAILS * (1 - tail.alpha))
            if shortlist := made[key]:
                self._tails[j], self._losses[j] = (
                    replace(tail, scenarios=shortlist.scenarios),
                    shortlist.losses,
                )
                threshold = 0.0 if tail.pinned else shortlist.losses.sample.var_cvar(tail.alpha)[0]
                self._margins[j] = threshold - shortlist.floor
