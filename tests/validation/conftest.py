import numpy as np
import pytest


@pytest.fixture(scope="session")
def clustered():
    """2,000 periods of a GARCH(1,1) with (ω, a, b) = (1, 0.1, 0.8) and Student-t(6) innovations."""
    from arch.univariate import GARCH, StudentsT

    draw = StudentsT(seed=np.random.default_rng(0)).simulate([6.0])
    return GARCH().simulate([1.0, 0.1, 0.8], 2000, draw)[0]
