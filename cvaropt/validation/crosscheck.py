"""`validate`: the LP's VaR and CVaR beside estimators that share none of its code."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.estimators.comparison import as_methods, method_rows
from cvaropt.estimators.estimate import estimate_column
from cvaropt.estimators.method import Method, as_method
from cvaropt.estimators.sampling import FEW_TAIL_POINTS, SampleTail
from cvaropt.inputs.arguments import check_alpha, check_fraction, check_rng
from cvaropt.inputs.losses import read_sample
from cvaropt.plots.agreement import agreement
from cvaropt.results import Result, Seed, level_text, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MEASURES = {"var": "VaR", "cvar": "CVaR"}
# The LP and the sort compute the same thing, so only rounding may part them.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Result):
    """The LP's VaR and CVaR, checked against other estimators.

    Attributes
    ----------
    table : pandas.DataFrame
        By method, ``lp`` first: ``var`` and ``cvar``; ``var_difference`` and ``cvar_difference`` from the LP;
        ``var_z`` and ``cvar_z``, those in standard errors; ``agrees``, which is missing where it cannot be
        judged; and the ``reason`` for that.
    var_error, cvar_error : float
        The asymptotic standard errors of the LP's figures; NaN where the sample cannot show them.
    alpha, level : float
        The confidence level of the measures, and that of the comparison.
    observations, tail_points : int
        The size of the sample, and of its part beyond VaR.
    """

    table: pd.DataFrame
    var_error: float
    cvar_error: float
    alpha: float
    level: float
    observations: int
    tail_points: int
    _rows: pd.Index | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        shown = self.table[["var", "cvar", "var_z", "cvar_z", "agrees"]].round({"var_z": 2, "cvar_z": 2})
        shown[["var_z", "cvar_z"]] += 0.0  # -0.0 becomes 0.0
        return f"Validation({level_text(self.alpha)}, {self.observations} observations)\n{shown.to_string()}"

    def summary(self) -> str:
        """In words, a sentence to a line: what agrees with the LP, what does not, and what that means."""
        lp = self.table.iloc[0]
        figures = [
            f"{_MEASURES[key]} {_figure(lp[key], 6)}"
            + ("" if math.isnan(error) else f" (standard error {_figure(error, 2)})")
            for key, error in (("var", self.var_error), ("cvar", self.cvar_error))
        ]
        sample = f"At {level_text(self.alpha)} on {self.observations:,} observations"
        lines = [f"{sample}, the LP gives {' and '.join(figures)}."]
        lines += [self._verdict(str(name), row) for name, row in self.table.iloc[1:].iterrows()]
        if 0 < self.tail_points < FEW_TAIL_POINTS:
            lines.append(
                f"The tail holds only {self.tail_points} of the losses, so the standard errors are rough."
            )
        return printable("\n".join(lines))

    def _verdict(self, name: str, row: pd.Series) -> str:
        if pd.isna(row["agrees"]):
            return f"{name} is not compared. {row['reason']}"
        if name == self.table.index[1]:
            if row["agrees"]:
                return "Sorting the losses gives the same figures, so the LP is solved exactly."
            return "Sorting the losses gives other figures. The two must be equal: do not trust this result."
        if row["agrees"]:
            return f"{name} agrees within sampling error."
        gaps = [_gap(key, row) for key in _MEASURES if abs(row[f"{key}_z"]) > _critical(self.level)]
        normal = name in ("normal", "delta_normal") and row["cvar_z"] < -_critical(self.level)
        meaning = (
            "The tail is heavier than a normal law's." if normal else "Its assumptions may not suit the data."
        )
        return f"{name} differs: {' and '.join(gaps)}. {meaning}"

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each method's VaR and CVaR, over the ranges in which they would agree with the LP."""
        margins = [_critical(self.level) * error for error in (self.var_error, self.cvar_error)]
        return agreement(
            self.table.index.tolist(), self.table[["var", "cvar"]].to_numpy(), margins, self.alpha, ax
        )


def _critical(level: float) -> float:
    return NormalDist().inv_cdf((1 + level) / 2)


