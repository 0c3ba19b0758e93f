"""Running independent tasks in order or through joblib, with an optional progress bar."""

import numbers
import pickle
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from cvaropt.errors import InputError, Speller, collected_warnings, current_speller, spell, spelled_by, warn

Task = TypeVar("Task")
Answer = TypeVar("Answer")


def run_tasks(
    work: Callable[[Task], Answer],
    tasks: Sequence[Task],
    *,
    n_jobs: int = 1,
    progress: bool = False,
    label: str = "Working",
) -> list[Answer]:
    """``[work(task) for task in tasks]``, on the active joblib backend unless ``n_jobs`` is 1.

    A task carries its own seed, and the split into tasks must not depend on ``n_jobs``; then neither does
    the result.
    """
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise InputError(
            f"{spell('n_jobs')} must be a number of workers, or -1 for one per core, not {n_jobs!r}.",
            option="n_jobs",
        )
    answers = map(work, tasks) if n_jobs == 1 else _in_workers(work, tasks, n_jobs)
    return list(tracked(answers, len(tasks), label) if progress else answers)


def tracked(items: Iterable[Answer], total: int, label: str) -> Iterable[Answer]:
    """The items, with a progress bar on standard error while they are consumed."""
    from rich.console import Console
    from rich.progress import track

    console = Console(file=sys.stderr)
    return track(items, label, total=total, console=console, transient=console.is_terminal)


def _in_workers(work: Callable[[Task], Answer], tasks: Sequence[Task], n_jobs: int) -> Iterable[Answer]:
    from joblib import Parallel, delayed
    from joblib.parallel import MultiprocessingBackend, get_active_backend

    backend = get_active_backend()[0]
    if isinstance(backend, MultiprocessingBackend):
        # It cannot send a lambda, and it forks, after which HiGHS may hang. So loky stands in for it.
        workers = Parallel(n_jobs=n_jobs, backend="loky", return_as="generator")
    else:
        workers = Parallel(
            n_jobs=n_jobs, return_as="generator" if backend.supports_return_generator else "list"
        )
    calls = (delayed(_with_warnings)(work, task, current_speller()) for task in tasks)
    try:
        for answer, messages in workers(calls):
            for message in messages:
                warn(message)
            yield answer
    except pickle.PicklingError as error:
        raise InputError(
            "A function or object of yours cannot be sent to another process, as it cannot be pickled. "
            f"Use {spell('n_jobs', 1)}, or joblib's threading backend.",
            option="n_jobs",
        ) from error


def _with_warnings(work: Callable[[Task], Answer], task: Task, speller: Speller) -> tuple[Answer, list[str]]:
    """Run a task and bring its warnings along, since a worker's own never reach the caller."""
    with collected_warnings() as messages, spelled_by(speller):
        return work(task), messages
