"""Gathering statistical tests into a table, some of which the data may not support."""

import math
from collections.abc import Callable, Mapping
from typing import TypeAlias

import pandas as pd

SIGNIFICANCE = 0.05

Outcome: TypeAlias = tuple[float, float]  # the statistic and its p-value


class UndefinedTestError(Exception):
    """The data cannot support this test. The message says why."""


def run_tests(tests: Mapping[str, Callable[[], Outcome]]) -> tuple[pd.DataFrame, dict[str, str]]:
    """A row for each test, and the reason for each row that is NaN."""
    rows, notes = {}, {}
    for name, test in tests.items():
        try:
            rows[name] = test()
            if not math.isfinite(rows[name][0]):
                raise UndefinedTestError("its statistic has no variance on this data")
        except UndefinedTestError as error:
            rows[name], notes[name] = (math.nan, math.nan), str(error)
    return pd.DataFrame.from_dict(rows, orient="index", columns=["statistic", "pvalue"]), notes


def rejected(tests: pd.DataFrame) -> list[str]:
    """The rows whose p-value is below the significance level. An undefined test rejects nothing."""
    return tests.index[tests["pvalue"] < SIGNIFICANCE].tolist()
