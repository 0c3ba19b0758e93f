"""Exports of the file reader."""

from cvaropt.data.files.read import read_returns, read_vector

__all__ = ["read_returns", "read_vector"]
