"""FILE: the prices or returns that a command works on."""

from argparse import Namespace
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.cli.inputs import Inputs, short_name
from cvaropt.errors import InputError, warn
from cvaropt.files.options import DIALECT
from cvaropt.files.read import open_on_disk, read_history
from cvaropt.report.document import Display
from cvaropt.report.wording import counted, span

# The options of `read_returns` that say what a table's numbers mean, and which of them to use.
TABLE_OPTIONS = ("kind", "start", "end", "percent", "missing_values", "newest_first", *DIALECT)
_MOST_NAMES = 3


class DataFile:
    """Reads FILE once. With ``on_disk``, a .npy file or a Parquet folder of returns is not loaded."""

    def __init__(self, options: Namespace, inputs: Inputs, *, on_disk: bool = True) -> None:
        self._options, self._inputs = options, inputs
        sources = [inputs.claim(one) for one in options.files]
        source: Any = sources[0] if len(sources) == 1 else sources
        reading = {name: getattr(options, name) for name in ("columns", *TABLE_OPTIONS)}
        reading["ragged"] = getattr(options, "ragged", False)
        self._stored = open_on_disk(source, missing=options.missing, **reading) if on_disk else None
        if self._stored is None:
            self._history = read_history(source, **reading)
        self.assets = self._history.assets if self._stored is None else assets_of(self._stored)
        if on_disk and options.scheduler is not None and not self._is_spread_out():
            warn(
                "--scheduler changes nothing here: only a Parquet folder of returns or losses is spread out."
            )

    @property
    def is_on_disk(self) -> bool:
        return self._stored is not None

    def returns(self) -> Any:
        if self._stored is not None:
            return self._described(self._stored)
        return self._described(self._history.returns(self._options.missing))

    def held_returns(self, positions: pd.Series | None) -> Any:
        """The rows that all the held assets have. A gap in another asset costs none."""
        if self._stored is not None:
            return self.returns()
        returns = self._history.returns(self._options.missing, None if positions is None else positions.index)
        shared = returns.dropna() if self._options.ragged else returns
        if shared.empty:
            raise InputError("There is no period in which all the assets have a return.")
        if len(shared) < len(returns) and positions is not None and len(positions) > 1:
            warn(f"Left out {counted(len(returns) - len(shared), 'period')} that a held asset lacks.")
        return self._described(shared)

    def returns_by_column(self) -> Any:
        """Each column with all the rows that it has, and NaN in the others."""
        if self._stored is not None or self._options.missing == "raise":
            return self.returns()
        return self._described(self._history.returns_by_column(self._options.missing))

    def returns_and_last_prices(self) -> tuple[Any, pd.Series | None]:
        return self.returns(), self._history.last_prices() if self._options.kind == "prices" else None

    def _is_spread_out(self) -> bool:
        in_folds = any(vars(self._options).get(name) for name in ("cross_validate", "confidence", "folds"))
        return in_folds or (self._stored is not None and is_lazy(self._stored))

    def _described(self, returns: Any) -> Any:
        files = self._options.files
        names = (
            ", ".join(map(short_name, files)) if len(files) <= _MOST_NAMES else counted(len(files), "file")
        )
        self._inputs.facts.insert(0, describe(f"{names} ({self._options.kind.replace('_', ' ')})", returns))
        return returns


def describe(source: str, returns: Any) -> tuple[str, str]:
    assets = counted(len(assets_of(returns)), "asset")
    if is_lazy(returns):
        size = f"{assets} in {counted(returns.npartitions, 'part')}"
    else:
        size = f"{counted(len(returns), 'return')} of {assets}"
    dates = f", {span(returns.index)}" if isinstance(rows_of(returns), pd.DatetimeIndex) else ""
    return "Data", f"{source}: {size}{dates}"


def display_of(options: Namespace, history: Any, horizon: int = 1, *, in_money: bool = False) -> Display:
    """A file of returns or losses may hold P&L. The other kinds are known to give fractions of value."""
    fractions = options.kind in ("prices", "log_returns") or options.percent
    units = options.units or ("amounts" if in_money else "returns" if fractions else None)
    return Display(units=units, rows=rows_of(history), horizon=horizon)


def assets_of(returns: Any) -> pd.Index:
    return pd.RangeIndex(returns.shape[1]) if isinstance(returns, np.ndarray) else pd.Index(returns.columns)


def rows_of(returns: Any) -> pd.Index | None:
    return returns.index if isinstance(returns, pd.DataFrame) else None


def is_lazy(returns: Any) -> bool:
    """Whether these are the rows of a Parquet folder, which stay on disk."""
    return not isinstance(returns, np.ndarray | pd.DataFrame)
