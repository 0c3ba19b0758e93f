"""Markets that are hard in different ways, and the mandates that institutions run on them."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import stats

import cvaropt as co
from benchmarks.portfolios.mandate import Mandate
from benchmarks.task import ALPHA, cvar

# Ten basis points, spread over a month of trading days.
MONTHLY_COST = 0.001 / 21
_LOSS_GIVEN_DEFAULT = 0.6


def _stocks(scenarios: int, assets: int, rng: np.random.Generator) -> np.ndarray:
    return co.simulate_market(scenarios, assets, rng=rng).to_numpy()


def _credit(scenarios: int, assets: int, rng: np.random.Generator) -> np.ndarray:
    """Bonds that default with probabilities of 0.2% to 6%, driven by a market factor and three sectors."""
    chances, loadings = np.geomspace(0.002, 0.06, assets), np.zeros((4, assets))
    loadings[0], loadings[1 + np.arange(assets) % 3, np.arange(assets)] = 0.45, 0.3
    own = np.sqrt(1 - np.square(loadings).sum(axis=0)) * rng.standard_normal((scenarios, assets))
    defaults = rng.standard_normal((scenarios, 4)) @ loadings + own < stats.norm.ppf(chances)
    coupons = 0.01 + _LOSS_GIVEN_DEFAULT * chances * rng.uniform(1.1, 1.8, assets)
    return np.where(defaults, -_LOSS_GIVEN_DEFAULT, coupons)


def _options(scenarios: int, assets: int, rng: np.random.Generator) -> np.ndarray:
    """Stocks, each with a call and a put at the money. A stock and its put less its call are riskless."""
    stocks = _stocks(scenarios, -(-assets // 3), rng)
    premiums = np.abs(stocks).mean(axis=0) / 2 * rng.uniform(0.95, 1.1, stocks.shape[1])
    book = np.stack([stocks, np.maximum(stocks, 0) - premiums, np.maximum(-stocks, 0) - premiums], axis=2)
    return np.ascontiguousarray(book.reshape(scenarios, -1)[:, :assets])


def _heavy_tails(scenarios: int, assets: int, rng: np.random.Generator) -> np.ndarray:
    """Stocks with tails like Student's t with two degrees of freedom, which has no variance."""
    stocks = _stocks(scenarios, assets, rng)
    means = stocks.mean(axis=0)
    return means + 0.7 * (stocks - means) / np.sqrt(rng.chisquare(2, (scenarios, 1)))


def _bonds(scenarios: int, assets: int, rng: np.random.Generator) -> np.ndarray:
    """Durations of half a year to twenty, moved by a curve's level, slope and bend, and by little else."""
    durations = np.linspace(0.5, 20, assets)
    fading = np.exp(-durations / 3)
    slope = (1 - fading) / (durations / 3)
    curve = (rng.standard_t(5, (scenarios, 3)) * [5e-4, 3e-4, 2e-4]) @ [
        np.ones(assets),
        slope,
        slope - fading,
    ]
    carry = 1e-4 + 1e-5 * np.sqrt(durations) * rng.uniform(0.9, 1.1, assets)
    return carry - durations * (curve + 2e-6 * rng.standard_normal((scenarios, assets)))


MARKETS: dict[str, Callable[[int, int, np.random.Generator], np.ndarray]] = {
    "stocks": _stocks,
    "credit": _credit,
    "options": _options,
    "heavy tails": _heavy_tails,
    "collinear bonds": _bonds,
}


def market(name: str, scenarios: int, assets: int) -> pd.DataFrame:
    return pd.DataFrame(MARKETS[name](scenarios, assets, np.random.default_rng(0)), copy=False).add_prefix(
        "A"
    )


def index_risk(returns: pd.DataFrame) -> float:
    """The CVaR of equal weights."""
    return cvar(-returns.to_numpy().mean(axis=1), ALPHA)


def institutional(returns: pd.DataFrame, risk: float, active_risk: float) -> dict[str, Mandate]:
    """Maximum return of three books: under CVaR ≤ ``risk``, or ``active_risk`` for the last two."""
    unit = 1 / returns.shape[1]
    return {
        "130/30": Mandate(returns, {ALPHA: risk}, -5 * unit, 10 * unit, leverage=1.6, proven=False),
        "tracking": Mandate(
            returns, {ALPHA: active_risk}, tracks=True, turnover=0.5, cost=MONTHLY_COST, proven=False
        ),
        "neutral": Mandate(
            returns, {ALPHA: active_risk}, -5 * unit, 5 * unit, leverage=2.0, budget=0.0, proven=False
        ),
    }
