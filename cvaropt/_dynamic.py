"""Exports."""

from cvaropt.dynamic.result import Forecast
from cvaropt.validation.backtests import Backtest, backtest

__all__ = ["Backtest", "Forecast", "backtest"]
