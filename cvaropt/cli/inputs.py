"""The files that a command reads, kept apart from those that it writes."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from cvaropt.errors import InputError


class Inputs:
    """Refuses to read what the command is also to write. ``facts`` describe what was read, for people."""

    def __init__(self, targets: Sequence[Path]) -> None:
        self._targets = targets
        self._used_standard_input = False
        self.facts: list[tuple[str, str]] = []

    def claim(self, source: str | Path) -> str | Path:
        """The source, once it is known that reading it is safe."""
        if source == "-":
            if self._used_standard_input:
                raise InputError('Only one file can be "-", standard input.')
            self._used_standard_input = True
        for target in self._targets:
            if _is_same_file(source, target):
                raise InputError(f"{target} is an input of this command, so it will not be overwritten.")
            if _would_join_folder(source, target):
                raise InputError(
                    f"{target} would lie in the folder {source}, whose files are this command's data. "
                    "Write it elsewhere."
                )
        return source

    def note(self, label: str, source: str) -> None:
        self.facts.append((label, short_name(source)))


def short_name(source: str) -> str:
    """Without the folders, which are nobody's business in a report that is handed on."""
    if source == "-":
        return "standard input"
    return Path(os.path.abspath(source)).name + ("/" if os.path.isdir(source) else "")


def _is_same_file(source: str | Path, target: Path) -> bool:
    """Under whatever name: a link, another letter case, or a redirection of standard input."""
    try:
        status = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(os.path.expanduser(source))
        return os.path.samestat(status, target.stat())
    except (OSError, ValueError):
        return False


def _would_join_folder(source: str | Path, target: Path) -> bool:
    """Whether the target is one of a folder's files of data, or would be taken for one by the next run."""
    folder = Path(os.path.expanduser(source))
    if not os.path.isdir(folder):
        return False
    if target.suffix.lower() != ".parquet" and any(folder.glob("**/*.parquet")):
        return False
    return _is_same_file(folder, target.resolve().parent) or any(
        _is_same_file(entry, target) for entry in folder.glob("*")
    )
