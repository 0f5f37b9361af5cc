"""Numbers, dates and tenors as people write them. What has two readings is refused, naming the setting for it."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from cva_cli.errors import log
from cva_cli.fields import Quantity
from cva_cli.inputs.nodes import DateOrder, DecimalMark, Source
from cva_cli.market.dates import FIRST_DATE, LAST_DATE, Tenor


class Unreadable(ValueError):
    """The message goes on from the field's name and its value."""


class WrongKind(Unreadable):
    """The text does not even look like this kind of value."""


_NUMBER = re.compile(r"([+-]?) ?(\d[\d.,' _]*|[.,]\d+)(e[+-]?\d{1,3})? ?(%|[a-z]{1,3})?")
_SIMPLE = re.compile(r"-?(?:[0-9]{1,18}|0\.[0-9]{1,20})")  # the same in every convention, and most of a book
_UNITS = {
    "rate": {"%": "0.01", "bp": "0.0001", "bps": "0.0001"},
    "amount": {"k": "1e3", "m": "1e6", "mm": "1e6", "mn": "1e6", "b": "1e9", "bn": "1e9"},
    "years": {"y": "1", "m": str(Decimal(1) / 12)},
    "none": {},
}
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:([.,' _])\d{3})(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3}")  # the last is India's
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_LOOKALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2011": "-", "\u2019": "'"})
_CURRENCY = re.compile(r"[$\u00a3\u00a5\u20ac]|^[A-Z]{3} ?-?\d|\d[kKmM]? [A-Z]{3}$")
_LONGEST = 60


def _plain(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    return " ".join(text.casefold().split())


def _number_parts(text: str) -> tuple[str, str, str, str] | None:
    """Sign, digits, exponent and unit. Accountants' (100) and 100- are negative."""
    text = _plain(text) if len(text) <= _LONGEST else ""
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    elif text.endswith("-"):
        text = "-" + text[:-1].strip()
    match = _NUMBER.fullmatch(text)
    return (match[1], match[2].strip(), match[3] or "", match[4] or "") if match else None


def _mark_shown(digits: str, exponent: str, unit: str) -> DecimalMark | None:
    """The decimal mark that these digits can only be read with."""
    marks = [character for character in digits if character in ".,"]
    if not marks or (_EITHER.fullmatch(digits) and unit != "%" and not exponent):
        return None
    is_decimal = marks.count(marks[-1]) == 1
    return "point" if (marks[-1] == ".") == is_decimal else "comma"


def _without_groups(digits: str, mark: DecimalMark) -> str | None:
    whole, _, fraction = digits.partition("." if mark == "point" else ",")
    if (fraction and not fraction.replace("_", "").isdecimal()) or not (
        not whole or whole.isdecimal() or _GROUPED.fullmatch(whole)
    ):
        return None
    return re.sub(r"\D", "", whole) + "." + fraction.replace("_", "")


def decimal_marks_shown(texts: Iterable[str]) -> set[DecimalMark]:
    shown: set[DecimalMark] = set()
    for text in texts:
        if text.startswith("0.") and "point" in shown:
            continue
        if ("," in text or "." in text) and (parts := _number_parts(text)):
            mark = _mark_shown(*parts[1:])
            if mark and _without_groups(parts[1], mark):
                shown.add(mark)
    return shown


def is_bare_number(text: str) -> bool:
    return (parts := _number_parts(text)) is not None and not parts[3]


def is_figure(text: str) -> bool:
    """Whether it looks like a rate or a plain number, and not like a pillar."""
    return (parts := _number_parts(text)) is not None and parts[3] in ("", *_UNITS["rate"]) and not is_pillar(text)


def parse_number(text: str, quantity: Quantity, source: Source) -> float:
    value, unit = (float(text) + 0.0, "") if _SIMPLE.fullmatch(text) else _value_and_unit(text, quantity, source)
    if quantity.units == "rate" and not unit:
        if abs(value) > min(quantity.bare, max(quantity.high, -quantity.low)):
            raise Unreadable(f"would be {value * 100:g}%; give its unit, as in {text}% or {text}bp")
        if abs(value) > quantity.bare / 3:
            source.doubts.append(f"has no unit, and is read as {value * 100:g}%; write it so if that is meant")
    if unit and quantity.least / 15 < value < quantity.least:  # a usual value, divided by a hundred
        if re.sub(r"\D|0", "", text) != "1":  # 0.01% may well stand for none
            raise Unreadable(f"is too small for {quantity.name}; check its unit, or write it as a plain fraction")
        source.doubts.append(f"is all but zero for {quantity.name}; check its unit")
    if not quantity.low <= value <= quantity.high:
        low, high = (f"{x * 100:g}%" if quantity.units == "rate" else f"{x:g}" for x in (quantity.low, quantity.high))
        raise Unreadable(f"is outside the range of {quantity.name}, {low} to {high}; check it and its unit")
    return value


def _value_and_unit(text: str, quantity: Quantity, source: Source) -> tuple[float, str]:
    parts, units = _number_parts(text), _UNITS[quantity.units]
    if quantity.units == "amount" and _CURRENCY.search(text):
        raise Unreadable(f"has a currency in it; leave that out, as in {quantity.example}")
    if parts is None or (parts[3] and parts[3] not in units):
        raise WrongKind(f"is not {quantity.name}; write it like {quantity.example}")
    sign, digits, exponent, unit = parts
    mark = _mark_shown(digits, exponent, unit)
    if mark is None and _EITHER.fullmatch(digits):
        mark = "point" if "." in digits and source.point_is_decimal else source.decimal
        if mark is None:
            readings = f"{digits.replace(',', '.')} or {digits[:-4]}{digits[-3:]}"
            raise Unreadable(f"could be {readings}; set formats.decimal to point or comma, or leave out the separator")
    plain = _without_groups(digits, mark or "point")
    if plain is None:
        raise Unreadable(f"has separators in odd places; write it like {quantity.example}")
    return float(Decimal(f"{sign}0{plain}0{exponent}") * Decimal(units.get(unit, 1))) + 0.0, unit


def parse_whole(text: str, quantity: Quantity, source: Source) -> int:
    value = parse_number(text, quantity, source)
    if not value.is_integer():
        raise Unreadable(f"is not a whole number; write it like {quantity.example}")
    return int(text) if text.isdecimal() else int(value)


_TENOR_PART = re.compile(r"(\d{1,5}(?:\.\d{1,4})?) ?(years?|yrs?|y|months?|mo|m|weeks?|wk|w|days?|d) ?")
_FREQUENCIES = {
    "annual": 12,
    "annually": 12,
    "yearly": 12,
    "semiannual": 6,
    "semi-annual": 6,
    "quarterly": 3,
    "monthly": 1,
}


def parse_tenor(text: str) -> Tenor:
    text = _plain(text)
    if text in _FREQUENCIES or text == "0":
        return Tenor(months=_FREQUENCIES.get(text, 0))
    if not text or _TENOR_PART.sub("", text):
        raise WrongKind("is not a tenor; write it like 6M or 10Y")
    counts = dict.fromkeys("ymwd", Decimal(0))
    for count, unit in _TENOR_PART.findall(text):
        counts[unit[0]] += Decimal(count)
    months, days = 12 * counts["y"] + counts["m"], 7 * counts["w"] + counts["d"]
    if (months and days) or months % 1 or days % 1:
        raise Unreadable("is not a whole number of months or of days; write it like 18M or 10D")
    if months > 1200 or days > 36525:
        raise Unreadable("is longer than the limit of 100 years; check it")
    return Tenor(int(months), int(days))


_MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_MIDNIGHT = re.compile(r"[t ](0?0:00(:00(\.0+)?)?|12:00(:00)? ?am) ?(z|utc|[+-]\d\d:?\d\d)?$")
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_YEAR_FIRST = re.compile(r"(\d{4})([-/. ]?)(\d\d?)\2(\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_DAY_THEN_NAME = re.compile(
    r"(?P<day>\d\d?)(st|nd|rd|th|\.)?[- /]?(?P<month>[a-z]{3,9})\.?,?[- /]?(?P<year>\d{4}|\d\d)"
)
_NAME_THEN_DAY = re.compile(r"(?P<month>[a-z]{3,9})\.?[- /](?P<day>\d\d?)(st|nd|rd|th)?,?[- /](?P<year>\d{4}|\d\d)")
_YEAR_THEN_NAME = re.compile(r"(?P<year>\d{4})[- /](?P<month>[a-z]{3,9})[- /](?P<day>\d\d?)")


def _without_time(text: str) -> str:
    return text if _ISO.fullmatch(text) else _WEEKDAY.sub("", _MIDNIGHT.sub("", _plain(text)))


def date_order_shown(texts: Iterable[str]) -> DateOrder | None:
    """What a file's dates with a day past the 12th show, if they agree."""
    shown: set[DateOrder] = set()
    for text in texts:
        for piece in text.replace("=", ";").split(";") if "/" in text or "-" in text[:3] else ():
            if (match := _YEAR_LAST.fullmatch(_without_time(piece))) and match[2] != ".":
                first, second = int(match[1]), int(match[3])
                if min(first, second) <= 12 < max(first, second) <= 31:
                    shown.add("dmy" if first > 12 else "mdy")
    return shown.pop() if len(shown) == 1 else None


def parse_date(text: str, source: Source) -> date:
    year, month, day = _date_parts(_without_time(text), source)
    if len(year) == 2:
        log.warning(f"{source.label}: years of two digits are taken to stand last, and to be 1980 to 2079")
        year = ("20" if int(year) < 80 else "19") + year
    try:
        found = date(int(year), month, day)
    except ValueError as error:
        raise Unreadable("is no day of the calendar; check it") from error
    if not FIRST_DATE <= found <= LAST_DATE:
        raise Unreadable(f"is outside the years {FIRST_DATE.year} to {LAST_DATE.year}; check it")
    return found


def _date_parts(text: str, source: Source) -> tuple[str, int, int]:
    if (match := _YEAR_FIRST.fullmatch(text)) and (match[2] or len(text) == 8):
        return match[1], int(match[3]), int(match[4])
    if match := _YEAR_LAST.fullmatch(text):
        first, second = int(match[1]), int(match[3])
        order = source.date_order or ("dmy" if match[2] == "." or first == second else None)
        if order is None and max(first, second) <= 12:
            raise Unreadable(
                "could be day/month or month/day; set formats.date_order to dmy or mdy, or write YYYY-MM-DD"
            )
        is_day_first = order == "dmy" if order else first > 12
        return (match[4], second, first) if is_day_first else (match[4], first, second)
    for pattern in (_DAY_THEN_NAME, _NAME_THEN_DAY, _YEAR_THEN_NAME):
        if match := pattern.fullmatch(text):
            for number, name in enumerate(_MONTHS, 1):
                if name.startswith(match["month"]):
                    return match["year"], number, int(match["day"])
    if re.fullmatch(r"\d{5}(\.0+)?", text):
        raise Unreadable("looks like a spreadsheet's day number; format the cell as a date, or write YYYY-MM-DD")
    raise WrongKind("is not a date; write it like 2026-06-30")


def is_pillar(text: str) -> bool:
    """Whether it is written as a date or a tenor, even if as a wrong one."""
    plain = _without_time(text)
    if plain in ("on", "o/n", "overnight") or (plain and not _TENOR_PART.sub("", plain)):
        return True
    if match := _YEAR_FIRST.fullmatch(plain):
        return bool(match[2]) or (len(plain) == 8 and plain.startswith(("19", "20", "21")))
    return any(pattern.fullmatch(plain) for pattern in (_YEAR_LAST, _DAY_THEN_NAME, _NAME_THEN_DAY, _YEAR_THEN_NAME))


def parse_flag(text: str) -> bool:
    if (word := _plain(text)) not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise WrongKind("is neither true nor false; write one of them")
    return word in ("true", "yes", "on", "1")


_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


def parse_text(text: str) -> str:
    if not text or len(text) > 256:
        raise Unreadable(f"is {'over 256 characters long' if text else 'empty'}; write a name")
    if _CONTROL.search(text):
        raise Unreadable("holds a line break, a tab or another control character; remove it")
    return unicodedata.normalize("NFC", text)
