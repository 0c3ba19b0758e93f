"""Identifying the mean and variance models of a series, and testing what they leave unexplained."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import pandas as pd

from cvaropt.dynamic.arma import Arma, Farima
from cvaropt.dynamic.arma_fit import fit_arma
from cvaropt.dynamic.garch import Figarch, Garch, VolatilityModel
from cvaropt.dynamic.garch_fit import GarchFit
from cvaropt.dynamic.innovations import LocationScale
from cvaropt.dynamic.likelihood import fit_volatility
from cvaropt.dynamic.linear import RandomWalk
from cvaropt.dynamic.memory import local_whittle
from cvaropt.dynamic.orders import best_fit, orders_up_to
from cvaropt.errors import SolverError
from cvaropt.results import FloatArray
from cvaropt.validation import diagnostics
from cvaropt.validation.outcomes import Outcome, rejected, run_tests

_HIGHEST_ORDER = 2
_ARMA_ORDERS = orders_up_to(_HIGHEST_ORDER, _HIGHEST_ORDER)
_GARCH_ORDERS = orders_up_to(_HIGHEST_ORDER, _HIGHEST_ORDER, lowest_p=1)
# FIGARCH(0,0) is left out: with a parameter fewer, it often beats a true GARCH(1,1) on BIC.
_FIGARCH_ORDERS = [(0, 1), (1, 1)]
# A d this many standard errors above zero is long memory.
_MEMORY_THRESHOLD = 1.96


@dataclass
class Evidence:
    """The tests made so far, and a sentence for each decision."""

    tables: list[pd.DataFrame] = field(default_factory=list)
    notes: dict[str, str] = field(default_factory=dict)
    steps: list[str] = field(default_factory=list)

    def test(self, **tests: Callable[[], Outcome]) -> list[str]:
        """Make the tests, keep their outcomes and return the names of those that reject."""
        table, notes = run_tests(tests)
        self.tables.append(table)
        self.notes |= notes
        return rejected(table)

    def long_memory(self, name: str, series: FloatArray) -> bool:
        """Whether the local Whittle d is clearly above zero. The statistic kept is d over its error."""
        from scipy.special import ndtr

        d, error = local_whittle(series)
        self.test(**{name: lambda: (d / error, float(2 * ndtr(-abs(d) / error)))})
        return d > _MEMORY_THRESHOLD * error


def identify(losses: FloatArray, alpha: float) -> tuple[LocationScale, bool, Evidence]:
    """The model without a tail, whether its residuals pass for independent, and the evidence for both."""
    evidence = Evidence()
    mean, errors = _mean_model(losses, evidence)
    changing = _variance_model(errors, evidence)
    if changing is None:
        model: LocationScale = mean or RandomWalk()
        residuals, tests = errors, {}
    else:
        variance, fit = changing
        model = replace(variance, mean=mean)
        residuals, volatilities = fit.standardise(errors)
        tests = {"z_reduction": partial(diagnostics.reduction, residuals, volatilities, alpha)}
    evidence.test(z_jarque_bera=partial(diagnostics.jarque_bera, residuals))
    doubts = evidence.test(
        z_bds=partial(diagnostics.bds, residuals),
        z_variance_ratio=partial(diagnostics.variance_ratio, residuals),
        **tests,
    )
    evidence.steps.append(
        f"The standardised residuals fail {' and '.join(doubts)}, so the quantile models compete too."
        if doubts
        else "The standardised residuals pass for independent."
    )
    return model, not doubts, evidence


def _mean_model(losses: FloatArray, evidence: Evidence) -> tuple[Arma | None, FloatArray]:
    """The model, None for a constant mean, and its errors in any units."""
    if "ljung_box" not in evidence.test(**diagnostics.series_tests(losses)):
        evidence.steps.append("Ljung–Box finds no autocorrelation in the losses: the mean is constant.")
        return None, losses - losses.mean()
    family = Farima if evidence.long_memory("long_memory", losses) else Arma
    fit = fit_arma(losses, _ARMA_ORDERS, "bic", long_memory=family is Farima)
    p, q = fit.orders
    if family is Arma and p == q == 0:
        evidence.steps.append("Ljung–Box finds autocorrelation in the losses, but BIC keeps a constant mean.")
        return None, losses - losses.mean()
    model = family(p, q)
    errors = fit.errors(losses)
    evidence.test(residual_ljung_box=partial(diagnostics.ljung_box, errors, fitted=p + q))
    found = "autocorrelation in the losses" + (", and d shows long memory" if family is Farima else "")
    evidence.steps.append(f"Ljung–Box finds {found}: BIC picks {model.name.upper()}({p},{q}) for the mean.")
    return model, errors


def _variance_model(errors: FloatArray, evidence: Evidence) -> tuple[VolatilityModel, GarchFit] | None:
    """The model and its fit to the errors, or None for a constant variance."""
    if not evidence.test(residual_ljung_box_squares=partial(diagnostics.ljung_box, errors**2)):
        evidence.steps.append("The squared residuals show no autocorrelation: the variance is constant.")
        return None
    families: dict[type[VolatilityModel], list[tuple[int, int]]] = {Garch: _GARCH_ORDERS}
    if evidence.long_memory("residual_long_memory_squares", errors**2):
        families[Figarch] = _FIGARCH_ORDERS
    fits = []
    for family, orders in families.items():
        fit = partial(fit_volatility, errors, family.name)
        try:
            fits.append((family, *best_fit(fit, orders, "bic", len(errors))))
        except SolverError as error:
            evidence.notes[family.name] = str(error).rstrip(".")
    if not fits:
        evidence.steps.append("The variance changes, but no GARCH fit converged, so it is taken as constant.")
        return None
    family, best, _ = min(fits, key=lambda scored: scored[2])
    p, q = best.orders
    found = "autocorrelation" + (" and long memory" if Figarch in families else "")
    evidence.steps.append(
        f"The squared residuals show {found}: BIC picks {family.name.upper()}({p},{q}) for the variance."
    )
    return family(p, q), best
