"""How warnings name a file. They end up in reports, which are handed on, so they leave out its folder."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from cvaropt.errors import collected_warnings, warn
from cvaropt.files.options import some


@contextmanager
def without_folders(names: Sequence[str]) -> Iterator[None]:
    """Shorten the name with which each warning begins, and say once what is said of several files."""
    messages: list[str] = []
    try:
        with collected_warnings() as messages:
            yield
    finally:
        files: dict[str, list[str]] = defaultdict(list)
        longest_first = sorted(names, key=len, reverse=True)
        for message in dict.fromkeys(messages):
            name = next((name for name in longest_first if message.startswith(name)), "")
            files[message.removeprefix(name)].append(name and os.path.basename(os.path.abspath(name)))
        for remark, short_names in files.items():
            warn(some(short_names, 3) + remark)
