"""The names of estimators and models, in words."""

import re

from cvaropt.estimators.method import METHODS

_MODELS = {
    "random_walk": "Random walk",
    "ar": "Autoregression",
    "arma": "ARMA",
    "farima": "FARIMA",
    "moving_window": "Moving window",
    "riskmetrics": "RiskMetrics",
    "garch": "GARCH",
    "igarch": "IGARCH",
    "figarch": "FIGARCH",
    "gjr": "GJR-GARCH",
    "gjr_skewed_t": "GJR-GARCH, skewed t",
    "filtered_historical": "Filtered historical simulation",
    "garch_evt": "GARCH with a Pareto tail",
    "quantile_regression": "Quantile regression",
    "caviar": "CAViaR",
    "caviar_asymmetric": "Asymmetric CAViaR",
    "worst_loss": "Worst single period of an interval",
    "external": "an external model",
    "walk_forward": "a walk-forward",
    "auto": "Automatic choice",
}
# The mean's model, the model, the tail's estimator, and whatever tells it from its siblings.
_LABEL = re.compile(r"(?:(\w+)-)?(\w+)(?:\+(\w+))?( \(\d+\))?")


def in_words(label: str) -> str:
    """A label such as ``arma-garch+pot (2)``. A name that is not built in stays as its owner wrote it."""
    parts = _LABEL.fullmatch(label)
    if parts is None:
        return label
    mean, model, tail, number = parts.groups("")
    before, after = f"{_word(mean)}-" if mean else "", f" + {_word(tail)}" if tail else ""
    return before + _word(model) + after + number


def _word(name: str) -> str:
    return METHODS[name].title if name in METHODS else _MODELS.get(name, name)
