"""What all drawings share: the axes, the colours, legends and safe labels."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cvaropt.results import label_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

MAIN = "#2f5d8a"
MUTED = "#a9b4c0"
SLATE = "#6b7785"
VAR = "#d9822b"
CVAR = "#b3261e"

ABOVE: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.2}
# A fund's full legal name would leave the drawing no room.
_LONGEST_NAME = 40


def axes(ax: "Axes | None") -> "Axes":
    """The given axes or those of a new figure, in the house style."""
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(8, 4.2), layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25, linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def text_size(ax: "Axes") -> float:
    """The size of the axes' own labels, which a page sets without touching Matplotlib's settings."""
    return float(ax.xaxis.label.get_fontsize())


def legend(ax: "Axes", *entries: Any, **place: Any) -> None:
    ax.legend(*entries, frameon=False, fontsize=text_size(ax), **place)


def literal(label: Hashable) -> str:
    """A user's name as Matplotlib will show it to the letter, not as mathematics between dollar signs."""
    name = "".join(c if c.isprintable() else " " for c in label_text(label))
    short = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
    return short.replace("$", r"\$")


def name_ticks(axis: "Axis", names: Iterable[Hashable], step: int = 1) -> None:
    """Put the names at 0, 1, 2 and so on. ``set_ticklabels`` would swap the process's warning filters."""
    from matplotlib.ticker import FixedLocator, FuncFormatter

    labels = dict(enumerate(map(literal, names)))
    axis.set_major_locator(FixedLocator(list(labels)[::step]))
    axis.set_major_formatter(FuncFormatter(lambda place, _: labels.get(round(place), "")))


def percent_ticks(axis: "Axis") -> None:
    axis.set_major_formatter(lambda share, _: f"{round(100 * share, 8) + 0.0:,g}%")


def time_axis(ax: "Axes", periods: pd.Index) -> Any:
    """Row labels as Matplotlib can place them along the bottom of these axes."""
    from matplotlib import dates

    if isinstance(periods, pd.PeriodIndex):
        periods = periods.to_timestamp()
    if not isinstance(periods, pd.DatetimeIndex):
        return periods.to_numpy() if periods.dtype.kind in "iuf" else np.arange(len(periods))
    locator = dates.AutoDateLocator(tz="UTC", minticks=3, maxticks=11)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz="UTC", usetex=False))
    return periods.tz_localize(None).to_numpy()
