"""VaR and CVaR of one series as the minimiser and the minimum of F_α, found by the LP engine."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from cvaropt import risk
from cvaropt.errors import InputError
from cvaropt.estimators.historical import TRADING_YEAR
from cvaropt.estimators.method import Method
from cvaropt.inputs.arguments import check_alpha, check_choice
from cvaropt.inputs.labels import as_floats
from cvaropt.inputs.losses import read_sample
from cvaropt.lp.engine import ENGINES, solve
from cvaropt.lp.program import Effort, Program, Solution, Tail
from cvaropt.lp.starts.quantile import check_start, guess_quantile
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate
from cvaropt.stores.arrays import ArrayScenarios
from cvaropt.stores.scenarios import Scenarios

_START_FROM_LOSSES = 1000
_START_SAMPLE = 8000


@dataclass(frozen=True)
class LP(Method):
    """CVaR as the minimum over β of F_α(β) = β + Σ p_k (loss_k − β)⁺ / (1 − α), and VaR as the least such β.

    This is the program of the portfolios with no weights to choose (Rockafellar and Uryasev 2002). It assumes
    no law, and equals `Historical`, which sorts.

    Parameters
    ----------
    warm_start : {"closed_form", "evt", None}
        Where to look first: near the normal law's quantile, near that of a fitted Pareto tail, or everywhere.
        It changes the speed, never the answer.
    engine : {"auto", "highs", "cvxpy"}
        ``"cvxpy"`` solves the textbook LP, as a slow check.

    Examples
    --------
    >>> import cvaropt as co
    >>> co.estimate([-0.01 * day for day in range(1, 11)], 0.85, co.LP())
    Estimate(lp, 85%: var=0.09, cvar=0.0966667)
    """

    warm_start: str | None = "closed_form"
    engine: str = "auto"

    name: ClassVar[str] = "lp"
    title: ClassVar[str] = "Linear program"
    reads_sample_tail: ClassVar[bool] = True
    takes_probabilities: ClassVar[bool] = True
    advised_size: ClassVar[int] = TRADING_YEAR

    def __post_init__(self) -> None:
        check_start(self.warm_start)
        check_choice(self.engine, "engine", ENGINES)

    def _intervals(self) -> tuple[str, ...]:
        return ("asymptotic",)

    def estimate(
        self, losses: FloatArray, alpha: float, *, probabilities: FloatArray | None, rng: np.random.Generator
    ) -> Estimate:
        level, how = alpha, check_start(self.warm_start)
        if how != "none" and self.engine != "cvxpy" and len(losses) >= _START_FROM_LOSSES:
            losses, probabilities, level = _upper_part(losses, probabilities, alpha, how)
        # Centred, a series far from zero keeps its digits within the solver's tolerances.
        centre = float(np.median(losses[:: 1 + len(losses) // 64]))
        scenarios = ArrayScenarios((losses - centre)[:, None], probabilities)
        solution, details = minimise_f_alpha(scenarios, np.ones(1), level, self.engine)
        var = risk.value_at_risk(losses, level, probabilities)
        cvar = risk.f_alpha(losses, centre + solution.thresholds[0], level, probabilities)
        return Estimate(var, max(cvar, var), alpha, self.name, details)


def minimise_f_alpha(
    scenarios: Scenarios, exposure: FloatArray, alpha: float, engine: str
) -> tuple[Solution, dict[str, Any]]:
    """The program whose only variable is β, for the losses row·exposure, and what its solve took."""
    effort, tail = Effort(), Tail(scenarios, alpha, 0, 0.0, exposure, weight=1.0)
    solution = solve(Program.unconstrained(np.empty(0), tail), engine=engine, effort=effort)
    return solution, {"rounds": effort.rounds, "scenarios_held": effort.scenarios_held}


def _upper_part(
    losses: FloatArray, probabilities: FloatArray | None, alpha: float, how: str
) -> tuple[FloatArray, FloatArray | None, float]:
    """The losses above a floor that proves to be below VaR, and the level that gives them the same F_α.

    Above the floor, the losses that are left out add nothing to F_α.
    """
    sample, tail = losses[:: 1 + len(losses) // _START_SAMPLE], 1 - alpha
    share = 2 * tail
    while share < 0.5:
        kept = losses > guess_quantile(sample, 1 - share, how)
        if probabilities is None:
            count, inside = len(losses), int(np.count_nonzero(kept))
            # A whole rank must stay whole, or rounding would move VaR by one place.
            whole = risk.ceil_rank(count * alpha)
            rank = (whole if whole == risk.floor_rank(count * alpha) else count * alpha) - (count - inside)
            if rank >= 1:
                return np.compress(kept, losses), None, min(rank / inside, 1 - tail)
        elif (mass := float(probabilities @ kept)) > 1.01 * tail:
            return losses[kept], probabilities[kept] / mass, 1 - tail / mass
        share *= 3
    return losses, probabilities, alpha


def f_alpha(
    data: Any,
    threshold: Any,
    alpha: float = 0.95,
    *,
    kind: str = "returns",
    positions: Any = None,
    probabilities: Any = None,
    missing: str = "raise",
) -> Any:
    """Rockafellar and Uryasev's F_α(β) = β + Σ p_k (loss_k − β)⁺ / (1 − α) of one series or portfolio.

    It is convex in β, the ``threshold``. Its minimum is CVaR, and its least minimiser VaR. A number gives a
    float, and an array of thresholds an array. The other arguments are those of `estimate`.

    Examples
    --------
    >>> import cvaropt as co
    >>> co.f_alpha([-0.01 * day for day in range(1, 11)], [0.07, 0.08, 0.1], 0.8).round(6).tolist()
    [0.1, 0.095, 0.1]
    """
    alpha, thresholds = check_alpha(alpha), as_floats(threshold, "threshold")
    if not np.isfinite(thresholds).all():
        raise InputError("threshold must be finite.", option="threshold")
    sample = read_sample(data, kind=kind, positions=positions, probabilities=probabilities, missing=missing)
    losses, weights = sample.only_series(), sample.table.probabilities
    values = [risk.f_alpha(losses, one, alpha, weights) for one in thresholds.ravel()]
    return np.reshape(values, thresholds.shape) if thresholds.ndim else values[0]
