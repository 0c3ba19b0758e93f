"""Which of a quote's fields (open, high, low, close, volume, ...) holds the numbers to read."""

import re
from collections.abc import Sequence

from cvaropt.files.cells.words import key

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
    *("close", "closelast", "closeprice", "closingprice", "pxlast", "lastprice", "last"),
    *("schlusskurs", "schluss", "dernier", "clôture", "cierre", "último", "zuletzt", "price", "prc", "nav"),
]
_RETURN = ["return", "returns", "ret", "dailyreturn", "totalreturn", "pnl", "pl"]
_LOSS = ["loss", "losses"]
_OTHER = {
    *("open", "high", "low", "volume", "vol", "dividends", "stocksplits", "capitalgains", "change"),
    *("pxopen", "pxhigh", "pxlow", "pxvolume", "openprice", "highprice", "lowprice"),
    *("eröffnung", "erster", "hoch", "tief", "volumen", "ouverture", "apertura"),
}
_PRICES = _ADJUSTED + _CLOSE
_KNOWN = {*_PRICES, *_RETURN, *_LOSS, *_OTHER}
_FIELD = r"adj(?:usted)?[ ._]?close|adjusted|open|high|low|close|volume"
_JOINED = (
    re.compile(rf"(?P<field>{_FIELD})[ ._:-]+(?P<asset>.+)", re.IGNORECASE),
    re.compile(rf"(?P<asset>.+?)[ ._:-]+(?P<field>{_FIELD})", re.IGNORECASE),
    re.compile(rf"\('(?P<field>{_FIELD})', '(?P<asset>.+)'\)", re.IGNORECASE),
)


def _field_key(name: str) -> str:
    # Alpha Vantage numbers its fields: "5. adjusted close".
    return key(name).lstrip("0123456789")


def is_field(name: str) -> bool:
    """Whether a name is that of a field rather than of an asset."""
    return _field_key(name) in _KNOWN


def is_quote(names: Sequence[str]) -> bool:
    """Whether these are the fields of one asset. LOW and OPEN are also tickers, so a close must be there."""
    known = {_field_key(name) for name in names} & _KNOWN
    return len(known) >= max(2, min(4, len(names) / 2)) and not known.isdisjoint(_PRICES)


def split_joined(names: Sequence[str]) -> tuple[list[str], list[str]] | None:
    """The assets and fields of names such as ``AAPL.Open`` and ``AAPL.Close``; None for other names."""
    for pattern in _JOINED:
        matches = [match for name in names if (match := pattern.fullmatch(name))]
        fields = [match["field"] for match in matches]
        if len(matches) == len(names) and is_quote(sorted(set(fields))):
            return [match["asset"] for match in matches], fields
    return None


def preferred_field(fields: Sequence[str], kind: str) -> str | None:
    """The field that holds this kind of data. Failing that it is the price, which a later check questions."""
    wanted = {"prices": [], "returns": _RETURN, "losses": _LOSS}[kind] + _PRICES
    by_key = {_field_key(field): field for field in fields}
    return next((by_key[word] for word in wanted if word in by_key), None)


def is_unadjusted(field: str) -> bool:
    """Whether the field is a price that may not allow for splits and dividends."""
    return _field_key(field) in _CLOSE
