"""What a portfolio is to be best at."""

from cvaropt.portfolio.objectives.base import ConvexObjective, Objective, check_objective
from cvaropt.portfolio.objectives.reward import MaxRatio, MaxReturn, MeanCVaR
from cvaropt.portfolio.objectives.risk import MIN_CVAR, MinCDaR, MinCVaR, MixedCVaR, RiskParity

__all__ = [
    "MIN_CVAR",
    "ConvexObjective",
    "MaxRatio",
    "MaxReturn",
    "MeanCVaR",
    "MinCDaR",
    "MinCVaR",
    "MixedCVaR",
    "Objective",
    "RiskParity",
    "check_objective",
]
