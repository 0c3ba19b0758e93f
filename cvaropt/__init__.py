"""Exact, fast CVaR portfolio optimization, with VaR and CVaR estimators and backtests.

The names in ``__all__`` are the public API. Every submodule is private.
"""

from cvaropt.distributions.closed_form import closed_form
from cvaropt.distributions.diffusion import mean_reverting
from cvaropt.distributions.laws import cir, skew_normal_mixture, skew_t
from cvaropt.dynamic.arma import Arma, Farima
from cvaropt.dynamic.forecasting import forecast
from cvaropt.dynamic.garch import Figarch, Garch, Igarch
from cvaropt.dynamic.linear import Autoregression, MovingWindow, RandomWalk, RiskMetrics
from cvaropt.dynamic.model import Model, Window
from cvaropt.dynamic.quantiles import Caviar, LinearQuantile
from cvaropt.dynamic.result import Forecast
from cvaropt.errors import (
    CvaroptError,
    CvaroptWarning,
    InfeasibleError,
    InputError,
    SolverError,
    TimeLimitError,
    UnboundedError,
)
from cvaropt.estimators.bayesian import BMH, IPBMH, MH
from cvaropt.estimators.cornish_fisher import CornishFisher, cornish_fisher
from cvaropt.estimators.covariance import DeltaNormal, delta_normal, lognormal_portfolio
from cvaropt.estimators.estimate import estimate
from cvaropt.estimators.extremes import POT, BlockMaxima
from cvaropt.estimators.hill import Hill
from cvaropt.estimators.historical import AgeWeighted, Historical, Stressed
from cvaropt.estimators.interval_result import Interval
from cvaropt.estimators.intervals import interval
from cvaropt.estimators.lp import LP, f_alpha
from cvaropt.estimators.method import Method, Resampling
from cvaropt.estimators.parametric import Normal, Parametric, StudentT
from cvaropt.estimators.peaks import EmpiricalPOT, WorstLoss
from cvaropt.estimators.sample import Interpolated, InuiKijima, Kernel, TailMean, Trimmed
from cvaropt.estimators.simulation import MonteCarlo, Richardson, monte_carlo, richardson
from cvaropt.estimators.tail_diagnostics import TailDiagnostics, tail_diagnostics
from cvaropt.files.read import read_returns, read_vector
from cvaropt.lp.reference.textbook import cvar_expression
from cvaropt.portfolio.constraints.bounds import Bounds
from cvaropt.portfolio.constraints.cardinality import Cardinality
from cvaropt.portfolio.constraints.custom import Custom
from cvaropt.portfolio.constraints.gross import Leverage, Turnover
from cvaropt.portfolio.constraints.linear import Budget, Group, Linear
from cvaropt.portfolio.constraints.risk import CDaRLimit, CVaRLimit, MinReturn, VolatilityLimit
from cvaropt.portfolio.costs import TradingCosts
from cvaropt.portfolio.evaluation import Evaluation, evaluate
from cvaropt.portfolio.frontier import Frontier
from cvaropt.portfolio.objectives import (
    MaxRatio,
    MaxReturn,
    MeanCVaR,
    MinCDaR,
    MinCVaR,
    MixedCVaR,
    RiskParity,
)
from cvaropt.portfolio.orders import Orders, orders
from cvaropt.portfolio.problem import Problem, frontier, optimize
from cvaropt.portfolio.result import Portfolio
from cvaropt.regression.quantile import quantile_regression
from cvaropt.regression.result import QuantileRegression
from cvaropt.report.writing import write_report
from cvaropt.risk import Estimate
from cvaropt.scenarios.generation import generate_scenarios
from cvaropt.scenarios.pooling import Posterior, entropy_pooling
from cvaropt.scenarios.samples import sample_returns, simulate_market
from cvaropt.scenarios.views import View
from cvaropt.validation.backtests import Backtest, backtest
from cvaropt.validation.cross_validation import cross_validate
from cvaropt.validation.cross_validation_result import CrossValidation
from cvaropt.validation.crosscheck import Validation, validate
from cvaropt.validation.diagnostics import Diagnostics, diagnose
from cvaropt.validation.estimator_selection import EstimatorSelection, select_estimator
from cvaropt.validation.history import WalkForward
from cvaropt.validation.model_selection import ModelSelection, select_model
from cvaropt.validation.walk_forward import walk_forward
from cvaropt.version import __version__ as __version__

__all__ = [
    "BMH",
    "IPBMH",
    "LP",
    "MH",
    "POT",
    "AgeWeighted",
    "Arma",
    "Autoregression",
    "Backtest",
    "BlockMaxima",
    "Bounds",
    "Budget",
    "CDaRLimit",
    "CVaRLimit",
    "Cardinality",
    "Caviar",
    "CornishFisher",
    "CrossValidation",
    "Custom",
    "CvaroptError",
    "CvaroptWarning",
    "DeltaNormal",
    "Diagnostics",
    "EmpiricalPOT",
    "Estimate",
    "EstimatorSelection",
    "Evaluation",
    "Farima",
    "Figarch",
    "Forecast",
    "Frontier",
    "Garch",
    "Group",
    "Hill",
    "Historical",
    "Igarch",
    "InfeasibleError",
    "InputError",
    "Interpolated",
    "Interval",
    "InuiKijima",
    "Kernel",
    "Leverage",
    "Linear",
    "LinearQuantile",
    "MaxRatio",
    "MaxReturn",
    "MeanCVaR",
    "Method",
    "MinCDaR",
    "MinCVaR",
    "MinReturn",
    "MixedCVaR",
    "Model",
    "ModelSelection",
    "MonteCarlo",
    "MovingWindow",
    "Normal",
    "Orders",
    "Parametric",
    "Portfolio",
    "Posterior",
    "Problem",
    "QuantileRegression",
    "RandomWalk",
    "Resampling",
    "Richardson",
    "RiskMetrics",
    "RiskParity",
    "SolverError",
    "Stressed",
    "StudentT",
    "TailDiagnostics",
    "TailMean",
    "TimeLimitError",
    "TradingCosts",
    "Trimmed",
    "Turnover",
    "UnboundedError",
    "Validation",
    "View",
    "VolatilityLimit",
    "WalkForward",
    "Window",
    "WorstLoss",
    "backtest",
    "cir",
    "closed_form",
    "cornish_fisher",
    "cross_validate",
    "cvar_expression",
    "delta_normal",
    "diagnose",
    "entropy_pooling",
    "estimate",
    "evaluate",
    "f_alpha",
    "forecast",
    "frontier",
    "generate_scenarios",
    "interval",
    "lognormal_portfolio",
    "mean_reverting",
    "monte_carlo",
    "optimize",
    "orders",
    "quantile_regression",
    "read_returns",
    "read_vector",
    "richardson",
    "sample_returns",
    "select_estimator",
    "select_model",
    "simulate_market",
    "skew_normal_mixture",
    "skew_t",
    "tail_diagnostics",
    "validate",
    "walk_forward",
    "write_report",
]
