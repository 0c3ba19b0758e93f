"""Exact, fast CVaR portfolio optimization, with VaR and CVaR estimators and backtests.

The names in ``__all__`` are the public API. Every submodule is private.
"""

from cvaropt._dynamic import *  # noqa: F403
from cvaropt._files import *  # noqa: F403
from cvaropt._portfolio import *  # noqa: F403
from cvaropt._report import *  # noqa: F403
from cvaropt._static import *  # noqa: F403
from cvaropt.data.samples import sample_returns, simulate_market
from cvaropt.errors import (
    CvaroptError,
    CvaroptWarning,
    InfeasibleError,
    InputError,
    SolverError,
    TimeLimitError,
    UnboundedError,
)
from cvaropt.estimators.method import Method
from cvaropt.risk import Estimate

__version__ = "0.1.0"

__all__ = [
    "CvaroptError",
    "CvaroptWarning",
    "Estimate",
    "InfeasibleError",
    "InputError",
    "Method",
    "SolverError",
    "TimeLimitError",
    "UnboundedError",
    "sample_returns",
    "simulate_market",
]
