"""Which of a quote's fields (open, high, low, close, volume, ...) holds the numbers to read."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from cvaropt.errors import InputError, spell, warn
from cvaropt.files.cells.number_column import sample_numbers
from cvaropt.files.cells.words import find_name, key
from cvaropt.files.layout.quotes import find_close, find_quotes
from cvaropt.files.options import some
from cvaropt.files.raw import RawTable

# Each list is in order of preference.
_ADJUSTED = [
    "adjclose",
    "adjustedclose",
    "closeadj",
    "adjusted",
    "adjprice",
    "adjustedprice",
    "adjcloseprice",
]
_CLOSE = [
    *("close", "closelast", "closeprice", "closingprice", "lastprice", "last"),
    *("schlusskurs", "schluss", "dernier", "clôture", "cierre", "último", "zuletzt", "price", "prc", "nav"),
]
_PRICES = _ADJUSTED + _CLOSE
_RETURNS = ["return", "returns", "ret", "dailyreturn", "totalreturn", "pnl", "pl"]
_FOR_KIND = {
    "prices": [],
    "returns": _RETURNS,
    "log_returns": ["logreturn", "logreturns", "logret", *_RETURNS],
    "losses": ["loss", "losses"],
}
_OTHER = {
    *("open", "high", "low", "volume", "vol", "bid", "ask", "dividends", "stocksplits", "capitalgains"),
    *("change", "openprice", "highprice", "lowprice"),
    *("eröffnung", "erster", "hoch", "tief", "volumen", "ouverture", "apertura"),
}
_KNOWN = _OTHER.union(_PRICES, *_FOR_KIND.values())
_FIELD = r"adj(?:usted)?[ ._]?close|adjusted|open|high|low|close|volume"
_JOINED = (
    re.compile(rf"(?P<field>{_FIELD})[ ._:-]+(?P<asset>.+)", re.IGNORECASE),
    re.compile(rf"(?P<asset>.+?)[ ._:-]+(?P<field>{_FIELD})", re.IGNORECASE),
    re.compile(rf"\('(?P<field>{_FIELD})', '(?P<asset>.+)'\)", re.IGNORECASE),
)
_SAMPLE_ROWS = 250
# The most columns that one asset's quotes take up, and the most that are searched for quotes.
_WIDEST_QUOTE, _WIDEST_TABLE = 16, 400


def _field_key(name: str) -> str:
    # Alpha Vantage numbers its fields, as in "5. adjusted close", and Bloomberg's begin with PX_.
    return key(name).lstrip("0123456789").removeprefix("px")


def is_field(name: str) -> bool:
    """Whether a name is that of a field rather than of an asset."""
    return _field_key(name) in _KNOWN


def may_be_ticker(name: str) -> bool:
    """LOW, OPEN, BID and NAV are fields, and also stocks."""
    return re.fullmatch(r"[A-Z]{1,4}X?", name) is not None


def is_quote(names: Collection[str]) -> bool:
    """Whether these are the names of one asset's fields, among which there is a close."""
    known = {_field_key(name) for name in names} & _KNOWN
    closes = [name for name in names if _field_key(name) in _PRICES]
    if len(names) > 1 and any(key(name).startswith("px") for name in closes):
        return True
    enough = max(2, min(4, len(names) / 2)) if all(map(may_be_ticker, closes)) else 2
    return bool(closes) and len(known) >= enough


def split_joined(names: Sequence[str]) -> tuple[list[str], list[str]] | None:
    """The assets and fields of names such as ``AAPL.Open`` and ``AAPL.Close``; None for other names."""
    for pattern in _JOINED:
        matches = [match for name in names if (match := pattern.fullmatch(name))]
        fields = [match["field"] for match in matches]
        if len(matches) == len(names) and is_quote(set(fields)):
            return [match["asset"] for match in matches], fields
    return None


def preferred_field(fields: Sequence[str], kind: str) -> str | None:
    """The field that holds this kind of data. Failing that it is the price, which a later check questions."""
    by_key = {_field_key(field): field for field in fields}
    return next((by_key[word] for word in _FOR_KIND[kind] + _PRICES if word in by_key), None)


def choose_field(fields: list[str], kind: str, file: str, value_column: str | None) -> str:
    """The field to read, by its name."""
    if value_column is not None:
        return fields[find_name(value_column, fields, f"the columns of numbers in {file}", "value_column")]
    field = fields[0] if len(fields) == 1 else preferred_field(fields, kind)
    others = [repr(other) for other in fields if other != field]
    if field is None:
        raise _no_choice(file, others)
    if others:
        caveat = ""
        if _field_key(field) in _CLOSE:
            caveat = " There is no adjusted close, so splits and dividends may show as losses."
        warn(
            f"{file}: used {field!r} and left out {some(others)}.{caveat} To use another, pass "
            f"{spell('value_column')}."
        )
    return field


def _no_choice(file: str, fields: list[str], why: str = "") -> InputError:
    return InputError(
        f"{file} has several columns of numbers: {some(fields)}.{why} Choose with {spell('value_column')}.",
        option="value_column",
    )


def closes_by_shape(table: RawTable, columns: list[int], labels: pd.Index | None) -> list[int]:
    """The column of the close of each asset, where the numbers are quotes; else no columns."""
    if not 3 <= len(columns) <= _WIDEST_TABLE:
        return []
    dated = isinstance(labels, pd.DatetimeIndex)
    rows = np.arange(len(table.cells)) if labels is None or not dated else labels.argsort()
    rows = rows[-_SAMPLE_ROWS:]
    if not find_quotes(sample_numbers(table, rows, columns[:_WIDEST_QUOTE])):
        return []
    values = sample_numbers(table, rows, columns)
    quotes = find_quotes(values)
    if len(columns) > _WIDEST_QUOTE * len(quotes):
        return []
    first = [columns[place] for place in quotes[0].places]
    titles = [table.title(column) for column in columns]
    tickers = all(may_be_ticker(table.names[column]) and len(table.names[column]) > 1 for column in first)
    if not quotes[0].certain or (tickers and not any(is_field(table.names[column]) for column in first)):
        warn(
            f"{table.name}: {some([table.title(column) for column in first])} are read as assets, but lie as "
            f"the high, low and close of one would. If they are, choose with {spell('value_column')}."
        )
        return []
    names = [table.names[column] for column in columns]
    named = preferred_field(names, "prices") if len(quotes) == 1 else None
    found = [names.index(named)] if named else [find_close(quote, values, dated) for quote in quotes]
    closes = [place for place in found if place is not None]
    if len(closes) < len(found):
        raise _no_choice(table.name, titles, " They are quotes, whose open cannot be told from the close.")
    warn(
        f"{table.name}: the numbers have the shape of quotes. Used {some([titles[at] for at in closes])} as "
        f"the close and left out {some([title for at, title in enumerate(titles) if at not in closes])}. "
        f"Unless it is adjusted, splits and dividends may show as losses. To use another, pass "
        f"{spell('value_column')}; to read several as assets, {spell('columns')}."
    )
    return [columns[place] for place in closes]
