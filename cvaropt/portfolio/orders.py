"""`orders`: from weights to whole lots of shares."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, spell, warn
from cvaropt.inputs.arguments import check_positive
from cvaropt.inputs.frames import as_labelled
from cvaropt.inputs.labels import align, as_floats, check_unique, find, locate
from cvaropt.portfolio.knapsack import cheapest_cover
from cvaropt.results import BoolArray, FloatArray, Result, label_text

# Shares of the gross amount: what is lost in adding floats, and what is given up to spread a cut evenly.
_ROUNDING = 1e-14
_PRICE_OF_SPREADING = 1e-7
# A solver's weight that is this small beside the largest stands for 0.
_DUST = 1e-9
_IMPLAUSIBLE_NET_WEIGHT = 10
_MOST_SHARES = 2.0**53
_ROWS_SHOWN = 20


@dataclass(frozen=True, eq=False, repr=False)
class Orders(Result):
    """Whole lots to hold, and the trades that lead there.

    Attributes
    ----------
    table : pandas.DataFrame
        By asset: the ``shares`` to hold, the ``trade`` in shares (negative to sell), and the ``weight`` that
        those shares have.
    cash : float
        The book's value less that of the shares. Short sales add to it.
    value : float
        The book's value.
    distance : float
        Σ |weight after rounding − weight asked for|.
    """

    table: pd.DataFrame
    cash: float
    value: float
    distance: float
    _prices: pd.Series

    def __repr__(self) -> str:
        amounts = (self.table["trade"] * self._prices).abs().to_numpy()
        trades = self.table.iloc[np.argsort(-amounts, kind="stable")[: np.count_nonzero(amounts)]]
        lines = [
            f"Orders({len(trades)} trades; cash {self.cash:,.2f} of {self.value:,.2f}; "
            f"{self.distance:.2%} from the weights)"
        ]
        if len(trades):
            formats = {"shares": "{:,.12g}".format, "trade": "{:+,.12g}".format, "weight": "{:.2%}".format}
            lines.append(trades.iloc[:_ROWS_SHOWN].to_string(formatters=formats))
        if len(trades) > _ROWS_SHOWN:
            lines.append(f"... and {len(trades) - _ROWS_SHOWN} smaller trades")
        return "\n".join(lines)


def orders(weights: Any, prices: Any, value: float, *, shares: Any = None, lots: Any = 1) -> Orders:
    """Round weights to whole lots, as near to them as can be without spending more than they do.

    It minimises Σ |n_i·price_i − w_i·value| over numbers of shares n_i that are whole lots, such that
    Σ n_i·price_i ≤ value·Σ w_i. No position changes its side, and a weight of 0 gets no shares.

    Parameters
    ----------
    weights : array, mapping or Series
        Shares of the book's value, such as ``portfolio.weights``. Negative is short.
    prices : array, mapping or Series
        The price of one share, in the currency of ``value``. Only assets that are wanted or held need one.
    value : float
        The worth of the whole book: cash and whatever is held now.
    shares : array, mapping or Series, optional
        The shares held now, which ``trade`` starts from. One that has a price but no weight is closed.
    lots : number, array, mapping or Series
        The shares in one lot; 1 for an asset that a mapping omits. 0.001 allows thousandths of a share.

    Examples
    --------
    >>> import cvaropt as co
    >>> co.orders({"A": 0.6, "B": 0.4}, {"A": 70.0, "B": 45.0}, 1000, shares={"B": 20})
    Orders(2 trades; cash 35.00 of 1,000.00; 4.50% from the weights)
      shares trade weight
    A      8    +8 56.00%
    B      9   -11 40.50%
    """
    value = check_positive(value, "value")
    weights, prices = _vector(weights, "weights"), _vector(prices, "prices")
    shares = None if shares is None else _vector(shares, "shares")
    assets = _assets(weights, prices, shares)
    wanted = align(weights, assets, "weights", default=0.0)
    wanted[np.abs(wanted) <= _DUST * np.abs(wanted).max()] = 0.0
    if abs(wanted.sum()) > _IMPLAUSIBLE_NET_WEIGHT:
        warn(f"The weights add up to {wanted.sum():g}. They are taken as shares of the book: 1 is all of it.")
    held = np.zeros(len(assets)) if shares is None else _of_assets(shares, assets, "shares", 0.0)
    _require(np.isfinite(held), held, assets, "shares", "a finite number")
    price = _prices(prices, assets, (wanted != 0) | (held != 0))
    lot = _lots(lots, assets, prices)
    _check_affordable(wanted, price, lot, value, assets)

    counts = np.zeros(len(assets))
    counts[wanted != 0] = _nearest_lots((value * wanted)[wanted != 0], (price * lot)[wanted != 0])
    # Dividing gives 0.3 for three tenths, where multiplying gives 0.30000000000000004.
    to_hold = np.where(lot < 1, counts / np.rint(1 / np.minimum(lot, 1)), counts * lot)
    table = pd.DataFrame({"shares": _tidy(to_hold), "trade": _tidy(to_hold - held)}, assets)
    table["weight"] = counts * lot * price / value
    cash = value - math.fsum(to_hold * price)
    return Orders(
        table=table,
        cash=0.0 if abs(cash) <= 2 * _ROUNDING * value * np.abs(wanted).sum() else cash,
        value=value,
        distance=float(np.abs(table["weight"].to_numpy() - wanted).sum()),
        _prices=pd.Series(price, assets),
    )


def _nearest_lots(targets: FloatArray, lot_values: FloatArray) -> FloatArray:
    """Round each amount to its nearest lot; then, if that spends too much, give up the lots missed least."""
    counts = np.floor(targets / lot_values + 0.5)
    over = counts * lot_values - targets
    gross = float(np.abs(targets).sum())
    excess = math.fsum(over) - _ROUNDING * gross
    if excess <= 0:
        return counts
    rounded_up = over > 0

    def given_up(most: FloatArray) -> FloatArray:
        # The lot that was rounded up to is missed by less than its value. Any further one is missed by all
        # of it, and those are offered in bundles of 1, 2, 4, ..., which add up to any number.
        further = most - rounded_up
        powers = 2.0 ** np.arange(math.ceil(math.log2(further.max() + 1)))
        bundles = np.column_stack([rounded_up, np.clip(further[:, None] - (powers - 1), 0, powers)])
        owners, places = np.nonzero(bundles)
        sizes = bundles[owners, places] * lot_values[owners]
        costs = np.maximum(sizes - np.where(places == 0, 2 * over[owners], 0.0), 0.0)
        taken = cheapest_cover(sizes, costs, excess, _ROUNDING * gross)
        return np.bincount(owners[taken], bundles[owners, places][taken], len(counts)).astype(np.float64)

    def distance(cut: FloatArray) -> float:
        return float(np.abs(over - cut * lot_values).sum())

    most = np.minimum(np.ceil(excess / lot_values), np.where(targets > 0, counts, np.inf))
    cut = given_up(most)
    # The distance is the same whichever names pay for a dear lot, so prefer that each pays a like share.
    share = 2 * excess * np.abs(targets) / gross
    fair = np.minimum(most, rounded_up + np.ceil(share / lot_values))
    if (cut > fair).any() and distance(spread := given_up(fair)) <= distance(
        cut
    ) + _PRICE_OF_SPREADING * gross:
        cut = spread
    return counts - cut


def _vector(values: Any, name: str) -> Any:
    """A Series of floats if the values have labels, and otherwise an array."""
    values = as_labelled(values, name)
    if isinstance(values, Mapping):
        values = pd.Series(list(values.values()), pd.Index(list(values), tupleize_cols=False), dtype=object)
    labelled = isinstance(values, pd.Series)
    floats = as_floats(values.to_numpy(dtype=object, na_value=np.nan) if labelled else values, name)
    if floats.ndim != 1:
        raise InputError(
            f"{name} must hold one number for each asset, not shape {floats.shape}.", option=name
        )
    if labelled:
        check_unique(values.index, name)
    return pd.Series(floats, values.index) if labelled else floats


def _assets(weights: Any, prices: Any, shares: Any) -> pd.Index:
    """The assets of the weights, and then those that are only held."""
    if not len(weights):
        raise InputError("weights is empty.", option="weights")
    if not isinstance(weights, pd.Series):
        return prices.index if isinstance(prices, pd.Series) else pd.RangeIndex(len(weights))
    if not isinstance(shares, pd.Series):
        return weights.index
    others = shares.index[(find(shares.index, weights.index, "weights") < 0) & (shares != 0)]
    locate(others, _known(weights.index, prices), spell("shares"))
    return weights.index.append(others) if len(others) else weights.index


def _known(assets: pd.Index, prices: Any) -> pd.Index:
    return assets.union(prices.index, sort=False) if isinstance(prices, pd.Series) else assets


def _of_assets(values: Any, assets: pd.Index, name: str, default: float) -> FloatArray:
    """The assets' own entries. Labelled values may cover other assets too."""
    if isinstance(values, pd.Series):
        return np.asarray(np.append(values.to_numpy(), default)[find(assets, values.index, name)])
    if len(values) != len(assets):
        raise InputError(f"{spell(name)} has {len(values)} numbers for {len(assets)} assets.", option=name)
    return np.asarray(values)


