"""Extreme-value estimators that fit a law: peaks over threshold and block maxima."""

import math
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from cvaropt.distributions.extremes import box_cox, fit_gev, fit_gpd, pot_var_cvar
from cvaropt.distributions.fitting import check_varies
from cvaropt.errors import InputError, spell
from cvaropt.estimators.historical import TRADING_YEAR
from cvaropt.estimators.method import Method, Resampling
from cvaropt.estimators.simulation import check_draws
from cvaropt.inputs.arguments import check_count, check_threshold
from cvaropt.results import BoolArray, FloatArray, level_text
from cvaropt.risk import PROBABILITY_GUARD, Estimate, value_at_risk, var_cvar

FEWEST_EXCESSES = 10
FEWEST_BLOCKS = 10


class Exceedances(NamedTuple):
    """The threshold u, which losses exceed it, by how much, and their share ζ of the probability."""

    threshold: float
    above: BoolArray
    excesses: FloatArray
    share: float


def exceedances(
    losses: FloatArray, level: float, needed: int, weights: FloatArray | None = None
) -> Exceedances:
    """The losses above the historical VaR at ``level``, of which there must be ``needed``."""
    check_varies(losses, 2, weights)
    threshold = value_at_risk(losses, level, weights)
    above = losses > threshold if weights is None else (losses > threshold) & (weights > 0)
    excesses = losses[above] - threshold
    if len(excesses) < needed:
        raise InputError(
            f"Only {len(excesses)} of {len(losses)} losses exceed the {level_text(level)} threshold, "
            f"and this method needs {needed}. Give more data or lower the threshold.",
            option="threshold",
        )
    share = len(excesses) / len(losses) if weights is None else float(weights[above].sum())
    return Exceedances(threshold, above, excesses, share)


def tail_beyond(
    losses: FloatArray, alpha: float, level: float | None, weights: FloatArray | None = None
) -> Exceedances:
    """The exceedances of a threshold that lies below VaR."""
    if level is None:
        if alpha <= 0.5:
            raise InputError(
                f"{spell('alpha', alpha)} is not in the tail, which is all that this method describes.",
                option="alpha",
            )
        level = min(0.9, 2 * alpha - 1)
    tail = exceedances(losses, level, FEWEST_EXCESSES, weights)
    if 1 - alpha > tail.share + PROBABILITY_GUARD:
        raise InputError(
            f"{spell('alpha', alpha)} is below the threshold, which only {tail.share:.2%} of the losses "
            f"exceed. Raise {spell('alpha')} or lower the threshold.",
            option="alpha",
        )
    return tail


@dataclass(frozen=True)
class POT(Method):
    """Peaks over threshold: a generalised Pareto law, fitted by likelihood to the excesses over u.

    With ζ the share of losses above u, VaR = u + σ·((ζ/(1 − α))^ξ − 1)/ξ and
    CVaR = (VaR + σ − ξu)/(1 − ξ), which is infinite from ξ = 1 on. The fit keeps ξ ≥ −0.5.

    Parameters
    ----------
    threshold : float, optional
        The level whose historical VaR is u. The default is the lower of 0.9 and 2α − 1.
    draws : int, optional
        Read the fitted law by this many Monte Carlo draws instead of by formula.

    Examples
    --------
    >>> import cvaropt as co
    >>> found = co.estimate(co.sample_returns()["S&P 500"], 0.999, co.POT(threshold=0.95))
    >>> round(found.cvar, 2)
    0.08
    """

    threshold: float | None = None
    draws: int | None = field(default=None, kw_only=True)

    name: ClassVar[str] = "pot"
    title: ClassVar[str] = "Peaks over threshold"
    waits_for_refit: ClassVar[bool] = True
    takes_probabilities: ClassVar[bool] = True
    advised_size: ClassVar[int] = TRADING_YEAR

    def __post_init__(self) -> None:
        if self.threshold is not None:
            check_threshold(self.threshold)
        if self.draws is not None:
            check_count(self.draws, "draws")

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        tail = tail_beyond(losses, alpha, self.threshold, probabilities)
        shape, scale = fit_gpd(tail.excesses, None if probabilities is None else probabilities[tail.above])
        var, cvar = pot_var_cvar(tail.threshold, shape, scale, tail.share, alpha)
        if self.draws is not None:
            level = 1 - (1 - alpha) / tail.share
            excesses = scale * box_cox(shape, rng.standard_exponential(check_draws(self.draws, level)))
            var, simulated = var_cvar(tail.threshold + excesses, level)
            cvar = simulated if shape < 1 else math.inf
        details = {
            "threshold": tail.threshold,
            "excesses": len(tail.excesses),
            "shape": shape,
            "scale": scale,
        }
        return Estimate(var, cvar, alpha, self.name, details)


@dataclass(frozen=True)
class BlockMaxima(Method):
    """A generalised extreme value law G, fitted by likelihood to the worst loss of each block.

    One period's loss then has the law G^(1/block), again a GEV, whose VaR and CVaR are reported. The oldest
    periods that do not fill a block are not used. The fit keeps ξ ≥ −0.5. The step from G to one period
    takes the losses as independent, and understates risk where large ones cluster.

    Parameters
    ----------
    block : int
        Periods in a block. The data must fill ten blocks.
    draws : int, optional
        Read the fitted law by this many Monte Carlo draws instead of by formula.

    Examples
    --------
    >>> import cvaropt as co
    >>> found = co.estimate(co.sample_returns()["S&P 500"], 0.99, co.BlockMaxima(block=21))
    >>> round(found.details["shape"], 1)
    0.2
    """

    block: int = 21
    draws: int | None = field(default=None, kw_only=True)

    name: ClassVar[str] = "block_maxima"
    title: ClassVar[str] = "Block maxima"
    waits_for_refit: ClassVar[bool] = True
    takes_overlapping_sums: ClassVar[bool] = False
    advised_size: ClassVar[int] = 2 * TRADING_YEAR

    def __post_init__(self) -> None:
        check_count(self.block, "block")
        if self.draws is not None:
            check_count(self.draws, "draws")

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        from cvaropt.distributions.formulas import gev_upper

        check_varies(losses, 2)
        blocks, unused = divmod(len(losses), self.block)
        if blocks < FEWEST_BLOCKS:
            raise InputError(
                f"{len(losses)} observations fill {blocks} blocks of {self.block}, and this method needs "
                f"{FEWEST_BLOCKS}. Give more data or shorten the block.",
                option="block",
            )
        shape, loc, scale = fit_gev(losses[unused:].reshape(blocks, self.block).max(axis=1))
        var, cvar = gev_upper(1 - alpha, -shape)
        if self.draws is not None:
            var, simulated = var_cvar(box_cox(shape, rng.gumbel(size=check_draws(self.draws, alpha))), alpha)
            cvar = simulated if shape < 1 else math.inf
        period_loc = loc + scale * box_cox(shape, -math.log(self.block))
        period_scale = scale * self.block**-shape
        details = {"blocks": blocks, "unused": unused, "shape": shape, "loc": loc, "scale": scale}
        return Estimate(
            period_loc + period_scale * var, period_loc + period_scale * cvar, alpha, self.name, details
        )

    def resampling(self, losses: FloatArray, estimate: Estimate) -> Resampling:
        """Whole blocks are drawn: shuffling single losses would break up clusters, and raise the maxima."""
        return Resampling(self, losses, rows_together=self.block)
