"""What `interval` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from cvaropt.estimators.sampling import Range
from cvaropt.results import Result, level_text
from cvaropt.risk import Estimate


@dataclass(frozen=True, eq=False, repr=False)
class Interval(Result):
    """Equal-tailed intervals for VaR and for CVaR.

    Attributes
    ----------
    var, cvar : (float, float)
        Low and high. An end that the sample cannot show is infinite.
    level : float
        The intended coverage of each.
    how : str
        How they were made.
    estimate : Estimate
        The point estimate that they surround.
    details : mapping
        The standard errors ``var_error`` and ``cvar_error``, where they are known. The bootstrap adds
        ``var_mean``, ``cvar_mean`` and the number of ``resamples`` behind them. With ``block``, its
        length is here too.
    """

    var: Range
    cvar: Range
    level: float
    how: str
    estimate: Estimate
    details: Mapping[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        var, cvar = (f"({low:.6g}, {high:.6g})" for low, high in (self.var, self.cvar))
        subject = f"{self.estimate.method}, {level_text(self.estimate.alpha)}"
        return f"Interval({subject}; {level_text(self.level)} {self.how}: var={var}, cvar={cvar})"
