import contextlib
import io
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import cvaropt as co


@pytest.fixture
def prices():
    """Prices with two decimals, some above 1,000, on days that settle the order of day and month."""
    steps = np.random.default_rng(0).normal(0, 0.02, (24, 3))
    levels = np.round([45.0, 1250.0, 980.0] * np.exp(steps.cumsum(axis=0)), 2)
    days = pd.bdate_range("2024-01-02", periods=24, name="Date")
    return pd.DataFrame(levels, index=days, columns=["AAPL", "Nestlé", "XOM"])


@pytest.fixture
def returns(prices):
    return (prices / prices.shift() - 1).iloc[1:].round(6)


@pytest.fixture
def read(tmp_path):
    """Read text or bytes from memory and from disk alike, and fail on any warning but the one expected."""

    def read(content, kind="prices", warns=None, **options):
        data, path = content.encode() if isinstance(content, str) else content, tmp_path / "table.gz"
        path.write_bytes(data)
        try:
            result = read_from(io.BytesIO(data), kind, warns, options)
        except co.InputError as error:
            message = str(error).replace("the file", str(path), 1)
            with pytest.raises(co.InputError, match=re.escape(message)):
                read_from(path, kind, warns, options)
            raise
        assert read_from(path, kind, warns, options).equals(result)
        return result

    def read_from(source, kind, warns, options):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            with pytest.warns(co.CvaroptWarning, match=warns) if warns else contextlib.nullcontext():
                if kind == "vector":
                    return co.read_vector(source, **options)
                return co.read_returns(source, kind=kind, **options)

    return read


@pytest.fixture
def check():
    """Assert that a result is the returns of these prices, or with ``kind="returns"`` this very table."""

    def check(result, table, kind="prices", labels=True):
        expected = (table / table.shift() - 1).iloc[1:] if kind == "prices" else table
        np.testing.assert_array_equal(result.to_numpy(), expected.to_numpy(), strict=True)
        if labels:
            assert result.columns.tolist() == expected.columns.tolist()
            assert result.index.tolist() == expected.index.tolist()

    return check
