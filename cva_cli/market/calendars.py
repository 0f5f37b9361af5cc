"""Business-day calendars, as tables that answer for whole arrays of days.

The holidays are QuantLib's, kept in files: importing it would take an eighth of a small run, and another release of it
on one machine would move that machine's dates.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from pathlib import Path
from typing import Literal

import numpy as np

from cva_cli.arrays import Array
from cva_cli.errors import refuse, suggest
from cva_cli.market.dates import DAY_IN_MONTH, EPOCH, MONTH, Tenor, day_of, rolled_back

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_WEEK_FROM_EPOCH = ("thursday", "friday", "saturday", "sunday", "monday", "tuesday", "wednesday")

HOLIDAY_FILES = Path(__file__).with_name("holidays")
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
        self._rank: Array = np.cumsum(is_open)  # how many business days lie on or before the day
        self._moved: dict[int, Array] = {}

    @property
    def following(self) -> Array:
        return self._moved_by(0)

    @cached_property
    def preceding(self) -> Array:
        days: Array = self.open_days.take(self._rank - 1, mode="clip")
        return days

    @cached_property
    def modified_following(self) -> Array:
        days: Array = self.following.copy()
        in_next_month = np.flatnonzero(MONTH[days] != MONTH)
        days[in_next_month] = self.open_days.take(self._rank[in_next_month] - 1, mode="clip")
        return days

    def advance(self, days: Array | int, business_days: int) -> Array:
        """Move by business days. A holiday moved by none becomes the next business day."""
        moved: Array = self._moved_by(business_days)[days]
        return moved

    def between(self, first: int, stop: int) -> Array:
        """The business days from `first` up to, not including, `stop`."""
        return self.open_days[self._rank[first - 1] : self._rank[stop - 1]]

    def schedule(self, start: int, end: int, frequency: Tenor) -> Array:
        """Period boundaries, rolled backward from `end` and modified following. Any stub is short and first."""
        days: Array = self.modified_following[rolled_back(start, end, frequency)]
        if not frequency.months:
            return np.unique(days)
        return days[1:] if len(days) > 1 and days.item(0) == days.item(1) else days

    def _moved_by(self, business_days: int) -> Array:
        if business_days not in self._moved:
            ranks: Array = self._rank - (1 if business_days > 0 else self.is_open) + business_days
            self._moved[business_days] = self.open_days.take(ranks, mode="clip")
        return self._moved[business_days]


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
    is_open = _weekdays()
    if key == "WEEKENDS":
        return is_open
    if key not in built_in_names():
        remedy = suggest(name, built_in_names())
        raise refuse(f"there is no calendar '{name}'; define it under market.calendars, or {remedy}")
    _, *lines = (HOLIDAY_FILES / f"{key}.txt").read_text(encoding="ascii").splitlines()
    dates = np.array([int(year + day) for year, *days in map(str.split, lines) for day in days])
    is_open[DAY_IN_MONTH[dates % 100, (dates // 10_000 - EPOCH.year) * 12 + dates // 100 % 100 - 1]] = False
    return is_open


@cache
def built_in_names() -> list[str]:
    return sorted(["WEEKENDS", *(path.stem for path in HOLIDAY_FILES.glob("*.txt"))])
