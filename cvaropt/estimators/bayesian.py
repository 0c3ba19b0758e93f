"""The Bayesian estimators MH, BMH and IPBMH (Martín, Parra, Sanjuán and Pizarro)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from cvaropt.distributions.extremes import LOWEST_SHAPE, pot_var_cvar
from cvaropt.distributions.fitting import check_varies
from cvaropt.errors import InputError, spell, warn
from cvaropt.estimators.baselines import BASELINES, Posterior, TailPrior
from cvaropt.estimators.extremes import Exceedances, exceedances
from cvaropt.estimators.method import Method
from cvaropt.estimators.metropolis import Chain, metropolis
from cvaropt.estimators.simulation import equal_tailed
from cvaropt.inputs.arguments import (
    check_choice,
    check_count,
    check_flag,
    check_fraction,
    check_number,
    check_threshold,
)
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate


def _gpd_log_likelihood(excesses: FloatArray) -> Callable[[float, float], float]:
    """ℓ(ξ, ln σ) = −k·ln σ − (1 + 1/ξ)·Σ ln(1 + ξy/σ)."""
    count, total, largest = len(excesses), float(excesses.sum()), float(excesses.max())
    work = np.empty(count)

    def log_likelihood(shape: float, log_scale: float) -> float:
        if abs(log_scale) > 300:
            return -math.inf
        if shape == 0:
            return -count * log_scale - total * math.exp(-log_scale)
        ratio = shape * math.exp(-log_scale)
        if ratio * largest <= -1:
            return -math.inf
        logs = float(np.add.reduce(np.log1p(np.multiply(excesses, ratio, work), work)))
        return -count * log_scale - (1 + 1 / shape) * logs

    return log_likelihood


@dataclass(frozen=True, kw_only=True)
class Bayesian(Method):
    """What the three share: the sampler's settings, and the summary of the posterior draws."""

    level: float = field(default=0.95, repr=False)
    draws: int = field(default=10_000, repr=False)
    burn_in: int = field(default=3_000, repr=False)
    thin: int = field(default=1, repr=False)

    waits_for_refit: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_fraction(self.level, "level")
        check_count(self.draws, "draws", low=100)
        check_count(self.burn_in, "burn_in", low=0)
        check_count(self.thin, "thin")

    def _intervals(self) -> tuple[str, ...]:
        return ("posterior",)

    def _at_level(self, level: float) -> Method:
        return replace(self, level=level)

    def _sampler(self, rng: np.random.Generator) -> Callable[..., Chain]:
        def sample(
            log_density: Callable[..., float], start: Sequence[float], steps: Sequence[float]
        ) -> Chain:
            return metropolis(
                log_density, start, steps, rng, draws=self.draws, burn_in=self.burn_in, thin=self.thin
            )

        return sample

    def _baseline_posterior(self, baseline: str, losses: FloatArray, rng: np.random.Generator) -> Posterior:
        check_varies(losses, 3)
        return BASELINES[baseline].posterior(losses, self.draws, self._sampler(rng), rng)

    def _summary(
        self,
        measures: tuple[FloatArray, FloatArray],
        alpha: float,
        chain: Chain | None,
        details: dict[str, Any],
    ) -> Estimate:
        size = self.draws if chain is None else round(chain.effective_size())
        if size < 50:
            warn(
                f"The chain's {self.draws} draws are worth only {size} independent ones. Raise draws or thin."
            )
        summary = {
            "level": self.level,
            "var_interval": equal_tailed(measures[0], self.level),
            "cvar_interval": equal_tailed(measures[1], self.level),
            "acceptance_rate": 1.0 if chain is None else chain.acceptance_rate,
            "effective_size": size,
        }
        return Estimate(np.median(measures[0]), np.median(measures[1]), alpha, self.name, details | summary)


def _medians(parameters: dict[str, FloatArray]) -> dict[str, Any]:
    return {name: float(np.median(draws)) for name, draws in parameters.items()}


def _tail(losses: FloatArray, alpha: float, level: float, needed: int) -> Exceedances:
    if alpha <= level:
        raise InputError(
            f"{spell('alpha', alpha)} must be above the threshold, {level:g}. Raise it or lower that.",
            option="alpha",
        )
    return exceedances(losses, level, needed)


