import gc
import os
from pathlib import Path

import pytest

# Two test workers with a pool of BLAS threads each would only fight over the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")
# With so many libraries loaded, the collector's default pace takes a tenth of the suite's time.
gc.set_threshold(20_000, 20, 50)


@pytest.fixture(scope="session")
def market_data():
    """The folder of real prices, which may not be redistributed with the project."""
    folder = os.environ.get("CVAROPT_MARKET_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("the real market data is absent; set CVAROPT_MARKET_DATA to its folder")
    return Path(folder)
