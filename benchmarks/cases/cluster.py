"""Scenarios on two Dask workers, and the bytes that reach the client.

The scheduler runs in the benchmark's own process, so the contestant's holds nothing but the client, and every
byte that it reads from a socket counts.
"""

import socket
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import cvaropt as co
from benchmarks import units
from benchmarks.figures import Figure, fault_of, time_against
from benchmarks.portfolios.mandate import Mandate
from benchmarks.portfolios.markets import write_market
from benchmarks.portfolios.solvers import with_cvaropt
from benchmarks.session import Session
from benchmarks.task import ALPHA, Score, Task

_BLOCKS = 8
_SMALL_PART = 0.05


class Answer(NamedTuple):
    weights: np.ndarray
    received: int


@dataclass(frozen=True)
class OnCluster(Task):
    """Minimum CVaR of the first ``rows`` of a file, which the workers have read before the timing starts."""

    mandate: Mandate
    rows: int
    scheduler: str

    def tiny(self) -> "OnCluster":
        return replace(self, rows=1000)

    @contextmanager
    def opened(self) -> Iterator[Any]:
        from dask import array, delayed
        from distributed import Client, wait

        edges, assets = np.linspace(0, self.rows, _BLOCKS + 1, dtype=int), self.mandate.matrix.shape[1]
        with Client(self.scheduler):
            blocks = [
                array.from_delayed(delayed(self._read)(start, end), (end - start, assets), float)
                for start, end in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True)
            ]
            returns = array.concatenate(blocks).persist()
            wait(returns)
            _check_counter(returns.blocks[0])
            yield returns

    def score(self, answer: Answer) -> Score:
        return self.mandate.score(answer.weights)

    def bound(self, answer: Answer) -> float:
        return self.mandate.bound(answer.weights)

    def _read(self, start: int, end: int) -> np.ndarray:
        return np.array(self.mandate.matrix[start:end])


def dask(session: Session) -> Iterator[Figure]:
    """Minimum CVaR of 1,000,000 × 100 on two Dask workers."""
    from distributed import LocalCluster

    rows = session.size(1_000_000, 40_000)
    mandate = Mandate(write_market(session.folder / "returns.npy", rows, 100))
    shape, size = units.shape(rows, 100), mandate.matrix.nbytes
    alone = session.race(f"Minimum CVaR in one process, {shape}", mandate, {"cvaropt": with_cvaropt})
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=str(session.folder),
    ) as cluster:
        task = OnCluster(mandate, rows, cluster.scheduler_address)
        race = session.race(f"Minimum CVaR on two Dask workers, {shape}", task, {"cvaropt": _on_cluster})
    figure = Figure(f"{race.title}: bytes to the client", baseline=f"the matrix: {units.megabytes(size)}")
    if answer := race.ours.measured.answer:
        figure = replace(figure, ours=units.megabytes(answer.received), ratio=answer.received / size)
    yield replace(figure, at_most=_SMALL_PART, fault=fault_of(race))
    yield time_against(f"{race.title}: time", race, alone, "one process", None)


def _on_cluster(returns: Any) -> Answer:
    with _counting() as reads:
        weights = co.optimize(returns, co.MinCVaR(ALPHA)).weights.to_numpy()
    return Answer(weights, sum(reads))


@contextmanager
def _counting() -> Iterator[list[int]]:
    """The size of every read from a socket in this process, by the one call that Dask's transport uses."""
    reads: list[int] = []
    receive = socket.socket.recv_into

    def counted(connection: socket.socket, *arguments: Any) -> int:
        reads.append(size := receive(connection, *arguments))
        return size

    with mock.patch.object(socket.socket, "recv_into", counted):
        yield reads


def _check_counter(block: Any) -> None:
    """A count near zero would look like success, so prove that the counter sees a block that is fetched."""
    with _counting() as reads:
        fetched = block.compute()
    if sum(reads) < 0.9 * fetched.nbytes:
        raise RuntimeError(f"The counter saw {sum(reads)} of the {fetched.nbytes} bytes of a block.")
