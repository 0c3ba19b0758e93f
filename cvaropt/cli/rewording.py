"""Messages of the library that do not yet spell their options."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from cvaropt.errors import InputError, Speller, spelled_by

# The reader names an option in both spellings: --date-order dmy (date_order="dmy").
_BOTH_SPELLINGS = re.compile(r'(--[a-z-]+(?: "[^"]*"| [\w-]+)?) \(([a-z_]+)=(?:"([^"]*)")?\)')
# What the library's messages call things, and what a user of the command line knows them by.
_RESPELLINGS = {
    _BOTH_SPELLINGS.pattern: r"\1",
    r"^time_limit\b": "--time-limit",
    r"^n_jobs\b": "--jobs",
    r"^rng\b": "--seed",
    r"^(window|refit|horizon|points|rebalance) must": r"--\1 must",
    r"^rebalance='(\w+)'": r"--rebalance \1",
    r"a smaller window\b": "a smaller --window",
    r"Bounds with finite limits, or Leverage": "[bounds] with finite limits, or [leverage], to the mandate",
    r"; see failures\.": ".",
}


def for_command_line(message: str) -> str:
    """A message of the library, in the terms of the command line."""
    for pattern, replacement in _RESPELLINGS.items():
        message = re.sub(pattern, replacement, message)
    return message


@contextmanager
def side_file(speller: Speller) -> Iterator[None]:
    try:
        with spelled_by(speller):
            yield
    except InputError as error:
        raise InputError(
            _BOTH_SPELLINGS.sub(lambda found: speller(found[2], found[3]), str(error))
        ) from error
