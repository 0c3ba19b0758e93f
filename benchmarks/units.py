"""Numbers as the tables print them."""

from benchmarks.process import Measurement


def number(value: float) -> str:
    """Three significant digits, or all the whole ones."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def seconds(value: float) -> str:
    return f"{number(1000 * value)} ms" if value < 1 else f"{number(value)} s"


def megabytes(count: float) -> str:
    return f"{number(count / 1e6)} MB"


def shape(rows: int, columns: int) -> str:
    return f"{rows:,} × {columns:,}"


def duration(measured: Measurement) -> str:
    """A contestant's time, its lower bound if it was stopped, or why it has none."""
    return measured.error or "> " * measured.stopped + seconds(measured.seconds)
