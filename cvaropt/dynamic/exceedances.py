"""What counts as a loss beyond its VaR, for every forecast, backtest and walk-forward."""

import numpy as np

from cvaropt.results import BoolArray, FloatArray

# A return of 1e-6 that was taken as a ratio of prices is wrong in its tenth digit.
_ROUNDING = 1e-9


def exceeds(losses: FloatArray, var: FloatArray | float) -> BoolArray:
    """Whether each loss is above its VaR by more than rounding.

    A riskless holding loses just its VaR in every period, but the two are computed in different ways. The
    mean size of the losses sets the scale where VaR is near zero.
    """
    return losses - var > _ROUNDING * np.maximum(np.abs(var), np.abs(losses).mean())
