"""Trying several tails on one model, without fitting its mean and variance again for each."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from cvaropt.dynamic.innovations import LocationScale
from cvaropt.dynamic.model import Model, Parameters, Window
from cvaropt.dynamic.schedule import FIT_FAILURES
from cvaropt.estimators.method import Method
from cvaropt.parallel import run_tasks
from cvaropt.results import FloatArray
from cvaropt.risk import Estimate


@dataclass(frozen=True, eq=False)
class Prefitted(Model):
    """Forecasts just as ``model`` does, but looks up its mean and variance on the windows in ``fits``."""

    model: LocationScale
    fits: Mapping[bytes, Parameters | None]

    @property
    def label(self) -> str:
        return self.model.label

    def fit(self, window: Window) -> Parameters:
        known = self.fits.get(_fingerprint(window.losses))
        return self.model.fit(window) if known is None else self.model._with_tail(known, window)

    def predict(self, window: Window, parameters: Parameters) -> Estimate:
        return self.model.predict(window, parameters)


def with_tails(
    model: LocationScale,
    tails: Sequence[Method],
    windows: Sequence[FloatArray],
    *,
    n_jobs: int,
    progress: bool,
) -> list[Prefitted]:
    """The model with each tail in turn, all sharing one fit on each of the windows."""
    label = f"Fitting {model.label}"
    found = run_tasks(partial(_fit, model), windows, n_jobs=n_jobs, progress=progress, label=label)
    fits = dict(zip(map(_fingerprint, windows), found, strict=True))
    return [Prefitted(replace(model, tail=tail), fits) for tail in tails]


def _fit(model: LocationScale, losses: FloatArray) -> Parameters | None:
    try:
        return model._fit_dynamics(Window(losses))
    except FIT_FAILURES:
        return None  # The forecast will meet the same failure, and report it with its date.


def _fingerprint(losses: FloatArray) -> bytes:
    return hashlib.sha256(losses.tobytes()).digest()
