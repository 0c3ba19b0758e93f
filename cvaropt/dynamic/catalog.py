"""The names of the built-in models."""

from collections.abc import Callable
from functools import partial

from cvaropt.dynamic.arma import Arma, Farima
from cvaropt.dynamic.garch import Figarch, Garch, Igarch
from cvaropt.dynamic.linear import Autoregression, MovingWindow, RandomWalk, RiskMetrics
from cvaropt.dynamic.model import Model
from cvaropt.dynamic.quantiles import Caviar, LinearQuantile
from cvaropt.dynamic.static import Rolling
from cvaropt.errors import InputError, spell, suggestion
from cvaropt.estimators.method import METHODS, Method, as_method

MODELS: dict[str, Callable[[], Model]] = {
    "random_walk": RandomWalk,
    "ar": Autoregression,
    "arma": Arma,
    "farima": Farima,
    "moving_window": MovingWindow,
    "riskmetrics": RiskMetrics,
    "garch": Garch,
    "gjr": partial(Garch, asymmetric=True),
    "gjr_skewed_t": partial(Garch, asymmetric=True, innovations="skewed_t"),
    "igarch": Igarch,
    "figarch": Figarch,
    "filtered_historical": partial(Garch, tail="historical"),
    "garch_evt": partial(Garch, tail="pot"),
    "quantile_regression": LinearQuantile,
    "caviar": Caviar,
    "caviar_asymmetric": partial(Caviar, asymmetric=True),
}


def as_model(model: str | Model | Method) -> Model:
    """The model itself, the built-in one of that name, or a static method on the rolling window."""
    if isinstance(model, Model):
        return model
    if isinstance(model, Method):
        return Rolling(model)
    if isinstance(model, type) and issubclass(model, Model | Method):
        raise InputError(
            f"{spell('model')} must be an object, not a class: write {model.__name__}().", option="model"
        )
    if isinstance(model, str) and model in MODELS:
        return MODELS[model]()
    if isinstance(model, str) and model in METHODS:
        return Rolling(as_method(model))
    raise InputError(f"Unknown model {model!r}. {suggestion(model, [*MODELS, *METHODS])}", option="model")


def model_label(model: str | Model | Method) -> str:
    """What results call it: the name that it was asked for by, or else its own label."""
    found = as_model(model)
    return model if isinstance(model, str) else found.label
