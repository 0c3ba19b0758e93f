"""ARMA and fractionally integrated ARMA means."""

from dataclasses import dataclass
from typing import ClassVar

from cvaropt.dynamic.arma_fit import ArmaFit, fit_arma
from cvaropt.dynamic.innovations import Outlook
from cvaropt.dynamic.linear import LinearModel
from cvaropt.dynamic.model import Parameters
from cvaropt.dynamic.orders import check_orders, orders_up_to
from cvaropt.results import FloatArray


@dataclass(frozen=True)
class Arma(LinearModel):
    """X_t − μ = Σ a_i(X_{t−i} − μ) + ε_t + Σ b_j ε_{t−j}, by maximum likelihood (Box and Jenkins 1970).

    The loss over h periods is normal. Its mean is the sum of the h forecasts, and its variance is
    σ² Σ_{j<h} (ψ₀ + … + ψ_j)², where ψ are the moving-average weights. μ is the mean of the window.

    A moving-average root on the unit circle that an autoregressive root nearly cancels is an accident of the
    window. The pair is taken out, and the last coefficient of each kind is then 0.

    Parameters
    ----------
    p, q : int, default 1
        The autoregressive and moving-average orders.
    criterion : {"bic", "aic"}, optional
        Choose the orders by this at each refit, up to ``p`` and ``q``.
    tail, paths
        As for `RandomWalk`.

    Examples
    --------
    >>> import cvaropt as co
    >>> run = co.forecast(co.sample_returns()["WTI"][-1010:], model=co.Arma(1, 0))
    >>> run.parameters.columns.tolist()
    ['mean', 'ar1', 'sigma']
    """

    p: int = 1
    q: int = 1
    criterion: str | None = None

    name: ClassVar[str] = "arma"
    _closed_form: ClassVar[bool] = False
    _long_memory: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_orders(self.p, self.q, self.criterion, lowest_p=0)

    def _fewest_periods(self) -> int:
        return max(50, 10 * (self.p + self.q + 2))

    def _parameters(self, losses: FloatArray) -> Parameters:
        orders = orders_up_to(self.p, self.q) if self.criterion else [(self.p, self.q)]
        return fit_arma(losses, orders, self.criterion, long_memory=self._long_memory).parameters()

    def _residuals(self, losses: FloatArray, parameters: Parameters) -> FloatArray:
        return ArmaFit.from_parameters(parameters).errors(losses) / parameters["sigma"]

    def _outlook(self, losses: FloatArray, parameters: Parameters, horizon: int) -> Outlook:
        mean, weights = ArmaFit.from_parameters(parameters).outlook(losses, horizon)
        return mean, parameters["sigma"] * weights


@dataclass(frozen=True)
class Farima(Arma):
    """`Arma` fitted to (1 − L)^d (X_t − μ), for long memory (Granger and Joyeux 1980; Hosking 1981).

    d is the local Whittle estimate (Robinson 1995) from the lowest n^0.65 frequencies, within ±0.49. The
    Hurst exponent is d + ½. The options are those of `Arma`.

    Examples
    --------
    >>> import cvaropt as co
    >>> run = co.forecast(co.sample_returns()["WTI"][-1010:], model=co.Farima(0, 0))
    >>> bool(abs(run.parameters["d"].iloc[0]) < 0.1)
    True
    """

    name: ClassVar[str] = "farima"
    _long_memory: ClassVar[bool] = True
