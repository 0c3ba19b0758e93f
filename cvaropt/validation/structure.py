"""Identifying the mean and variance models of a series, and testing what they leave unexplained."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import pandas as pd

from cvaropt.dynamic.arma import Arma, Farima, best_fit, local_whittle
from cvaropt.dynamic.garch import Figarch, Garch, VolatilityModel
from cvaropt.dynamic.innovations import LocationScale
from cvaropt.dynamic.likelihood import fit_volatility
from cvaropt.dynamic.linear import RandomWalk
from cvaropt.dynamic.model import Parameters, Window, coefficients
from cvaropt.errors import SolverError
from cvaropt.results import FloatArray
from cvaropt.validation import diagnostics
from cvaropt.validation.outcomes import Outcome, rejected, run_tests

_HIGHEST_ORDER = 2
_GARCH_ORDERS = [(p, q) for p in range(1, _HIGHEST_ORDER + 1) for q in range(_HIGHEST_ORDER + 1)]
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
    variance, parameters = _variance_model(errors, evidence)
    if variance is None:
        model: LocationScale = mean or RandomWalk()
        residuals, tests = errors, {}
    else:
        model = replace(variance, mean=mean)
        residuals, volatilities = variance._in_sample(errors, {**parameters, "mean_model": {}})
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
    parameters = family(_HIGHEST_ORDER, _HIGHEST_ORDER, "bic").fit(Window(losses))
    p, q = (len(coefficients(parameters, prefix)) for prefix in ("ar", "ma"))
    if family is Arma and p == q == 0:
        evidence.steps.append("Ljung–Box finds autocorrelation in the losses, but BIC keeps a constant mean.")
        return None, losses - losses.mean()
    model = family(p, q)
    errors = model._residuals(losses, parameters)
    evidence.test(residual_ljung_box=partial(diagnostics.ljung_box, errors, fitted=p + q))
    found = "autocorrelation in the losses" + (", and d shows long memory" if family is Farima else "")
    evidence.steps.append(f"Ljung–Box finds {found}: BIC picks {model.name.upper()}({p},{q}) for the mean.")
    return model, errors


def _variance_model(errors: FloatArray, evidence: Evidence) -> tuple[VolatilityModel | None, Parameters]:
    """The model, None for a constant variance, and its fit to the errors."""
    if not evidence.test(residual_ljung_box_squares=partial(diagnostics.ljung_box, errors**2)):
        evidence.steps.append("The squared residuals show no autocorrelation: the variance is constant.")
        return None, {}
    families: dict[type[VolatilityModel], list[tuple[int, int]]] = {Garch: _GARCH_ORDERS}
    if evidence.long_memory("residual_long_memory_squares", errors**2):
        families[Figarch] = _FIGARCH_ORDERS
    fits = []
    for family, orders in families.items():
        fit = partial(fit_volatility, errors, family.name, student=True)
        try:
            fits.append((family, *best_fit(fit, orders, "bic", len(errors))))
        except SolverError as error:
            evidence.notes[family.name] = str(error).rstrip(".")
    if not fits:
        evidence.steps.append("The variance changes, but no GARCH fit converged, so it is taken as constant.")
        return None, {}
    family, parameters, _ = min(fits, key=lambda scored: scored[2])
    p, q = (len(coefficients(parameters, prefix)) for prefix in ("phi" if family is Figarch else "a", "b"))
    found = "autocorrelation" + (" and long memory" if Figarch in families else "")
    evidence.steps.append(
        f"The squared residuals show {found}: BIC picks {family.name.upper()}({p},{q}) for the variance."
    )
    return family(p, q), parameters
