"""Finding where the data starts, and the names above it, among titles, notes and rows of units."""

import itertools
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from cvaropt.errors import InputError, spell, warn
from cvaropt.files.cells.one_number import mark_shown, parse_number
from cvaropt.files.cells.words import DATE_NAMES, TICKER_NAMES, is_missing, key, names_rows, plain_name
from cvaropt.files.layout.fields import is_field, is_quote
from cvaropt.inputs.one_date import split_date

HEAD_ROWS = 200
_CELLS_LOOKED_AT = 24
# More lines of fractions than this above a table are rather a table than notes.
_MOST_NOTES = 2
_ISO_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_NUMBERS = ("whole", "fraction")


def kind_of(text: str) -> str:
    """What a filled cell holds: ``whole``, ``fraction``, ``date``, ``missing`` or ``text``."""
    if _ISO_DAY.fullmatch(text):
        return "date"
    mark = mark_shown(text)
    if mark is not None:
        return "whole" if mark == "whole" else "fraction"
    if is_missing(text) or text.lower().lstrip("+-") in ("inf", "infinity"):
        return "missing"
    return "text" if split_date(text) is None else "date"


@dataclass
class Row:
    """The trimmed cells of one line that is not empty, and the kinds of the first few filled ones."""

    line: int
    cells: list[str]
    kinds: dict[int, str] = field(init=False)

    def __post_init__(self) -> None:
        filled = itertools.islice(
            ((at, cell) for at, cell in enumerate(self.cells) if cell), _CELLS_LOOKED_AT
        )
        self.kinds = {at: kind_of(cell) for at, cell in filled}

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def has(self, *kinds: str) -> bool:
        return any(kind in kinds for kind in self.kinds.values())


@dataclass(frozen=True)
class Header:
    """``start`` is the place in the head of the first row of data."""

    start: int
    names: list[str]
    fields: list[str] | None = None


@dataclass(frozen=True)
class _Shape:
    """What the rows of data typically hold: the columns of numbers, of dates and of text."""

    numbers: list[int]
    dates: list[int]
    texts: list[int]

    def is_data(self, row: Row) -> bool:
        held = {row.kinds.get(column) for column in self.numbers}
        if self.dates:
            return row.kinds.get(self.dates[0]) == "date" and len(row.kinds) > 1
        return not held.isdisjoint(_NUMBERS) and held.isdisjoint(("text", "date"))

    def is_named_by(self, row: Row) -> bool:
        """Whether the row has a name over each column of numbers. A leading row number needs none."""
        needed = self.numbers[1:] if len(self.numbers) > 1 and not self.dates else self.numbers
        return all(row[column] for column in needed) and row.has("text", "date", *_NUMBERS)


def find_header(head: list[Row], name: str, unit: str, header_line: int | None) -> Header:
    """The header of a table, from its first rows."""
    if not head:
        raise InputError(f"{name} is empty.")
    if header_line == 0:
        return Header(0, [])
    if header_line is not None:
        place = next((at for at, row in enumerate(head[:-1]) if row.line == header_line), None)
        if place is None:
            raise InputError(
                f"{name} has no names on {unit} {header_line} with data below them.", option="header_line"
            )
        return Header(place + 1, _tidy(head[place]))
    shape = _typical_shape(head)
    start = _first_data_row(head, shape)
    if start is None:
        raise InputError(
            f"{name} has no rows of numbers. If it is a table, say how it is written with "
            f"{spell('delimiter')} and {spell('header_line')}.",
            option="delimiter",
        )
    if start + 1 < len(head) and not any(shape.is_named_by(row) for row in head[:start]):
        start += _numbers_are_names(head[start], head[start + 1], shape, f"{name}, {unit}")
    above = head[:start]
    if len(numbers := [row for row in above if row.has("fraction")]) > _MOST_NOTES:
        warn(
            f"{name}, {unit} {numbers[0].line}: skipped {len(numbers)} {unit}s of numbers above the table. "
            f"To read them, point to their names with {spell('header_line')}."
        )
    header = _two_levels(above, shape) if above else None
    return header or _one_level(above, head[start], shape, f"{name}, {unit}")


