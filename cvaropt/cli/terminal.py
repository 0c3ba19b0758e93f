"""Setting documents and messages on a terminal. Nothing passes through Rich's markup."""

import sys
from collections.abc import Sequence

from rich import box
from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.table import Table as RichTable
from rich.text import Text as Styled

from cvaropt.report.document import Chart, Document, Grid, KeyFigures, Text
from cvaropt.report.wording import visible

_WIDEST, _GUTTER, _LEAST_FOR_WORDS = 110, 2, 12
_ALARM = "bold red"
_PLAIN = str.maketrans(
    {"≤": "<=", "≥": ">=", "−": "-", "–": "-", "×": "x", "∞": "inf", "₁": "1", "₂": "2", "\u00a0": " "}
    | {
        "…": "...",
        "±": "+/-",
        "α": "alpha",
        "ξ": "xi",
        "Σ": "sum",
        "√": "sqrt",
        "‖": "|",
        "·": "*",
        "÷": "/",
        "“": '"',
        "”": '"',
    }
)


def show(document: Document, facts: Sequence[tuple[str, str]]) -> None:
    """Print a document on standard output, without its charts."""
    console = Console(file=sys.stdout)
    width = console.width = min(console.width, _WIDEST) if console.is_terminal else _WIDEST
    # On a closed pipe, Rich would end the process with status 1, which here means no solution.
    with console.capture() as captured:
        console.print(_styled(console, document.title, "bold"))
        for label, words in document.heading(facts):
            console.print(_styled(console, f"{label}: {words}", "dim"))
        for section in document.sections:
            blocks = [block for block in section.blocks if not isinstance(block, Chart)]
            if blocks:
                console.print()
            if blocks and section.title:
                console.print(_styled(console, section.title, "bold"))
            for before, block in zip([None, *blocks], blocks, strict=False):
                if before is not None and not (isinstance(before, Text) and isinstance(block, Text)):
                    console.print()
                _print_block(console, block, width)
    lines = captured.get().replace("\u00a0", " ").splitlines()
    sys.stdout.write("".join(f"{line.rstrip()}\n" for line in lines))


def complain(kind: str, message: str) -> None:
    """An error or a warning, on standard error. Off a terminal it is one line, for logs."""
    console = Console(file=sys.stderr)
    label = _styled(console, f"{kind}: ", "bold yellow" if kind == "warning" else "bold red")
    console.print(Styled.assemble(label, _styled(console, message)), soft_wrap=not console.is_terminal)


def remark(message: str) -> None:
    """What is not part of the result, such as a timing, on standard error."""
    console = Console(file=sys.stderr)
    console.print(_styled(console, message, "dim"), soft_wrap=True)


def _print_block(console: Console, block: KeyFigures | Grid | Text, width: int) -> None:
    """Words wrap to the width. A number is never cut or folded, even if its table must then be wider."""
    content: RenderableType
    if isinstance(block, Text):
        style = "dim" if block.aside else _ALARM if block.alarm else ""
        content, least = _styled(console, block.words, style), 0
    else:
        content = _key_figures(console, block) if isinstance(block, KeyFigures) else _table(console, block)
        least = sum(_GUTTER + (column.min_width or _LEAST_FOR_WORDS) for column in content.columns)
    console.width = max(width, least)
    console.print(Padding(content, (0, 0, 0, _GUTTER), expand=False))
    console.width = width


def _key_figures(console: Console, block: KeyFigures) -> RichTable:
    labels = [_styled(console, item.label) for item in block.items]
    values = [_styled(console, item.value, _ALARM if item.alarm else "") for item in block.items]
    notes = [_styled(console, item.note) for item in block.items]
    grid = RichTable.grid(padding=(0, _GUTTER))
    grid.add_column(no_wrap=True, min_width=max(map(len, labels)))
    grid.add_column(no_wrap=True, min_width=max(map(len, values)), justify="right", style="bold")
    grid.add_column(overflow="fold", style="dim")
    for row in zip(labels, values, notes, strict=True):
        grid.add_row(*row)
    return grid


def _table(console: Console, table: Grid) -> RichTable:
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in table.columns:
        title = _styled(console, column.title)
        if column.words:
            grid.add_column(title, overflow="fold")
        else:
            width = max(len(title), *(len(_styled(console, cell)) for cell in column.cells))
            grid.add_column(title, justify="right", no_wrap=True, min_width=width)
    rows = table.rows
    for place, row in enumerate(rows):
        total = table.total and place == len(rows) - 1
        style = "bold" if total else "yellow" if place in table.marked else ""
        style = _ALARM if place in table.alarms else style
        grid.add_row(*(_styled(console, cell, style) for cell in row))
    return grid


def _styled(console: Console, words: str, style: str = "") -> Styled:
    """Literal text, in characters that the stream can carry."""
    words = visible(words)
    if not console.encoding.startswith("utf"):
        words = words.translate(_PLAIN).encode(console.encoding, "backslashreplace").decode(console.encoding)
    return Styled(words, style)
