"""Monte Carlo and Richardson extrapolation, on a given model or on a law fitted to the data."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from cvaropt.distributions.closed_form import check_law, is_law, law_measures
from cvaropt.errors import InputError, spell, warn
from cvaropt.estimators.method import Method
from cvaropt.estimators.parametric import Parametric
from cvaropt.inputs.arguments import check_alpha, check_count, check_fraction, check_rng
from cvaropt.inputs.labels import as_floats
from cvaropt.inputs.tables import loss_sign
from cvaropt.results import FloatArray, Seed
from cvaropt.risk import Estimate, floor_rank, var_cvar


def check_draws(draws: int, alpha: float) -> int:
    """Refuse a simulation that would not reach the tail."""
    if floor_rank(check_count(draws, "draws") * (1 - alpha)) < 1:
        raise InputError(
            f"{draws} draws leave none beyond VaR. Raise draws well above {1 / (1 - alpha):.0f}.",
            option="draws",
        )
    return draws


def equal_tailed(draws: FloatArray, level: float) -> tuple[float, float]:
    """The interval that leaves (1 − level)/2 of the draws on each side. The draws may hold inf."""
    ordered = np.sort(draws)
    outside = floor_rank((len(draws) - 1) * (1 - level) / 2)
    return float(ordered[outside]), float(ordered[-1 - outside])


@dataclass(frozen=True)
class _Simulator:
    """A source of scenarios, and how they become losses."""

    model: Any
    sign: float = 1.0
    revalue: Callable[[Any], Any] | None = None

    @classmethod
    def checked(cls, model: Any, kind: str, revalue: Callable[[Any], Any] | None) -> "_Simulator":
        if is_law(model):
            model = check_law(model)
        elif not callable(model) and not hasattr(model, "rvs"):
            raise InputError(
                f"model must be a frozen SciPy law or a function (rng, size), not {model!r:.80}.",
                option="model",
            )
        if revalue is not None and not callable(revalue):
            raise InputError(
                f"revalue must be a function of the scenarios, not {revalue!r:.80}.", option="revalue"
            )
        return cls(model, loss_sign(kind), revalue)

    def losses(self, size: int, rng: np.random.Generator) -> FloatArray:
        if hasattr(self.model, "rvs"):
            scenarios = self.model.rvs(size=size, random_state=rng)
        else:
            scenarios = self.model.sample(size, rng=rng) if is_law(self.model) else self.model(rng, size)
        source = "model" if self.revalue is None else "revalue"
        values = as_floats(
            scenarios if self.revalue is None else self.revalue(scenarios), f"What {source} gives"
        )
        if values.shape != (size,):
            hint = " Pass revalue to value each scenario." if self.revalue is None and values.ndim > 1 else ""
            raise InputError(
                f"{source} must give one number for each of {size} draws, not {values.shape}.{hint}"
            )
        if not np.isfinite(values).all():
            raise InputError(f"{source} gave NaN or inf in draw {int(np.argmin(np.isfinite(values)))}.")
        return self.sign * values

    def runs(self, count: int, size: int, alpha: float, rng: np.random.Generator) -> FloatArray:
        """VaR and CVaR (columns) of each of ``count`` runs (rows)."""
        found = np.array([var_cvar(self.losses(size, rng), alpha) for _ in range(count)])
        if self._has_no_mean(alpha):
            found[:, 1] = math.inf
        return found

    def _has_no_mean(self, alpha: float) -> bool:
        """Draws cannot show that a tail has no mean, but a known law can."""
        if self.revalue is not None or not is_law(self.model):
            return False
        with np.errstate(all="ignore"):
            mean = self.model.mean()
        return not np.isfinite(mean) and math.isinf(law_measures(self.model, alpha, self.sign)[1])

    def extrapolate(
        self, alpha: float, order: int, runs: int, draws: int | None, rng: np.random.Generator
    ) -> Estimate:
        """Σ c_j·S_j, with S_j the mean of the runs of size j·draws and c_j = Π_{i≠j} j/(j − i)."""
        smallest = round(50 / (1 - alpha)) if draws is None else check_draws(draws, alpha)
        multiples = range(1, order + 2)
        if smallest * runs * sum(multiples) > 2e9 and draws is None:
            raise InputError(
                f"At {spell('alpha', alpha)} the defaults need billions of draws. Set draws and runs.",
                option="draws",
            )
        weights = np.array([math.prod(j / (j - i) for i in multiples if i != j) for j in multiples])
        means = np.array([self.runs(runs, j * smallest, alpha, rng).mean(axis=0) for j in multiples])
        var = float(weights @ means[:, 0])
        cvar = float(weights @ means[:, 1]) if np.isfinite(means).all() else math.inf
        if cvar < var:
            warn("Noise put the extrapolated CVaR below VaR, so VaR stands for both. Raise runs.")
        details = {"sizes": [j * smallest for j in multiples], "weights": weights.tolist(), "runs": runs}
        return Estimate(var, max(cvar, var), alpha, "richardson", details)


def monte_carlo(
    model: Any,
    alpha: float = 0.95,
    *,
    kind: str = "returns",
    revalue: Callable[[Any], Any] | None = None,
    draws: int = 10_000,
    runs: int = 1,
    level: float = 0.95,
    rng: Seed = None,
) -> Estimate:
    """VaR and CVaR of simulated scenarios, by historical simulation on the draws.

    Parameters
    ----------
    model : frozen SciPy law or function
        The source of scenarios. A function takes ``(rng, size)`` and returns that many, as the one from
        `lognormal_portfolio` does.
    alpha : float
        The confidence level.
    kind : {"returns", "losses"}
        Whether gains or losses are positive in the simulated values.
    revalue : function, optional
        Turns all the scenarios of a run into one value each, such as an option book's P&L.
    draws : int
        Scenarios in a run.
    runs : int
        Above 1, the result is the mean of the runs, and ``details`` holds ``var_interval`` and
        ``cvar_interval``: the ranges in which a share ``level`` of the single runs fell.
    level : float
        The coverage of those ranges.
    rng : int or Generator, optional
        The source of randomness.

    Examples
    --------
    >>> import cvaropt as co
    >>> found = co.monte_carlo(lambda rng, size: rng.normal(size=size), 0.95, draws=100_000, rng=0)
    >>> round(found.var, 1), round(found.cvar, 1)
    (1.6, 2.1)
    """
    alpha, level, runs = check_alpha(alpha), check_fraction(level, "level"), check_count(runs, "runs")
    found = _Simulator.checked(model, kind, revalue).runs(
        runs, check_draws(draws, alpha), alpha, check_rng(rng)
    )
    details: dict[str, Any] = {"draws": draws, "runs": runs}
    if runs > 1:
        details["var_interval"], details["cvar_interval"] = (equal_tailed(each, level) for each in found.T)
    var, cvar = found.mean(axis=0).tolist()
    return Estimate(var, cvar, alpha, "monte_carlo", details)


def richardson(
    model: Any,
    alpha: float = 0.95,
    *,
    kind: str = "returns",
    revalue: Callable[[Any], Any] | None = None,
    draws: int | None = None,
    runs: int = 100,
    order: int = 1,
    rng: Seed = None,
) -> Estimate:
    """Monte Carlo estimates at several sample sizes, extrapolated to an infinite one.

    With S_j the mean of ``runs`` estimates from j·``draws`` scenarios, the result is Σ c_j·S_j over
    j = 1 … order + 1, where c_j = Π_{i≠j} j/(j − i). That removes the bias terms 1/N … 1/N^order if
    draws·(1 − α) is a whole number. It also multiplies the noise: by 3, 9.5 and 31 at orders 1, 2 and 3.

    Parameters
    ----------
    model, alpha, kind, revalue, rng
        As in `monte_carlo`.
    draws : int, optional
        The smallest sample size. The default leaves 50 draws beyond VaR.
    runs : int
        Estimates at each size.
    order : int
        How many bias terms to remove.

    Examples
    --------
    >>> import cvaropt as co
    >>> from scipy import stats
    >>> round(co.richardson(stats.expon(), 0.95, kind="losses", rng=0).cvar)
    4
    """
    alpha, order, runs = check_alpha(alpha), check_count(order, "order"), check_count(runs, "runs")
    return _Simulator.checked(model, kind, revalue).extrapolate(alpha, order, runs, draws, check_rng(rng))


def _as_fit(family: Any) -> Parametric:
    return family if isinstance(family, Parametric) else Parametric(family)


@dataclass(frozen=True)
class MonteCarlo(Method):
    """`monte_carlo` on a law that is fitted to the losses.

    Parameters
    ----------
    family : str, ``scipy.stats`` family or Parametric
        What to fit.
    draws : int
        The number of simulated losses.

    Examples
    --------
    >>> import cvaropt as co
    >>> round(co.estimate([-1, 1] * 50, 0.95, co.MonteCarlo(draws=100_000), rng=0).cvar, 1)
    2.1
    """

    family: Any = "normal"
    draws: int = field(default=10_000, kw_only=True)

    name: ClassVar[str] = "monte_carlo"
    title: ClassVar[str] = "Monte Carlo"
    waits_for_refit: ClassVar[bool] = True

    def __post_init__(self) -> None:
        _as_fit(self.family)
        check_count(self.draws, "draws")

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        law, details = _as_fit(self.family)._fit(losses)
        var, cvar = _Simulator(law).runs(1, check_draws(self.draws, alpha), alpha, rng)[0]
        return Estimate(var, cvar, alpha, self.name, {**details, "draws": self.draws})


@dataclass(frozen=True)
class Richardson(Method):
    """`richardson` on a law that is fitted to the losses.

    Parameters
    ----------
    family : str, ``scipy.stats`` family or Parametric
        What to fit.
    draws, runs, order : int
        As in `richardson`.

    Examples
    --------
    >>> import cvaropt as co
    >>> co.estimate([-1, 1] * 50, 0.95, co.Richardson(order=2), rng=0).details["weights"]
    [0.5, -4.0, 4.5]
    """

    family: Any = "normal"
    draws: int | None = field(default=None, kw_only=True)
    runs: int = field(default=100, kw_only=True)
    order: int = field(default=1, kw_only=True)

    name: ClassVar[str] = "richardson"
    title: ClassVar[str] = "Richardson extrapolation"
    waits_for_refit: ClassVar[bool] = True

    def __post_init__(self) -> None:
        _as_fit(self.family)
        check_count(self.runs, "runs")
        check_count(self.order, "order")
        if self.draws is not None:
            check_count(self.draws, "draws")

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        law, details = _as_fit(self.family)._fit(losses)
        found = _Simulator(law).extrapolate(alpha, self.order, self.runs, self.draws, rng)
        return Estimate(found.var, found.cvar, alpha, self.name, {**details, **found.details})
