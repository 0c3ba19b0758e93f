"""Saying which option, and which rebalance, an error arose from."""

from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from cvaropt.errors import CvaroptError, InputError
from cvaropt.results import label_text


@contextmanager
def blaming(option: str) -> Iterator[None]:
    """Bad input within this block is the fault of ``option``."""
    try:
        yield
    except InputError as error:
        error.option = option
        raise


@contextmanager
def dated(index: pd.Index, row: int, *kinds: type[CvaroptError]) -> Iterator[None]:
    """An error of these kinds within this block starts with the row's label."""
    try:
        yield
    except kinds as error:
        error.args = (f"At {label_text(index[row])}: {error.args[0]}",)
        raise
