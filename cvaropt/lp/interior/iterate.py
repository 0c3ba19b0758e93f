"""A point of the interior-point method."""

from typing import NamedTuple, TypeVar

import numpy as np

from cvaropt.lp.interior.form import HingeForm, Multipliers
from cvaropt.results import BoolArray, FloatArray

_Pairs = TypeVar("_Pairs", FloatArray, BoolArray)


class Iterate(NamedTuple):
    """A point, or a direction from one.

    ``slacks`` and ``duals`` are pairs whose products go to 0: first s_k for each element, then u_k for each
    hinge, then each owner's slack. An inequality has s = −r. A hinge has s = u − r, so that u becomes r⁺.
    """

    y: FloatArray
    elements: FloatArray
    slacks: FloatArray
    duals: FloatArray
    equalities: FloatArray
    cone_slacks: list[FloatArray]
    cone_duals: list[FloatArray]

    def moved(self, way: "Iterate", primal: float, dual: float) -> "Iterate":
        return Iterate(
            self.y + primal * way.y,
            self.elements + primal * way.elements,
            self.slacks + primal * way.slacks,
            self.duals + dual * way.duals,
            self.equalities + dual * way.equalities,
            [one + primal * change for one, change in zip(self.cone_slacks, way.cone_slacks, strict=True)],
            [one + dual * change for one, change in zip(self.cone_duals, way.cone_duals, strict=True)],
        )

    def multipliers(self, form: HingeForm) -> Multipliers:
        elements, _, owners = split(form, self.duals)
        return Multipliers(elements, owners, self.equalities, self.cone_duals)


def split(form: HingeForm, pairs: _Pairs) -> tuple[_Pairs, _Pairs, _Pairs]:
    """Views of the elements', the hinges' and the owners' part."""
    owners = form.count + len(form.masses)
    return pairs[: form.count], pairs[form.count : owners], pairs[owners:]


def centred(
    elements: FloatArray, caps: FloatArray, target: FloatArray | float
) -> tuple[FloatArray, FloatArray]:
    """The s and u of hinges on the central path: u − s = r, and target/s + target/u = cap."""
    width = target / caps
    lesser = width + 2 * width**2 / (np.abs(elements) + np.hypot(elements, 2 * width))
    return lesser + np.maximum(-elements, 0.0), lesser + np.maximum(elements, 0.0)
