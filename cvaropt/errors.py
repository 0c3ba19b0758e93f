"""The package's exceptions, its one warning category, and how their messages name an option."""

import difflib
import sys
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from cvaropt.printing import printable

_PACKAGE_FOLDER = str(Path(__file__).parent)


class CvaroptError(Exception):
    """Base of every error that cvaropt raises on purpose."""

    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(CvaroptError, ValueError):
    """The data or an argument cannot be used. The message names the cause and the place.

    Attributes
    ----------
    option : str or None
        The name of the argument at fault, or of the one that would settle the matter.
    """

    def __init__(self, *args: object, option: str | None = None) -> None:
        super().__init__(*args)
        self.option = option


class InfeasibleError(CvaroptError):
    """No portfolio meets the constraints.

    Attributes
    ----------
    conflict : list of str
        Names of constraints that cannot hold together, though they can once any one is removed.
    """

    def __init__(self, message: str, conflict: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.conflict = list(conflict)


class UnboundedError(CvaroptError):
    """The constraints let the objective improve without limit."""


class SolverError(CvaroptError):
    """A solver or a fit ended without an answer that can be trusted."""


class TimeLimitError(SolverError):
    """``time_limit`` ran out before there was an answer."""


class CvaroptWarning(UserWarning):
    """The result stands, but there is something about it that the caller should know."""


# The state of the `warnings` module belongs to the whole process. These belong to one thread or task.
_collector: ContextVar[Callable[[str], None] | None] = ContextVar("cvaropt_warnings", default=None)
Speller = Callable[[str, Any], str]


def _as_argument(name: str, value: Any) -> str:
    if value is None:
        return name
    return f'{name}="{value}"' if isinstance(value, str) else f"{name}={value!r}"


_speller: ContextVar[Speller] = ContextVar("cvaropt_speller", default=_as_argument)


def spell(name: str, value: Any = None) -> str:
    """An option for a message, as its reader would type it: an argument, a flag or a key of a mandate."""
    return _speller.get()(name, value)


def current_speller() -> Speller:
    """For handing to a worker, which has a context of its own."""
    return _speller.get()


@contextmanager
def spelled_by(speller: Speller) -> Iterator[None]:
    """Within this block, `spell` uses ``speller``."""
    token = _speller.set(speller)
    try:
        yield
    finally:
        _speller.reset(token)


@contextmanager
def collected_warnings(listener: Callable[[str], None] | None = None) -> Iterator[list[str]]:
    """Within this block, the package's warnings are not issued but go to the list, and to any listener."""
    messages: list[str] = []

    def collect(message: str) -> None:
        messages.append(message)
        if listener is not None:
            listener(message)

    token = _collector.set(collect)
    try:
        yield messages
    finally:
        _collector.reset(token)


def warn(message: str) -> None:
    """Issue a `CvaroptWarning` that points at the first caller outside the package."""
    if (collect := _collector.get()) is not None:
        collect(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CvaroptWarning, stacklevel=level)


def suggestion(word: Hashable, known: Iterable[Hashable]) -> str:
    """A sentence to append to an error: the nearest known word, or else the first few of them."""
    options = {str(option).casefold(): option for option in known}
    nearest = difflib.get_close_matches(str(word).strip().casefold(), options, n=1)
    if nearest:
        return f"Did you mean {options[nearest[0]]!r}?"
    shown = ", ".join(repr(option) for option in list(options.values())[:25])
    return f"Choose from {shown}{', ...' if len(options) > 25 else '.'}"
