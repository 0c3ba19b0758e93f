"""Public names of the engine and the portfolios."""

from cvaropt.estimators.lp import LP, f_alpha
from cvaropt.lp.textbook import cvar_expression
from cvaropt.portfolio.constraints.bounds import Bounds
from cvaropt.portfolio.constraints.cardinality import Cardinality
from cvaropt.portfolio.constraints.custom import Custom
from cvaropt.portfolio.constraints.gross import Leverage, Turnover
from cvaropt.portfolio.constraints.linear import Budget, Group, Linear
from cvaropt.portfolio.constraints.risk import CVaRLimit, MinReturn
from cvaropt.portfolio.costs import TradingCosts
from cvaropt.portfolio.frontier import Frontier
from cvaropt.portfolio.history import WalkForward
from cvaropt.portfolio.objectives import MaxRatio, MaxReturn, MeanCVaR, MinCVaR
from cvaropt.portfolio.problem import Problem, frontier, optimize
from cvaropt.portfolio.result import Portfolio
from cvaropt.portfolio.walk_forward import walk_forward
from cvaropt.regression.quantile import quantile_regression
from cvaropt.regression.result import QuantileRegression

__all__ = [
    "LP",
    "Bounds",
    "Budget",
    "CVaRLimit",
    "Cardinality",
    "Custom",
    "Frontier",
    "Group",
    "Leverage",
    "Linear",
    "MaxRatio",
    "MaxReturn",
    "MeanCVaR",
    "MinCVaR",
    "MinReturn",
    "Portfolio",
    "Problem",
    "QuantileRegression",
    "TradingCosts",
    "Turnover",
    "WalkForward",
    "cvar_expression",
    "f_alpha",
    "frontier",
    "optimize",
    "quantile_regression",
    "walk_forward",
]
