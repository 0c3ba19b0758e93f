"""Setting a document as one HTML page that needs nothing else."""

import base64
import io
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from cvaropt.report.document import Chart, Document
from cvaropt.report.wording import printable
from cvaropt.version import __version__

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CHART_WIDTH = 8.0
_LONGEST_NAME = 40
_CHART_STYLE: dict[Any, Any] = {
    # Text stays text, so the reader's fonts can show names in any script.
    "svg.fonttype": "none",
    "svg.hashsalt": "cvaropt",
    "date.converter": "concise",
    "font.size": 9.0,
    "axes.edgecolor": "#8a94a0",
    "axes.labelcolor": "#39434e",
    "axes.titlesize": 10.0,
    "xtick.color": "#56616d",
    "ytick.color": "#56616d",
}


def render_page(
    document: Document, facts: Sequence[tuple[str, str]] = (), cautions: Sequence[str] = ()
) -> bytes:
    """The page, with ``facts`` about the data and ``cautions`` under its title."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cvaropt.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(text=printable, drawn=_drawn, kind=lambda block: type(block).__name__)
    template = environment.get_template("page.html")
    page = template.render(document=document, facts=facts, cautions=cautions, version=__version__)
    return page.encode()


def _drawn(chart: Chart) -> str:
    """The chart as the address of an SVG image. As an image, it can run no script and fetch nothing."""
    import matplotlib.style
    from matplotlib.figure import Figure

    svg = io.BytesIO()
    with matplotlib.style.context(["default", _CHART_STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .* missing from|Matplotlib currently does not support")
        figure = Figure(figsize=(_CHART_WIDTH, chart.height), layout="constrained")
        chart.draw(ax := figure.add_subplot())
        _shorten_names(ax)
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def _shorten_names(ax: "Axes") -> None:
    """A fund's full legal name would leave the drawing no room. The tables have it whole."""

    def short(name: str) -> str:
        return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1].rstrip("\\") + "…"

    names = [label.get_text() for label in ax.get_yticklabels()]
    if any(len(name) > _LONGEST_NAME for name in names):
        ax.set_yticks(ax.get_yticks(), [*map(short, names)])
    legend = ax.get_legend()
    for text in legend.get_texts() if legend else ():
        text.set_text(short(text.get_text()))