def _figure(value: float, digits: int) -> str:
    """That many significant digits, with sums of money written out."""
    return f"{value:,.0f}" if 10**digits - 0.5 <= abs(value) < 1e15 else f"{value:.{digits}g}"


def _gap(key: str, row: pd.Series) -> str:
    if math.isinf(row[key]):
        return "its fitted tail has no mean"
    difference, z = row[f"{key}_difference"], row[f"{key}_z"]
    side = "higher" if difference > 0 else "lower"
    return f"its {_MEASURES[key]} is {side} by {_figure(abs(difference), 3)} ({abs(z):.1f} standard errors)"


def validate(
    data: Any,
    alpha: float = 0.95,
    methods: Iterable[str | Method] | str | Method = ("delta_normal", "student_t", "pot"),
    *,
    level: float = 0.95,
    kind: str = "returns",
    positions: Any = None,
    probabilities: Any = None,
    missing: str = "raise",
    rng: Seed = None,
) -> Validation:
    """Check the LP's VaR and CVaR against the sort, which must match, and against analytic estimators.

    An estimator agrees if both its figures lie within the LP's sampling error: at the default level, 1.96
    standard errors. The two use the same data, so they differ by less as a rule, and a false alarm is rare.
    A disagreement is evidence against that estimator's assumptions, not against the LP.

    Parameters
    ----------
    data, alpha, kind, positions, probabilities, missing, rng
        One series or portfolio, as in `estimate`.
    methods : sequence of str or Method, or "all"
        What to set beside the LP and the sort. One that cannot apply shows its reason.
    level : float
        The coverage of the intervals.

    Examples
    --------
    >>> import cvaropt as co
    >>> checked = co.validate(co.sample_returns(), 0.99, positions={"S&P 500": 0.7, "WTI": 0.3})
    >>> checked.table.loc[["historical", "delta_normal", "pot"], "agrees"].tolist()
    [True, False, True]
    """
    alpha, level, generator = check_alpha(alpha), check_fraction(level, "level"), check_rng(rng)
    sample = read_sample(data, kind=kind, positions=positions, probabilities=probabilities, missing=missing)
    losses, weights = sample.only_series(), sample.table.probabilities
    lp = estimate_column(as_method("lp"), sample, 0, alpha, generator)
    others = [method for method in as_methods(["historical", *as_methods(methods)]) if method.name != "lp"]
    rows = [{"method": "lp", "var": lp.var, "cvar": lp.cvar, "reason": ""}]
    table = pd.DataFrame([*rows, *method_rows(sample, alpha, others, generator)])
    # Two methods of one name are told apart by their options.
    repeated = table["method"].duplicated(keep=False).tolist()[1:]
    names = [repr(method) if twice else method.name for method, twice in zip(others, repeated, strict=True)]
    table = table.set_axis(pd.Index(["lp", *names], name="method"))

    tail = SampleTail(losses, alpha, weights)
    points, errors = tail.points, (math.nan, math.nan)
    if points:
        try:
            errors = tail.var_error(), tail.cvar_error
        except InputError:
            points = 0
    return Validation(
        _judged(table, errors, level), *errors, alpha, level, len(losses), points, _rows=sample.table.index
    )


def _judged(table: pd.DataFrame, errors: tuple[float, float], level: float) -> pd.DataFrame:
    """The estimates with their differences from the first row, and the verdicts."""
    measures = table[list(_MEASURES)]
    differences = measures - measures.iloc[0]
    z = differences / np.array(errors)
    agrees = (z.abs() <= _critical(level)).all(axis=1).astype("boolean").mask(z.isna().any(axis=1))
    agrees.iloc[:2] = (differences.iloc[:2].abs() <= _ROUNDING * measures.iloc[0].abs().max()).all(axis=1)
    unknown = "The sample has no losses beyond VaR, so its sampling error is unknown."
    reason = table["reason"].mask(agrees.isna() & (table["reason"] == ""), unknown)
    parts = [measures, differences.add_suffix("_difference"), z.add_suffix("_z")]
    return pd.concat(parts, axis=1).assign(agrees=agrees, reason=reason)
