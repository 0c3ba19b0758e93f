"""Exports."""

from cvaropt.dynamic.arma import Arma, Farima
from cvaropt.dynamic.forecasting import forecast
from cvaropt.dynamic.garch import Figarch, Garch, Igarch
from cvaropt.dynamic.linear import Autoregression, MovingWindow, RandomWalk, RiskMetrics
from cvaropt.dynamic.model import Model, Window
from cvaropt.dynamic.result import Forecast
from cvaropt.validation.backtests import Backtest, backtest
from cvaropt.validation.diagnostics import Diagnostics, diagnose

__all__ = [
    "Arma",
    "Autoregression",
    "Backtest",
    "Diagnostics",
    "Farima",
    "Figarch",
    "Forecast",
    "Garch",
    "Igarch",
    "Model",
    "MovingWindow",
    "RandomWalk",
    "RiskMetrics",
    "Window",
    "backtest",
    "diagnose",
    "forecast",
]
