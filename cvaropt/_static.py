"""Exports."""

import cvaropt.estimators.catalog  # noqa: F401
from cvaropt.distributions.closed_form import closed_form
from cvaropt.distributions.diffusion import mean_reverting
from cvaropt.distributions.laws import cir, skew_normal_mixture, skew_t
from cvaropt.estimators.bayesian import BMH, IPBMH, MH
from cvaropt.estimators.covariance import DeltaNormal, delta_normal, lognormal_portfolio
from cvaropt.estimators.estimate import estimate
from cvaropt.estimators.extremes import POT, BlockMaxima, EmpiricalPOT
from cvaropt.estimators.hill import Hill
from cvaropt.estimators.historical import AgeWeighted, Historical, Stressed
from cvaropt.estimators.intervals import Interval, interval
from cvaropt.estimators.parametric import Normal, Parametric, StudentT
from cvaropt.estimators.sample import Interpolated, InuiKijima, Kernel, TailMean, Trimmed
from cvaropt.estimators.simulation import MonteCarlo, Richardson, monte_carlo, richardson
from cvaropt.estimators.tail_diagnostics import TailDiagnostics, tail_diagnostics
from cvaropt.validation.crosscheck import Validation, validate

__all__ = [
    "BMH",
    "IPBMH",
    "MH",
    "POT",
    "AgeWeighted",
    "BlockMaxima",
    "DeltaNormal",
    "EmpiricalPOT",
    "Hill",
    "Historical",
    "Interpolated",
    "Interval",
    "InuiKijima",
    "Kernel",
    "MonteCarlo",
    "Normal",
    "Parametric",
    "Richardson",
    "Stressed",
    "StudentT",
    "TailDiagnostics",
    "TailMean",
    "Trimmed",
    "Validation",
    "cir",
    "closed_form",
    "delta_normal",
    "estimate",
    "interval",
    "lognormal_portfolio",
    "mean_reverting",
    "monte_carlo",
    "richardson",
    "skew_normal_mixture",
    "skew_t",
    "tail_diagnostics",
    "validate",
]