def _tail_measures(
    method: "MH | IPBMH",
    tail: Exceedances,
    gpd: dict[str, FloatArray],
    alpha: float,
    rng: np.random.Generator,
) -> tuple[FloatArray, FloatArray]:
    """VaR and CVaR of each draw of the GPD, with a share ζ above the threshold that is drawn too."""
    count = len(tail.excesses)
    if method.fixed_share:
        share: Any = 1 - method.threshold
    else:
        share = rng.beta(count + 1, len(tail.above) - count, method.draws)
    return pot_var_cvar(tail.threshold, gpd["shape"], gpd["scale"], share, alpha)


def _tail_details(tail: Exceedances, gpd: dict[str, FloatArray]) -> dict[str, Any]:
    return {"threshold": tail.threshold, "excesses": len(tail.excesses), **_medians(gpd)}


@dataclass(frozen=True)
class MH(Bayesian):
    """The posterior of a generalised Pareto tail under Jeffreys' prior, from the excesses alone.

    The prior is 1/(σ(1 + ξ)√(1 + 2ξ)) (Castellanos and Cabras 2007). Each draw goes through the formulas of
    `POT`, and the medians are reported. ``details`` holds the credible intervals ``var_interval`` and
    ``cvar_interval``, the ``acceptance_rate`` and the ``effective_size``.

    Parameters
    ----------
    threshold : float
        The level whose historical VaR is the threshold. It must be below alpha and leave three excesses.
    max_shape : float
        The prior's bound on ξ. The default assumes that CVaR exists; ``math.inf`` does not.
    fixed_share : bool
        Take the probability above the threshold as 1 − threshold, as published, instead of drawing it.
    level : float
        The probability of the equal-tailed credible intervals.
    draws, burn_in, thin : int
        The draws kept, the sweeps dropped before them, and the sweeps for each draw kept.

    Examples
    --------
    >>> import cvaropt as co
    >>> found = co.estimate(co.sample_returns()["S&P 500"][-250:], 0.99, co.MH(), rng=0)
    >>> low, high = found.details["cvar_interval"]
    >>> low < found.cvar < high
    True
    """

    threshold: float = 0.9
    max_shape: float = field(default=1.0, kw_only=True)
    fixed_share: bool = field(default=False, kw_only=True)

    name: ClassVar[str] = "mh"
    title: ClassVar[str] = "Bayesian tail (MH)"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_threshold(self.threshold)
        check_flag(self.fixed_share, "fixed_share")
        if self.max_shape != math.inf and check_number(self.max_shape, "max_shape") <= 0:
            raise InputError(f"max_shape must be above 0, not {self.max_shape:g}.", option="max_shape")

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        tail = _tail(losses, alpha, self.threshold, 3)
        unit = float(np.median(tail.excesses)) / math.log(2)
        log_likelihood, max_shape = _gpd_log_likelihood(tail.excesses / unit), self.max_shape

        def log_posterior(shape: float, log_scale: float) -> float:
            if not LOWEST_SHAPE < shape < max_shape:
                return -math.inf
            # The prior's 1/σ cancels against the change of variable to ln σ.
            return log_likelihood(shape, log_scale) - math.log1p(shape) - math.log1p(2 * shape) / 2

        chain = self._sampler(rng)(log_posterior, [0.0, 0.0], [0.1, 0.1])
        gpd = {"shape": chain.draws[:, 0], "scale": unit * np.exp(chain.draws[:, 1])}
        if (heavy := np.mean(gpd["shape"] > 0.8)) > 0.1:
            warn(
                f"{heavy:.0%} of the draws have a shape above 0.8. The tail may have no mean, so doubt CVaR."
            )
        return self._summary(
            _tail_measures(self, tail, gpd, alpha, rng), alpha, chain, _tail_details(tail, gpd)
        )


