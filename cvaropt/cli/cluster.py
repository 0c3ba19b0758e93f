"""``--jobs`` and ``--scheduler``: running a command in worker processes or on a Dask cluster."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cvaropt.errors import InputError

_PATIENCE_SECONDS = 10


def worker_settings(options: Namespace) -> dict[str, Any]:
    """``n_jobs`` and ``progress``, for a long run."""
    usual = 1 if options.scheduler is None else -1
    return {"n_jobs": usual if options.n_jobs is None else options.n_jobs, "progress": sys.stderr.isatty()}


@contextmanager
def connected(address: str | None) -> Iterator[None]:
    """Make the cluster the one that Dask collections and ``--jobs`` use. Without an address, do nothing."""
    if address is None:
        yield
        return
    import joblib

    try:
        from dask.distributed import Client
    except ImportError as error:
        raise InputError("--scheduler needs Dask. Install cvaropt with its dask extra.") from error
    if not address.strip():
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786.")
    try:
        client = Client(address, timeout=_PATIENCE_SECONDS)
    except (OSError, TypeError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {str(error).rstrip('.')}.") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
        except TimeoutError as error:
            raise InputError(f"The Dask scheduler at {address} has no workers.") from error
        with joblib.parallel_config(backend="dask"):
            yield
