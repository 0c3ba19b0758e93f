"""Exports."""

from cvaropt.dynamic.arma import Arma, Farima
from cvaropt.dynamic.forecasting import forecast
from cvaropt.dynamic.garch import Figarch, Garch, Igarch
from cvaropt.dynamic.linear import Autoregression, MovingWindow, RandomWalk, RiskMetrics
from cvaropt.dynamic.model import Model, Window
from cvaropt.dynamic.quantiles import Caviar, LinearQuantile
from cvaropt.dynamic.result import Forecast
from cvaropt.validation.backtests import Backtest, backtest
from cvaropt.validation.diagnostics import Diagnostics, diagnose
from cvaropt.validation.estimator_selection import EstimatorSelection, select_estimator
from cvaropt.validation.model_selection import ModelSelection, select_model

__all__ = [
    "Arma",
    "Autoregression",
    "Backtest",
    "Caviar",
    "Diagnostics",
    "EstimatorSelection",
    "Farima",
    "Figarch",
    "Forecast",
    "Garch",
    "Igarch",
    "LinearQuantile",
    "Model",
    "ModelSelection",
    "MovingWindow",
    "RandomWalk",
    "RiskMetrics",
    "Window",
    "backtest",
    "diagnose",
    "forecast",
    "select_estimator",
    "select_model",
]
