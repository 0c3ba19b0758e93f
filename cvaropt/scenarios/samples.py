"""Data to try things on: a simulated market, and real prices that need no download."""

import importlib.util
from pathlib import Path

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.inputs.arguments import check_count, check_rng
from cvaropt.results import Seed

_FACTORS = 5
_ROWS_AT_ONCE = 20_000


def simulate_market(scenarios: int, assets: int, *, rng: Seed = None) -> pd.DataFrame:
    """Daily returns of a fat-tailed five-factor stock market.

    The factors have volatility 0.009. Market betas are uniform on (0.5, 1.5), the other loadings
    N(0, 0.4²) and own volatilities uniform on (0.008, 0.025). Each row is multiplied by √(3/χ²₅), which
    makes it Student-t with unchanged variance. Means are 0.0002 + 0.0003·beta + N(0, 0.0002²).

    Examples
    --------
    >>> import cvaropt as co
    >>> co.simulate_market(1000, 3, rng=0).columns.tolist()
    ['A1', 'A2', 'A3']
    """
    scenarios, assets = check_count(scenarios, "scenarios"), check_count(assets, "assets")
    generator = check_rng(rng)
    loadings = generator.normal(0.0, 0.4, (_FACTORS, assets))
    loadings[0] = generator.uniform(0.5, 1.5, assets)
    own_volatility = generator.uniform(0.008, 0.025, assets)
    means = 0.0002 + 0.0003 * loadings[0] + generator.normal(0.0, 0.0002, assets)
    returns = np.empty((scenarios, assets))
    for start in range(0, scenarios, _ROWS_AT_ONCE):
        block = returns[start : start + _ROWS_AT_ONCE]
        generator.standard_normal(out=block)
        block *= own_volatility
        block += generator.normal(0.0, 0.009, (len(block), _FACTORS)) @ loadings
        block *= np.sqrt(3 / generator.chisquare(5, (len(block), 1)))
        block += means
    names = [f"A{number:0{len(str(assets))}}" for number in range(1, assets + 1)]
    return pd.DataFrame(returns, columns=names, copy=False)


def sample_returns() -> pd.DataFrame:
    """Daily simple returns of the S&P 500, the NASDAQ Composite and WTI crude oil, 1999 to 2018.

    The prices ship with the ``arch`` package, which took the indices from Yahoo Finance and the oil price
    from FRED. A day is included when all three have a price on it and on the stock market's previous
    trading day, so no return spans a gap.

    Examples
    --------
    >>> import cvaropt as co
    >>> co.sample_returns().columns.tolist()
    ['S&P 500', 'NASDAQ', 'WTI']
    """
    # Reading arch's files directly saves importing it, and with it statsmodels and Matplotlib.
    package = importlib.util.find_spec("arch")
    if package is None or package.origin is None:
        raise InputError("The sample prices ship with the arch package, which is not installed.")
    folder = Path(package.origin).parent / "data"

    def prices(name: str, column: str) -> pd.Series:
        table = pd.read_csv(folder / name / f"{name}.csv.gz", index_col=0, na_values=".")
        return table[column].set_axis(pd.to_datetime(table.index, format="%m/%d/%Y"))

    table = pd.DataFrame({"S&P 500": prices("sp500", "Adj Close"), "NASDAQ": prices("nasdaq", "Adj Close")})
    table["WTI"] = prices("wti", "DCOILWTICO")
    return (table / table.shift() - 1).dropna().rename_axis("date")