def _typical_shape(head: list[Row]) -> _Shape:
    rows = [row for row in head if row.has(*_NUMBERS)] or [row for row in head if row.has("date")]
    # Notes stand at the top, so the upper rows of a short file do not get a say.
    rows = rows[len(rows) // 3 :]
    counts: dict[int, Counter[str]] = defaultdict(Counter)
    for row in rows:
        for column, kind in row.kinds.items():
            counts[column]["number" if kind in _NUMBERS else kind] += 1
    usual = {
        column: max(("date", "number", "text"), key=count.__getitem__) for column, count in counts.items()
    }
    numbers, dates, texts = (
        sorted(column for column in usual if usual[column] == kind and counts[column][kind])
        for kind in ("number", "date", "text")
    )
    return _Shape(numbers, [column for column in dates if 2 * counts[column]["date"] >= len(rows)], texts)


def _has_role(row: Row) -> bool:
    """Whether the row names a column of dates or of tickers, as only a header does."""
    return any(key(row[column]) in DATE_NAMES or key(row[column]) in TICKER_NAMES for column in row.kinds)


def _is_header(row: Row, shape: _Shape) -> bool:
    return _has_role(row) and shape.is_named_by(row) and not row.has(*_NUMBERS)


def _first_data_row(head: list[Row], shape: _Shape) -> int | None:
    start = next((at for at, row in enumerate(head) if shape.is_data(row)), None)
    if start is None:
        return None
    if shape.texts and not shape.dates and not any(_is_header(row, shape) for row in head[:start]):
        # Above "ticker,weight", a note such as "Fund size,1000000" has the very form of the data.
        for at, row in enumerate(head[start:-1][:10], start):
            if _is_header(row, shape):
                return at + 1
    while start and _is_flawed_data(head[start - 1], head[: start - 1], head[start], shape):
        start -= 1
    return start


def _is_flawed_data(row: Row, above: list[Row], below: Row, shape: _Shape) -> bool:
    """Whether a row just over the data belongs to it. Taking it for a header would lose it unsaid."""
    named_above = any(shape.is_named_by(other) for other in above)
    if shape.dates:
        return row.kinds.get(shape.dates[0]) == "date" or (
            named_above and row.has("fraction") and not _has_role(row)
        )
    held = {row.kinds.get(column) for column in shape.numbers} - {None}
    if held == {"missing"}:
        return True
    if _has_role(row):
        return False
    if shape.texts and row[shape.texts[0]] and above and shape.is_named_by(above[-1]):
        return True
    # Over whole numbers, "285A,100" is one more position, not the name of a column called 100.
    like_below = not below.has("fraction") and not names_rows(row[0])
    return "fraction" in held or ("whole" in held and (named_above or like_below))


def _numbers_are_names(row: Row, following: Row, shape: _Shape, place: str) -> bool:
    """Whether a first row of whole numbers names the columns, as 0,1,2 or Tokyo's 7203,6758 do."""
    cells = [cell for cell in row.cells if cell]
    if set(row.kinds.values()) != {"whole"} or len(set(cells)) < len(cells):
        return False
    if not row[0] and following[0]:
        return True
    pairs = [
        (parse_number(row[column], ".") or 0.0, parse_number(following[column].replace(",", "."), ".") or 0.0)
        for column in shape.numbers
    ]
    if not following.has("fraction") or any(
        0 < first / 1.5 < second < first * 1.5 for first, second in pairs
    ):
        return False
    counted = any(cells == [str(number + first) for number in range(len(cells))] for first in (0, 1))
    if counted and len(cells) > 2:
        return True
    if following.kinds.get(0) == "whole":
        return False
    raise InputError(
        f"{place} {row.line}: these whole numbers may be names or data. Pass "
        f"{spell('header_line', row.line)} for names, or {spell('header_line', 0)} for data.",
        option="header_line",
    )


def _tidy(row: Row) -> list[str]:
    names = [plain_name(cell) for cell in row.cells]
    # NumPy writes its header as a comment.
    return [names[0].removeprefix("# "), *names[1:]]


def _spread(row: Row, width: int) -> list[str]:
    """The names of a row, with each carried over the empty cells to its right, as merged cells are."""
    names = _tidy(row) + [""] * (width - len(row.cells))
    for column in range(1, width):
        names[column] = names[column] or names[column - 1]
    return names


def _two_levels(above: list[Row], shape: _Shape) -> Header | None:
    """A header with assets on one row and fields on another, as yfinance and Bloomberg write."""
    block = above[:-5:-1]
    width = max(len(row.cells) for row in block)
    columns = [column for column in shape.numbers if 0 < column < width]
    for field_row, asset_row in itertools.permutations(block, 2):
        fields, assets = _spread(field_row, width), _spread(asset_row, width)
        pairs = [(assets[column], fields[column]) for column in columns]
        if (
            not (2 * sum(is_field(name) for _, name in pairs) > len(pairs) or is_quote(set(fields)))
            or any(not asset or is_field(asset) for asset, _ in pairs[:2] if asset not in ("LOW", "OPEN"))
            or len(set(pairs)) < len(pairs)
            or not any(field_row[column] for column in columns)
        ):
            continue
        repeated = len({name for _, name in pairs}) < len(pairs)
        labelled = key(asset_row[0]) in TICKER_NAMES and shape.is_named_by(asset_row)
        if labelled or repeated:
            for column in range(width):
                role = next((row[column] for row in block if key(row[column]) in DATE_NAMES), "")
                if role or column == 0 or not (field_row[column] or asset_row[column]):
                    assets[column], fields[column] = role, ""
            return Header(len(above), assets, fields)
    return None


def _one_level(above: list[Row], first: Row, shape: _Shape, place: str) -> Header:
    candidates = [row for row in above if shape.is_named_by(row)] or [
        row for row in above if len(row.kinds) > 1
    ]
    if not candidates and above and len(above[-1].cells) == len(first.cells) - 1:
        candidates = above[-1:]
    if not candidates:
        if above:
            warn(
                f"{place} {above[-1].line}: took {_shown(above[-1])} for a title over columns without names."
            )
        return Header(len(above), [])

    def merit(row: Row) -> tuple[bool, bool, int]:
        names = [row[column] for column in shape.numbers]
        adjoins = all(below.line - row.line <= len(above) - above.index(row) for below in above)
        return len(set(names)) == len(names) and adjoins, _has_role(row), row.line

    chosen = max(candidates, key=merit)
    names = _tidy(chosen)
    one_short = len(names) == len(first.cells) - 1 and first.cells[-1] and not names_rows(names[0])
    if one_short and first.has("fraction") and first.kinds.get(0) != "fraction":
        # R writes no name over its row names.
        warn(f"{place} {chosen.line}: the header is one name short, so the first column labels the rows.")
        names = ["", *names]
    for row in above[above.index(chosen) + 1 :]:
        if names and not names[0] and key(row[0]) in DATE_NAMES:
            names[0] = row[0]
        if len(row.kinds) > 1 or not names_rows(row[0]):
            percent = any(re.search("%|percent", cell, re.IGNORECASE) for cell in row.cells)
            note = " It does not make the numbers below it percents." if percent else ""
            warn(f"{place} {row.line}: skipped {_shown(row)}, between the header and the data.{note}")
    return Header(len(above), names)


def _shown(row: Row) -> str:
    return repr(" ".join(cell for cell in row.cells if cell)[:60])
