"""The stationary tail of a mean-reverting diffusion (Andreev, Kanto and Malo 2005)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cvaropt.errors import InputError, SolverError
from cvaropt.inputs.arguments import check_alpha, check_number, check_positive
from cvaropt.inputs.labels import as_floats
from cvaropt.inputs.tables import loss_sign
from cvaropt.risk import Estimate

_PRECISE = {"method": "DOP853", "rtol": 1e-12, "dense_output": True}
_MOST_EVALUATIONS = 60_000


class _Side:
    """The stationary law between the mean m and one end of the support, up to a constant factor.

    With D = v/(2θ), the product g = D·f falls from 1 at the mean as d ln g = −(x − m)/D·dx. It is followed
    in a time t that stretches the approach to the end.
    """

    def __init__(self, mean: float, end: float, speed: float, variance: Callable[[float], float]) -> None:
        from scipy.integrate import solve_ivp

        self.mean, self.end, self.reach, self._speed, self._variance = (
            mean,
            end,
            abs(end - mean),
            speed,
            variance,
        )
        self._evaluations = 0
        self.unit = math.sqrt(self._spread(mean))
        # Much nearer to an end other than 0, rounding in x would swamp the variance.
        last = math.log1p(1e5 * self.reach / abs(end)) if 0 < abs(end) < math.inf else 250.0

        def fall(t: float, _: Any) -> list[float]:
            return [-self.distance(t) * self._pace(t)]

        def negligible(t: float, log_g: Any) -> float:
            return float(log_g[0] - math.log1p(self.distance(t) / self.unit) + 50)

        negligible.terminal = True  # type: ignore[attr-defined]
        first = min(self.unit / self.reach, last, 1.0) / 100 or 0.01
        path = solve_ivp(fall, (0, last), [0.0], events=negligible, atol=1e-13, first_step=first, **_PRECISE)
        self.last, self._log_g = float(path.t[-1]), path.sol
        if not path.success or fall(self.last, None)[0] > -1e-3:
            raise InputError(
                "This diffusion has no stationary law with that mean on that support: the variance must "
                "vanish at a finite end and nowhere else, and grow no faster than x² towards an infinite one."
            )
        # Summed from the far end, a small tail keeps its digits. The mass beyond is g over its mean distance.
        rest = self.g(self.last) / min(self.reach, 2 * self.distance(self.last))
        self._mass = solve_ivp(
            lambda t, _: [-self.g(t) * self._pace(t)],
            (self.last, 0),
            [rest],
            atol=1e-22 / self.unit,
            **_PRECISE,
        ).sol

    def _spread(self, x: float) -> float:
        self._evaluations += 1
        value = float(self._variance(x))
        if not 0 < value < math.inf or self._evaluations > _MOST_EVALUATIONS:
            raise InputError(
                f"variance is {value:g} at x = {x:g}. It must be positive and smooth there: check support."
            )
        return value / (2 * self._speed)

    def distance(self, t: float) -> float:
        return self.unit * math.expm1(t) if math.isinf(self.reach) else -self.reach * math.expm1(-t)

    def _pace(self, t: float) -> float:
        """|dx/dt| over D."""
        if math.isinf(self.reach):
            return (
                self.unit * math.exp(t) / self._spread(self.mean + math.copysign(self.distance(t), self.end))
            )
        return self.reach * math.exp(-t) / self._spread(self.end + (self.mean - self.end) * math.exp(-t))

    def mass(self, t: float) -> float:
        """The mass beyond the point reached at t."""
        return float(self._mass(t)[0])

    def g(self, t: float) -> float:
        return math.exp(self._log_g(t)[0])

    def cut(self, mass: float) -> tuple[float, float]:
        """The distance that leaves this much mass beyond it, and g there."""
        from scipy.optimize import brentq

        if mass <= self.mass(self.last):
            raise SolverError("VaR lies too near the end of the support to be found.")
        t = brentq(lambda t: self.mass(t) - mass, 0, self.last, xtol=1e-16) if mass < self.mass(0) else 0.0
        return self.distance(t), self.g(t)


def mean_reverting(
    mean: float,
    speed: float,
    variance: Callable[[float], float],
    alpha: float = 0.95,
    *,
    kind: str,
    support: tuple[float, float] = (-math.inf, math.inf),
) -> Estimate:
    """VaR and CVaR of the stationary law of dX = −θ(X − m)dt + √v(X) dW.

    With q the quantile and f the stationary density, the mean beyond q is m ± v(q)·f(q)/(2θ(1 − α))
    (Andreev, Kanto and Malo 2005). The equation fixes f, so it is worked out rather than asked for.

    Parameters
    ----------
    mean, speed : float
        m and θ.
    variance : function
        v(x), positive inside the support.
    alpha : float
        The confidence level.
    kind : {"returns", "losses"}
        As in `closed_form`: ``"losses"`` reads the upper tail.
    support : (float, float)
        The range of X. The variance must vanish at a finite end.

    Examples
    --------
    >>> import cvaropt as co
    >>> co.mean_reverting(0.0, 0.5, lambda x: 1.0, 0.95, kind="losses")
    Estimate(mean_reverting, 95%: var=1.64485, cvar=2.06271)
    """
    alpha, sign = check_alpha(alpha), loss_sign(kind)
    mean, speed, ends = (
        check_number(mean, "mean"),
        check_positive(speed, "speed"),
        as_floats(support, "support"),
    )
    if ends.shape != (2,) or not ends[0] < mean < ends[1]:
        raise InputError(
            f"support must be (low, high) with the mean {mean:g} between, not {support!r}.", option="support"
        )
    if not callable(variance):
        raise InputError(
            f"variance must be a function of x, such as lambda x: 0.04, not {variance!r}.", option="variance"
        )

    with np.errstate(all="ignore"):
        bad, good = (_Side(mean, end, speed, variance) for end in ends.tolist()[:: -int(sign)])
    total = bad.mass(0) + good.mass(0)
    if (1 - alpha) * total <= bad.mass(0):
        distance, g = bad.cut((1 - alpha) * total)
    else:
        distance, g = good.cut(alpha * total)
        distance = -distance
    return Estimate(sign * mean + distance, sign * mean + g / (total * (1 - alpha)), alpha, "mean_reverting")
