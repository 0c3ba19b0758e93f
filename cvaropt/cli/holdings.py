"""The book that is held now: as weights, or as shares at the last prices."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cvaropt.cli.inputs import Inputs
from cvaropt.cli.request import Request
from cvaropt.cli.side_files import flagged_vector
from cvaropt.errors import InputError
from cvaropt.inputs.arguments import check_positive
from cvaropt.inputs.labels import align
from cvaropt.results import label_text


class Holdings:
    """``weights`` are None where none are given. ``value`` is the book's, cash included, if it is known."""

    def __init__(
        self, request: Request, inputs: Inputs, assets: pd.Index, last_prices: pd.Series | None
    ) -> None:
        self._inputs, self._assets, self._last_prices = inputs, assets, last_prices
        weights, shares, self._given_prices = (
            request.either(name, flagged_vector(request.options, inputs, name, assets))
            for name in ("holdings", "shares", "prices")
        )
        if weights is not None and shares is not None:
            raise InputError("Both holdings and shares say what is held now. Keep one of them.")
        options = request.options
        if shares is None and not options.orders:
            if vars(options).get("prices") is not None:
                raise InputError("--prices is for --shares and --orders. Add one, or leave it out.")
            if vars(options).get("value") is not None and vars(options).get("positions") is None:
                raise InputError(
                    "--value is for --shares, --orders, or check's --positions. Holdings are weights."
                )
        value = request.either("value", vars(options).get("value"))
        self.value = None if value is None else check_positive(value, "value")
        self.weights = None if weights is None else self._by_asset(weights, "holdings")
        self._shares = None if shares is None else self._by_asset(shares, "shares")
        if self._shares is not None:
            amounts = self._shares * self._prices_of(self._shares)
            self.value = self.value or _market_value(amounts)
            self.weights = amounts / self.value
            inputs.facts.append(
                ("Book", f"{self.value:,.0f}, with {self.value - amounts.sum():z,.0f} in cash")
            )

    @cached_property
    def prices(self) -> pd.Series:
        """NaN for an asset that has none."""
        given = self._given_prices
        if isinstance(given, pd.Series):
            return given.reindex(self._assets)
        if given is not None:
            return self._by_asset(given, "prices")
        last = self._last_prices
        if last is None:
            raise InputError(
                "Shares and orders need prices, and the data holds none. Give --prices FILE.", option="prices"
            )
        self._inputs.facts.append(("Prices", f"those of {label_text(last.name)}"))
        return last

    def shares(self) -> pd.Series | None:
        """As given, or else the whole shares nearest to the weights."""
        if self._shares is not None or self.weights is None:
            return self._shares
        self._inputs.facts.append(
            ("Shares held", "estimated from the weights; --shares FILE gives the count")
        )
        return (self.weights * self.value / self._prices_of(self.weights)).round()

    def _by_asset(self, given: Any, name: str) -> pd.Series:
        return pd.Series(align(given, self._assets, name, default=0.0), self._assets)

    def _prices_of(self, held: pd.Series) -> pd.Series:
        """What is not held needs no price, and is given 1."""
        prices = self.prices.where(held != 0, 1.0)
        for asset, price in prices[~(prices > 0)].items():
            fault = "has no price" if np.isnan(price) else f"its price is {price:g}, which is not positive"
            raise InputError(f"{label_text(asset)!r} is held, but {fault}.", option="prices")
        return prices


def _market_value(amounts: pd.Series) -> float:
    if (amounts < 0).any() or not amounts.any():
        raise InputError(
            "The shares alone do not tell the value of a book that is short or empty. Give it, cash "
            "included, with --value.",
            option="value",
        )
    return float(amounts.sum())
