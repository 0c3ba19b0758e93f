"""Exports."""

import cvaropt.estimators.catalog  # noqa: F401
from cvaropt.estimators.estimate import estimate
from cvaropt.estimators.historical import Historical

__all__ = ["Historical", "estimate"]