def _prices(prices: Any, assets: pd.Index, needed: BoolArray) -> FloatArray:
    price = _of_assets(prices, assets, "prices", np.nan)
    if len(absent := assets[needed & np.isnan(price)]):
        more = f" and {len(absent) - 1} more" if len(absent) > 1 else ""
        raise InputError(f"The price of {label_text(absent[0])!r}{more} is missing.", option="prices")
    _require(~needed | (np.isfinite(price) & (price > 0)), price, assets, "prices", "above 0 and finite")
    return np.where(needed, price, 0.0)


def _lots(lots: Any, assets: pd.Index, prices: Any) -> FloatArray:
    if isinstance(lots, numbers.Real):
        lot = np.full(len(assets), check_positive(lots, "lots"))
    else:
        lots = _vector(lots, "lots")
        if isinstance(lots, pd.Series):
            locate(lots.index, _known(assets, prices), spell("lots"))
        lot = _of_assets(lots, assets, "lots", 1.0)
        _require(np.isfinite(lot) & (lot > 0), lot, assets, "lots", "above 0 and finite")
    parts = np.maximum(lot, 1 / lot)
    whole = np.isclose(parts, np.rint(parts), rtol=1e-12, atol=0)
    _require(whole, lot, assets, "lots", "a whole number of shares, or a fraction such as 0.001")
    return lot


