import numpy as np
import pytest

from cvaropt.risk import var_cvar


@pytest.mark.parametrize("order", ["random", "ties", "large ones where the sample looks"])
def test_var_of_a_long_series_equals_the_sort(order):
    losses = np.random.default_rng(0).standard_t(3, 600_000)
    if order == "ties":
        losses = losses.round()
    elif order != "random":
        losses[::31] += 1000
    for alpha, rank in [(0.9, 540_000), (0.99, 594_000), (1 - 1e-9, 600_000)]:
        assert var_cvar(losses, alpha)[0] == np.sort(losses)[rank - 1]
