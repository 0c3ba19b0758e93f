"""What a result says, in a form that both the terminal and the HTML page can set.

Every string is plain text. Escaping is the business of whoever sets it.
"""

import datetime
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from cvaropt.version import __version__

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

# The rows of a table that fit on a screen, or on a sheet of paper under a chart.
MOST_ROWS = 25


class KeyFigure(NamedTuple):
    """An ``alarm`` is set in red, here and below. The words must say it too, for those who see no colour."""

    label: str
    value: str
    note: str = ""
    alarm: bool = False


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
class Grid:
    """``marked`` rows stand out. With ``total``, the last row sums up the others."""

    columns: Sequence[Column]
    marked: Collection[int] = ()
    total: bool = False
    alarms: Collection[int] = ()

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


@dataclass(frozen=True)
class Text:
    """A paragraph. An ``aside`` explains how to read what stands above it."""

    words: str
    aside: bool = False
    alarm: bool = False


@dataclass(frozen=True)
class Chart:
    """A drawing, ``height`` inches tall. It is drawn only when it is set on a page."""

    caption: str
    draw: Callable[["Axes"], object]
    height: float = 3.3


Block: TypeAlias = KeyFigures | Grid | Text | Chart


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]


class Document(NamedTuple):
    """``subject`` says what the result is, under a title that does not."""

    title: str
    sections: Sequence[Section]
    subject: str = ""

    def titled(self, title: str | None) -> "Document":
        """The same under the user's title, if there is one."""
        return self._replace(title=title, subject=self.title) if title and title.strip() else self

    def adding(self, *sections: Section, before: str = "") -> "Document":
        """The same with more sections, before the one of that title or else at the end."""
        titles = [section.title for section in self.sections]
        place = titles.index(before) if before and before in titles else len(titles)
        return self._replace(sections=[*self.sections[:place], *sections, *self.sections[place:]])

    def heading(self, facts: Sequence[tuple[str, str]]) -> list[tuple[str, str]]:
        """The lines under the title: what the result is, the caller's facts, the date and the version."""
        subject = [("Result", self.subject)] if self.subject else []
        return [*subject, *facts, ("Run", f"{datetime.date.today()}, by cvaropt {__version__}")]


@dataclass(frozen=True)
class Display:
    """Where a result is shown, and what is known of it beyond its own fields.

    Attributes
    ----------
    page : bool
        A page has room for every row, and time for the cross-checks. A terminal has neither.
    units : {"returns", "amounts"} or None
        What the data are known to be. Without it, their size decides.
    rows : pandas.Index or None
        The row labels of the data, whose dates show how long a period is.
    horizon : int
        How many such periods a scenario covers.
    """

    page: bool = True
    units: str | None = None
    rows: "pd.Index | None" = None
    horizon: int = 1
