"""The files that a command reads, kept apart from those that it writes."""

import os
import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.cli.rewording import side_file
from cvaropt.cli.spelling import AsSetting
from cvaropt.errors import InputError, suggestion, warn
from cvaropt.files.options import DIALECT
from cvaropt.files.read import open_scenarios, read_returns, read_vector
from cvaropt.report.wording import counted, span

VECTOR_DIALECT = tuple(name for name in DIALECT if name != "date_column")


def assets_of(returns: Any) -> pd.Index:
    return pd.RangeIndex(returns.shape[1]) if isinstance(returns, np.ndarray) else pd.Index(returns.columns)


def is_lazy(returns: Any) -> bool:
    """Whether these are the rows of a Parquet folder, which Dask reads."""
    return not isinstance(returns, np.ndarray | pd.DataFrame)


def whole_or_text(word: str) -> int | str:
    return int(word) if word.isascii() and word.isdigit() else word


class Inputs:
    """Reads a command's files, refusing any that it is also to write. ``facts`` describes what was read."""

    def __init__(self, options: Namespace, targets: Sequence[Path]) -> None:
        self._options, self._targets = options, targets
        self._used_standard_input = False
        self.facts: list[tuple[str, str]] = []
        self.paths: list[str | Path] = []

    def claim(self, source: str | Path) -> str | Path:
        """The source, once it is known that reading it is safe."""
        if source == "-":
            if self._used_standard_input:
                raise InputError('Only one file can be "-", standard input.')
            self._used_standard_input = True
        for target in self._targets:
            if _is_same_file(source, target):
                raise InputError(f"{target} is an input of this command, so it will not be overwritten.")
        self.paths.append(source)
        return source

    def returns(self, *, on_disk: bool = True) -> Any:
        """The main file as returns. With ``on_disk``, a .npy file or a Parquet folder is not loaded."""
        options = self._options
        names = ("kind", "columns", "start", "end", "missing", *DIALECT)
        read = open_scenarios if on_disk else read_returns
        returns = read(self.claim(options.file), **{name: getattr(options, name) for name in names})
        source = "standard input" if options.file == "-" else _short_name(options.file)
        self.describe(f"{source} ({options.kind})", returns)
        if on_disk and options.scheduler is not None and not is_lazy(returns):
            warn(
                "--scheduler changes nothing here: only a Parquet folder of returns or losses is spread out."
            )
        return returns

    def describe(self, source: str, returns: Any) -> None:
        assets = counted(len(assets_of(returns)), "asset")
        if is_lazy(returns):
            size = f"{assets} in {counted(returns.npartitions, 'part')}"
        else:
            size = f"{counted(len(returns), 'return')} of {assets}"
        dated = isinstance(returns, pd.DataFrame) and isinstance(returns.index, pd.DatetimeIndex)
        self.facts.insert(0, ("Data", f"{source}: {size}" + (f", {span(returns.index)}" if dated else "")))

    def note(self, label: str, source: str) -> None:
        self.facts.append((label, "standard input" if source == "-" else _short_name(source)))

    def vector(self, source: str | Path, labels: pd.Index | None, dialect: Mapping[str, Any]) -> Any:
        """A file of one number for each label, or else of bare numbers, which are taken in order."""
        vector = read_vector(self.claim(source), labels=labels, **dialect)
        return vector.to_numpy() if isinstance(vector.index, pd.RangeIndex) else vector

    def flagged_vector(self, name: str, labels: pd.Index | None) -> Any:
        """The file that ``--name`` gives, read as ``--name-option`` says; None without the flag."""
        source, flag = getattr(self._options, name), f"--{name}-option"
        dialect = _dialect(getattr(self._options, f"{name}_option"), flag)
        if source is None:
            if dialect:
                raise InputError(f"{flag} needs --{name}.")
            return None
        self.note(name.capitalize(), source)
        with side_file(AsSetting(flag)):
            return self.vector(source, labels, dialect)


def rows_of(returns: Any) -> pd.Index | None:
    return returns.index if isinstance(returns, pd.DataFrame) else None


def for_rows(probabilities: Any, returns: Any) -> Any:
    """Dated probabilities of the rows in use. The first price, for one, has a date but no return."""
    rows = rows_of(returns)
    if rows is None and isinstance(probabilities, pd.Series):
        raise InputError(
            "The probabilities have labels, but the rows of a .npy file or a Parquet folder are known by "
            "their order alone. Give one bare number for each row."
        )
    if not isinstance(probabilities, pd.Series) or not isinstance(rows, pd.DatetimeIndex):
        return probabilities
    if len(probabilities) > len(rows) and rows.isin(probabilities.index).all():
        unused = counted(len(probabilities) - len(rows), "date")
        warn(f"Left out the probabilities of {unused} with no return in use, and rescaled the others.")
        return probabilities.loc[rows]
    return probabilities


def _is_same_file(source: str | Path, target: Path) -> bool:
    """Under whatever name: a link, another letter case, or a redirection of standard input."""
    try:
        status = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(os.path.expanduser(source))
        return os.path.samestat(status, target.stat())
    except (OSError, ValueError):
        return False


def _short_name(path: str) -> str:
    """Without the folders, which are nobody's business in a report that is handed on."""
    return Path(os.path.abspath(path)).name


def _dialect(settings: Sequence[str], flag: str) -> dict[str, Any]:
    dialect: dict[str, Any] = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        key = key.replace("-", "_")
        if not equals:
            raise InputError(f"{flag} takes KEY=VALUE, such as value_column=weight, not {setting!r}.")
        if key not in VECTOR_DIALECT:
            raise InputError(f"Unknown key {key!r} in {flag}. {suggestion(key, VECTOR_DIALECT)}")
        dialect[key] = whole_or_text(value) if key in ("sheet", "header_line") else value
    return dialect
