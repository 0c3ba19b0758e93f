"""A static estimator on the rolling window."""

from dataclasses import dataclass
from typing import ClassVar

from cvaropt.dynamic.model import Model, Parameters, Window
from cvaropt.errors import InputError
from cvaropt.estimators.estimate import apply_method, warn_if_short
from cvaropt.estimators.method import Method
from cvaropt.risk import Estimate

# These run an optimiser or a sampler, so they wait for a refit. The rest are redone in every period.
_SEARCHING = frozenset(
    ("student_t", "parametric", "monte_carlo", "richardson", "block_maxima", "pot", "mh", "bmh", "ipbmh")
)


@dataclass(frozen=True)
class Rolling(Model):
    """The estimate from the window's losses; above horizon 1, from their overlapping sums."""

    method: Method

    takes_horizon: ClassVar[bool] = True
    takes_compound: ClassVar[bool] = True

    @property
    def label(self) -> str:
        return self.method.name

    def _estimate(self, window: Window) -> Estimate:
        return apply_method(self.method, window.totals(), window.alpha, None, window.rng)

    def fit(self, window: Window) -> Parameters:
        if window.horizon > 1 and self.method.name == "block_maxima":
            raise InputError("It forecasts one period only: the maxima of overlapping sums understate risk.")
        warn_if_short(self.method, len(window.losses))
        return {"estimate": self._estimate(window)} if self.method.name in _SEARCHING else {}

    def predict(self, window: Window, parameters: Parameters) -> Estimate:
        return parameters["estimate"] if parameters else self._estimate(window)
