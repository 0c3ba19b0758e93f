"""`closed_form`: exact VaR and CVaR of a probability law."""

import math
from typing import Any

import numpy as np

from cvaropt.distributions.discrete import discrete_measures, is_discrete
from cvaropt.distributions.quadrature import continuous_measures
from cvaropt.errors import InputError, SolverError, spell
from cvaropt.inputs.arguments import check_alpha
from cvaropt.inputs.tables import loss_sign
from cvaropt.risk import Estimate


def closed_form(distribution: Any, alpha: float = 0.95, *, kind: str) -> Estimate:
    """Exact VaR and CVaR of a probability law: CVaR = ∫_α¹ VaR_u du / (1 − α).

    Twenty families have a formula (after Andreev, Kanto and Malo 2005). Any other law is integrated or
    summed numerically. A tail without a mean has an infinite CVaR.

    Parameters
    ----------
    distribution : frozen ``scipy.stats`` law
        Such as ``scipy.stats.t(4, scale=0.01)``, or one from `skew_t`, `skew_normal_mixture` or `cir`.
    alpha : float
        The confidence level.
    kind : {"returns", "losses"}
        What the law describes. Losses are read from its upper tail; returns from its lower tail, with the
        sign flipped.

    Returns
    -------
    Estimate
        ``details["by"]`` is ``"formula"`` or ``"quadrature"``.

    Examples
    --------
    >>> import cvaropt as co
    >>> from scipy import stats
    >>> co.closed_form(stats.norm(0.5, 5), 0.95, kind="losses")
    Estimate(closed_form, 95%: var=8.72427, cvar=10.8136)
    """
    alpha, sign = check_alpha(alpha), loss_sign(kind)
    var, cvar, by = law_measures(check_law(distribution), alpha, sign)
    return Estimate(var, cvar, alpha, "closed_form", {"by": by})


def is_law(candidate: Any) -> bool:
    """Whether this is a univariate SciPy distribution of any generation, frozen or not."""
    return hasattr(candidate, "support") and (hasattr(candidate, "ppf") or hasattr(candidate, "icdf"))


def check_law(law: Any) -> Any:
    """One valid law, frozen."""
    from scipy import stats

    if not is_law(law) or isinstance(law, type):
        raise InputError(f"Expected a frozen scipy.stats law, such as scipy.stats.t(4), not {law!r:.80}.")
    if isinstance(law, stats.rv_continuous | stats.rv_discrete):
        if law.numargs:
            raise InputError(f"Give the law its parameters, as in {law.name}({law.shapes}).")
        law = law()
    with np.errstate(all="ignore"):
        low, _ = law.support()
    if np.ndim(low):
        raise InputError("The law's parameters must be single numbers, not arrays.")
    if np.isnan(low):
        given = f": {law_parameters(law)}" if hasattr(law, "dist") else ""
        raise InputError(f"The law's parameters are outside their range{given}.")
    return law


def parameter_names(family: Any) -> list[str]:
    """The shapes of a SciPy family, then ``loc`` and ``scale``."""
    return [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]


def law_parameters(law: Any) -> dict[str, Any]:
    """The parameters of a frozen law by name, in SciPy's order."""
    names = parameter_names(law.dist)
    given = {"loc": 0.0, "scale": 1.0, **dict(zip(names, law.args, strict=False)), **law.kwds}
    return {name: given[name] for name in names}


def law_measures(law: Any, alpha: float, sign: float = 1.0) -> tuple[float, float, str]:
    """VaR and CVaR of the loss sign·X, and how they were found."""
    family = getattr(law, "dist", None)
    if 1 - alpha == 1:
        raise InputError(f"{spell('alpha', alpha)} is too near 0 to compute with.", option="alpha")
    with np.errstate(all="ignore"):
        if is_discrete(law):
            (var, cvar), by = discrete_measures(law, alpha, sign), "quadrature"
        elif family is None:
            (var, cvar), by = continuous_measures(law, alpha, sign), "quadrature"
        else:
            *shapes, loc, scale = law_parameters(law).values()
            exact = _by_formula(family, shapes, 1 - alpha, sign)
            var, cvar = exact or continuous_measures(family(*shapes), alpha, sign)
            var, cvar = sign * loc + scale * var, sign * loc + scale * cvar
            by = "formula" if exact else "quadrature"
    if not math.isfinite(var) or math.isnan(cvar):
        raise SolverError("The tail of this law lies beyond the range of floating-point numbers.")
    return float(var), float(max(cvar, var)), by


def _by_formula(family: Any, shapes: list[Any], p: float, sign: float) -> tuple[float, float] | None:
    from scipy import stats

    from cvaropt.distributions import families, formulas, skewed

    if isinstance(family, families.SkewNormalMixture):
        return skewed.mixture_tail(p, family.components if sign > 0 else skewed.mirrored(family.components))
    tails = formulas.FORMULAS.get(family.name)
    # A user's own law may bear any name, so its class must match too.
    if tails is None or type(family) is not type(getattr(stats, family.name, families.SKEW_T)):
        return None
    quantile, mean = (tails.upper if sign > 0 else tails.lower)(p, *map(float, shapes))
    return sign * quantile, sign * mean
