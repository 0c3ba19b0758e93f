"""Writing a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from cvaropt.errors import InputError

PAGE_SUFFIXES = (".html", ".htm")


def check_target(path: str | os.PathLike[str], suffixes: Collection[str], what: str) -> Path:
    """The path of a file to write, refused now if writing it is sure to fail after the work is done."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{what} must be a path, not a {type(path).__name__}.")
    target = Path(os.path.expanduser(path))
    if target.suffix.lower() not in suffixes:
        raise InputError(f"{what} must end in {' or '.join(suffixes)}, and {os.fspath(path)!r} does not.")
    if not os.path.isdir(target.parent):
        raise InputError(f"{target} cannot be written: there is no folder {target.parent}.")
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"{target} cannot be written: it exists and is not an ordinary file.")
    return target


def write_atomically(path: Path, content: bytes) -> None:
    """Write beside the file and rename, so that it holds either the old content or all of the new."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".cvaropt-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from error
    finally:
        with suppress(OSError):
            draft.unlink()
