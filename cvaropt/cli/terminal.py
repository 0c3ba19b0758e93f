"""Setting documents and messages on a terminal. Nothing passes through Rich's markup."""

import sys
from collections.abc import Sequence

from rich import box
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table as Grid
from rich.text import Text as Styled

from cvaropt.report.document import Document, KeyFigures, Table, Text
from cvaropt.report.wording import printable

_WIDEST = 110
_PLAIN = str.maketrans({"≤": "<=", "≥": ">=", "−": "-", "–": "-", "×": "x", "∞": "inf", "₁": "1", "₂": "2"})


def show(document: Document, facts: Sequence[tuple[str, str]]) -> None:
    """Print a document on standard output, without its charts."""
    console = Console(file=sys.stdout)
    # Rich would end the process with status 1, which here means that there is no solution.
    with console.capture() as captured:
        console.width = min(console.width, _WIDEST) if console.is_terminal else _WIDEST
        console.print(_styled(console, document.title, "bold"))
        for label, words in facts:
            console.print(_styled(console, f"{label}: {words}", "dim"))
        for section in document.sections:
            console.print()
            if section.title:
                console.print(_styled(console, section.title, "bold"))
            for block in section.blocks:
                if isinstance(block, KeyFigures):
                    _indented(console, _key_figures(console, block))
                elif isinstance(block, Table):
                    _indented(console, _table(console, block))
                elif isinstance(block, Text):
                    _indented(console, _styled(console, block.words, "dim" if block.aside else ""))
    sys.stdout.write("".join(f"{line.rstrip()}\n" for line in captured.get().splitlines()))


def complain(kind: str, message: str) -> None:
    """An error or a warning, on standard error. Off a terminal it is one line, for logs."""
    console = Console(file=sys.stderr)
    label = _styled(console, f"{kind}: ", "bold yellow" if kind == "warning" else "bold red")
    console.print(Styled.assemble(label, _styled(console, message)), soft_wrap=not console.is_terminal)


def remark(message: str) -> None:
    """What is not part of the result, such as a timing, on standard error."""
    console = Console(file=sys.stderr)
    console.print(_styled(console, message, "dim"), soft_wrap=True)


def _indented(console: Console, renderable: RenderableType) -> None:
    console.print(Padding(renderable, (0, 0, 0, 2), expand=False), crop=False)


def _key_figures(console: Console, block: KeyFigures) -> Grid:
    grid = Grid.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    grid.add_column(justify="right", overflow="fold")
    grid.add_column(overflow="fold")
    for label, value, note in block.items:
        grid.add_row(_styled(console, label), _styled(console, value, "bold"), _styled(console, note, "dim"))
    return grid


def _table(console: Console, table: Table) -> Grid:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in table.columns:
        # A number must never be cut or folded, but the title above it may wrap between words.
        width = max(map(len, [*column.cells, *column.title.split()]))
        grid.add_column(
            _styled(console, column.title),
            justify="left" if column.words else "right",
            overflow="fold",
            no_wrap=not column.words and len(column.title) <= width + 12,
        )
    rows = table.rows
    for place, row in enumerate(rows):
        style = (
            "bold" if table.total and place == len(rows) - 1 else "yellow" if place in table.marked else ""
        )
        grid.add_row(*(_styled(console, cell, style) for cell in row))
    return grid


def _styled(console: Console, words: str, style: str = "") -> Styled:
    """Literal text, in characters that the stream can carry."""
    words = printable(words)
    if not console.encoding.startswith("utf"):
        words = words.translate(_PLAIN).encode(console.encoding, "backslashreplace").decode(console.encoding)
    return Styled(words, style)