@dataclass(frozen=True)
class BMH(Bayesian):
    """The posterior of a baseline family fitted to all the losses, read through its closed form.

    It is the most accurate of the three if the family is right, and is biased if not. ``details`` is as in
    `MH`; the normal and exponential posteriors are drawn exactly, with an acceptance rate of 1.

    Parameters
    ----------
    baseline : {"normal", "exponential", "gamma", "cauchy"}
        The family. The exponential and the gamma need positive losses; the Cauchy has an infinite CVaR.
    level, draws, burn_in, thin
        As in `MH`.

    Examples
    --------
    >>> import cvaropt as co
    >>> round(co.estimate([0.5, 1.5] * 500, 0.95, co.BMH("exponential"), kind="losses", rng=0).cvar, 1)
    4.0
    """

    baseline: str = "normal"

    name: ClassVar[str] = "bmh"
    title: ClassVar[str] = "Bayesian baseline law (BMH)"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice(self.baseline, "baseline", BASELINES)

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        parameters, chain = self._baseline_posterior(self.baseline, losses, rng)
        measures = BASELINES[self.baseline].measures(alpha, **parameters)
        return self._summary(measures, alpha, chain, {"baseline": self.baseline, **_medians(parameters)})


@dataclass(frozen=True)
class IPBMH(Bayesian):
    """`MH` under an informative prior, centred on the tail that the baseline fitted by `BMH` implies.

    With the right baseline its CVaR is more accurate than MH's, but less than BMH's. With a wrong one it is
    biased. Its credible intervals are too narrow either way.

    Parameters
    ----------
    baseline : {"normal", "exponential", "gamma", "cauchy"}
        As in `BMH`.
    threshold : float
        As in `MH`. The priors are curves fitted from 0.9 to 0.99; only the exponential's holds elsewhere.
    fixed_share, level, draws, burn_in, thin
        As in `MH`.

    Examples
    --------
    >>> import cvaropt as co
    >>> import numpy as np
    >>> returns = np.random.default_rng(0).normal(size=1000)
    >>> round(co.estimate(returns, 0.95, co.IPBMH("normal"), rng=0).details["shape"], 1)
    -0.1
    """

    baseline: str = "normal"
    threshold: float = field(default=0.9, kw_only=True)
    fixed_share: bool = field(default=False, kw_only=True)

    name: ClassVar[str] = "ipbmh"
    title: ClassVar[str] = "Bayesian tail with an informative prior (IPBMH)"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice(self.baseline, "baseline", BASELINES)
        check_flag(self.fixed_share, "fixed_share")
        if not 0.9 <= check_threshold(self.threshold) <= 0.99 and self.baseline != "exponential":
            raise InputError(
                f"The {self.baseline} prior holds for a threshold from 0.9 to 0.99, not {self.threshold:g}.",
                option="threshold",
            )
        if self.baseline == "gamma" and self.threshold != 0.9:
            warn(f"The gamma prior suits a threshold of 0.9, and is biased at {self.threshold:g}.")

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        tail = _tail(losses, alpha, self.threshold, 1)
        fitted = _medians(self._baseline_posterior(self.baseline, losses, rng)[0])
        prior = BASELINES[self.baseline].tail_prior(self.threshold, len(losses), **fitted)
        chain = self._tail_chain(tail.excesses, prior, rng)
        shape = chain.draws[:, 0] if prior.shape_deviation else np.zeros(self.draws)
        gpd = {"shape": shape, "scale": prior.scale * np.exp(chain.draws[:, -1])}
        var, cvar = _tail_measures(self, tail, gpd, alpha, rng)
        if self.baseline == "cauchy":
            cvar = np.full(self.draws, math.inf)
        details = {"baseline": self.baseline, "prior": prior._asdict(), **_tail_details(tail, gpd)}
        return self._summary((var, cvar), alpha, chain, details)

    def _tail_chain(self, excesses: FloatArray, prior: TailPrior, rng: np.random.Generator) -> Chain:
        """Draws of ξ, unless the prior fixes it at 0, and of ln σ in units of its prior mean."""
        log_likelihood = _gpd_log_likelihood(excesses / prior.scale)
        centre, shape_doubt, scale_doubt = (
            prior.shape,
            prior.shape_deviation,
            prior.scale_deviation / prior.scale,
        )

        def scale_prior(log_scale: float) -> float:
            return log_scale - (math.expm1(log_scale) / scale_doubt) ** 2 / 2

        def log_posterior(shape: float, log_scale: float) -> float:
            shape_prior = -(((shape - centre) / shape_doubt) ** 2) / 2
            return log_likelihood(shape, log_scale) + shape_prior + scale_prior(log_scale)

        if shape_doubt == 0:
            return self._sampler(rng)(lambda log: log_likelihood(0.0, log) + scale_prior(log), [0.0], [0.1])
        return self._sampler(rng)(log_posterior, [max(centre, 0.0), 0.0], [0.1, 0.1])
