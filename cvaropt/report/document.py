"""What a result says, in a form that both the terminal and the HTML page can set.

Every string is plain text. Escaping is the business of whoever sets it.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from cvaropt.portfolio.constraints.base import Constraint


class KeyFigure(NamedTuple):
    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class KeyFigures:
    """The few numbers that a reader looks for first."""

    items: Sequence[KeyFigure]


class Column(NamedTuple):
    """Numbers are set flush right and never broken; ``words`` are set flush left and may wrap."""

    title: str
    cells: Sequence[str]
    words: bool = False


@dataclass(frozen=True)
class Table:
    """``marked`` rows stand out. With ``total``, the last row sums up the others."""

    columns: Sequence[Column]
    marked: Collection[int] = ()
    total: bool = False

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


@dataclass(frozen=True)
class Text:
    """A paragraph. An ``aside`` explains how to read what stands above it."""

    words: str
    aside: bool = False


@dataclass(frozen=True)
class Chart:
    """A drawing, ``height`` inches tall. It is drawn only when it is set on a page."""

    caption: str
    draw: Callable[["Axes"], object]
    height: float = 3.3


Block: TypeAlias = KeyFigures | Table | Text | Chart


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]


class Document(NamedTuple):
    title: str
    sections: Sequence[Section]


@dataclass(frozen=True)
class View:
    """Where a result is shown, and what is known of it beyond its own fields.

    Attributes
    ----------
    page : bool
        A page has room for every row, and time for the cross-checks. A terminal has neither.
    fractions : bool
        Whether the returns are known to be fractions of value, as those worked out from prices are.
    mandate : mapping
        The constraints by name.
    """

    page: bool = True
    fractions: bool = False
    mandate: Mapping[str, "Constraint"] = field(default_factory=dict)