def _require(met: BoolArray, values: FloatArray, assets: pd.Index, name: str, rule: str) -> None:
    if not met.all():
        first = int(np.argmin(met))
        raise InputError(
            f"{spell(name)} must be {rule}, but is {values[first]:g} for {label_text(assets[first])!r}.",
            option=name,
        )


def _check_affordable(
    wanted: FloatArray, price: FloatArray, lot: FloatArray, value: float, assets: pd.Index
) -> None:
    if len(dear := np.flatnonzero((wanted != 0) & (price * lot > value))):
        raise InputError(
            f"One lot of {label_text(assets[dear[0]])!r} costs {price[dear[0]] * lot[dear[0]]:,.2f}, "
            f"more than the whole book of {value:,.2f}. Check the price and the lot, or leave the asset out.",
            option="value",
        )
    if len(cheap := np.flatnonzero(np.abs(wanted) * value > _MOST_SHARES * price * np.minimum(lot, 1))):
        raise InputError(
            f"At a price of {price[cheap[0]]:g}, {label_text(assets[cheap[0]])!r} needs too many shares.",
            option="prices",
        )


def _tidy(shares: FloatArray) -> Any:
    """Whole numbers of shares as integers."""
    return shares.astype(np.int64) if (shares == np.rint(shares)).all() else shares
