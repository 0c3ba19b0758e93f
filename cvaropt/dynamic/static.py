"""A static estimator on the rolling window."""

from dataclasses import dataclass, replace
from typing import ClassVar

from cvaropt.dynamic.model import Model, Parameters, Window
from cvaropt.errors import InputError
from cvaropt.estimators.estimate import apply_method, warn_if_short
from cvaropt.estimators.method import Method
from cvaropt.risk import Estimate


@dataclass(frozen=True)
class Rolling(Model):
    """The estimate from the window's losses; above horizon 1, from their overlapping sums."""

    method: Method

    takes_horizon: ClassVar[bool] = True
    takes_ahead: ClassVar[bool] = True
    takes_compound: ClassVar[bool] = True

    @property
    def label(self) -> str:
        return self.method.name

    def _estimate(self, window: Window) -> Estimate:
        # To a static method every coming period is alike, however far ahead.
        totals = replace(window, ahead=1).totals()
        return apply_method(self.method, totals, window.alpha, None, window.rng)

    def fit(self, window: Window) -> Parameters:
        if window.horizon > 1 and not self.method.takes_overlapping_sums:
            raise InputError(
                "It forecasts one period only: overlapping sums would make it understate risk.",
                option="horizon",
            )
        warn_if_short(self.method, len(window.losses))
        return {"estimate": self._estimate(window)} if self.method.waits_for_refit else {}

    def predict(self, window: Window, parameters: Parameters) -> Estimate:
        return parameters["estimate"] if parameters else self._estimate(window)
