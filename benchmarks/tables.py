"""The table of one race and the summary of a run, as Markdown that also reads well in a terminal."""

from collections.abc import Sequence

from benchmarks import units
from benchmarks.figures import Figure
from benchmarks.race import Entry, Race


def race_table(race: Race) -> str:
    header = ("contestant", "time", "÷ cvaropt", "peak memory", "objective", "gap", "violation", "")
    return _table(header, [_entry_row(race, entry) for entry in race.entries.values()])


def summary_table(figures: Sequence[Figure]) -> str:
    header = ("figure", "cvaropt", "baseline", "ratio", "spread", "target", "verdict")
    rows = [
        (one.name, one.ours, one.baseline, _ratio(one), _spread(one), _target(one), one.verdict)
        for one in figures
    ]
    return _table(header, rows)


def _entry_row(race: Race, entry: Entry) -> tuple[str, ...]:
    measured, ours, score, gap = entry.measured, race.ours.measured, entry.score, race.gap(entry)
    if measured.error:
        return entry.name, *[""] * 6, measured.error
    more = "> " * measured.stopped
    if measured.stopped:
        remark = "stopped"
    elif race.is_off(entry):
        remark = "off the optimum"
    elif entry is race.fastest_peer():
        remark = "fastest peer at the optimum"
    else:
        remark = "proven optimal" if entry.is_ours and score and race.bound is not None else ""
    return (
        entry.name,
        units.duration(measured),
        more + units.number(measured.seconds / ours.seconds) if ours.finished else "",
        more + units.megabytes(measured.memory),
        f"{score.objective:.10g}" if score else "",
        "" if gap is None else f"{gap:.0e}",
        f"{score.violation:.0e}" if score else "",
        remark,
    )


def _ratio(figure: Figure) -> str:
    return "" if figure.ratio is None else "> " * figure.is_bound + units.number(figure.ratio) + figure.unit


def _spread(figure: Figure) -> str:
    return " to ".join(map(units.number, figure.spread)) if figure.spread and figure.ratio else ""


def _target(figure: Figure) -> str:
    if figure.at_least is not None:
        return f"≥ {figure.at_least:g}"
    return "" if figure.at_most is None else f"≤ {figure.at_most:g}"


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    cells = [[cell.replace("|", "\\|") for cell in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)
