"""A chart as an SVG image, in the page's style.

Matplotlib's settings and the warning filters belong to the whole process, so neither is touched: the
style is set on the figure itself. This module imports Matplotlib, so import it only to draw.
"""

import base64
import io
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.image import imsave
from matplotlib.text import Text

from cvaropt.report.document import Chart

_WIDTH, _POINTS_PER_INCH, _TEXT_SIZE = 8.0, 72, 9.0
_INK, _TICKS, _RULES, _GRID = "#39434e", "#56616d", "#8a94a0", "#b0b0b0"
# Matplotlib ships this font. It is wider than the reader's, so text that is measured in it will fit.
_MEASURED_IN = "DejaVu Sans"
_SHOWN_IN = "system-ui, -apple-system, 'Segoe UI', Roboto, 'Liberation Sans', Arial, sans-serif"
_ANCHORS = {"left": ("start", 0.0), "center": ("middle", 0.5), "right": ("end", 1.0)}
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


def drawn(chart: Chart) -> str:
    """The chart as the address of an SVG image. As an image, it can run no script and fetch nothing."""
    figure = Figure((_WIDTH, chart.height), _POINTS_PER_INCH, facecolor="white", layout="constrained")
    _Canvas(figure)
    chart.draw(_styled(figure.add_subplot()))
    for ax in figure.axes:
        _set_text(_styled(ax))
    svg = io.StringIO()
    renderer = _Renderer(figure, svg)
    figure.draw(renderer)
    renderer.finalize()
    return _address("image/svg+xml", svg.getvalue().encode())


def _styled(ax: Axes) -> Axes:
    ax.set_facecolor("white")
    ax.spines[:].set_color(_RULES)
    ax.tick_params(which="both", color=_RULES, labelcolor=_TICKS, labelsize=_TEXT_SIZE, grid_color=_GRID)
    for text in (ax.title, ax.xaxis.label, ax.yaxis.label):
        text.set(size=_TEXT_SIZE, color=_INK)
    return ax


def _set_text(ax: Axes) -> None:
    """Ticks that are made later copy the first."""
    for axis in (ax.xaxis, ax.yaxis):
        axis.get_offset_text().set(size=_TEXT_SIZE, color=_TICKS)
        for formatter in (axis.get_major_formatter(), axis.get_minor_formatter()):
            if hasattr(formatter, "set_usetex"):
                formatter.set_usetex(False)
                formatter.set_useMathText(False)  # type: ignore[attr-defined]
    for text in ax.findobj(Text):
        text.set(usetex=False, parse_math=True, family=_MEASURED_IN)
    if (legend := ax.get_legend()) is not None:
        for text in legend.get_texts():
            text.set_color(_INK)


def _address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


class _Renderer(RendererSVG):
    """Text stays text, so that the reader's fonts can show names in any script."""

    def __init__(self, figure: Figure, file: io.StringIO) -> None:
        self._names: dict[str, str] = {}
        width, height = _POINTS_PER_INCH * figure.get_size_inches()
        super().__init__(width, height, file, metadata=_NO_METADATA)

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> tuple[float, float, float]:
        font = get_font(findfont(prop))
        measurable = "".join(letter if font.get_char_index(ord(letter)) else "W" for letter in s)
        return super().get_text_width_height_descent(measurable, prop, False)

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        anchor, share = _ANCHORS["left" if mtext is None else mtext.get_horizontalalignment()]
        attributes = {
            "x": f"{share * self.get_text_width_height_descent(s, prop, False)[0]:.2f}",
            "transform": f"translate({x:.2f} {y:.2f}) rotate({-angle:g})",
            "text-anchor": anchor,
            "fill": to_hex(gc.get_rgb()),
            "style": f"font: {prop.get_size_in_points():g}px {_SHOWN_IN}",
        }
        self.writer.element("text", s, attributes)

    def option_scale_image(self) -> bool:
        return False

    def draw_image(self, gc: Any, x: float, y: float, im: Any, transform: Any = None) -> None:
        """Always inside the SVG, whatever the user's ``svg.image_inline``."""
        png, (height, width) = io.BytesIO(), im.shape[:2]
        imsave(png, im, format="png", origin="lower", metadata={"Software": None})  # type: ignore[dict-item]
        box = {"x": x, "y": self.height - y - height, "width": width, "height": height}
        attributes = {
            "xlink:href": _address("image/png", png.getvalue()),
            "style": "image-rendering: pixelated",
        }
        self.writer.element("image", attrib=attributes | {key: f"{value:g}" for key, value in box.items()})

    def _make_id(self, type: str, content: Any) -> str:
        """Counted, not random, so that the same result gives the same page."""
        return self._names.setdefault(f"{type}{content}", f"{type}{len(self._names)}")


class _Canvas(FigureCanvasBase):
    """Lets the layout measure text as the page will."""

    def get_renderer(self) -> _Renderer:
        return _Renderer(self.figure, io.StringIO())
