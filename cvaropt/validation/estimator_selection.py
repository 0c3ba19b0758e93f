"""Choosing a static estimator for a sample."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.distributions.closed_form import is_law
from cvaropt.dynamic.model import is_constant
from cvaropt.errors import InputError, SolverError, spell, warn
from cvaropt.estimators.bayesian import BMH, MH
from cvaropt.estimators.estimate import apply_method
from cvaropt.estimators.extremes import POT
from cvaropt.estimators.historical import TRADING_YEAR, Historical
from cvaropt.estimators.method import Method
from cvaropt.estimators.parametric import Normal, Parametric
from cvaropt.inputs.arguments import check_alpha, check_flag
from cvaropt.inputs.losses import read_sample
from cvaropt.results import FloatArray, Result
from cvaropt.risk import floor_rank, value_at_risk
from cvaropt.validation.diagnostics import series_tests
from cvaropt.validation.outcomes import rejected, run_tests

_AMPLE_TAIL = 50
_FEWEST_FOR_POT = 500
_FEWEST_EXCESSES_FOR_MH = 3


@dataclass(frozen=True, eq=False, repr=False)
class EstimatorSelection(Result):
    """What `select_estimator` chose, and why.

    Attributes
    ----------
    method : Method
        The choice, ready for `estimate`.
    reason : str
        The rule that applied, in words.
    tests : pandas.DataFrame
        ``statistic`` and ``pvalue`` of ``ljung_box``, ``ljung_box_squares`` and ``jarque_bera``.
    time_varying : bool
        Whether either Ljung–Box test rejects. If so, a static estimate is only the average over the sample,
        and `select_model` is the way to the next period's risk.
    notes : mapping
        Why a test is undefined.
    """

    method: Method
    reason: str
    tests: pd.DataFrame
    time_varying: bool
    notes: Mapping[str, str]

    def to_dict(self) -> dict[str, Any]:
        """The public fields, ready for ``json.dumps(..., allow_nan=False)``; the method by its name."""
        return super().to_dict() | {"method": self.method.name}

    def __repr__(self) -> str:
        table = self.tests.to_string(float_format="{:.4f}".format)
        return f"EstimatorSelection({self.method.name})\n{self.reason}\n{table}"


def select_estimator(
    data: Any,
    alpha: float = 0.95,
    *,
    family: Any = None,
    posterior: bool = False,
    kind: str = "returns",
    positions: Any = None,
    probabilities: Any = None,
    missing: str = "raise",
) -> EstimatorSelection:
    """Choose a static estimator, after Zrazhevska and Zrazhevsky (2016).

    With n losses and p = 1 − alpha, the first rule that applies decides:

    1. ``probabilities`` are given: `Historical`. (A known law needs no estimator: see `closed_form`.)
    2. ``family`` is given: `Parametric`, or `BMH` if a ``posterior`` is wanted.
    3. Jarque–Bera does not reject at 5%: `Normal`.
    4. np ≥ 50 or alpha ≤ 0.9: `Historical`. Otherwise, if n ≥ 500: `POT`.
    5. np ≥ 1: `Historical`, with a warning. Otherwise `MH`, which can pass the worst loss seen.

    Parameters
    ----------
    data, alpha, kind, positions, probabilities, missing
        As for `estimate`. The data is one series, or a table with ``positions``.
    family : str or ``scipy.stats`` family, optional
        The family that the losses are known to follow.
    posterior : bool, default False
        With ``family``, whether to estimate it by its posterior, which gives credible intervals.

    Examples
    --------
    >>> import cvaropt as co
    >>> choice = co.select_estimator(co.sample_returns()["S&P 500"], 0.999)
    >>> choice.method.name, choice.time_varying
    ('pot', True)
    """
    alpha = check_alpha(alpha)
    check_flag(posterior, "posterior")
    if is_law(data) or callable(data):
        raise InputError("A known law needs no estimator. Use closed_form, or monte_carlo to sample it.")
    sample = read_sample(data, kind=kind, positions=positions, probabilities=probabilities, missing=missing)
    losses = sample.only_series()
    if is_constant(losses):
        raise InputError(f"The series is constant (every loss is {losses[0]:g}): there is nothing to choose.")
    if posterior and family is None:
        raise InputError(
            f"{spell('posterior', True)} needs a family, such as {spell('family', 'normal')}.",
            option="family",
        )
    tests, notes = run_tests(series_tests(losses))
    failed = rejected(tests)
    method: Method
    if sample.table.probabilities is not None:
        method, reason = Historical(), "Probabilities are given, so the scenarios are the law itself."
    elif family is not None:
        method = BMH(family) if posterior else Parametric(family)
        reason = f"The family is given, so it is fitted by {'its posterior' if posterior else 'likelihood'}."
    elif "jarque_bera" not in failed:
        method, reason = (
            Normal(),
            "Jarque–Bera does not reject the normal law, which is then the most precise.",
        )
        if len(losses) < TRADING_YEAR:
            reason += f" With only {len(losses)} losses, that test can miss a heavy tail."
    else:
        method, why = _by_tail_size(losses, alpha)
        reason = f"Jarque–Bera rejects the normal law. {why}"
    time_varying = "ljung_box" in failed or "ljung_box_squares" in failed
    if time_varying:
        reason += " Ljung–Box finds that risk changes through time, so consider a dynamic model too."
    return EstimatorSelection(method, reason, tests, time_varying, notes)


def _by_tail_size(losses: FloatArray, alpha: float) -> tuple[Method, str]:
    count = len(losses)
    beyond = floor_rank(count * (1 - alpha))
    if beyond >= _AMPLE_TAIL:
        return Historical(), f"{beyond} losses lie beyond VaR, enough for historical simulation."
    if alpha <= 0.9:
        return Historical(), "The level is not far in the tail, so historical simulation will do."
    few = f"The tail beyond VaR holds only {beyond} of the {count} losses"
    if count >= _FEWEST_FOR_POT and _pot_fits(losses, alpha):
        return POT(), f"{few}, so a generalised Pareto law is fitted to a wider one."
    # In a very short sample the usual threshold leaves too few excesses.
    threshold = min(MH.threshold, 1 - _FEWEST_EXCESSES_FOR_MH / count)
    if beyond == 0 and np.sum(losses > value_at_risk(losses, threshold)) >= _FEWEST_EXCESSES_FOR_MH:
        return MH(threshold), f"{few}, so a Bayesian tail is fitted, which can pass the worst loss seen."
    reason = f"{few}, and the sample cannot support a fitted tail, so historical simulation will be noisy."
    warn(reason)
    return Historical(), reason


def _pot_fits(losses: FloatArray, alpha: float) -> bool:
    """Many equal losses, as from a book that is mostly idle, can leave too few above the threshold."""
    try:
        apply_method(POT(), losses, alpha, None, np.random.default_rng(0))
    except (InputError, SolverError):
        return False
    return True
