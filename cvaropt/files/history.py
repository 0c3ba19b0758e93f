"""The numbers of a source, read once, for returns to be taken from them in several ways."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, collected_warnings, spell, warn
from cvaropt.files.layout.assets import select_assets
from cvaropt.files.layout.gaps import find_gaps, to_returns
from cvaropt.files.layout.panel import Panel
from cvaropt.files.messages import without_folders

_WARNINGS_SHOWN = 3


@dataclass(frozen=True)
class History:
    """The chosen rows and assets, oldest first, with their gaps still in them."""

    panel: Panel
    kind: str
    ragged: bool

    @property
    def assets(self) -> pd.Index:
        return self.panel.columns

    def last_prices(self) -> pd.Series:
        """The last row that lacks no price, named by its label. A ragged column that has ended is NaN."""
        if self.kind != "prices":
            raise InputError(
                f"{self.panel.name} is not read as {spell('kind', 'prices')}, so it has no last prices.",
                option="kind",
            )
        prices = pd.DataFrame(self.panel.values, self.panel.index, self.assets)
        whole = prices[~find_gaps(self.panel.values, self.ragged).any(axis=1)].dropna(how="all")
        if whole.empty:
            raise InputError(f"No row of {self.panel.name} has every price.")
        return whole.iloc[-1]

    def returns(self, missing: str = "raise", columns: Sequence[Hashable] | None = None) -> pd.DataFrame:
        """The returns of some assets, by default all. Only their own gaps count."""
        return self._returns(select_assets(self.assets.tolist(), columns, self.panel.name), missing)

    def returns_by_column(self, missing: str = "raise") -> pd.DataFrame:
        """Returns in which each asset keeps its own rows, and is NaN in the others."""
        if missing == "raise" or len(self.assets) == 1 or np.isfinite(self.panel.values).all():
            return self.returns(missing)
        with collected_warnings() as messages:
            parts = [self._returns([place], missing) for place in range(len(self.assets))]
        if distinct := list(dict.fromkeys(messages)):
            more = len(distinct) - _WARNINGS_SHOWN
            warn(" ".join(distinct[:_WARNINGS_SHOWN]) + (f" And {more} more like these." if more > 0 else ""))
        return pd.concat([part.reindex(self.panel.index) for part in parts], axis=1).dropna(how="all")

    def _returns(self, places: list[int], missing: str) -> pd.DataFrame:
        panel = self.panel
        # Indexing by a list copies, as it must: `to_returns` uses the values up.
        chosen = replace(
            panel,
            values=panel.values[:, places],
            columns=panel.columns[places],
            lines=panel.lines[:, places] if panel.lines.shape[1] > 1 else panel.lines,
            files=panel.files and [panel.files[place] for place in places],
        )
        with without_folders([panel.name]):
            return to_returns(chosen, self.kind, missing, self.ragged)
