"""Quantile regression."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import cvaropt as co
from benchmarks import units
from benchmarks.figures import GRAM, Figure, memory_against, speedup, time_multiple
from benchmarks.session import Session
from benchmarks.task import Score, Task

_QUANTILE = 0.95


@dataclass(frozen=True)
class Regression(Task):
    """An answer is the intercept and then the slopes. Its objective is the mean check loss."""

    response: np.ndarray
    regressors: np.ndarray

    @staticmethod
    def simulated(rows: int, columns: int) -> "Regression":
        """Normal regressors, and Student-t noise whose spread depends on the first of them."""
        rng = np.random.default_rng(0)
        regressors = rng.standard_normal((rows, columns))
        noise = rng.standard_t(4, rows) * np.exp(0.25 * regressors[:, 0])
        return Regression(1 + regressors @ rng.standard_normal(columns) + noise, regressors)

    @property
    def title(self) -> str:
        return f"Quantile regression, {units.shape(*self.regressors.shape)}"

    def tiny(self) -> "Regression":
        return Regression.simulated(1000, 2)

    def score(self, answer: np.ndarray) -> Score:
        residuals = self.response - answer[0] - self.regressors @ answer[1:]
        return Score(float(np.mean(residuals * (_QUANTILE - (residuals < 0)))))


def regression(session: Session) -> Iterator[Figure]:
    """Quantile regression against scikit-learn and pyqreg2, and the growth of its memory."""
    task = Regression.simulated(session.size(5000, 1000), 5)
    race = session.race(task.title, task, {"cvaropt": with_cvaropt, "scikit-learn": _with_scikit_learn})
    yield speedup(race, 100, against="scikit-learn")

    rows = session.size(1_000_000, 30_000)
    task, tenth = Regression.simulated(rows, 20), Regression.simulated(rows // 10, 20)
    bare = "pyqreg2 without standard errors"
    peers = {"pyqreg2": _with_pyqreg, bare: partial(_with_pyqreg, standard_errors=False)}
    race = session.race(task.title, task, {"cvaropt": with_cvaropt, **peers})
    yield speedup(race, 5, against="pyqreg2")
    yield speedup(race, None, against=bare, name=f"{task.title}: coefficients alone")
    base = session.race(tenth.title, tenth, {"cvaropt": with_cvaropt}).ours.measured
    yield memory_against(f"{task.title}: memory", race, base.memory, f"{rows // 10:,} rows", 11)


def wide_regression(session: Session) -> Iterator[Figure]:
    """Quantile regression on 10,000 × 500, in Gram products and against pyqreg2."""
    task = Regression.simulated(*session.size((10_000, 500), (1000, 60)))
    race = session.race(task.title, task, {"cvaropt": with_cvaropt, "pyqreg2": _with_pyqreg, GRAM: _gram})
    yield speedup(race, 1, against="pyqreg2")
    yield time_multiple(race, 20, GRAM, " Gram products")


def _gram(task: Regression) -> None:
    task.regressors.T @ task.regressors


def with_cvaropt(task: Regression, **options: Any) -> np.ndarray:
    return co.quantile_regression(task.response, task.regressors, _QUANTILE, **options).coef.to_numpy()


def _with_scikit_learn(task: Regression) -> np.ndarray:
    from sklearn.linear_model import QuantileRegressor

    # Its default alpha adds an L1 penalty.
    model = QuantileRegressor(quantile=_QUANTILE, alpha=0).fit(task.regressors, task.response)
    return np.r_[model.intercept_, model.coef_]


def _with_pyqreg(task: Regression, standard_errors: bool = True) -> np.ndarray:
    from pyqreg import QuantReg

    design = np.ones((len(task.response), 1 + task.regressors.shape[1]), order="F")
    design[:, 1:] = task.regressors
    model = QuantReg(task.response, design)
    # Its documented fit always adds standard errors, which cvaropt's does not. The other call is the step
    # that fit takes for 100,000 rows or more.
    if standard_errors:
        return model.fit(_QUANTILE, seed=0).params
    return model.fit_preproc_ipm(_QUANTILE, np.random.default_rng(0))
