"""Millions of scenarios, in memory and on disk, against the time of one pass over them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from benchmarks import units
from benchmarks.figures import Figure, memory_against, time_against, time_multiple
from benchmarks.portfolios.mandate import Mandate
from benchmarks.portfolios.markets import (
    not_binding,
    one_limit,
    widest_float,
    with_second_limit,
    write_market,
)
from benchmarks.portfolios.solvers import one_pass, with_cvaropt
from benchmarks.session import Session

_CONTESTANTS = {"cvaropt": with_cvaropt, "one pass": one_pass}


def passes(session: Session) -> Iterator[Figure]:
    """Time in passes and peak memory on 1,000,000 × 100."""
    limited = with_second_limit(one_limit(session.size(1_000_000, 20_000)))
    shape, size = units.shape(*limited.matrix.shape), limited.matrix.nbytes
    for name, mandate, target in (
        ("Minimum CVaR", Mandate(limited.returns), 10),
        ("Maximum return under two CVaR limits", limited, 20),
    ):
        race = session.race(f"{name}, {shape}", mandate, _CONTESTANTS)
        yield time_multiple(race, target, "one pass", " passes").unless(not_binding(mandate, race))
        yield memory_against(f"{race.title}: memory beyond the matrix", race, size, "the matrix", 0.25)


def disk(session: Session) -> Iterator[Figure]:
    """Growth of time and memory from 100,000 to 10,000,000 × 100, memory-mapped."""
    sizes = session.size([100_000, 1_000_000, 10_000_000], [5000, 50_000])
    dtype, races = widest_float(session.folder, 100 * sizes[-1]), {}
    for scenarios in sizes:
        path = write_market(session.folder / "returns.npy", scenarios, 100, dtype)
        title = f"Minimum CVaR, {np.dtype(dtype)} file of {units.shape(scenarios, 100)}"
        # Every size is repeated, so that a first call on a new mapping is not set against a warm one.
        races[scenarios] = session.race(title, Mandate(path), _CONTESTANTS, repeat_below=60.0)
        path.unlink()
    for fewer, more in pairwise(sizes):
        race, base, name = races[more], races[fewer], f"{fewer:,} rows"
        yield time_against(f"{race.title}: time", race, base, name, 11)
        yield memory_against(f"{race.title}: memory", race, base.ours.measured.memory, name, 11)
    largest = races[sizes[-1]]
    yield time_multiple(largest, None, "one pass", " passes")
    warm = largest.ours.measured
    first, ratio = (
        replace(warm, rounds=()),
        warm.first_seconds / warm.seconds if warm.finished else None,
    )
    yield Figure(
        f"{largest.title}: the first call",
        units.duration(first),
        f"later ones: {units.duration(warm)}",
        ratio,
    )
