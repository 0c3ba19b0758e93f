"""The package's exceptions and its one warning category."""

import difflib
import sys
import warnings
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path

_PACKAGE_FOLDER = str(Path(__file__).parent)


class CvaroptError(Exception):
    """Base of every error that cvaropt raises on purpose."""


class InputError(CvaroptError, ValueError):
    """The data or an argument cannot be used. The message names the cause and the place."""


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


def warn(message: str) -> None:
    """Issue a `CvaroptWarning` that points at the first caller outside the package."""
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
