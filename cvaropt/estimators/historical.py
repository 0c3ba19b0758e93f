"""Historical simulation: the exact measures of the sample itself."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from cvaropt.estimators.method import Method
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate, var_cvar

TRADING_YEAR = 250


@dataclass(frozen=True)
class Historical(Method):
    """Historical simulation, by sorting (Rockafellar and Uryasev 2002).

    VaR is the smallest loss whose cumulative probability reaches α, and
    CVaR = VaR + Σ p_i (X_i − VaR)⁺ / (1 − α).

    Examples
    --------
    >>> import cvaropt as co
    >>> co.estimate(range(1, 501), 0.99, co.Historical(), kind="losses")
    Estimate(historical, 99%: var=495, cvar=498)
    """

    name: ClassVar[str] = "historical"
    takes_probabilities: ClassVar[bool] = True
    advised_size: ClassVar[int] = TRADING_YEAR

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        return Estimate(*var_cvar(losses, alpha, probabilities), alpha, self.name)
