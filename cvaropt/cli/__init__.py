"""The ``cvaropt`` command."""

from cvaropt.cli.program import main

__all__ = ["main"]
