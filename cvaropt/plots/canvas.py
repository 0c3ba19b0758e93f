"""What all drawings share: the axes, the colours and safe labels."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cvaropt.results import label_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAIN = "#2f5d8a"
MUTED = "#a9b4c0"
VAR = "#d9822b"
CVAR = "#b3261e"


def axes(ax: "Axes | None") -> "Axes":
    """The given axes or those of a new figure, in the house style."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(8, 4.2), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25, linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def literal(label: Hashable) -> str:
    """A user's name as Matplotlib will show it to the letter, not as mathematics between dollar signs."""
    return "".join(c if c.isprintable() else " " for c in label_text(label)).replace("$", r"\$")


def time_axis(periods: pd.Index) -> Any:
    """Row labels as Matplotlib can place them."""
    if isinstance(periods, pd.PeriodIndex):
        periods = periods.to_timestamp()
    if isinstance(periods, pd.DatetimeIndex):
        return periods.tz_localize(None).to_numpy()
    return periods.to_numpy() if periods.dtype.kind in "iuf" else np.arange(len(periods))
