"""Exports."""

from cvaropt.report.writing import write_report

__all__ = ["write_report"]
