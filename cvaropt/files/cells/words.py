"""The words that exports use for missing values and for the roles of columns."""

import functools
import re
from collections.abc import Hashable, Sequence

from cvaropt.errors import InputError, suggestion


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


@functools.lru_cache(maxsize=2**12)
def key(name: str) -> str:
    """A name without its letter case, spaces and punctuation: ``Adj. Close*`` is ``adjclose``."""
    return re.sub(r"[\W_]", "", name.casefold())


DATE_NAMES = _words(
    "date dates datetime timestamp time day week month quarter year period tradedate tradingdate pricedate "
    "asof asofdate observationdate valuationdate navdate effectivedate datadate caldt dt yyyymm yyyymmdd "
    "datum tag zeit fecha data jour dato päivä дата 日付 日期"
)
ROW_NAMES = _words(
    "index idx row rownumber no nr n t id obs observation scenario scenarioid sim simulation path trial"
)
TICKER_NAMES = _words(
    "ticker tickers symbol asset assets security instrument stock isin ric cusip sedol permno secid tic code "
    "variable fund name assetid securityid instrumentid gvkey permco figi"
)
NOT_ASSET_NAMES = _words("probability probabilities prob likelihood weight weights scenarioweight volume")
TOTAL_NAMES = _words("total totals grandtotal sum summe gesamt")
SUMMARY_NAMES = TOTAL_NAMES | _words("average avg mean median min minimum max maximum stdev std count")
AMOUNT_NAMES = _words(
    "weight weights position positions holding holdings exposure amount value probability probabilities "
    "expectedreturn mean"
)

_MISSING = _words(
    "na n/a n.a. n.a nan -nan nat null none nil missing nd n.d. n/d nv k.a. <na> \\n . .. ... - -- --- "
    "– — − ? (null) (blank)"
)
# Spreadsheet errors in any language (#DIV/0!, #NV), Bloomberg's "#N/A N/A", and the accountant's "$ -".
_MISSING_FORMS = re.compile(
    r"#n/a.*|#n\.?[abdv]\.?|#н/д|#[^\s!?]+[!?]|-?1\.#(?:ind|qnan)0*|[$€£]\s*-|-\s*[$€£]"
)


def is_missing(text: str) -> bool:
    """Whether a cell is empty or says that its value is missing."""
    word = text.strip().casefold()
    return not word or word in _MISSING or _MISSING_FORMS.fullmatch(word) is not None


def plain_name(text: str) -> str:
    """A name with single spaces, and without the apostrophe that keeps =1+1 from being a formula."""
    return re.sub(r"^'\s*(?='*\s*[=+@-])", "", " ".join(text.split()))


def names_rows(name: str) -> bool:
    """Whether a column name says that the column labels rows."""
    word = key(name)
    return (
        not word or word in DATE_NAMES or word in ROW_NAMES or bool(re.fullmatch(r"(unnamed|level)\d+", word))
    )


def find_name(wanted: Hashable, names: Sequence[Hashable], what: str, option: str) -> int:
    """Where a name stands, matched exactly or else without regard to spaces and letter case."""
    if wanted in names:
        return names.index(wanted)
    folded = str(wanted).strip().casefold()
    places = [place for place, name in enumerate(names) if str(name).casefold() == folded]
    if len(places) != 1:
        raise InputError(
            f"There is no {wanted!r} among {what}. {suggestion(wanted, names[:5000])}", option=option
        )
    return places[0]
