"""Business-day calendars. QuantLib supplies the holidays; tables then answer for whole arrays of days."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Literal

import numpy as np

from cva_cli.arrays import Array
from cva_cli.errors import refuse, suggest
from cva_cli.market.dates import LAST_TABLE_DATE, MONTH, Tenor, day_of, shift

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_WEEK_FROM_EPOCH = ("thursday", "friday", "saturday", "sunday", "monday", "tuesday", "wednesday")
_QUANTLIB_EPOCH = 25569

BUILT_IN = {  # our name: QuantLib's class, and its market if it has several
    "TARGET": ("TARGET", ""),
    "LONDON": ("UnitedKingdom", "Exchange"),
    "NEW-YORK": ("UnitedStates", "Settlement"),
    "US-GOVERNMENT-BONDS": ("UnitedStates", "GovernmentBond"),
    "US-SOFR": ("UnitedStates", "SOFR"),
    "US-FEDERAL-RESERVE": ("UnitedStates", "FederalReserve"),
    "TOKYO": ("Japan", ""),
    "ZURICH": ("Switzerland", ""),
    "TORONTO": ("Canada", ""),
    "SYDNEY": ("Australia", ""),
    "STOCKHOLM": ("Sweden", ""),
    "OSLO": ("Norway", ""),
    "COPENHAGEN": ("Denmark", ""),
    "WEEKENDS": ("WeekendsOnly", ""),
}
_ALIASES = {
    "EUR": "TARGET",
    "GBP": "LONDON",
    "UK": "LONDON",
    "USD": "NEW-YORK",
    "US": "NEW-YORK",
    "JPY": "TOKYO",
    "CHF": "ZURICH",
}


@dataclass(frozen=True)
class CalendarSpec:
    """A user's calendar: holidays on top of a weekend, or of built-in calendars."""

    holidays: tuple[date, ...] = ()
    based_on: str | None = None
    weekend: tuple[Weekday, ...] = ("saturday", "sunday")


class Calendar:
    """Each table is indexed by day."""

    def __init__(self, is_open: Array) -> None:
        self.is_open = is_open
        self.open_days = np.flatnonzero(is_open)
        last = len(self.open_days) - 1
        self._rank_before = np.maximum(np.cumsum(is_open) - 1, 0)
        self._rank_after = np.minimum(self._rank_before + ~is_open, last)
        self.following = self.open_days[self._rank_after]
        self.preceding = self.open_days[self._rank_before]
        self.modified_following = np.where(MONTH[self.following] == MONTH, self.following, self.preceding)

    def advance(self, days: Array | int, business_days: int) -> Array:
        """Move by business days. A holiday moved by none becomes the next business day."""
        rank = self._rank_before if business_days > 0 else self._rank_after
        moved: Array = self.open_days[rank[days] + business_days]
        return moved

    def between(self, first: int, stop: int) -> Array:
        """The business days from `first` up to, not including, `stop`."""
        return self.open_days[self._rank_after[first] : self._rank_after[stop]]

    def schedule(self, start: int, end: int, frequency: Tenor) -> Array:
        """Period boundaries, rolled backward from `end` and modified following. Any stub is short and first."""
        if frequency.months:
            periods = (MONTH[end] - MONTH[start]) // frequency.months + 1
        else:
            periods = (end - start) // frequency.days + 1
        rolled = shift(end, frequency, np.arange(-periods, 1))
        days: Array = self.modified_following[np.maximum(rolled, start)]
        return days[np.concatenate(([True], days[1:] != days[:-1]))]


class Calendars:
    """Finds calendars by name. `A+B` is open when both are."""

    def __init__(self, own: Mapping[str, CalendarSpec]) -> None:
        self._own = own
        self._built: dict[str, Calendar] = {}

    def __getitem__(self, name: str) -> Calendar:
        if name not in self._built:
            parts = [part.strip() for part in name.split("+")]
            if any(part in self._own for part in parts):
                self._built[name] = Calendar(np.logical_and.reduce([self._open_days(part) for part in parts]))
            else:
                self._built[name] = built_in_calendar(name)
        return self._built[name]

    def _open_days(self, name: str) -> Array:
        if name not in self._own:
            return built_in_calendar(name).is_open
        spec = self._own[name]
        is_open = _weekdays(spec.weekend)
        if spec.based_on:
            is_open &= built_in_calendar(spec.based_on).is_open
        is_open[[day_of(holiday) for holiday in spec.holidays]] = False
        if not is_open.any():
            raise refuse(f"calendar {name} has no business day; shorten its weekend")
        return is_open


@cache
def built_in_calendar(name: str) -> Calendar:
    return Calendar(np.logical_and.reduce([_built_in_open_days(part.strip()) for part in name.split("+")]))


def _weekdays(weekend: tuple[Weekday, ...] = ("saturday", "sunday")) -> Array:
    week = np.array([day not in weekend for day in _WEEK_FROM_EPOCH])
    return np.tile(week, len(MONTH) // 7 + 1)[: len(MONTH)]


@cache
def _built_in_open_days(name: str) -> Array:
    key = name.upper().replace(" ", "-").replace("_", "-")
    key = _ALIASES.get(key, key)
    if key not in BUILT_IN:
        raise refuse(f"there is no calendar '{name}'; define it under market.calendars, or {suggest(name, BUILT_IN)}")
    is_open = _weekdays()
    if key != "WEEKENDS":
        import QuantLib

        class_name, market = BUILT_IN[key]
        kind = getattr(QuantLib, class_name)
        calendar = kind(getattr(kind, market)) if market else kind()
        holidays = calendar.holidayList(QuantLib.Date(1, 1, 1970), QuantLib.Date(31, 12, LAST_TABLE_DATE.year))
        is_open[[holiday.serialNumber() - _QUANTLIB_EPOCH for holiday in holidays]] = False
    return is_open
