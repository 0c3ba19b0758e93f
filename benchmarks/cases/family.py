"""Drawdowns, risk parity and robust CVaR, against skfolio and Riskfolio-Lib."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

import cvaropt as co
from benchmarks import units
from benchmarks.figures import Figure, speedup
from benchmarks.portfolios.mandate import Mandate
from benchmarks.portfolios.markets import simulated
from benchmarks.session import Session
from benchmarks.task import ALPHA, Contestant, Score, Task, cvar

_RADIUS, _RISK_AVERSION = 0.001, 1.0


@dataclass(frozen=True)
class LongOnly(Task):
    """Weights of at least 0 that sum to 1."""

    returns: pd.DataFrame

    def tiny(self) -> "LongOnly":
        return replace(self, returns=Mandate(self.returns).tiny().returns)

    def score(self, answer: np.ndarray) -> Score:
        violation = max(-answer.min(), abs(answer.sum() - 1))
        return Score(self.objective(answer, -(self.returns.to_numpy() @ answer)), float(violation))

    @abstractmethod
    def objective(self, weights: np.ndarray, losses: np.ndarray) -> float:
        """What is minimised."""


class Drawdown(LongOnly):
    def objective(self, weights: np.ndarray, losses: np.ndarray) -> float:
        path = -np.cumsum(losses)
        return cvar(np.maximum.accumulate(np.maximum(path, 0.0)) - path, ALPHA)


class Parity(LongOnly):
    def objective(self, weights: np.ndarray, losses: np.ndarray) -> float:
        """CVaR over the geometric mean of the weights, which is least at parity."""
        return cvar(losses, ALPHA) / float(np.exp(np.log(np.maximum(weights, 1e-300)).mean()))


class Robust(LongOnly):
    def objective(self, weights: np.ndarray, losses: np.ndarray) -> float:
        shift = _RADIUS * (1 + _RISK_AVERSION / (1 - ALPHA)) * weights.max()
        return float(losses.mean() + _RISK_AVERSION * cvar(losses, ALPHA) + shift)


def drawdown(session: Session) -> Iterator[Figure]:
    """Minimum CDaR on 2,500 × 200 and on the 20 real stocks."""
    contestants = {"cvaropt": _cdar, "skfolio": _cdar_skfolio, "Riskfolio-Lib": _cdar_riskfolio}
    yield from _on_both_markets(session, "Minimum CDaR", Drawdown, contestants)


def parity(session: Session) -> Iterator[Figure]:
    """Risk parity in CVaR on 2,500 × 200 and on the 20 real stocks."""
    contestants = {"cvaropt": _parity, "skfolio": _parity_skfolio, "Riskfolio-Lib": _parity_riskfolio}
    yield from _on_both_markets(session, "Risk parity", Parity, contestants)


def robust(session: Session) -> Iterator[Figure]:
    """Wasserstein-robust mean-CVaR on 500 × 20, against skfolio."""
    returns = simulated(*session.size((500, 20), (60, 5)))
    title = f"Robust mean-CVaR, {units.shape(*returns.shape)}"
    race = session.race(title, Robust(returns), {"cvaropt": _robust, "skfolio": _robust_skfolio}, speedup=100)
    yield speedup(race, 100, against="skfolio")


def _on_both_markets(
    session: Session, name: str, task: type[LongOnly], contestants: dict[str, Contestant]
) -> Iterator[Figure]:
    markets = {
        "simulated": lambda: simulated(*session.size((2500, 200), (300, 10))),
        "real": session.real_returns,
    }
    for origin, make in markets.items():
        returns = make()
        title = f"{name}, {origin} {units.shape(*returns.shape)}"
        yield speedup(session.race(title, task(returns), contestants, speedup=10), 10)


def _cdar(task: LongOnly) -> np.ndarray:
    return co.optimize(task.returns, co.MinCDaR(ALPHA)).weights.to_numpy()


def _parity(task: LongOnly) -> np.ndarray:
    return co.optimize(task.returns, co.RiskParity(ALPHA)).weights.to_numpy()


def _robust(task: LongOnly) -> np.ndarray:
    return co.optimize(task.returns, co.MeanCVaR(_RISK_AVERSION, ALPHA, radius=_RADIUS)).weights.to_numpy()


def _cdar_skfolio(task: LongOnly) -> np.ndarray:
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk

    return MeanRisk(risk_measure=RiskMeasure.CDAR, cdar_beta=ALPHA).fit(task.returns).weights_


def _parity_skfolio(task: LongOnly) -> np.ndarray:
    from skfolio import RiskMeasure
    from skfolio.optimization import RiskBudgeting

    return RiskBudgeting(risk_measure=RiskMeasure.CVAR, cvar_beta=ALPHA).fit(task.returns).weights_


def _robust_skfolio(task: LongOnly) -> np.ndarray:
    from skfolio.optimization import DistributionallyRobustCVaR

    model = DistributionallyRobustCVaR(_RISK_AVERSION, cvar_beta=ALPHA, wasserstein_ball_radius=_RADIUS)
    return model.fit(task.returns).weights_


def _riskfolio_model(task: LongOnly) -> Any:
    import riskfolio

    model = riskfolio.Portfolio(returns=task.returns, alpha=1 - ALPHA)
    model.assets_stats(method_mu="hist", method_cov="hist")
    return model


def _cdar_riskfolio(task: LongOnly) -> np.ndarray:
    found = _riskfolio_model(task).optimization(model="Classic", rm="CDaR", obj="MinRisk", hist=True)
    return found.to_numpy().ravel()


def _parity_riskfolio(task: LongOnly) -> np.ndarray:
    return _riskfolio_model(task).rp_optimization(model="Classic", rm="CVaR", hist=True).to_numpy().ravel()
