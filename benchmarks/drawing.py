"""Drawing time against scenarios."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple


class Point(NamedTuple):
    scenarios: int
    seconds: float
    stopped: bool
    off_optimum: bool


def draw_scaling(curves: Mapping[str, Sequence[Point]], title: str, image: Path) -> None:
    """A line for each contestant on logarithmic axes, the first of them in black."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8.5, 4.8), layout="constrained")
    ax = figure.subplots()
    for place, (name, points) in enumerate(curves.items()):
        if not points:
            continue
        colour, width = (f"C{place - 1}", 1.4) if place else ("black", 2.4)
        scenarios, seconds, *_ = zip(*points, strict=True)
        ax.loglog(scenarios, seconds, color=colour, linewidth=width, label=name)
        for point in points:
            marker, face = "^" if point.stopped else "o", "white" if point.off_optimum else colour
            ax.plot(point.scenarios, point.seconds, marker, color=colour, markerfacecolor=face)
    ax.plot([], [], "o", color="grey", label="reached the optimum")
    ax.plot([], [], "o", color="grey", markerfacecolor="white", label="off the optimum")
    ax.plot([], [], "^", color="grey", label="stopped unfinished")
    ax.set(title=title, xlabel="scenarios", ylabel="seconds for the whole call")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.yaxis.set_major_formatter("{x:g}")
    ax.tick_params(which="minor", labelbottom=False, labelleft=False)
    ax.grid(alpha=0.3)
    ax.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", frameon=False)
    image.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(image, dpi=130)
