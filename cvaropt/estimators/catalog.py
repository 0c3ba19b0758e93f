"""The built-in estimators, in the order in which tables list them."""

from cvaropt.estimators.bayesian import BMH, IPBMH, MH
from cvaropt.estimators.cornish_fisher import CornishFisher
from cvaropt.estimators.covariance import DeltaNormal
from cvaropt.estimators.extremes import POT, BlockMaxima
from cvaropt.estimators.hill import Hill
from cvaropt.estimators.historical import AgeWeighted, Historical, Stressed
from cvaropt.estimators.lp import LP
from cvaropt.estimators.method import METHODS, Method
from cvaropt.estimators.parametric import Normal, StudentT
from cvaropt.estimators.peaks import EmpiricalPOT
from cvaropt.estimators.sample import Interpolated, InuiKijima, Kernel, TailMean, Trimmed
from cvaropt.estimators.simulation import MonteCarlo, Richardson

BUILT_IN: tuple[type[Method], ...] = (
    LP,
    Historical,
    TailMean,
    InuiKijima,
    Interpolated,
    AgeWeighted,
    Stressed,
    Trimmed,
    Kernel,
    Normal,
    StudentT,
    DeltaNormal,
    CornishFisher,
    MonteCarlo,
    Richardson,
    BlockMaxima,
    POT,
    EmpiricalPOT,
    Hill,
    MH,
    BMH,
    IPBMH,
)

METHODS.update({method.name: method for method in BUILT_IN})
