"""The second-order cone {(t, v): |v| ≤ t}, with the scaling of Nesterov and Todd (1997).

A vector of the cone holds t first. Its algebra has the product a∘b = (a·b, a_t b_v + b_t a_v), with unit (1,
0).
"""

import math
from functools import cached_property

import numpy as np

from cvaropt.results import FloatArray


class ConeMap:
    """y ↦ (y[bound], root·(the first of y) + offset), which must lie in the cone. y has ``size`` entries."""

    def __init__(self, bound: int, root: FloatArray, offset: FloatArray, size: int) -> None:
        self.bound, self.root, self.offset, self.size = bound, root, offset, size
        self.width = root.shape[1]

    @cached_property
    def gram(self) -> FloatArray:
        return self.root.T @ self.root

    def times(self, step: FloatArray) -> FloatArray:
        return np.concatenate([[step[self.bound]], self.root @ step[: self.width]])

    def at(self, y: FloatArray) -> FloatArray:
        vector = self.times(y)
        vector[1:] += self.offset
        return vector

    def combine(self, weights: FloatArray) -> FloatArray:
        """The transpose of `times`."""
        total = np.zeros(self.size)
        total[: self.width] = weights[1:] @ self.root
        total[self.bound] += weights[0]
        return total


class ConeScaling:
    """The matrix W for which W·dual = W⁻¹·slack. That common vector is ``middle``."""

    def __init__(self, slack: FloatArray, dual: FloatArray) -> None:
        depths = depth(slack), depth(dual)
        slack_unit, dual_unit = slack / depths[0], dual / depths[1]
        self._size = math.sqrt(depths[0] / depths[1])
        self._axis = (slack_unit + mirrored(dual_unit)) / np.sqrt(2 + 2 * slack_unit @ dual_unit)
        self.middle = self.times(dual)

    def times(self, vector: FloatArray) -> FloatArray:
        return self._size * _boost(self._axis, vector)

    def over(self, vector: FloatArray) -> FloatArray:
        return _boost(mirrored(self._axis), vector) / self._size

    def add_curvature(self, cone: ConeMap, matrix: FloatArray) -> None:
        """Add G'W⁻²G, where G is the cone's map."""
        leaning = cone.combine(mirrored(self._axis)) * (math.sqrt(2) / self._size)
        matrix[: cone.width, : cone.width] += cone.gram / self._size**2
        matrix += np.outer(leaning, leaning)
        matrix[cone.bound, cone.bound] -= 1 / self._size**2


def mirrored(vector: FloatArray) -> FloatArray:
    return np.concatenate([vector[:1], -vector[1:]])


def depth(vector: FloatArray) -> float:
    """√(t² − |v|²): how far inside the cone a vector lies."""
    length = float(np.linalg.norm(vector[1:]))
    return float(np.sqrt(max(vector[0] - length, 1e-16 * vector[0])) * np.sqrt(vector[0] + length))


def product(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.concatenate([[first @ second], first[0] * second[1:] + second[0] * first[1:]])


def quotient(vector: FloatArray, divisor: FloatArray) -> FloatArray:
    """The x for which divisor∘x = vector."""
    head = (mirrored(divisor) @ vector) / depth(divisor) ** 2
    return np.concatenate([[head], (vector[1:] - head * divisor[1:]) / divisor[0]])


def approach(vector: FloatArray, change: FloatArray) -> float:
    """One over the multiple of ``change`` that takes the vector to the edge; at most 0 if none does."""
    size = depth(vector)
    seen = _boost(mirrored(vector) / size, change) / size
    return float(np.linalg.norm(seen[1:]) - seen[0])


def _boost(axis: FloatArray, vector: FloatArray) -> FloatArray:
    """The symmetric map of the cone onto itself that takes the unit to ``axis``, whose depth is 1."""
    along = axis[1:] @ vector[1:]
    tail = vector[1:] + (vector[0] + along / (1 + axis[0])) * axis[1:]
    return np.concatenate([[axis[0] * vector[0] + along], tail])
