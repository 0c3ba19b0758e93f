"""A store without a block of its rows. They get a probability of 0, so nothing is copied."""

from functools import cached_property

import numpy as np

from cvaropt.results import FloatArray
from cvaropt.stores.arrays import ArrayScenarios
from cvaropt.stores.cluster import ClusterScenarios
from cvaropt.stores.scenarios import Scenarios


def without_rows(whole: Scenarios, block: slice) -> Scenarios:
    """The other rows, whose probabilities sum to 1 again. Losses are still given for every row."""
    assert isinstance(whole, ArrayScenarios | ClusterScenarios)
    shares = np.ones(whole.count) if whole.probabilities is None else whole.probabilities.copy()
    shares[block] = 0.0
    shares /= shares.sum()
    return whole.reweighted(shares) if isinstance(whole, ClusterScenarios) else _Rest(whole, block, shares)


class _Rest(ArrayScenarios):
    """It takes its mean from the whole store's, and shares the rough figures that only scale and start."""

    def __init__(self, whole: ArrayScenarios, block: slice, shares: FloatArray) -> None:
        super().__init__(whole.matrix, shares)
        self._whole, self._block = whole, block

    @cached_property
    def mean(self) -> FloatArray:
        rows, whole = self.matrix[self._block], self._whole
        left_out = whole.probabilities_of(np.arange(self._block.start, self._block.stop))
        if left_out.sum() > 0.5:
            # The difference would lose digits.
            return super().mean
        return (whole.mean - ArrayScenarios(rows).weighted_sum(left_out)) / (1 - left_out.sum())

    @cached_property
    def magnitudes(self) -> FloatArray:
        return self._whole.magnitudes

    @cached_property
    def subsample(self) -> FloatArray:
        return self._whole.subsample

    @cached_property
    def covariance_root(self) -> FloatArray:
        return self._whole.covariance_root
