"""Expected return against risk."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING

import pandas as pd

from cvaropt.plots.canvas import ABOVE, CVAR, MAIN, SLATE, VAR, axes, legend, literal, text_size
from cvaropt.results import level_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Of a wide market, only the assets of highest return are named.
_MOST_NAMED, _NAMED_OF_MANY = 30, 8
# A label's height, and the width of one of its letters, as shares of the axes.
_LINE, _LETTER = 0.032, 0.012


def plot_frontier(
    points: pd.DataFrame,
    alpha: float,
    ax: "Axes | None" = None,
    *,
    assets: pd.DataFrame | None = None,
    current: tuple[float, float] | None = None,
) -> "Axes":
    """The frontier's numbered points, and the VaR of the same portfolios.

    ``assets`` has each one's ``expected_return`` and ``cvar``, and ``current`` those of the book held now.
    """
    ax = axes(ax)
    level = level_text(alpha)
    expected_returns, var, cvar = (points[key] for key in ("expected_return", "var", "cvar"))
    ax.plot(cvar, expected_returns, "o-", color=CVAR, markersize=4, label=f"CVaR {level}", zorder=3)
    ax.plot(var, expected_returns, "--", color=VAR, linewidth=1.0, label=f"VaR {level} of the same points")
    if assets is not None:
        size, opacity = (14, 0.9) if len(assets) <= _MOST_NAMED else (7, 0.45)
        dots = assets["cvar"], assets["expected_return"]
        ax.scatter(*dots, size, SLATE, alpha=opacity, linewidths=0, label="Single assets")
    if current is not None:
        ax.plot(current[1], current[0], "D", color=MAIN, markersize=7, label="Current book", zorder=4)
    ax.margins(0.08)
    _label(ax, zip(cvar.index, cvar, expected_returns, strict=True), CVAR, -1)
    if assets is not None:
        named = assets.nlargest(
            _MOST_NAMED if len(assets) <= _MOST_NAMED else _NAMED_OF_MANY, "expected_return"
        )
        _label(ax, zip(named.index, named["cvar"], named["expected_return"], strict=True), SLATE, 1)
    ax.set(xlabel="Loss in one period", ylabel="Expected return in one period")
    legend(ax, ncols=4, **ABOVE)
    return ax


def _label(ax: "Axes", points: Iterable[tuple[Hashable, float, float]], colour: str, side: int) -> None:
    """Write each name to the left (-1) or the right (1) of its point, unless it would cover another."""
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    taken: list[tuple[float, float, float]] = []
    for name, x, y in points:
        text, across, up = literal(name), (x - left) / (right - left), (y - bottom) / (top - bottom)
        start, end = sorted((across, across + side * _LETTER * (len(text) + 1)))
        if any(abs(up - row) < _LINE and start < last and first < end for first, last, row in taken):
            continue
        taken.append((start, end, up))
        place = {"ha": "left", "va": "center"} if side > 0 else {"ha": "right", "va": "bottom"}
        style = {"color": colour, "fontsize": 0.9 * text_size(ax), "textcoords": "offset points"}
        ax.annotate(text, (x, y), (4 * side, 0), **place, **style)  # type: ignore[arg-type]
