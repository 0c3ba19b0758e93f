"""One date as people write it, taken apart."""

import re
import unicodedata
from typing import NamedTuple

from cvaropt.inputs.characters import plain

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_CLOCK = re.compile(
    r"(?:^|(?<=\d)[t:]|[\s,]+)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?"
    r"\s*(?:z|utc|gmt|[ecmp][sd]?t|ces?t|bst|jst)?\s*(?:([-+])(\d\d):?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_NUMERIC = re.compile(r"(\d{4}|\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)")
_EASTERN = re.compile(r"(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]")
_MONTHLY = re.compile(r"(?P<year>[12]\d{3})[-/m](?P<month>\d\d?)|(?P<month2>\d\d?)[-/](?P<year2>[12]\d{3})")
_QUARTERLY = re.compile(r"(?P<year>\d{4})[- ]?q(?P<quarter>[1-4])|q(?P<quarter2>[1-4])[-/ ]?(?P<year2>\d{4})")


class DateText(NamedTuple):
    """Three numbers as written, and the orders (such as ``"dmy"``) in which their form lets them be read."""

    numbers: tuple[int, int, int]
    orders: tuple[str, ...]
    seconds: float = 0.0
    utc_offset: int | None = None


def is_clock(text: str) -> bool:
    """Whether the text is a time of day alone."""
    return _CLOCK.fullmatch(text.strip().lower()) is not None


def split_date(text: str) -> DateText | None:
    """The parts of a date, or None where the text has not the form of one. It may still be 31 February."""
    if len(text) > 80:
        return None
    text = _WEEKDAY.sub("", plain(text).lower())
    clock = _CLOCK.search(text) if ":" in text else None
    if clock is None:
        return _split_day(text)
    day = _split_day(text[: clock.start()], compact=True)
    hour, minute, second, half, sign, zone_hours, zone_minutes = clock.groups()
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    if day is None or hours > 24 or int(minute) > 59:
        return None
    zoned = sign is not None or text.endswith(("z", "utc", "gmt"))
    offset = (-1 if sign == "-" else 1) * (3600 * int(zone_hours or 0) + 60 * int(zone_minutes or 0))
    seconds = 3600 * hours + 60 * int(minute) + float(second or 0)
    return day._replace(seconds=seconds, utc_offset=offset if zoned else None)


def _split_day(text: str, compact: bool = False) -> DateText | None:
    if match := _NUMERIC.fullmatch(text):
        first, separator, second, third = match.groups()
        orders: tuple[str, ...] = ("dmy", "mdy")
        if len(first) == 4:
            orders = ("ymd",)
        elif len(third) == 1:
            return None
        elif len(third) == len(first) == 2:
            orders += ("ymd",)
        # No country writes 01.31.2024, so the dots stand for the day first unless an option says otherwise.
        return DateText(
            (int(first), int(second), int(third)), (*orders, "dots") if separator == "." else orders
        )
    if match := _EASTERN.fullmatch(text) or (_COMPACT.fullmatch(text) if compact else None):
        return DateText((int(match[1]), int(match[2]), int(match[3])), ("ymd",))
    if match := _MONTHLY.fullmatch(text):
        year, month = match["year"] or match["year2"], match["month"] or match["month2"]
        return DateText((int(year), int(month), 1), ("ymd",))
    if match := _QUARTERLY.fullmatch(text):
        year, quarter = match["year"] or match["year2"], match["quarter"] or match["quarter2"]
        return DateText((int(year), 3 * int(quarter) - 2, 1), ("ymd",))
    return _split_named_month(text)


def _split_named_month(text: str) -> DateText | None:
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|of)\b", " ", text)
    parts = re.findall(r"\d+|[^\d\s,./'-]+", text)
    months = [_MONTHS[part] for part in parts if part in _MONTHS]
    numbers = [part for part in parts if part.isdecimal() and len(part) in (1, 2, 4)]
    if len(months) != 1 or len(numbers) != len(parts) - 1:
        return None
    if len(numbers) == 1 and len(numbers[0]) > 1:
        return DateText((int(numbers[0]), months[0], 1), ("ymd",))
    if len(numbers) != 2:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    if len(year) == 2 and parts[0].isdecimal():
        return DateText((int(day), months[0], int(year)), ("dmy", "ymd"))
    return DateText((int(year), months[0], int(day)), ("ymd",))
