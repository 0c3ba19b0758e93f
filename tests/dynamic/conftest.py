import numpy as np
import pandas as pd
import pytest


def simulate_garch(periods, omega=1.0, a=0.1, b=0.8, df=None, seed=0):
    """Losses of a GARCH(1,1), by the plain recursion."""
    generator = np.random.default_rng(seed)
    if df is None:
        shocks = generator.standard_normal(periods)
    else:
        shocks = generator.standard_t(df, periods) * np.sqrt(1 - 2 / df)
    losses, variance = np.empty(periods), omega / (1 - a - b)
    for t in range(periods):
        losses[t] = np.sqrt(variance) * shocks[t]
        variance = omega + a * losses[t] ** 2 + b * variance
    return losses


@pytest.fixture(scope="session")
def garch_losses():
    return simulate_garch


@pytest.fixture
def returns():
    """330 days of returns in fractions, with clustered volatility and fat tails."""
    values = simulate_garch(330, 1e-5, 0.12, 0.8, df=6, seed=3)
    return pd.Series(values, index=pd.bdate_range("2020-01-01", periods=330))
